//! A station's node has an identity, and the variables and program that the project gives it.

mod bindings;
mod module_variables;
mod variables;

pub(super) use variables::{POLL_PAUSE, SLACK};

use std::time::Duration;

use fieldbench_wire::Exception;
use fieldbench_wire::extension::variable::CHECKSUM_FLAG;
use fieldbench_wire::extension::{Command, Counters, Identity, SetupLine, posted_checksum};

use crate::base::StationPath;
use crate::base::event::EventCode;
use crate::description::Protocol;
use crate::executor::Priority;
use crate::files::Place;
use crate::instrument::{Guard, LockedInstrument, Reason};
use crate::project::{ReadMode, Station, Variable};
use crate::protocol::{Failure, NodeAbilities, NodeNetwork, Reply, Request};

/// The variable in which a slave keeps a talk-only instrument's last line.
pub(super) const TALKER_VARIABLE: u8 = 239;

fn done(reply: &Reply) -> Result<(), Exception> {
    (reply.bytes == Command::DONE).then_some(()).ok_or(Exception::BadValue)
}

fn is_running(reply: &Reply) -> Result<bool, Exception> {
    match reply.bytes.as_slice() {
        b"1" => Ok(true),
        b"0" => Ok(false),
        _ => Err(Exception::BadValue),
    }
}

/// Loads the station's set-up unless its node has it already. Tells whether it did.
async fn load(
    nodes: &NodeNetwork,
    path: &StationPath,
    station: &Station,
    priority: Priority,
) -> Result<bool, Reason> {
    let lines =
        station.setup_lines(&Place::default()).map_err(|problem| Reason::BadSetup(problem.text))?;
    // A classic node's variables are built into it.
    let Some(identity) = nodes.identify_node(path, priority).await? else { return Ok(false) };
    let text: String = lines.iter().map(ToString::to_string).collect();
    let flags = u8::from(station.checksum) + 2 * u8::from(station.setup.keep);
    let stamp = posted_checksum(flags, 0, text.as_bytes()).max(1);
    if identity.stamp == stamp {
        return Ok(false);
    }
    nodes.command(path, priority, &Command::Clear, done).await?;
    if station.checksum {
        nodes.write_builtin(path, priority, CHECKSUM_FLAG, 1).await?;
    }
    for command in lines.into_iter().map(Command::Load).chain([Command::Stamp(stamp)]) {
        nodes.command(path, priority, &command, done).await?;
    }
    Ok(true)
}

handle! {
    /// This handle works a station's node: its identity, variables and program.
    pub Node
}

impl LockedInstrument {
    /// Gives the station's node. On a link without nodes, all its work fails.
    pub fn node(&self) -> Node<'_> {
        Node(self)
    }
}

