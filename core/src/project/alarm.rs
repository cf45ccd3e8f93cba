//! These are the alarms as a project stores them.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Set, StationId};
use crate::files::ron::is_default;
use crate::files::spelled;

/// An alarm is watched in every run whose cycle has the channels or the station that it needs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Alarm {
    pub name: String,
    pub when: Watch,
    #[serde(default, skip_serializing_if = "is_default")]
    pub severity: Severity,
    #[serde(default, skip_serializing_if = "is_default")]
    pub priority: AlarmPriority,
    /// The value must come this far back past its limit for the alarm to return.
    #[serde(default, skip_serializing_if = "is_default")]
    pub deadband: f64,
    /// The condition must last this long before the alarm is raised.
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub on_delay: Duration,
    /// It is also raised once it has had no reading to go by for this long.
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub blind_limit: Option<Duration>,
    /// These are carried out each time it is raised.
    #[serde(default, skip_serializing_if = "is_default")]
    pub actions: Vec<AlarmAction>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub out_of_service: bool,
}

impl Alarm {
    /// An alarm gets this [`blind_limit`](Self::blind_limit) when it is made critical.
    pub const USUAL_BLIND_LIMIT: Duration = Duration::from_secs(10);

    /// A critical alarm that a dead sensor could disarm would protect nothing, so it gets a limit.
    pub fn set_severity(&mut self, severity: Severity) {
        if severity == Severity::Critical && self.severity != severity {
            self.blind_limit.get_or_insert(Self::USUAL_BLIND_LIMIT);
        }
        self.severity = severity;
    }

    /// Makes a warning with no delay and no actions.
    pub fn new(name: &str, when: Watch) -> Self {
        Self {
            name: name.into(),
            when,
            severity: Severity::default(),
            priority: AlarmPriority::default(),
            deadband: 0.0,
            on_delay: Duration::ZERO,
            blind_limit: None,
            actions: Vec::new(),
            out_of_service: false,
        }
    }
}

/// This is the condition that raises an alarm.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Watch {
    Above(Limit),
    Below(Limit),
    /// The channel changes, either way, by more than the limit each second.
    Rate(Limit),
    /// A condition over channels holds.
    Formula(String),
    /// The station does not answer.
    Lost(StationId),
}

impl Watch {
    /// Gives its channel and limit, if it watches one channel.
    pub fn limit(&self) -> Option<&Limit> {
        match self {
            Self::Above(limit) | Self::Below(limit) | Self::Rate(limit) => Some(limit),
            Self::Formula(_) | Self::Lost(_) => None,
        }
    }
}

/// A limit is a value of one channel, in that channel's unit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Limit {
    pub channel: String,
    pub limit: f64,
}

/// This says how grave an alarm is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Severity {
    #[default]
    Warning,
    Critical,
}

/// This orders alarms of one severity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum AlarmPriority {
    Low,
    #[default]
    Normal,
    High,
}

/// This is what a run does when an alarm is raised.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum AlarmAction {
    Set(Set),
    AllOutputsOff,
    StopRun,
}
