//! A project's stations are walked with their places in the file, and must have unique ids.

use std::collections::HashSet;

use super::{Link, Project, Station};
use crate::base::StationPath;
use crate::files::{Place, Problem};

pub(crate) struct Visit<'a> {
    pub(crate) link: &'a Link,
    pub(crate) above: Option<&'a Station>,
    pub(crate) station: &'a Station,
    pub(crate) path: StationPath,
    pub(crate) place: Place,
}

pub(crate) fn link_place(index: usize) -> Place {
    Place::default().field("links").index(index)
}

pub(crate) fn walk(project: &Project) -> impl Iterator<Item = Visit<'_>> {
    let roots = project.links.iter().enumerate().rev().map(|(index, link)| Visit {
        link,
        above: None,
        station: &link.root,
        path: StationPath::default(),
        place: link_place(index).field("root"),
    });
    let mut pending: Vec<_> = roots.collect();
    std::iter::from_fn(move || {
        let visit = pending.pop()?;
        pending.extend(visit.station.stations.iter().enumerate().rev().map(|(index, station)| {
            Visit {
                link: visit.link,
                above: Some(visit.station),
                station,
                path: visit.path.child(station.address),
                place: visit.place.field("stations").index(index),
            }
        }));
        Some(visit)
    })
}

/// Finds empty and repeated ids. Such a file is not opened, as nothing in it can be referred to.
pub(crate) fn problems(project: &Project) -> Vec<Problem> {
    let mut seen = HashSet::new();
    let problems = walk(project).filter_map(|Visit { station, place, .. }| {
        let text = match station.id.as_str() {
            "" => "the id is empty".into(),
            id if !seen.insert(id) => format!("two stations have the id \"{id}\""),
            _ => return None,
        };
        Some(Problem::new(place.field("id"), text))
    });
    problems.collect()
}
