//! These are the steps as a project stores them. What each kind does is in `cycle::steps`.

#[macro_use]
mod declaration;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use self::declaration::{Field, Fields, FieldsMut, FieldsRef};
use super::StationId;
use crate::base::value::{Options, Value};
use crate::files::ron::is_default;
use crate::files::spelled;
use crate::units::tidy;

/// A step is an action, with the options that every kind of action has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Step {
    #[serde(rename = "do")]
    pub action: Action,
    #[serde(default, skip_serializing_if = "is_default")]
    pub disabled: bool,
    /// It runs in the first pass and then in every Nth; 0 and 1 mean every pass.
    #[serde(default, skip_serializing_if = "is_default")]
    pub every: u32,
    /// This is the longest it may take, where that is not left to the instrument's description.
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub timeout: Option<Duration>,
    /// It gets this many further tries, but never one that could carry a command out twice.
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

/// This says what a step's failure means for the steps after it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum OnFailure {
    /// A reading or check goes on. Any other step skips the rest of its pass or sweep point, since
    /// what follows depends on it, and in the set-up stops the run.
    #[default]
    Usual,
    Continue,
    /// The rest of the pass or sweep point is left out.
    SkipRest,
    StopRun,
}

// Each field names its role, a variant of `Field` or `Plain`, by which the project finds it.
kinds! {
    /// This step reads one of the quantities in an instrument's description.
    Measure(Measure) {
        channel: String as Channel,
        station: StationId as Station,
        quantity: String as Plain,
        #[serde(skip_serializing_if = "is_default")]
        options: Options as Plain,
    }

    /// This step changes one of the settings in an instrument's description.
    Set(Set) {
        station: StationId as Station,
        setting: String as Plain,
        #[serde(skip_serializing_if = "is_default")]
        options: Options as Plain,
        value: Value as Value,
    }

    /// This step carries out one of the actions in an instrument's description.
    Do(Do) {
        station: StationId as Station,
        action: String as Plain,
        #[serde(skip_serializing_if = "is_default")]
        options: Options as Plain,
    }

    /// This step waits for a fixed time.
    Wait(#[serde(with = "spelled")] Duration)

    /// This step runs its steps, once each `interval`, until the condition holds.
    WaitUntil(WaitUntil) {
        condition: String as Formula,
        #[serde(with = "spelled")]
        interval: Duration as Plain,
        steps: Vec<Step> as Steps,
    }

    /// This step gives each point to the channel and the target, waits, and runs its steps.
    Sweep(Sweep) {
        channel: String as Channel,
        /// This is used when there is no target to take the unit from.
        #[serde(skip_serializing_if = "is_default")]
        unit: String as Plain,
        #[serde(skip_serializing_if = "is_default")]
        target: Option<Target> as Target,
        points: Points as Plain,
        /// It waits this long between setting a point and running its steps.
        #[serde(with = "spelled", skip_serializing_if = "is_default")]
        settle: Duration as Plain,
        steps: Vec<Step> as Steps,
    }

    /// This step runs its steps several times.
    Repeat(Repeat) {
        times: u32 as Plain,
        steps: Vec<Step> as Steps,
    }

    /// This step runs one of two lists, or neither if its condition has no value.
    If(If) {
        condition: String as Formula,
        then: Vec<Step> as Steps,
        #[serde(skip_serializing_if = "is_default")]
        otherwise: Vec<Step> as Steps,
    }

    /// This step gives a channel the value of a formula.
    Compute(Compute) {
        channel: String as Channel,
        #[serde(skip_serializing_if = "is_default")]
        unit: String as Plain,
        formula: String as Formula,
        /// It gives the mean of this many latest results; 0 and 1 give the result itself.
        #[serde(skip_serializing_if = "is_default")]
        average: u32 as Plain,
    }

    /// This step judges a formula's value. Its channel holds 1 for a pass and 0 for a fail.
    Check(Check) {
        channel: String as Channel,
        formula: String as Formula,
        #[serde(skip_serializing_if = "is_default")]
        low: Option<f64> as Plain,
        #[serde(skip_serializing_if = "is_default")]
        high: Option<f64> as Plain,
    }

    /// This step saves a scope's or logic analyser's trace in the run folder.
    Capture(Capture) {
        /// This goes into the file's name.
        name: String as Plain,
        station: StationId as Station,
        /// This is the scope's channel, from 1. A logic analyser gives all of its lanes.
        #[serde(skip_serializing_if = "is_default")]
        input: u8 as Plain,
        /// The trace has this many points; 0 leaves the choice to Fieldbench.
        #[serde(skip_serializing_if = "is_default")]
        points: u32 as Plain,
    }

    /// This step sends a message as it is written. A reply's number goes to the channel.
    Raw(Raw) {
        station: StationId as Station,
        message: String as Plain,
        /// This picks a number of the reply, from 1. With 0 the reply must be one number.
        #[serde(skip_serializing_if = "is_default")]
        field: u8 as Plain,
        #[serde(skip_serializing_if = "is_default")]
        channel: String as OptionalChannel,
        #[serde(skip_serializing_if = "is_default")]
        unit: String as Plain,
    }

    /// This step reads a node's variable, measuring it first unless the node does that by itself.
    ReadVariable(ReadVariable) {
        channel: String as Channel,
        station: StationId as Station,
        number: u8 as Plain,
    }

    /// This step writes a node's variable.
    WriteVariable(WriteVariable) {
        station: StationId as Station,
        number: u8 as Plain,
        value: Value as Value,
    }

    /// This step waits for the operator. With a channel, the answer is a number that goes there.
    Ask(Ask) {
        prompt: String as Plain,
        #[serde(skip_serializing_if = "is_default")]
        channel: String as OptionalChannel,
        #[serde(skip_serializing_if = "is_default")]
        unit: String as Plain,
    }
}

parameters! {
    /// A target is the setting that a sweep drives.
    struct Target {
        pub station: StationId,
        pub setting: String,
        #[serde(skip_serializing_if = "is_default")]
        pub options: Options,
    }

    /// A span has `count` points, the first at `from` and the last at `to`.
    struct Span {
        pub from: f64,
        pub to: f64,
        pub count: u32,
    }
}

/// These are the values that a sweep goes through.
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
    /// Makes a span of `count` points.
    pub fn new(from: f64, to: f64, count: u32) -> Self {
        Self { from, to, count }
    }
}

impl Points {
    /// Gives the number of points.
    pub fn count(&self) -> usize {
        match self {
            Self::Linear(span) | Self::Logarithmic(span) => span.count as usize,
            Self::List(list) => list.len(),
        }
    }

    /// Gives the points in the order in which they are set.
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
