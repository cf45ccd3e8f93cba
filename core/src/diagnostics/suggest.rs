//! The messages that a station is known to take are offered for completion.

use crate::description::{Description, Protocol};
use crate::project::{Options, Station, StationKind};

/// A suggestion is a message that a station takes, with what it means.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Suggestion {
    /// One that sets something ends where its value goes, or holds `{}` there.
    pub message: String,
    pub meaning: String,
}

const FOR_NODES: [(&str, &str); 5] = [
    ("NODE:ID?", "The node's role, version, uptime and cause of reset"),
    ("NODE:COUNT?", "The node's counts of requests and faults"),
    ("VAR? 254", "The node's last exception"),
    ("VAR? 252", "The node's transaction timeout in ms"),
    ("VAR? 251", "The node's software version"),
];
const FOR_MODULES: [(&str, &str); 3] = [
    ("${address}M", "Module name"),
    ("${address}F", "Firmware version"),
    ("${address}2", "Range, baud rate and data format"),
];

/// Lists what can be sent to the station, by its description, and to its node if it has one.
pub fn suggestions(
    station: &Station,
    description: Option<&Description>,
    has_nodes: bool,
) -> Vec<Suggestion> {
    let mut all: Vec<Suggestion> = Vec::new();
    let mut add = |template: &str, meaning: &str| {
        let filled =
            description.map(|known| known.fill(template, &Options::new(), VALUE, station.address));
        let message = filled.and_then(Result::ok).unwrap_or_else(|| template.into());
        let message = message.trim_end_matches(VALUE).replace(VALUE, "{}");
        if !message.is_empty() && all.iter().all(|known| known.message != message) {
            all.push(Suggestion { message, meaning: meaning.into() });
        }
    };
    match (station.kind, description.map(|known| known.protocol)) {
        (StationKind::Module, Some(_)) => {
            FOR_MODULES.iter().for_each(|(text, meaning)| add(text, meaning))
        }
        (StationKind::Instrument, None | Some(Protocol::Scpi)) => add("*IDN?", "Identity"),
        _ => {}
    }
    if let Some(description) = description {
        describe(description, &mut add);
    }
    if has_nodes && station.kind != StationKind::Module {
        FOR_NODES.iter().for_each(|(text, meaning)| add(text, meaning));
    }
    all
}

/// Stands for a setting's value while its template is filled.
const VALUE: &str = "\u{1}";

fn describe(description: &Description, add: &mut impl FnMut(&str, &str)) {
    add(&description.errors, "Oldest queued error");
    description.remote.iter().for_each(|message| add(message, "Remote mode"));
    description.local.iter().for_each(|message| add(message, "Back to the front panel"));
    for quantity in &description.quantities {
        let label = &quantity.label;
        quantity.configure.iter().for_each(|message| add(message, &format!("Set up for: {label}")));
        add(&quantity.query, &format!("Measure: {label}"));
    }
    for setting in &description.settings {
        add(&setting.read, &format!("Read: {}", setting.label));
        add(&setting.write, &format!("Set: {}", setting.label));
    }
    description.actions.iter().for_each(|action| add(&action.send, &action.label));
}
