//! The forms of several steps, and of alarms, start from these values.

use fieldbench_core::description::{Description, Setting, ValueKind};
use fieldbench_core::project::{Set, Station, StationKind};

pub(crate) fn made<T: Default>(fill: impl FnOnce(&mut T)) -> T {
    let mut value = T::default();
    fill(&mut value);
    value
}

pub(crate) fn can_be_swept(setting: &Setting) -> bool {
    matches!(setting.kind, ValueKind::Number(_) | ValueKind::Integer(_))
}

pub(crate) fn set_on(station: &Station, description: &Description) -> Set {
    made(|set: &mut Set| {
        set.station = station.id.clone();
        if let Some(setting) = description.settings.first() {
            (set.setting, set.value) = (setting.id.clone(), setting.starting_value(station));
        }
    })
}

pub(crate) fn variable_of(station: &Station) -> u8 {
    let polls = station.setup.polls.iter().map(|poll| poll.number);
    station.setup.variables.iter().map(|variable| variable.number).chain(polls).next().unwrap_or(1)
}

/// Gives a message that asks the station what it is.
pub(crate) fn identity_query(station: &Station) -> String {
    match station.kind {
        StationKind::Module => format!("${:02X}M", station.address),
        _ => "*IDN?".into(),
    }
}
