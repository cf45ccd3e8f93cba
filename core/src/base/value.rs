//! A setting is given a value, and a quantity or setting is given options.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Options are choices for a quantity or setting, by id. One left out takes its described default.
pub type Options = BTreeMap<String, String>;

/// A value is what a setting or variable is given.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Value {
    Number(f64),
    Switch(bool),
    /// One of a setting's choices, or free text.
    Text(String),
    /// Worked out from the channels when the step runs.
    Formula(String),
}

impl Default for Value {
    fn default() -> Self {
        Self::Number(0.0)
    }
}
