//! The guard follows a message to every source that it can reach, and holds it to their ceilings.

use fieldbench_wire::extension::Command;
use fieldbench_wire::extension::variable::{Request as NodeRequest, USER_VARIABLES};
use fieldbench_wire::frame::BROADCAST;
use fieldbench_wire::{adam, scpi};

use super::ceilings::{Doubt, Facts, Refusal};
use super::locked::module_value;
use super::{LockedInstrument, Reason, reply};
use crate::base::ascii::printable;
use crate::description::{Configuration, Description, Library};
use crate::project::{Link, Options, Project, Station, StationId, StationKind};
use crate::protocol::{Failure, Request, StationLock};

/// The ceilings of a link's stations.
pub(crate) struct Guard<'a> {
    pub(crate) project: &'a Project,
    pub(crate) library: &'a Library,
    pub(crate) link: &'a Link,
}

/// A message as it arrives at an instrument or module that has ceilings.
type Arrival<'a> = (&'a Station, Vec<u8>);

/// The station itself, or one on its subnet, if that has ceilings.
fn with_ceilings(node: &Station) -> Option<&Station> {
    std::iter::once(node).chain(&node.stations).find(|station| !station.ceilings.is_empty())
}

/// Where text that a node passes on, or that a link without nodes carries, ends up.
fn passed_on<'a>(node: &'a Station, text: &[u8]) -> Result<Option<Arrival<'a>>, Refusal> {
    let modules = || node.stations.iter().filter(|below| below.kind == StationKind::Module);
    let target =
        match (modules().find(|module| !module.ceilings.is_empty()), adam::check_request(text)) {
            (None, _) => Some(node),
            (Some(_), Ok(address)) => modules().find(|module| Some(module.address) == address),
            (Some(module), Err(_)) => {
                return Err(Refusal::unproven(module, "this", "it is no module request"));
            }
        };
    Ok(target.filter(|target| !target.ceilings.is_empty()).map(|target| (target, text.to_vec())))
}

/// What a node does with a message, through its tunnel, its jobs and its variables.
fn through_node<'a>(node: &'a Station, message: &[u8]) -> Result<Option<Arrival<'a>>, Refusal> {
    let Some(guarded) = with_ceilings(node) else { return Ok(None) };
    let unproven = |because| Err(Refusal::unproven(guarded, "this", because));
    match (Command::parse(message), NodeRequest::parse(message)) {
        (Some(Ok(Command::Post(_, text))), _) => through_node(node, text.as_bytes()),
        (Some(Ok(Command::Run { .. })), _) => unproven("the message was sent in parts"),
        (Some(Ok(Command::Load(_) | Command::Bind(_) | Command::Program(Some(true)))), _) => {
            unproven("only the project's own variables and rules can be checked")
        }
        (Some(_), _) => Ok(None),
        (_, Some(Ok(NodeRequest::Send { text, .. }))) => passed_on(node, &text),
        (_, Some(Ok(NodeRequest::Write(number, value)))) if USER_VARIABLES.contains(&number) => {
            match node.setup.variable(number) {
                Some(variable) => in_action(node, &variable.write, Some(&printable(value))),
                None if node.kind.has_subnet() && node.ceilings.is_empty() => Ok(None),
                None => unproven("the project does not say what this variable does"),
            }
        }
        (_, Some(Ok(NodeRequest::Trigger(number) | NodeRequest::Read(number)))) => {
            let variable = node.setup.variable(number);
            variable.map_or(Ok(None), |variable| in_action(node, &variable.read, None))
        }
        (_, Some(_)) => Ok(None),
        (_, None) => passed_on(node, message),
    }
}

fn in_action<'a>(
    node: &'a Station,
    action: &str,
    value: Option<&str>,
) -> Result<Option<Arrival<'a>>, Refusal> {
    let text = match value {
        _ if action.is_empty() => return Ok(None),
        None => action.to_owned(),
        Some(value) if action.contains("{}") => action.replace("{}", value),
        Some(value) => format!("{action}{value}"),
    };
    passed_on(node, text.as_bytes())
}

impl<'a> Guard<'a> {
    pub(crate) fn of(project: &'a Project, library: &'a Library, id: &StationId) -> Option<Self> {
        Some(Self { project, library, link: project.station(id)?.link })
    }

