//! New stations are given names and ids that no other station has.

use std::collections::{HashMap, HashSet};

use super::{Project, Station, StationId, StationKind};

/// Hands out texts that are not taken, by numbering them.
struct Register {
    taken: HashSet<String>,
    /// So that a thousand meters do not each count from 2.
    last_numbers: HashMap<String, u64>,
}

impl Register {
    fn of<'a>(taken: impl Iterator<Item = &'a str>) -> Self {
        Self { taken: taken.map(String::from).collect(), last_numbers: HashMap::new() }
    }

    fn reserve(&mut self, stem: &str, separator: char) -> String {
        let (number, mut text) =
            (self.last_numbers.entry(stem.into()).or_insert(1), stem.to_owned());
        while !self.taken.insert(text.clone()) {
            *number += 1;
            text = format!("{stem}{separator}{number}");
        }
        text
    }

    fn reserve_id(&mut self, hint: &str) -> StationId {
        let words = hint.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let stem = words.collect::<Vec<_>>().join("-").to_lowercase();
        self.reserve(if stem.is_empty() { "station" } else { &stem }, '-').as_str().into()
    }
}

/// Makes any number of stations whose names and ids are new to a project.
pub(crate) struct Namer {
    names: Register,
    ids: Register,
}

impl Namer {
    pub(crate) fn of(project: &Project) -> Self {
        Self {
            names: Register::of(project.stations().map(|found| found.station.label())),
            ids: Register::of(project.stations().map(|found| found.station.id.as_str())),
        }
    }

    /// Makes a station that is called `name`, or else `name 2` and so on.
    pub(crate) fn station(&mut self, name: &str, address: u8, kind: StationKind) -> Station {
        let name = self.names.reserve(name, ' ');
        let id = self.ids.reserve_id(&name);
        Station { name, ..Station::new(id, address, kind) }
    }
}

impl Project {
    /// Makes an id from `hint` that no station has.
    pub fn unused_id(&self, hint: &str) -> StationId {
        Namer::of(self).ids.reserve_id(hint)
    }
}
