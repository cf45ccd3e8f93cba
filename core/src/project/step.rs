use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::StationId;
use crate::base::value::{Options, Value};
use crate::files::ron::is_default;
use crate::files::spelled;
use crate::units::tidy;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Step {
    #[serde(rename = "do")]
    pub action: Action,
    #[serde(default, skip_serializing_if = "is_default")]
    pub disabled: bool,
    /// Runs in the first pass and then every this many; 0 and 1 mean every pass.
    #[serde(default, skip_serializing_if = "is_default")]
    pub every: u32,
    /// The longest the step may take, where that is not left to the instrument's description.
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub timeout: Option<Duration>,
    /// Further tries after a failure. A command that may have been carried out is never repeated.
    #[serde(default, skip_serializing_if = "is_default")]
    pub retries: u8,
    #[serde(default, skip_serializing_if = "is_default")]
    pub on_failure: OnFailure,
}

impl From<Action> for Step {
    fn from(action: Action) -> Self {
        Self {
            action,
            disabled: false,
            every: 0,
            timeout: None,
            retries: 0,
            on_failure: OnFailure::Usual,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum OnFailure {
    /// A reading or check goes on. Any other step skips the rest of its pass or sweep point, since
    /// what follows depends on it, and in the set-up stops the run.
    #[default]
    Usual,
    Continue,
    SkipRest,
    StopRun,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Action {
    Measure(Measure),
    Set(Set),
    Do(Do),
    Wait(#[serde(with = "spelled")] Duration),
    WaitUntil(WaitUntil),
    Sweep(Sweep),
    Repeat(Repeat),
    If(If),
    Compute(Compute),
    Check(Check),
    Capture(Capture),
    Raw(Raw),
    ReadVariable(ReadVariable),
    WriteVariable(WriteVariable),
    Ask(Ask),
}

/// Declares a step's parameters: all optional in a file, and open to additions.
macro_rules! parameters {
    ($($(#[$meta:meta])* struct $name:ident { $($body:tt)* })*) => {$(
        $(#[$meta])*
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name { $($body)* }
    )*};
}

parameters! {
    /// Reads one of the quantities in an instrument's description.
    struct Measure {
        pub channel: String,
        pub station: StationId,
        pub quantity: String,
        #[serde(skip_serializing_if = "is_default")]
        pub options: Options,
    }

    /// Changes one of the settings in an instrument's description.
    struct Set {
        pub station: StationId,
        pub setting: String,
        #[serde(skip_serializing_if = "is_default")]
        pub options: Options,
        pub value: Value,
    }

    /// Carries out one of the actions in an instrument's description.
    struct Do {
        pub station: StationId,
        pub action: String,
        #[serde(skip_serializing_if = "is_default")]
        pub options: Options,
    }

    /// Runs its steps, once each `interval`, until the condition holds.
    struct WaitUntil {
        pub condition: String,
        #[serde(with = "spelled")]
        pub interval: Duration,
        pub steps: Vec<Step>,
    }

    /// For each point: gives it to the channel and the target, waits, and runs the steps.
    struct Sweep {
        pub channel: String,
        /// Used when there is no target to take the unit from.
        #[serde(skip_serializing_if = "is_default")]
        pub unit: String,
        #[serde(skip_serializing_if = "is_default")]
        pub target: Option<Target>,
        pub points: Points,
        #[serde(with = "spelled", skip_serializing_if = "is_default")]
        pub settle: Duration,
        pub steps: Vec<Step>,
    }

    /// The setting that a sweep drives.
    struct Target {
        pub station: StationId,
        pub setting: String,
        #[serde(skip_serializing_if = "is_default")]
        pub options: Options,
    }

    /// `count` points, the first at `from` and the last at `to`.
    struct Span {
        pub from: f64,
        pub to: f64,
        pub count: u32,
    }

    struct Repeat {
        pub times: u32,
        pub steps: Vec<Step>,
    }

    struct If {
        pub condition: String,
        pub then: Vec<Step>,
        #[serde(skip_serializing_if = "is_default")]
        pub otherwise: Vec<Step>,
    }

    struct Compute {
        pub channel: String,
        #[serde(skip_serializing_if = "is_default")]
        pub unit: String,
        pub formula: String,
        /// Gives the mean of this many latest results; 0 and 1 give the result itself.
        #[serde(skip_serializing_if = "is_default")]
        pub average: u32,
    }

    /// A pass/fail verdict on a formula's value. Its channel holds 1 for a pass and 0 for a fail.
    struct Check {
        pub channel: String,
        pub formula: String,
        #[serde(skip_serializing_if = "is_default")]
        pub low: Option<f64>,
        #[serde(skip_serializing_if = "is_default")]
        pub high: Option<f64>,
    }

    /// Saves a scope's or logic analyser's trace in the run folder.
    struct Capture {
        /// The start of the file's name.
        pub name: String,
        pub station: StationId,
        /// The scope's channel, from 1. A logic analyser gives all of its lanes.
        #[serde(skip_serializing_if = "is_default")]
        pub input: u8,
        /// 0 leaves the choice to Fieldbench.
        #[serde(skip_serializing_if = "is_default")]
        pub points: u32,
    }

    /// Sends a message as it is written. The number in a query's reply goes to the channel.
    struct Raw {
        pub station: StationId,
        pub message: String,
        /// Which number of the reply is meant, from 1. With 0 the reply must be one number.
        #[serde(skip_serializing_if = "is_default")]
        pub field: u8,
        #[serde(skip_serializing_if = "is_default")]
        pub channel: String,
        #[serde(skip_serializing_if = "is_default")]
        pub unit: String,
    }

    /// Reads a node's variable, measuring it first unless the node does that by itself.
    struct ReadVariable {
        pub channel: String,
        pub station: StationId,
        pub number: u8,
    }

    struct WriteVariable {
        pub station: StationId,
        pub number: u8,
        pub value: Value,
    }

    /// Waits for the operator. With a channel, the answer is a number that goes there.
    struct Ask {
        pub prompt: String,
        #[serde(skip_serializing_if = "is_default")]
        pub channel: String,
        #[serde(skip_serializing_if = "is_default")]
        pub unit: String,
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Points {
    Linear(Span),
    Logarithmic(Span),
    List(Vec<f64>),
}

impl Default for Points {
    fn default() -> Self {
        Self::Linear(Span::new(0.0, 1.0, 11))
    }
}

impl Span {
    pub fn new(from: f64, to: f64, count: u32) -> Self {
        Self { from, to, count }
    }
}

impl Points {
    pub fn count(&self) -> usize {
        match self {
            Self::Linear(span) | Self::Logarithmic(span) => span.count as usize,
            Self::List(list) => list.len(),
        }
    }

    pub fn values(&self) -> impl Iterator<Item = f64> + '_ {
        (0..self.count()).filter_map(|index| match self {
            Self::List(list) => list.get(index).copied(),
            Self::Linear(span) | Self::Logarithmic(span) if index == 0 => Some(span.from),
            Self::Linear(span) | Self::Logarithmic(span) if index + 1 == self.count() => {
                Some(span.to)
            }
            Self::Linear(Span { from, to, count }) => {
                let (done, last) = (index as f64, f64::from(count - 1));
                let point = (from * (last - done) + to * done) / last;
                // What rounding leaves of a zero is far below any step.
                Some(if point.abs() < (to - from).abs() * 1e-12 { 0.0 } else { tidy(point) })
            }
            Self::Logarithmic(Span { from, to, count }) => {
                Some(tidy(from * (to / from).powf(index as f64 / f64::from(count - 1))))
            }
        })
    }
}

impl Action {
    /// The lists of steps inside it, with their field names.
    pub fn branches(&self) -> Vec<(&'static str, &Vec<Step>)> {
        match self {
            Self::WaitUntil(WaitUntil { steps, .. })
            | Self::Sweep(Sweep { steps, .. })
            | Self::Repeat(Repeat { steps, .. }) => vec![("steps", steps)],
            Self::If(choice) => vec![("then", &choice.then), ("otherwise", &choice.otherwise)],
            _ => Vec::new(),
        }
    }

    /// The same lists as [`branches`](Self::branches), to change.
    pub fn branches_mut(&mut self) -> Vec<&mut Vec<Step>> {
        match self {
            Self::WaitUntil(WaitUntil { steps, .. })
            | Self::Sweep(Sweep { steps, .. })
            | Self::Repeat(Repeat { steps, .. }) => vec![steps],
            Self::If(choice) => vec![&mut choice.then, &mut choice.otherwise],
            _ => Vec::new(),
        }
    }

    /// The channel that it gives values to.
    pub fn channel(&self) -> Option<&str> {
        match self {
            Self::Measure(Measure { channel, .. })
            | Self::Sweep(Sweep { channel, .. })
            | Self::Compute(Compute { channel, .. })
            | Self::Check(Check { channel, .. })
            | Self::ReadVariable(ReadVariable { channel, .. }) => Some(channel),
            Self::Raw(Raw { channel, .. }) | Self::Ask(Ask { channel, .. }) => {
                Some(channel.as_str()).filter(|channel| !channel.is_empty())
            }
            _ => None,
        }
    }

    /// The station that it talks to.
    pub fn station(&self) -> Option<&StationId> {
        match self {
            Self::Measure(Measure { station, .. })
            | Self::Set(Set { station, .. })
            | Self::Do(Do { station, .. })
            | Self::Sweep(Sweep { target: Some(Target { station, .. }), .. })
            | Self::Capture(Capture { station, .. })
            | Self::Raw(Raw { station, .. })
            | Self::ReadVariable(ReadVariable { station, .. })
            | Self::WriteVariable(WriteVariable { station, .. }) => Some(station),
            _ => None,
        }
    }
}
