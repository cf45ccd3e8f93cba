//! A path test tries each hop from the PC to a station in order, and names the first that fails.

mod remedy;

use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::{Exception, Kind};

use crate::base::StationPath;
use crate::description;
use crate::executor::Priority;
use crate::lab::Lab;
use crate::project::{Link, Project, StationId, StationKind};
use crate::protocol::{Failure, FailureKind, Protocol, Request};
use crate::transport::LinkError;

/// Enough to show a line that works only some of the time.
const TRIES: u32 = 5;
/// An instrument or module that fails this often before its first answer is given up.
const TRIES_IF_DEAD: u32 = 2;
/// So many of a silent station's neighbours are asked, to see whether their bus works.
const NEIGHBOURS: usize = 3;

/// A hop is one step of the way to a station, with how its tries went.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hop {
    /// Like `Oven room (station 1)` or `Instrument of Meter`.
    pub name: String,
    pub tries: u32,
    pub answered: u32,
    /// The mean time to an answer.
    pub time: Option<Duration>,
    /// What it called itself.
    pub answer: String,
    /// Why a try failed, if any did. Damage is kept before silence, since it says more.
    pub failure: Option<Failure>,
}

/// A finding says what is wrong, where, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The index of the faulty hop in [`PathReport::hops`].
    pub hop: usize,
    /// One sentence, which names the hop.
    pub cause: String,
    pub remedy: String,
}

/// A path report is the result of a path test.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PathReport {
    /// The hops as far as the test came.
    pub hops: Vec<Hop>,
    /// `None` if every hop works.
    pub finding: Option<Finding>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Port,
    SystemMaster,
    Node,
    Instrument,
    Module,
}

/// What is known of a hop that fails.
struct Case<'a> {
    link: &'a Link,
    part: Part,
    path: &'a StationPath,
    hop: &'a Hop,
    /// Whether any other station on its bus answers; `None` if the project knows of none.
    neighbours_answer: Option<bool>,
}

struct Test<'a> {
    lab: &'a Lab,
    project: &'a Project,
    link: &'a Link,
    protocol: Rc<dyn Protocol>,
    report: PathReport,
    progress: &'a dyn Fn(&PathReport),
}

impl Lab {
    /// Tests the path to a station, and tells `progress` of each hop. It sends only PINGs and
    /// requests for a name, so it changes nothing.
    pub async fn test_path(
        &self,
        link: &StationId,
        path: &StationPath,
        progress: impl Fn(&PathReport),
    ) -> Result<PathReport, Failure> {
        let (project, protocol) = (self.project(), self.protocol(link)?);
        let link = project.station(link).ok_or(LinkError::NoPort)?.link;
        let report = PathReport::default();
        let mut test =
            Test { lab: self, project: &project, link, protocol, report, progress: &progress };
        Box::pin(test.walk(path)).await;
        Ok(test.report)
    }
}

