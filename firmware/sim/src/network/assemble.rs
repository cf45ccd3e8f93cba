//! Builds the network that a bench describes.

use std::collections::{HashMap, VecDeque};

use fieldbench_node::{Dialect, Port as Side, Role, Settings, Terminator};
use fieldbench_wire::LineSettings;
use fieldbench_wire::extension::variable::{
    CHECKSUM_FLAG, PING_TIMEOUT_MS, Request, TRANSACTION_TIMEOUT_MS,
};

use super::actor::{Actor, Board, Body};
use super::line::{Line, Medium, Port};
use super::{ActorId, HOST, HOST_PORT, LineId, Network, PortId};
use crate::models::{self, ModuleSettings};
use crate::world::World;
use crate::{Bench, Front, Model, Module, Station, StationRole, Wiring};

/// What a path names.
#[derive(Default)]
pub(crate) struct Site {
    pub(super) address: u8,
    /// By which it hangs on the line above; for the front, the host's.
    pub(super) port: PortId,
    pub(super) nodes: Vec<ActorId>,
    /// The instrument or modules that its power switch serves.
    pub(super) powered: Vec<ActorId>,
    pub(crate) device: Option<ActorId>,
    pub(crate) below: Option<LineId>,
}

pub(crate) type Directory = HashMap<Vec<u8>, Site>;

/// A line, and how the ports on it are set.
#[derive(Clone, Copy)]
struct Socket {
    line: LineId,
    settings: LineSettings,
}

struct Builder<'a> {
    network: Network,
    directory: Directory,
    world: &'a World,
    seed: u64,
}

pub(crate) fn assemble(bench: &Bench, world: &World) -> (Network, Directory) {
    let network = Network::new(bench.seed);
    let mut builder = Builder { network, directory: Directory::new(), world, seed: bench.seed };
    let top = builder.front(bench);
    builder.stations(&bench.stations, top, &[]);
    let Builder { mut network, directory, .. } = builder;
    (0..network.actors.len()).for_each(|actor| network.attend(actor));
    (network, directory)
}

