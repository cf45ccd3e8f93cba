//! A setting is given a value, and a quantity or setting is given options.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Choices for a quantity or setting, by option id. One left out takes the description's default.
pub type Options = BTreeMap<String, String>;

/// What a setting or variable is given.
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
