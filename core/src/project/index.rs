//! Finds a station by its id without searching the tree each time.

use std::collections::HashMap;
use std::fmt;

use super::{Link, Located, Station, StationId};
use crate::runtime::Shared;

/// Where each station was last seen: its link's position, then its position on each level.
///
/// Anyone may edit a project's fields, so an entry is only a hint, and is checked on every use. For
/// the same reason clones can share it, and it takes no part in comparisons.
#[derive(Clone, Default)]
pub(super) struct Index(Shared<HashMap<StationId, Vec<usize>>>);

impl Index {
    pub(super) fn find<'a>(&self, links: &'a [Link], id: &StationId) -> Option<Located<'a>> {
        let mut hints = self.0.lock();
        let hinted = hints.get(id).and_then(|positions| follow(links, positions));
        if let Some(found) = hinted.filter(|found| found.station.id == *id) {
            return Some(found);
        }
        if !links.iter().any(|link| holds(&link.root, id)) {
            return None;
        }
        hints.clear();
        for (position, link) in links.iter().enumerate() {
            note(&link.root, &mut vec![position], &mut hints);
        }
        follow(links, hints.get(id)?)
    }
}

fn follow<'a>(links: &'a [Link], positions: &[usize]) -> Option<Located<'a>> {
    let (link, below) = positions.split_first()?;
    let link = links.get(*link)?;
    let (mut station, mut path) = (&link.root, Vec::with_capacity(below.len()));
    for position in below {
        station = station.stations.get(*position)?;
        path.push(station.address);
    }
    Some(Located { link, path: path.as_slice().into(), station })
}

fn holds(station: &Station, id: &StationId) -> bool {
    station.id == *id || station.stations.iter().any(|below| holds(below, id))
}

fn note(station: &Station, positions: &mut Vec<usize>, hints: &mut HashMap<StationId, Vec<usize>>) {
    hints.entry(station.id.clone()).or_insert_with(|| positions.clone());
    for (position, below) in station.stations.iter().enumerate() {
        positions.push(position);
        note(below, positions, hints);
        positions.pop();
    }
}

impl PartialEq for Index {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Index")
    }
}

#[cfg(test)]
mod tests {
    use crate::project::ProjectFile;

    #[test]
    fn a_station_is_found_where_it_is_now_in_each_copy() {
        let before = ProjectFile::open("demo").unwrap().project;
        let mut after = before.clone();
        let top = &mut after.links[0].root.stations;
        let gone = top.remove(0);
        top.reverse();
        top[0].address = 99;
        for project in [&before, &after, &before] {
            for expected in project.stations() {
                let found = project.station(&expected.station.id).unwrap();
                assert_eq!((found.station, found.path), (expected.station, expected.path));
            }
        }
        assert!(after.station(&gone.id).is_none());
    }
}