impl Test<'_> {
    /// Tests the hops in order, and gives `None` at the first that cannot be passed.
    async fn walk(&mut self, path: &StationPath) -> Option<()> {
        let top = StationPath::default();
        self.try_hop(Part::Port, &top).await?;
        let mut kind = match self.link.abilities() {
            it if it.has_nodes => Kind::Bridge,
            it if it.has_modules => Kind::Advantech,
            _ => Kind::Slave,
        };
        if self.link.abilities().has_system_master {
            // A classic master has no name, so its stations are tried even if it gives none.
            let hop = self.measure(Part::SystemMaster, &top).await;
            let is_classic = match path.hops().next() {
                Some(first) if hop.answered == 0 => self.ping(&first).await.is_ok(),
                _ => false,
            };
            if !is_classic {
                self.enter(Part::SystemMaster, &top, hop).await?;
            }
        }
        for hop in path.hops() {
            let is_module =
                kind == Kind::Advantech || self.kind_at(&hop) == Some(StationKind::Module);
            if is_module {
                self.try_hop(Part::Module, &hop).await?;
                return self.check_identity(&hop);
            }
            self.try_hop(Part::Node, &hop).await?;
            let answer = &self.report.hops.last()?.answer;
            let named = KINDS.iter().find(|known| known.1 == answer);
            kind = named.map_or(Kind::Unidentified, |known| known.0);
            self.check_kind(&hop, kind)?;
        }
        let expects_one = self.kind_at(path) == Some(StationKind::Instrument);
        if (kind == Kind::Slave || expects_one) && self.speaks_scpi(path) {
            self.try_hop(Part::Instrument, path).await?;
            self.check_identity(path)?;
        }
        Some(())
    }

    fn kind_at(&self, path: &StationPath) -> Option<StationKind> {
        self.link.station_at(path).map(|station| station.kind)
    }

    /// Tells whether the station speaks SCPI. Any other could mistake `*IDN?` for a command.
    fn speaks_scpi(&self, path: &StationPath) -> bool {
        self.link.station_at(path).is_none_or(|station| {
            match self.lab.library().describe(self.project, &station.model) {
                Some(description) => description.protocol == description::Protocol::Scpi,
                None => station.setup.is_empty(),
            }
        })
    }

    async fn try_hop(&mut self, part: Part, path: &StationPath) -> Option<()> {
        let hop = self.measure(part, path).await;
        self.enter(part, path, hop).await
    }

    async fn enter(&mut self, part: Part, path: &StationPath, hop: Hop) -> Option<()> {
        let is_dead = hop.answered == 0;
        if let Some(failure) = &hop.failure {
            let neighbours_answer =
                if is_dead { self.ask_neighbours(part, path).await } else { None };
            let case = Case { link: self.link, part, path, hop: &hop, neighbours_answer };
            let (cause, remedy) = remedy::explain(&case, failure);
            // Behind a flaky hop all seem flaky, and behind a very flaky one even dead.
            let is_way_clear =
                self.report.hops.iter().all(|above| above.answered + 1 >= above.tries);
            if is_dead && is_way_clear || self.report.finding.is_none() {
                self.report.finding = Some(Finding { hop: self.report.hops.len(), cause, remedy });
            }
        }
        self.report.hops.push(hop);
        (self.progress)(&self.report);
        (!is_dead).then_some(())
    }

    async fn measure(&self, part: Part, path: &StationPath) -> Hop {
        let name = remedy::name_of(self.link, part, path);
        let mut hop =
            Hop { name, tries: 0, answered: 0, time: None, answer: String::new(), failure: None };
        let (most, mut total) = (if part == Part::Port { 1 } else { TRIES }, Duration::ZERO);
        let mut interruptions = 0;
        while hop.tries < most && !self.is_hopeless(part, &hop) {
            hop.tries += 1;
            match self.ask(part, path).await {
                Ok(answer) => {
                    (hop.answer, hop.answered) = (answer, hop.answered + 1);
                    // The bus's own figure leaves out the wait behind other traffic.
                    let node = self.node_of(part, path);
                    let health = self.protocol.bus().health.lock();
                    let took = health.stations.get(&node).and_then(|it| it.response_time);
                    total += took.unwrap_or_default();
                }
                // Giving way to All outputs off says nothing of the path.
                Err(Failure::Interrupted) if interruptions < TRIES => {
                    (interruptions, hop.tries) = (interruptions + 1, hop.tries - 1);
                }
                Err(Failure::Interrupted) if hop.failure.is_some() => {}
                Err(_) if hop.failure.as_ref().map(Failure::kind) == Some(FailureKind::Damaged) => {
                }
                Err(failure) => hop.failure = Some(failure),
            }
        }
        hop.time = total.checked_div(hop.answered).filter(|_| part != Part::Port);
        hop
    }

    /// A node gets every try, since noise can pass for silence; so does all behind a flaky hop.
    fn is_hopeless(&self, part: Part, hop: &Hop) -> bool {
        let is_dead = hop.answered == 0 && hop.tries >= TRIES_IF_DEAD;
        is_dead && part != Part::Node && self.report.finding.is_none()
    }

    /// The path that the bus counts this hop's exchanges under.
    fn node_of(&self, part: Part, path: &StationPath) -> StationPath {
        let is_behind_node = part == Part::Module && self.link.abilities().has_nodes;
        path.parent().filter(|_| is_behind_node).unwrap_or_else(|| path.clone())
    }

    async fn ping(&self, path: &StationPath) -> Result<Kind, Failure> {
        self.protocol.nodes()?.ping(path, Priority::Operator, self.link.timeout).await
    }

    async fn ask(&self, part: Part, path: &StationPath) -> Result<String, Failure> {
        let bus = self.protocol.bus();
        let query = async |node: &StationPath, message: String| {
            let lock = self.protocol.lock_station(node, Priority::Operator).await;
            Ok(lock.ask(&Request::lookup(message)).await?.text())
        };
        match part {
            Part::Port => {
                bus.port.may_send()?;
                bus.port.ready().await?;
                match bus.port.is_socket() {
                    true => Ok("connected".into()),
                    false => Ok(format!("open at {}", bus.port.settings())),
                }
            }
            Part::Node => Ok(kind_name(self.ping(path).await?).into()),
            Part::SystemMaster | Part::Instrument => query(path, "*IDN?".into()).await,
            Part::Module => {
                let request = format!("${:02X}M", path.last().copied().unwrap_or_default());
                let reply = query(&path.parent().unwrap_or_default(), request).await?;
                let name = reply.get("!AA".len()..).map(String::from);
                name.ok_or(Failure::Refused(Exception::DamagedBelow))
            }
        }
    }

    async fn ask_neighbours(&self, part: Part, path: &StationPath) -> Option<bool> {
        let above = path.parent().filter(|_| matches!(part, Part::Node | Part::Module))?;
        let neighbours =
            self.link.station_at(&above)?.stations.iter().map(|it| above.child(it.address));
        let mut answers = None;
        for neighbour in neighbours.filter(|neighbour| neighbour != path).take(NEIGHBOURS) {
            if self.ask(part, &neighbour).await.is_ok() {
                return Some(true);
            }
            answers = Some(false);
        }
        answers
    }

    fn check_kind(&mut self, path: &StationPath, kind: Kind) -> Option<()> {
        let expected = self.kind_at(path).and_then(StationKind::node_kind).unwrap_or(kind);
        let agrees = kind == expected || [kind, expected].contains(&Kind::Unidentified);
        if agrees { Some(()) } else { self.blame_mismatch(kind_name(expected)) }
    }

    fn check_identity(&mut self, path: &StationPath) -> Option<()> {
        let station = self.link.station_at(path)?;
        let description = self.lab.library().describe(self.project, &station.model)?;
        let answer = &self.report.hops.last()?.answer;
        let agrees = description.identity.is_empty() || description.recognises(answer);
        if agrees { Some(()) } else { self.blame_mismatch(&station.model) }
    }

    fn blame_mismatch(&mut self, expected: &str) -> Option<()> {
        let Hop { name, answer, .. } = self.report.hops.last()?;
        self.report.finding = Some(Finding {
            hop: self.report.hops.len() - 1,
            cause: format!("{name} answers as \"{answer}\", but the project expects \"{expected}\"."),
            remedy: "Check the addresses and cables, or scan the network to bring the project up to date.".into(),
        });
        None
    }
}

const KINDS: [(Kind, &str); 3] = [
    (Kind::Slave, "instrument slave"),
    (Kind::Bridge, "bridge"),
    (Kind::Advantech, "Advantech slave"),
];

fn kind_name(kind: Kind) -> &'static str {
    KINDS.iter().find(|known| known.0 == kind).map_or("classic or unknown node", |known| known.1)
}
