//! The index finds a station by its id without searching the tree each time.

use std::collections::HashMap;
use std::fmt;
use std::sync::MutexGuard;

use super::{Link, Located, Station, StationId};
use crate::base::StationPath;
use crate::executor::Shared;

/// A link's position in the project, then a station's on each level.
type Positions = Vec<usize>;
type Hints = HashMap<StationId, Positions>;

/// Where each station was last seen.
///
/// Anyone may edit a project's fields, so an entry is only a hint, and is checked on every use. For
/// the same reason clones can share it, and it takes no part in comparisons.
#[derive(Clone, Default)]
pub(super) struct Index(Shared<Hints>);

impl Index {
    pub(super) fn find<'a>(&self, links: &'a [Link], id: &StationId) -> Option<Located<'a>> {
        let hints = self.hints_for(links, id)?;
        let mut path = StationPath::default();
        let (link, station) = follow(links, hints.get(id)?, |address| path.push(address))?;
        Some(Located { link, path, station })
    }

    pub(super) fn find_mut<'a>(
        &self,
        links: &'a mut [Link],
        id: &StationId,
    ) -> Option<&'a mut Station> {
        let hints = self.hints_for(links, id)?;
        let (link, below) = hints.get(id)?.split_first()?;
        let root = &mut links.get_mut(*link)?.root;
        below.iter().try_fold(root, |above, at| above.stations.get_mut(*at))
    }

    /// Gives the hints with this station's made right, unless there is no such station.
    fn hints_for(&self, links: &[Link], id: &StationId) -> Option<MutexGuard<'_, Hints>> {
        let mut hints = self.0.lock();
        let hinted = hints.get(id).and_then(|hint| follow(links, hint, drop));
        if hinted.is_none_or(|(_, station)| station.id != *id) {
            if !links.iter().any(|link| link.root.holds(id)) {
                return None;
            }
            hints.clear();
            for (position, link) in links.iter().enumerate() {
                note(&link.root, &mut vec![position], &mut hints);
            }
        }
        Some(hints)
    }
}

/// Tells `visit` each address on the way down.
fn follow<'a>(
    links: &'a [Link],
    positions: &[usize],
    mut visit: impl FnMut(u8),
) -> Option<(&'a Link, &'a Station)> {
    let (link, below) = positions.split_first()?;
    let link = links.get(*link)?;
    let mut station = &link.root;
    for position in below {
        station = station.stations.get(*position)?;
        visit(station.address);
    }
    Some((link, station))
}

fn note(station: &Station, positions: &mut Positions, hints: &mut Hints) {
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