    fn arrivals(&self, path: &[u8], message: &[u8]) -> Result<Vec<Arrival<'a>>, Refusal> {
        let arrival = |node| match self.link.abilities().has_nodes {
            true => through_node(node, message).transpose(),
            false => passed_on(node, message).transpose(),
        };
        match path.split_last() {
            _ if scpi::trim(message).is_empty() => Ok(Vec::new()),
            Some((&BROADCAST, above)) => (self.link.stations())
                .filter(|found| found.path.starts_with(above) && found.path.len() > above.len())
                .filter(|found| found.station.kind != StationKind::Module)
                .filter_map(|found| arrival(found.station))
                .collect(),
            _ => self.link.station_at(path).and_then(arrival).into_iter().collect(),
        }
    }

    fn describe(&self, station: &Station) -> Result<&'a Description, Refusal> {
        let description = self.library.describe(self.project, &station.model);
        description.ok_or_else(|| Refusal::unproven(station, "this", "its model is not known"))
    }

    /// The verdict on a message for the node at `path`, whatever state the instruments are in.
    pub(crate) fn judge(&self, path: &[u8], message: &[u8]) -> Result<(), Refusal> {
        self.arrivals(path, message)?.iter().try_for_each(|(station, text)| {
            self.describe(station)?.keeps_ceilings(station, text, false, &Facts::default())
        })
    }

    /// The first variable or rule of this node that could pass a ceiling with nobody watching.
    pub(crate) fn judge_setup(&self, path: &[u8], node: &Station) -> Result<(), Refusal> {
        for variable in &node.setup.variables {
            self.judge(path, format!(":var{}", variable.number).as_bytes())?;
        }
        node.setup.rules.iter().try_for_each(|rule| {
            let slave = node.stations.iter().find(|below| below.id == rule.station);
            let write = format!(":var{} {}", rule.variable, rule.value);
            slave.map_or(Ok(()), |slave| {
                self.judge(&[path, &[slave.address]].concat(), write.as_bytes())
            })
        })
    }

    /// Like [`judge`](Self::judge), but asks the instrument where its state decides. The lock keeps
    /// that state as it is until the message has been sent.
    pub(crate) async fn admit(
        &self,
        lock: &StationLock,
        message: &[u8],
        is_own: bool,
    ) -> Result<(), Failure> {
        let refused = |refusal: Refusal| Failure::OverCeiling(refusal.why);
        let can_ask = lock.path.last() != Some(&BROADCAST);
        for (station, text) in self.arrivals(&lock.path, message).map_err(refused)? {
            let description = self.describe(station).map_err(refused)?;
            let (mut facts, mut asked) = (Facts { can_ask, ..Facts::default() }, Vec::new());
            while let Err(refusal) = description.keeps_ceilings(station, &text, is_own, &facts) {
                let doubt = refusal.doubt.clone().filter(|doubt| can_ask && !asked.contains(doubt));
                let Some(doubt) = doubt else { return Err(refused(refusal)) };
                match learn(lock, description, station, &doubt, &mut facts).await {
                    Ok(()) => asked.push(doubt),
                    Err(Reason::Bus(failure)) => return Err(failure),
                    Err(_) => return Err(refused(refusal)),
                }
            }
        }
        Ok(())
    }
}

async fn learn(
    lock: &StationLock,
    description: &Description,
    station: &Station,
    doubt: &Doubt,
    facts: &mut Facts,
) -> Result<(), Reason> {
    let ask = async |request: Request| Ok(lock.ask(&request).await?);
    match doubt {
        Doubt::Configuration => {
            let query = format!("${:02X}2", station.address);
            let reply = ask(Request::lookup(query.as_str())).await?;
            facts.module =
                Configuration::parse(&printable(module_value(query.as_bytes(), &reply)?));
        }
        Doubt::Setting(id) => {
            let Some(setting) = description.setting(id).filter(|it| !it.read.is_empty()) else {
                return Ok(());
            };
            let query = description.fill(&setting.read, &Options::new(), "", station.address)?;
            let value = reply::ask_setting(description, setting, query, ask).await?;
            facts.settings.insert(id.clone(), setting.kind.spell(&value, &setting.unit)?);
        }
    }
    Ok(())
}

impl LockedInstrument {
    /// Fails unless the message keeps every ceiling. `is_own` marks one made from the description.
    pub(super) async fn check_ceilings(&self, message: &[u8], is_own: bool) -> Result<(), Reason> {
        let lab = &self.driver.lab;
        let project = lab.project();
        let Some(guard) = self.guard(&project) else { return Ok(()) };
        self.prepare().await?;
        let admitted = guard.admit(&self.lock, message, is_own).await;
        admitted.map_err(|failure| self.after_failure(failure))
    }

    /// `None` where no ceiling is within the reach of this station's messages.
    pub(super) fn guard<'a>(&'a self, project: &'a Project) -> Option<Guard<'a>> {
        let library = &self.driver.lab.library;
        let guard = Guard::of(project, library, &self.driver.station().id)?;
        guard.link.station_at(&self.lock.path).and_then(with_ceilings).map(|_| guard)
    }
}
