//! The simulator's bench is built here from a link's tree.

use fieldbench_sim::{self as sim, Bench, Front, Model, StationRole};
use fieldbench_wire::LineSettings;

use crate::base::StationPath;
use crate::files::Place;
use crate::project::{Link, Mode, Station, StationKind, Wiring};

/// This error says what a project lacks for the simulation that was asked for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NothingToSimulate {
    #[error("the project has no station {0}")]
    NoStation(StationPath),
    #[error("there is no instrument there that the simulator has a model of")]
    NoInstrument,
    #[error("there is no Advantech slave there")]
    NoModules,
    #[error("the project has no nodes; use the mode {}", .0.name())]
    NoNodes(Mode),
}

/// What the nodes hold when the simulator starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Nodes {
    /// Nothing, as the project that is open loads them itself.
    Blank,
    /// The project's variables, since the host may know nothing of that project.
    Loaded,
}

/// The bench that a host in `mode` sees. For the modes without nodes it is what stands behind
/// `station`, or behind the first station that suits.
pub(super) fn bench_of(
    link: &Link,
    mode: Mode,
    station: Option<&StationPath>,
    nodes: Nodes,
) -> Result<Bench, NothingToSimulate> {
    let behind = |suits: &dyn Fn(&Station) -> bool| match station {
        Some(path) => match link.station_at(path) {
            Some(found) => Ok(Some(found).filter(|found| suits(found))),
            None => Err(NothingToSimulate::NoStation(path.clone())),
        },
        None => Ok(link.stations().map(|found| found.station).find(|found| suits(found))),
    };
    let host = mode.abilities();
    let (front, line) = match host {
        _ if host.has_nodes && !link.abilities().has_nodes => {
            return Err(NothingToSimulate::NoNodes(link.mode));
        }
        _ if host.sends_frames() => (Front::Converter, link.line),
        _ if host.has_system_master => {
            let classic = link.root.simulation.classic;
            (Front::SystemMaster { classic, setup: preset(&link.root, nodes) }, link.line)
        }
        _ if !host.is_addressed => {
            let found = behind(&|station| {
                station.kind == StationKind::Instrument && model(station).is_some()
            })?;
            let (model, wiring) = found
                .and_then(|found| Some((model(found)?, wiring(found))))
                .ok_or(NothingToSimulate::NoInstrument)?;
            let line = match link.mode == mode {
                true if model.line().format.stop_bits() == 2 => link.line.with_two_stop_bits(),
                true => link.line,
                false => model.line(),
            };
            (Front::Instrument { model, wiring }, line)
        }
        _ if link.mode == mode => (Front::Modules(modules(&link.root)), link.line),
        _ => {
            let found = behind(&|station| station.kind == StationKind::Advantech)?;
            let slave = found.ok_or(NothingToSimulate::NoModules)?;
            (Front::Modules(modules(slave)), mode.default_line())
        }
    };
    let stations =
        if link.abilities().has_nodes { subnet(&link.root, link.line, nodes) } else { Vec::new() };
    let mut bench = Bench::new(front, stations);
    bench.line = line;
    Ok(bench)
}

/// Gives the line settings at which the simulator of this link's tree talks to a host in `mode`.
pub fn simulated_line(link: &Link, mode: Mode) -> Result<LineSettings, NothingToSimulate> {
    bench_of(link, mode, None, Nodes::Blank).map(|bench| bench.line)
}

/// Tells whether a running simulator of `old` can go on serving as that of `new`.
pub(crate) fn same_bench(old: &Link, new: &Link) -> bool {
    bench_of(old, old.mode, None, Nodes::Blank) == bench_of(new, new.mode, None, Nodes::Blank)
}

fn subnet(master: &Station, line: LineSettings, nodes: Nodes) -> Vec<sim::Station> {
    let stations = master.stations.iter().map(|station| {
        let line = station.line.unwrap_or(line);
        let role = match station.kind {
            StationKind::Bridge | StationKind::Master => {
                StationRole::Bridge { line, stations: subnet(station, line, nodes) }
            }
            StationKind::Relay => {
                StationRole::Relay { line, stations: subnet(station, line, nodes) }
            }
            StationKind::Advantech => {
                StationRole::Advantech { modules: modules(station), checksum: station.checksum }
            }
            _ => StationRole::Instrument { model: model(station), wiring: wiring(station) },
        };
        let mut played = sim::Station::new(station.address, role);
        played.classic = station.simulation.classic || station.kind == StationKind::Unidentified;
        played.turnaround = station.simulation.turnaround;
        played.setup = preset(station, nodes);
        played
    });
    stations.collect()
}

/// A classic node cannot be loaded from the host, so it comes with its variables built in and its
/// program running.
fn preset(station: &Station, nodes: Nodes) -> Vec<String> {
    let is_classic = station.simulation.classic;
    if !is_classic && nodes == Nodes::Blank {
        return Vec::new();
    }
    let lines = station.setup_lines(&Place::default()).unwrap_or_default();
    let start = (is_classic && station.setup.has_program()).then(|| "NODE:PROG? ON".to_owned());
    lines.iter().map(ToString::to_string).chain(start).collect()
}

fn modules(above: &Station) -> Vec<sim::Module> {
    let modules = above.stations.iter().filter_map(|station| {
        let mut module =
            sim::Module::new(station.address, model(station).filter(|m| m.is_module())?);
        module.checksum = above.checksum;
        Some(module)
    });
    modules.collect()
}

fn model(station: &Station) -> Option<Model> {
    Model::from_name(&station.simulation.model).or_else(|| Model::from_name(&station.model))
}

fn wiring(station: &Station) -> sim::Wiring {
    match station.simulation.wiring {
        Wiring::Bench => sim::Wiring::Bench,
        Wiring::HeaterCurrent => sim::Wiring::HeaterCurrent,
        Wiring::Unconnected => sim::Wiring::Unconnected,
    }
}
