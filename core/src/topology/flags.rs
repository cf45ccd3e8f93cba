//! A tree's wiring is checked here for what is wrong or doubtful.

use std::collections::HashMap;

use fieldbench_wire::route::MAX_DEPTH;

use crate::project::{Link, Station, StationId, StationKind};

/// The loads that an RS-485 segment carries. Its master and its repeaters are among them.
const MAX_SEGMENT_STATIONS: usize = 32;
const MAX_SEGMENT_METRES: f64 = 1200.0;
/// The levels that every node must route.
const SURE_DEPTH: usize = 8;

/// A flag marks something wrong or doubtful in a tree's wiring.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flag {
    /// Where to mend it.
    pub station: StationId,
    /// The tree cannot work as it is. The other flags are for what may fail.
    pub is_error: bool,
    pub text: String,
}

impl Flag {
    fn error(station: &Station, text: String) -> Self {
        Self { is_error: true, ..Self::doubt(station, text) }
    }

    fn doubt(station: &Station, text: String) -> Self {
        Self { station: station.id.clone(), is_error: false, text }
    }
}

/// Checks the link's wiring, and gives its flags in tree order of the buses.
pub fn flags(link: &Link) -> Vec<Flag> {
    let mut flags = Vec::new();
    for found in link.stations() {
        flags.extend(depth(found.station, found.path.len()));
        placement(link, found.station, &mut flags);
        segments(found.station, &mut flags);
    }
    flags
}

fn depth(station: &Station, level: usize) -> Option<Flag> {
    let text = |why| format!("{} is {level} levels down{why}", station.label());
    match level {
        _ if station.kind == StationKind::Module => None,
        _ if level == MAX_DEPTH + 1 => {
            let why = format!(", and a path has at most {MAX_DEPTH}. Move it up.");
            Some(Flag::error(station, text(why)))
        }
        _ if level == SURE_DEPTH + 1 => {
            let why = format!(
                ". Each level slows its readings, and classic nodes may route only {SURE_DEPTH}."
            );
            Some(Flag::doubt(station, text(why)))
        }
        _ => None,
    }
}

fn placement(link: &Link, above: &Station, flags: &mut Vec<Flag>) {
    let (master, mode, mut holders) = (above.label(), link.mode.name(), HashMap::new());
    for station in &above.stations {
        let (name, address) = (station.label(), station.address);
        if !link.kinds_below(above).contains(&station.kind) {
            let text = format!(
                "{name} cannot stand below {master} on a link in {mode} mode. Move or remove it."
            );
            flags.push(Flag::error(station, text));
        }
        if let Some(other) = holders.insert(address, name) {
            let text =
                format!("{name} and {other} both have the address {address}. Give one another.");
            flags.push(Flag::error(station, text));
        }
    }
}

fn segments(master: &Station, flags: &mut Vec<Flag>) {
    for segment in master.stations.chunk_by(|_, next| !next.repeater) {
        // The master or repeater at its start is a load too, and so is a repeater at its end.
        let is_last = segment.last().map(|s| &s.id) == master.stations.last().map(|s| &s.id);
        let room = MAX_SEGMENT_STATIONS - 1 - usize::from(!is_last);
        if let Some(first_too_many) = segment.get(room) {
            let loads = segment.len() + MAX_SEGMENT_STATIONS - room;
            let text = format!(
                "A segment below {} has {loads} stations, counting its master and repeaters; the limit is \
                 {MAX_SEGMENT_STATIONS}. Add a repeater ahead of {}.",
                master.label(),
                segment.get(room - usize::from(is_last)).unwrap_or(first_too_many).label()
            );
            flags.push(Flag::doubt(first_too_many, text));
        }
        let mut metres = 0.0;
        let first_too_far = segment.iter().find(|station| {
            metres += station.cable_m;
            metres > MAX_SEGMENT_METRES
        });
        if let Some(station) = first_too_far {
            let text = format!(
                "The segment is {metres:.0} m long at {}; the limit is {MAX_SEGMENT_METRES} m. Add a repeater ahead of it.",
                station.label()
            );
            flags.push(Flag::doubt(station, text));
        }
    }
}
