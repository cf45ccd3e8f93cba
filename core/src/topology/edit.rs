//! Stations are added, removed and moved here. Ids never change, so cycles and alarms follow.

use std::collections::HashSet;

use fieldbench_wire::LineSettings;
use fieldbench_wire::frame::LAST_ADDRESS;

use crate::base::StationPath;
use crate::description::Library;
use crate::project::{
    AlarmAction, Link, Mode, Namer, Project, Section, Station, StationId, StationKind, Step, Watch,
};

/// An edit error says why a tree cannot be changed as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EditError {
    #[error("the project has no station \"{0}\"")]
    NoStation(StationId),
    #[error("{above} cannot have a station of the kind {} below it", kind.caption())]
    DoesNotFit { above: String, kind: StationKind },
    #[error("a station cannot be moved below itself")]
    BelowItself,
    #[error("every address below {0} is taken")]
    Full(String),
}

impl Link {
    /// Gives the kinds of station that can stand directly below `above`.
    pub fn kinds_below(&self, above: &Station) -> &'static [StationKind] {
        use StationKind::{Advantech, Bridge, Instrument, Master, Module, Relay, Unidentified};
        let abilities = self.abilities();
        match above.kind {
            Advantech => &[Module],
            Master if abilities.has_modules => &[Module],
            Master | Bridge | Relay if abilities.has_nodes => {
                &[Instrument, Bridge, Relay, Advantech, Unidentified]
            }
            _ => &[],
        }
    }

    /// Gives the settings of the bus that the station at `path` is on.
    pub(crate) fn line_at(&self, path: &StationPath) -> LineSettings {
        let above = path.parent().unwrap_or_default();
        above.hops().rev().find_map(|hop| self.station_at(&hop)?.line).unwrap_or(self.line)
    }

    /// Changes the mode. Other equipment starts with its usual line settings and an unknown root.
    pub fn set_mode(&mut self, mode: Mode) {
        if mode == self.mode || mode.abilities().has_nodes && self.abilities().has_nodes {
            self.mode = mode;
            return;
        }
        self.line = mode.default_line();
        self.mode = mode;
        self.root.kind = mode.abilities().root_kind();
        self.root.model.clear();
        self.root.identity.clear();
        self.root.ceilings.clear();
    }
}

impl Station {
    fn take(&mut self, id: &StationId) -> Option<Self> {
        match self.stations.iter().position(|below| below.id == *id) {
            Some(index) => Some(self.stations.remove(index)),
            None => self.stations.iter_mut().find_map(|below| below.take(id)),
        }
    }
}

impl Project {
    /// The address that a station of this kind would get below `above`: `wanted` if that is free.
    fn place_below(
        &self,
        above: &StationId,
        kind: StationKind,
        wanted: Option<u8>,
    ) -> Result<u8, EditError> {
        let found = self.station(above).ok_or_else(|| EditError::NoStation(above.clone()))?;
        let label = found.station.label();
        if !found.link.kinds_below(found.station).contains(&kind) {
            return Err(EditError::DoesNotFit { above: label.into(), kind });
        }
        let taken: HashSet<u8> = found.station.stations.iter().map(|below| below.address).collect();
        let last = if kind == StationKind::Module { u8::MAX } else { LAST_ADDRESS };
        let mut free =
            wanted.into_iter().chain(1..=last).filter(|address| !taken.contains(address));
        free.next().ok_or_else(|| EditError::Full(label.into()))
    }

    /// Adds a station at the end of a bus, with the lowest free address and a name of its own.
    pub fn add_station(
        &mut self,
        above: &StationId,
        kind: StationKind,
        name: &str,
    ) -> Result<StationId, EditError> {
        Ok(self.add_named(&mut Namer::of(self), above, kind, name)?.id.clone())
    }

    /// Like [`add_station`](Self::add_station), for many in a row.
    pub(crate) fn add_named(
        &mut self,
        namer: &mut Namer,
        above: &StationId,
        kind: StationKind,
        name: &str,
    ) -> Result<&mut Station, EditError> {
        let station = namer.station(name, self.place_below(above, kind, None)?, kind);
        let above = self.station_mut(above).ok_or_else(|| EditError::NoStation(above.clone()))?;
        Ok(above.stations.push_mut(station))
    }