impl Builder<'_> {
    fn line(&mut self, medium: Medium, settings: LineSettings, below: &[u8]) -> Socket {
        self.network.lines.push(Line::new(medium, below));
        Socket { line: self.network.lines.len() - 1, settings }
    }

    fn actor(&mut self, body: Body) -> ActorId {
        self.network.actors.push(Actor { body, ports: [None; 2], timer: None, dtr_told: false });
        self.network.actors.len() - 1
    }

    fn plug(&mut self, actor: ActorId, side: Side, socket: Socket) -> PortId {
        let port = self.network.ports.len();
        self.network.ports.push(Port::new(actor, side, socket.line, socket.settings));
        self.network.actors[actor].ports[usize::from(side == Side::Down)] = Some(port);
        let line = &mut self.network.lines[socket.line];
        line.ports.push(port);
        line.attentive.push(port);
        port
    }

    /// Gives the node and its up port.
    fn node(
        &mut self,
        mut settings: Settings,
        presets: Vec<String>,
        [up, down]: [Socket; 2],
    ) -> (ActorId, PortId) {
        (settings.up, settings.down) = (up.settings, down.settings);
        let node = self.actor(Body::Node(Box::new(Board::new(settings, presets))));
        self.plug(node, Side::Down, down);
        (node, self.plug(node, Side::Up, up))
    }

    fn device(
        &mut self,
        (model, wiring, module): (Model, Wiring, ModuleSettings),
        line: LineId,
        path: &[u8],
    ) -> (ActorId, PortId) {
        // By path, so that an instrument's noise does not depend on what else is on the bench.
        let mix =
            |seed: u64, address: &u8| fastrand::Rng::with_seed(seed ^ u64::from(*address)).u64(..);
        let device =
            models::build(model, wiring, module, self.world, path.iter().fold(self.seed, mix));
        let actor = self.actor(Body::Device { device, on: true });
        (actor, self.plug(actor, Side::Up, Socket { line, settings: model.line() }))
    }

    fn instrument(&mut self, model: Model, wiring: Wiring, line: LineId, path: &[u8]) -> ActorId {
        self.device((model, wiring, ModuleSettings::default()), line, path).0
    }

    fn modules(&mut self, modules: &[Module], line: LineId, above: &[u8]) -> Vec<ActorId> {
        let add = |&Module { address, model, checksum }: &Module| {
            let path = [above, &[address]].concat();
            let module = (model, Wiring::Bench, ModuleSettings { address, checksum });
            let (actor, port) = self.device(module, line, &path);
            let site = Site {
                address,
                port,
                powered: vec![actor],
                device: Some(actor),
                ..Site::default()
            };
            self.directory.entry(path).or_insert(site);
            actor
        };
        modules.iter().map(add).collect()
    }

    /// Gives the top bus.
    fn front(&mut self, bench: &Bench) -> Socket {
        let top = self.line(Medium::Frames, bench.line, &[]);
        let own = match bench.front {
            Front::Converter => top,
            Front::Modules(_) => self.line(Medium::Modules, bench.line, &[]),
            _ => self.line(Medium::Text, bench.line, &[]),
        };
        self.actor(Body::Host { outbox: VecDeque::new(), dtr: true });
        self.plug(HOST, Side::Down, own);
        let mut site = Site { port: HOST_PORT, below: Some(own.line), ..Site::default() };
        match &bench.front {
            Front::Converter => {}
            Front::SystemMaster { classic, setup } => {
                let mut settings = Settings::new(Role::SystemMaster, 0);
                settings.classic = *classic;
                site.nodes = vec![self.node(settings, setup.clone(), [own, top]).0];
                site.below = Some(top.line);
            }
            Front::Instrument { model, wiring } => {
                site.device = Some(self.instrument(*model, *wiring, own.line, &[]));
                site.powered.extend(site.device);
            }
            Front::Modules(modules) => site.powered = self.modules(modules, own.line, &[]),
        }
        self.directory.insert(Vec::new(), site);
        top
    }

    fn stations(&mut self, stations: &[Station], bus: Socket, above: &[u8]) {
        for station in stations {
            let path = [above, &[station.address]].concat();
            let site = match &station.role {
                StationRole::Instrument { model, wiring } => {
                    self.slave(station, *model, *wiring, bus, &path)
                }
                StationRole::Advantech { modules, checksum } => {
                    self.advantech(station, modules, *checksum, bus, &path)
                }
                StationRole::Bridge { line, stations } => {
                    let subnet = self.line(Medium::Frames, *line, &path);
                    let settings = settings_of(station, Role::Bridge);
                    let site = self.site(settings, station.setup.clone(), [bus, subnet]);
                    self.stations(stations, subnet, &path);
                    site
                }
                StationRole::Relay { line, stations } => {
                    let subnet = self.line(Medium::Frames, *line, &path);
                    let site = self.relay(station, bus, subnet, &path);
                    self.stations(stations, subnet, &path);
                    site
                }
            };
            self.directory.entry(path).or_insert(site);
        }
    }

    fn site(&mut self, settings: Settings, presets: Vec<String>, sockets: [Socket; 2]) -> Site {
        let (node, port) = self.node(settings, presets, sockets);
        let [_, down] = sockets;
        let (address, below) = (settings.address, Some(down.line));
        Site { address, port, nodes: vec![node], below, ..Site::default() }
    }

    fn slave(
        &mut self,
        station: &Station,
        model: Option<Model>,
        wiring: Wiring,
        bus: Socket,
        path: &[u8],
    ) -> Site {
        let cable = self.line(Medium::Text, model.map(Model::line).unwrap_or_default(), path);
        let mut settings = settings_of(station, Role::InstrumentSlave);
        settings.handshake = model.is_none_or(Model::handshake);
        if model.is_some_and(|model| !model.is_scpi()) {
            let end =
                if model.is_some_and(Model::is_module) { Terminator::Cr } else { Terminator::CrLf };
            (settings.dialect, settings.terminator) = (Dialect::Plain, end);
        }
        let site = self.site(settings, station.setup.clone(), [bus, cable]);
        let device = model.map(|model| self.instrument(model, wiring, cable.line, path));
        Site { device, powered: device.into_iter().collect(), ..site }
    }

    fn advantech(
        &mut self,
        station: &Station,
        modules: &[Module],
        checksum: bool,
        bus: Socket,
        path: &[u8],
    ) -> Site {
        let below = self.line(Medium::Modules, Model::Adam4017.line(), path);
        let flag = format!("VAR {CHECKSUM_FLAG},{}", u8::from(checksum));
        let presets = [&[flag], station.setup.as_slice()].concat();
        let site = self.site(settings_of(station, Role::AdvantechSlave), presets, [bus, below]);
        Site { powered: self.modules(modules, below.line, path), ..site }
    }

    /// The set-up is the distant master's; the relay only needs to know the timeouts.
    fn relay(&mut self, station: &Station, bus: Socket, subnet: Socket, path: &[u8]) -> Site {
        let link = self.line(Medium::Text, subnet.settings, path);
        let timeouts = station.setup.iter().filter(|line| {
            let request = Request::parse(line.as_bytes());
            matches!(request, Some(Ok(Request::Write(TRANSACTION_TIMEOUT_MS | PING_TIMEOUT_MS, _))))
        });
        let relay = settings_of(station, Role::Relay);
        let mut site = self.site(relay, timeouts.cloned().collect(), [bus, link]);
        let distant = settings_of(station, Role::SystemMaster);
        site.nodes.push(self.node(distant, station.setup.clone(), [link, subnet]).0);
        Site { below: Some(subnet.line), ..site }
    }
}

fn settings_of(station: &Station, role: Role) -> Settings {
    let mut settings = Settings::new(role, station.address);
    (settings.classic, settings.turnaround) = (station.classic, station.turnaround);
    settings
}