impl Node<'_> {
    fn nodes(&self) -> Result<&NodeNetwork, Failure> {
        self.driver.protocol.nodes()
    }

    /// The station as the project has it, with the variable that a talker needs.
    fn station_to_load(&self) -> Station {
        let mut station = Station::clone(&self.driver.station());
        let is_talker =
            self.driver.description().is_some_and(|known| known.protocol == Protocol::TalkOnly);
        if is_talker && station.setup.variable(TALKER_VARIABLE).is_none() {
            let listener =
                Variable { number: TALKER_VARIABLE, mode: ReadMode::Listen, ..Variable::default() };
            station.setup.variables.push(listener);
        }
        station
    }

    async fn node_command<T>(
        &self,
        command: &Command,
        parse: impl Fn(&Reply) -> Result<T, Exception>,
    ) -> Result<T, Reason> {
        if !self.is_extended().await? {
            return Err(Reason::ClassicNode);
        }
        let outcome =
            self.nodes()?.command(&self.lock.path, self.lock.priority(), command, parse).await;
        outcome.map_err(|failure| self.after_failure(failure))
    }

    async fn is_extended(&self) -> Result<bool, Reason> {
        self.check_online()?;
        let (nodes, path, priority) = (self.nodes()?, &self.lock.path, self.lock.priority());
        match nodes.node_abilities(path, priority).await {
            Ok(abilities) => Ok(abilities != NodeAbilities::Classic),
            Err(failure) => Err(self.after_failure(nodes.blame_hop(path, priority, failure).await)),
        }
    }

    /// Makes sure that the node, and the slaves that its program uses, hold what the project gives
    /// them, and that the program runs. A node that has it all is not disturbed.
    pub async fn load_setup(&self) -> Result<(), Reason> {
        if !self.is_extended().await? {
            return Ok(());
        }
        let (nodes, path, priority) = (self.nodes()?, &self.lock.path, self.lock.priority());
        let station = self.station_to_load();
        let project = self.driver.lab.project();
        if let Some(guard) = Guard::of(&project, &self.driver.lab.library, &station.id) {
            guard.judge_setup(path, &station).map_err(|refusal| Reason::BadSetup(refusal.why))?;
        }
        let is_used = |slave: &&Station| {
            let setup = &station.setup;
            setup.polls.iter().any(|p| p.station == slave.id)
                || setup.rules.iter().any(|r| r.station == slave.id)
        };
        // A slave that is away must not keep the program from running: its rules may be what is safe.
        let mut slaves = Ok(());
        for slave in station.stations.iter().filter(is_used) {
            let path = path.child(slave.address);
            slaves = slaves.and(match load(nodes, &path, slave, priority).await {
                Ok(true) => self.finish_loading(&path, slave).await,
                other => other.map(drop),
            });
        }
        // A limit that cannot be put in the module's terms would fire at the wrong value.
        let mut station = station;
        self.scale_rules(&mut station).await?;
        let loaded = load(nodes, path, &station, priority).await?;
        let is_held = self.outputs_are_held();
        let starts = station.setup.has_program() && !is_held && !self.program_runs().await?;
        if starts {
            self.run_program(true).await?;
        }
        if loaded || starts {
            self.finish_loading(path, &station).await?;
        }
        slaves
    }

    async fn finish_loading(&self, path: &StationPath, station: &Station) -> Result<(), Reason> {
        if station.setup.keep {
            self.nodes()?.command(path, self.lock.priority(), &Command::Save, done).await?;
        }
        self.driver.lab.events.post(EventCode::SetUpLoaded, station.label(), "node set-up loaded");
        Ok(())
    }

    /// Gives the node's identity, or `None` for a classic node.
    pub async fn node_identity(&self) -> Result<Option<Identity>, Reason> {
        match self.node_command(&Command::Identify, |reply| Identity::parse(&reply.bytes)).await {
            Err(Reason::ClassicNode) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Gives the node's counts of frames and errors.
    pub async fn node_counters(&self) -> Result<Counters, Reason> {
        self.node_command(&Command::Count, |reply| Counters::parse(&reply.bytes)).await
    }

    /// The variables, polls and rules that the node holds now.
    async fn node_setup(&self) -> Result<Vec<SetupLine>, Reason> {
        let parse = |reply: &Reply| match Command::parse(&reply.bytes) {
            _ if reply.bytes == Command::END_OF_LIST => Ok(None),
            Some(Ok(Command::Load(line))) => Ok(Some(line)),
            _ => Err(Exception::BadValue),
        };
        let mut lines = Vec::new();
        for index in 0..u8::MAX {
            let Some(line) = self.node_command(&Command::List(index), parse).await? else { break };
            lines.push(line);
        }
        Ok(lines)
    }

    /// Tells whether a master's program is running.
    pub async fn program_runs(&self) -> Result<bool, Reason> {
        self.node_command(&Command::Program(None), is_running).await
    }

    /// Starts or stops a master's program.
    async fn run_program(&self, on: bool) -> Result<(), Reason> {
        if on && self.outputs_are_held() {
            return Err(Reason::OutputsHeld);
        }
        let obeyed =
            |reply: &Reply| (is_running(reply)? == on).then_some(()).ok_or(Exception::BadValue);
        self.node_command(&Command::Program(Some(on)), obeyed).await?;
        self.log_write(if on { "NODE:PROG? ON" } else { "NODE:PROG? OFF" });
        Ok(())
    }

    /// Stops the program, also in the node's flash, so that a reset does not start it again.
    pub async fn halt_program(&self) -> Result<(), Reason> {
        self.run_program(false).await?;
        match self.driver.station().setup.keep {
            true => self.node_command(&Command::Save, done).await,
            false => Ok(()),
        }
    }

    /// Gives a built-in variable, or any other that needs no measuring.
    pub async fn read_builtin(&self, number: u8) -> Result<String, Reason> {
        Ok(self.transact(Request::reading(format!(":var{number}?"), Duration::ZERO)).await?.text())
    }
}
