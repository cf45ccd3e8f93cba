//! These are the values that steps give to settings: how they read, and where they start.

use super::{Station, Value};
use crate::description::{Limits, Setting, ValueKind};
use crate::units::short;

impl Value {
    /// Spells it for a person, with the unit if it is a number.
    pub fn in_words(&self, unit: &str) -> String {
        match self {
            Self::Number(number) => short(*number, unit),
            Self::Switch(on) => if *on { "on" } else { "off" }.into(),
            Self::Text(text) | Self::Formula(text) => text.clone(),
        }
    }
}

impl Setting {
    /// Gives the limits of a number, narrowed by the user's ceiling at this station.
    pub fn limits_at(&self, station: &Station) -> Option<Limits> {
        let (ValueKind::Number(limits) | ValueKind::Integer(limits)) = self.kind else {
            return None;
        };
        let ceiling = self.ceiling(station).map_or(f64::MAX, f64::abs);
        Some(Limits { min: limits.min.max(-ceiling), max: limits.max.min(ceiling) })
    }

    /// Gives the value for a new step, which is as near to off as the setting goes.
    pub fn starting_value(&self, station: &Station) -> Value {
        let wanted: f64 = if self.unit == "Hz" { 1000.0 } else { 0.0 };
        match (&self.kind, self.limits_at(station)) {
            (_, Some(limits)) => Value::Number(wanted.min(limits.max).max(limits.min)),
            (ValueKind::Switch, _) => Value::Switch(false),
            (ValueKind::Choice(choices), _) => {
                Value::Text(choices.first().map(|choice| choice.value.clone()).unwrap_or_default())
            }
            _ => Value::Text(String::new()),
        }
    }
}
