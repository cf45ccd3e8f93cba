//! A tree's wiring is checked here for what is wrong or doubtful.

use std::collections::HashMap;

use fieldbench_wire::route::MAX_DEPTH;

use crate::project::{Link, Located, Station, StationId, StationKind};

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

/// Checks the link's wiring, and gives its flags in tree order of the buses.
pub fn flags(link: &Link) -> Vec<Flag> {
    let mut flags = Vec::new();
    for found in link.stations() {
        let mut raise = |station: &Station, is_error, text| {
            flags.push(Flag { station: station.id.clone(), is_error, text });
        };
        depth(&found, &mut raise);
        placement(&found, &mut raise);
        segments(found.station, &mut raise);
    }
    flags
}

fn depth(found: &Located<'_>, raise: &mut impl FnMut(&Station, bool, String)) {
    let (level, name) = (found.path.len(), found.station.label());
    match level {
        _ if found.station.kind == StationKind::Module => {}
        _ if level == MAX_DEPTH + 1 => {
            raise(
                found.station,
                true,
                format!(
                    "{name} is {level} levels down, and a path has at most {MAX_DEPTH}. Move it up."
                ),
            );
        }
        _ if level == SURE_DEPTH + 1 => raise(
            found.station,
            false,
            format!(
                "{name} is {level} levels down. Each level slows its readings, and classic nodes may route only {SURE_DEPTH}."
            ),
        ),
        _ => {}
    }
}

fn placement(found: &Located<'_>, raise: &mut impl FnMut(&Station, bool, String)) {
    let (above, mut holders) = (found.station, HashMap::new());
    for station in &above.stations {
        let (name, address) = (station.label(), station.address);
        if !found.link.kinds_below(above).contains(&station.kind) {
            let mode = found.link.mode.name();
            raise(
                station,
                true,
                format!(
                    "{name} cannot stand below {} on a link in {mode} mode. Move or remove it.",
                    above.label()
                ),
            );
        }
        if let Some(other) = holders.insert(address, name) {
            raise(
                station,
                true,
                format!("{name} and {other} both have the address {address}. Give one another."),
            );
        }
    }
}

fn segments(master: &Station, raise: &mut impl FnMut(&Station, bool, String)) {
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
            raise(first_too_many, false, text);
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
            raise(station, false, text);
        }
    }
}
