//! A survey is compared with the project here, and the differences are taken into the project.

use std::collections::{HashMap, HashSet};

use super::{Sighting, Survey};
use crate::base::StationPath;
use crate::description::Library;
use crate::project::{Link, Namer, Project, Station, StationId, StationKind};

/// The kind of a change says how a station differs from what the project has.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChangeKind {
    /// The project has no station there.
    New(Sighting),
    /// The project's station did not answer. What is below it is not listed again.
    Missing(StationId),
    /// Something else answers in the station's place.
    Different(StationId, Sighting),
    /// The project did not know what the station is.
    Identified(StationId, Sighting),
    /// The only missing instrument of its model has turned up as the only new one.
    Moved(StationId, Sighting),
}

/// A change is one difference between a survey and the project.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// Where the station was found, or is missing.
    pub path: StationPath,
    pub kind: ChangeKind,
}

impl Survey {
    /// Lists what would have to change for the link to match the survey, in tree order.
    pub fn difference(&self, link: &Link) -> Vec<Change> {
        let mut changes = Vec::new();
        let mut missing = HashSet::new();
        for found in link.stations().filter(|found| found.station.kind != StationKind::Master) {
            let (path, station) = (found.path, found.station);
            let kind = match self.stations.get(&path) {
                Some(sighting) => compare(station, sighting),
                None if self.covers(&path, station.kind) => {
                    missing.insert(path.clone());
                    let is_first = path.parent().is_none_or(|above| !missing.contains(&above));
                    is_first.then(|| ChangeKind::Missing(station.id.clone()))
                }
                None => None,
            };
            changes.extend(kind.map(|kind| Change { path, kind }));
        }
        let new = self.stations.iter().filter(|(path, _)| link.station_at(path).is_none());
        changes.extend(
            new.map(|(path, it)| Change { path: path.clone(), kind: ChangeKind::New(it.clone()) }),
        );
        pair_moves(link, &mut changes);
        changes.sort_by(|a, b| a.path.cmp(&b.path));
        changes
    }
}

fn compare(station: &Station, sighting: &Sighting) -> Option<ChangeKind> {
    use StationKind::{Bridge, Instrument, Relay, Unidentified};
    let is_same_kind = match (station.kind, sighting.kind) {
        // A classic slave does not say what it is.
        (Relay, Bridge) | (Instrument, Unidentified) => true,
        (known, found) => known == found,
    };
    let was_unknown = station.model.is_empty() && station.identity.is_empty();
    let is_same_instrument = match (station.model.as_str(), sighting.model.as_str()) {
        _ if sighting.identity.is_empty() => true,
        ("", "") => station.identity == sighting.identity,
        // The user has chosen a description that recognises nothing by itself.
        (_, "") if station.identity.is_empty() => true,
        (_, "") => station.identity == sighting.identity,
        (known, found) => known.eq_ignore_ascii_case(found) && is_same_unit(station, sighting),
    };
    let (id, sighting) = (station.id.clone(), sighting.clone());
    let is_better_known =
        station.model.is_empty() && (was_unknown || station.identity == sighting.identity);
    match (is_same_kind, is_same_instrument) {
        (true, true) => None,
        (true, false) if is_better_known => Some(ChangeKind::Identified(id, sighting)),
        _ if station.kind == Unidentified => Some(ChangeKind::Identified(id, sighting)),
        _ => Some(ChangeKind::Different(id, sighting)),
    }
}

/// Compares serial numbers, where both are known. Firmware versions may differ.
fn is_same_unit(station: &Station, sighting: &Sighting) -> bool {
    let serial = |identity: &str| identity.split(',').nth(2).map(|field| field.trim().to_owned());
    serial(&station.identity)
        .zip(serial(&sighting.identity))
        .is_none_or(|(known, found)| known == found)
}

fn pair_moves(link: &Link, changes: &mut Vec<Change>) {
    // For each model, these are the positions of the changes that miss one and that find one.
    let mut by_model = HashMap::<String, [Vec<usize>; 2]>::new();
    for (index, change) in changes.iter().enumerate() {
        let (model, side) = match (&change.kind, link.station_at(&change.path)) {
            (ChangeKind::Missing(_), Some(old)) if !old.model.is_empty() => (&old.model, 0),
            (ChangeKind::New(sighting), _) => (&sighting.model, 1),
            _ => continue,
        };
        by_model.entry(model.clone()).or_default()[side].push(index);
    }
    let mut gone = HashSet::new();
    for [missing, new] in by_model.values() {
        if let (&[missing], &[new]) = (missing.as_slice(), new.as_slice())
            && let Some(old) = link.station_at(&changes[missing].path)
            && let (ChangeKind::Missing(id), ChangeKind::New(sighting)) =
                (&changes[missing].kind, &changes[new].kind)
            && is_same_unit(old, sighting)
        {
            changes[new].kind = ChangeKind::Moved(id.clone(), sighting.clone());
            gone.insert(changes[missing].path.clone());
        }
    }
    changes.retain(|change| !gone.contains(&change.path));
}

impl Project {
    /// Takes the changes, which are in tree order, into a link. One whose master is not in the
    /// project is left out.
    pub fn apply_changes(&mut self, link: &StationId, changes: &[Change], library: &Library) {
        let mut changes: Vec<_> = changes.iter().collect();
        if changes.iter().all(|change| matches!(change.kind, ChangeKind::New(_))) {
            // Sorting makes the nearest meter "Multimeter", and a distant one "Multimeter 2".
            changes.sort_by_key(|change| change.path.len());
        }
        let mut namer = Namer::of(self);
        for Change { path, kind } in changes {
            let above = path
                .parent()
                .and_then(|above| Some(self.station(link)?.link.station_at(&above)?.id.clone()));
            match (kind, above.zip(path.last().copied())) {
                (ChangeKind::New(sighting), Some((above, address))) => {
                    let name = self.name_for(sighting, library);
                    if let Ok(new) = self.add_named(&mut namer, &above, sighting.kind, &name) {
                        (new.address, new.model, new.identity) =
                            (address, sighting.model.clone(), sighting.identity.clone());
                    }
                }
                (ChangeKind::Moved(id, sighting), Some((above, address))) => {
                    if self.move_station(id, &above, None).is_ok() {
                        self.adopt(id, Some(address), sighting, library);
                    }
                }
                (ChangeKind::Different(id, sighting) | ChangeKind::Identified(id, sighting), _) => {
                    self.adopt(id, None, sighting, library);
                }
                (ChangeKind::Missing(id), Some(_)) => drop(self.remove_station(id)),
                (_, None) => {}
            }
        }
    }

    /// What the instrument is, like "Multimeter", or else its model or kind.
    fn name_for(&self, sighting: &Sighting, library: &Library) -> String {
        let title = library.describe(self, &sighting.model).map(|known| known.title.as_str());
        title.filter(|title| !title.is_empty()).unwrap_or(sighting.caption()).into()
    }

    fn adopt(
        &mut self,
        id: &StationId,
        address: Option<u8>,
        sighting: &Sighting,
        library: &Library,
    ) {
        self.set_equipment(id, sighting.kind, &sighting.model, library);
        if let Some(station) = self.station_mut(id) {
            station.address = address.unwrap_or(station.address);
            station.identity.clone_from(&sighting.identity);
        }
    }
}