    /// Says what a station is. Ceilings stay wherever the new model has their settings; what held only
    /// for the equipment that was there before goes, and so do stations that the new kind cannot hold.
    pub fn set_equipment(
        &mut self,
        id: &StationId,
        kind: StationKind,
        model: &str,
        library: &Library,
    ) {
        let description = library.describe(self, model).cloned();
        let Some(station) = self.station_mut(id) else { return };
        station.ceilings.retain(|setting, _| {
            description.as_ref().is_some_and(|known| known.setting(setting).is_some())
        });
        if station.model != model {
            station.simulation.model.clear();
        }
        if station.model != model && !station.model.is_empty() {
            station.identity.clear();
        }
        let holds = |kind: StationKind| (kind.has_subnet(), kind == StationKind::Advantech);
        if holds(station.kind) != holds(kind) {
            station.stations.clear();
        }
        (station.kind, station.model) = (kind, model.into());
    }

    /// Removes a station with all below it; a root takes its link along. Steps that use it stay,
    /// and show as problems.
    pub fn remove_station(&mut self, id: &StationId) -> Option<Station> {
        match self.links.iter().position(|link| link.root.id == *id) {
            Some(index) => Some(self.links.remove(index).root),
            None => self.links.iter_mut().find_map(|link| link.root.take(id)),
        }
    }

    /// Gives the address that [`move_station`](Self::move_station) would give the station.
    pub fn address_after_move(&self, id: &StationId, above: &StationId) -> Result<u8, EditError> {
        let station = self.station(id).ok_or_else(|| EditError::NoStation(id.clone()))?;
        let stays = |new: &Station| new.stations.iter().any(|below| below.id == *id);
        match self.station(above) {
            _ if station.station.holds(above) => Err(EditError::BelowItself),
            Some(new) if station.path.is_empty() => Err(EditError::DoesNotFit {
                above: new.station.label().into(),
                kind: StationKind::Master,
            }),
            Some(new) if stays(new.station) => Ok(station.station.address),
            _ => self.place_below(above, station.station.kind, Some(station.station.address)),
        }
    }

    /// Moves a station, with all below it, to the bus of `above`: ahead of `before`, or to the end.
    /// It keeps its address if that is free there.
    pub fn move_station(
        &mut self,
        id: &StationId,
        above: &StationId,
        before: Option<&StationId>,
    ) -> Result<(), EditError> {
        let address = self.address_after_move(id, above)?;
        if before != Some(id)
            && let Some(station) = self.remove_station(id)
            && let Some(Station { stations: bus, .. }) = self.station_mut(above)
        {
            let index = bus.iter().position(|below| Some(&below.id) == before).unwrap_or(bus.len());
            bus.insert(index, Station { address, ..station });
        }
        Ok(())
    }

    /// Lists what would be left without its station if this one, and all below it, were removed.
    /// Each is a phrase like `2 steps of the cycle "Heat"`.
    pub fn uses_of(&self, id: &StationId) -> Vec<String> {
        let Some(removed) = self.station(id).map(|found| found.station) else { return Vec::new() };
        let mut uses = Vec::new();
        for cycle in &self.cycles {
            let sections = Section::ALL.iter().map(|section| cycle.section(*section));
            match sections.map(|steps| steps_using(steps, removed)).sum() {
                0usize => {}
                1 => uses.push(format!("1 step of the cycle \"{}\"", cycle.name)),
                count => uses.push(format!("{count} steps of the cycle \"{}\"", cycle.name)),
            }
        }
        let alarms = self.alarms.iter().filter(|alarm| {
            let sets = |action: &AlarmAction| matches!(action, AlarmAction::Set(set) if removed.holds(&set.station));
            matches!(&alarm.when, Watch::Lost(lost) if removed.holds(lost)) || alarm.actions.iter().any(sets)
        });
        uses.extend(alarms.map(|alarm| format!("the alarm \"{}\"", alarm.name)));
        let masters = self.stations().map(|found| found.station).filter(|master| {
            let setup = &master.setup;
            setup.polls.iter().any(|poll| poll.station == *id)
                || setup.rules.iter().any(|rule| rule.station == *id)
        });
        uses.extend(masters.map(|master| format!("the program of {}", master.label())));
        uses
    }
}

fn steps_using(steps: &[Step], removed: &Station) -> usize {
    let each = steps.iter().map(|step| {
        let inside: usize =
            step.action.branches().iter().map(|(_, steps)| steps_using(steps, removed)).sum();
        inside + usize::from(step.action.station().is_some_and(|id| removed.holds(id)))
    });
    each.sum()
}
