//! Steps in words, for lists, notes and events.

use super::{Action, Compute, Points, Project, StationId, Value};
use crate::description::{Library, ValueKind};
use crate::units::{format_duration, short};

impl Action {
    /// One line that says what the step does.
    pub fn summary(&self, project: &Project, library: &Library) -> String {
        let station = self.station().and_then(|id| project.station(id)).map(|found| found.station);
        let description = station.and_then(|station| library.describe(project, &station.model));
        let of = station.map_or_else(
            || self.station().map_or("", StationId::as_str),
            |station| station.label(),
        );
        let unit = project.unit_of(self, station, library).unwrap_or_default();
        let or_id = |label: Option<&String>, id: &str| {
            label.filter(|label| !label.is_empty()).map_or(id, |l| l).to_owned()
        };
        let of_target = if of.is_empty() { String::new() } else { format!(" of {of}") };
        match self {
            Self::Measure(measure) => {
                let label =
                    description.and_then(|d| d.quantity(&measure.quantity)).map(|q| &q.label);
                let (channel, quantity) = (&measure.channel, or_id(label, &measure.quantity));
                match *channel == format!("{of} {quantity}") {
                    true => format!("Measure {quantity} of {of}"),
                    false => format!("Measure {channel}: {quantity} of {of}"),
                }
            }
            Self::Set(set) => {
                let setting = description.and_then(|d| d.setting(&set.setting));
                let value = match (&set.value, setting.map(|setting| &setting.kind)) {
                    (Value::Text(text), Some(ValueKind::Choice(choices))) => choices
                        .iter()
                        .find(|c| c.value == *text)
                        .map_or(text.as_str(), |c| c.caption())
                        .to_owned(),
                    (value, _) => value.in_words(setting.map_or("", |setting| &setting.unit)),
                };
                format!("Set {} of {of} to {value}", or_id(setting.map(|s| &s.label), &set.setting))
            }
            Self::Do(act) => {
                let label =
                    description.and_then(|d| d.action(&act.action)).map(|action| &action.label);
                format!("{} on {of}", or_id(label, &act.action))
            }
            Self::Wait(span) => format!("Wait {}", format_duration(*span)),
            Self::WaitUntil(wait) => format!("Wait until {}", wait.condition),
            Self::Sweep(sweep) => match &sweep.points {
                Points::Linear(span) | Points::Logarithmic(span) => {
                    let (from, to) = (short(span.from, &unit), short(span.to, &unit));
                    let spacing =
                        if matches!(sweep.points, Points::Linear(_)) { "" } else { " logarithmic" };
                    format!(
                        "Sweep {}{of_target} from {from} to {to} in {}{spacing} points",
                        sweep.channel, span.count
                    )
                }
                Points::List(list) => {
                    format!(
                        "Sweep {}{of_target} through {} listed points",
                        sweep.channel,
                        list.len()
                    )
                }
            },
            Self::Repeat(repeat) => format!("Repeat {} times", repeat.times),
            Self::If(choice) => format!("If {}", choice.condition),
            Self::Compute(compute) if compute.average > 1 => {
                let Compute { channel, formula, average, .. } = compute;
                format!("Compute {channel} = {formula}, mean of the last {average}")
            }
            Self::Compute(compute) => format!("Compute {} = {}", compute.channel, compute.formula),
            Self::Check(check) => {
                let low = check.low.map(|low| format!("{} ≤ ", short(low, ""))).unwrap_or_default();
                let high =
                    check.high.map(|high| format!(" ≤ {}", short(high, ""))).unwrap_or_default();
                format!("Check {}: {low}{}{high}", check.channel, check.formula)
            }
            Self::Capture(capture) => format!("Capture {} from {of}", capture.name),
            Self::Raw(raw) => format!("Send {} to {of}", raw.message),
            Self::ReadVariable(read) => {
                format!("Read {}: variable {} of {of}", read.channel, read.number)
            }
            Self::WriteVariable(write) => {
                format!("Write {} to variable {} of {of}", write.value.in_words(""), write.number)
            }
            Self::Ask(ask) => format!("Ask: {}", ask.prompt),
        }
    }
}

impl Value {
    pub fn in_words(&self, unit: &str) -> String {
        match self {
            Self::Number(number) => short(*number, unit),
            Self::Switch(on) => if *on { "on" } else { "off" }.into(),
            Self::Text(text) | Self::Formula(text) => text.clone(),
        }
    }
}
