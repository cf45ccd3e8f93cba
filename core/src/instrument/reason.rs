//! A reading is a value, or the reason that there is none.

use fieldbench_wire::Instant;

use crate::description::ValueError;
use crate::project::StationId;
use crate::protocol::{Failure, FailureKind};

/// This is a value or the reason that there is none, with the time it was measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    pub at: Instant,
    pub value: Result<f64, Reason>,
    /// For an overload: infinity, with the sign of the end of the range that it is beyond.
    pub(crate) off_scale: Option<f64>,
}

impl Reading {
    /// Makes a reading that was taken at this time.
    pub fn new(at: Instant, value: Result<f64, Reason>) -> Self {
        Self { at, value, off_scale: None }
    }

    /// From a number that is infinite for an overload.
    pub(crate) fn of(at: Instant, number: Result<f64, Reason>) -> Self {
        match number {
            Ok(end) if end.is_infinite() => {
                Self { at, value: Err(Reason::Overload), off_scale: Some(end) }
            }
            value => Self::new(at, value),
        }
    }
}

/// This is why there is no value, or why something was not done. For a reading, the first word of
/// the text is the kind of reason.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Reason {
    #[error("{}{}", lead(.0), .0)]
    Bus(#[from] Failure),
    /// It failed earlier and is being probed, so it was not asked this time.
    #[error("offline: {}", .0.detail())]
    Offline(Box<Reason>),
    #[error("overload")]
    Overload,
    #[error("unreadable: the reply was \"{0}\"")]
    Unreadable(String),
    /// A line that may have been a banner came with the reply.
    #[error(
        "unreadable: the instrument may have restarted and lost its set-up, which is sent again"
    )]
    Restarted,
    /// It names the setting that shows it.
    #[error("its \"{0}\" does not read back as off")]
    StillOn(String),
    #[error("stale: no new value has come")]
    Stale,
    #[error("timeout: the step's time ran out")]
    TimedOut,
    #[error(
        "wrong instrument: expected a {expected}, found \"{found}\"; check the addresses and cables"
    )]
    WrongInstrument { expected: String, found: String },
    #[error("unreadable: it prints {printed}, not {expected}; choose the function on its panel")]
    WrongUnit { printed: String, expected: String },
    #[error("timeout: no trigger came; check the trigger's source and level, or use its Auto mode")]
    NoTrigger,
    #[error("channel {0} is switched off; show it first")]
    ChannelOff(u8),
    /// This is the instrument's own error message.
    #[error("the instrument refused: {0}")]
    Rejected(String),
    #[error("not sent: {0}")]
    Value(#[from] ValueError),
    /// This is the module's range, which is not one of the unit that was asked for.
    #[error("wrong range: the module is set to {0}")]
    WrongRange(String),
    #[error("not started: samples times triggers can be at most {0} with this trigger")]
    TooManySamples(usize),
    #[error("not sent: outputs are held off")]
    OutputsHeld,
    #[error("not sent: it is not known which output you had selected; select it again")]
    SelectionLost,
    #[error("the project has no station \"{0}\"")]
    NoStation(StationId),
    #[error("no description has {0}")]
    NotDescribed(String),
    #[error("the node's set-up is faulty: {0}")]
    BadSetup(String),
    #[error("this is a classic node, which cannot do that")]
    ClassicNode,
    #[error("no value: it needs {0}, which has none")]
    Needs(String),
    #[error("no value: the formula's result is undefined")]
    Undefined,
    #[error("skipped: an earlier step failed")]
    Skipped,
    #[error("the operator gave no answer")]
    Unanswered,
}

fn lead(failure: &Failure) -> &'static str {
    match (failure, failure.kind()) {
        (Failure::OutcomeUnknown(_), _) => "",
        (_, FailureKind::Link) => "offline: ",
        (_, FailureKind::Silent | FailureKind::InstrumentSilent) => "timeout: ",
        (_, FailureKind::Damaged | FailureKind::Foreign) => "unreadable: ",
        _ => "",
    }
}

impl Reason {
    /// Gives one word for where there is no room for more.
    pub fn word(&self) -> &'static str {
        match self {
            Self::Bus(failure) => match lead(failure).trim_end_matches(": ") {
                "" => "failed",
                word => word,
            },
            Self::Offline(_) => "offline",
            Self::Overload => "overload",
            Self::Unreadable(_) | Self::WrongUnit { .. } | Self::Restarted => "unreadable",
            Self::Stale => "stale",
            Self::TimedOut | Self::NoTrigger => "timeout",
            Self::Skipped => "skipped",
            Self::Needs(_) | Self::Undefined => "no value",
            _ => "failed",
        }
    }

    fn detail(&self) -> String {
        match self {
            Self::Bus(failure) => failure.to_string(),
            other => other.to_string(),
        }
    }

    /// Tells whether the station, or its instrument, could not be reached.
    pub fn is_loss_of_contact(&self) -> bool {
        use FailureKind::{InstrumentSilent, Link, Silent};
        match self {
            Self::Bus(failure) => matches!(failure.kind(), Link | Silent | InstrumentSilent),
            Self::Offline(_) | Self::WrongInstrument { .. } => true,
            _ => false,
        }
    }

    /// Whether trying again could do something twice. A queued error does not prove that nothing was
    /// done: the value may have been clamped, or the error be an older one.
    pub(crate) fn may_have_acted(&self) -> bool {
        matches!(self, Self::Bus(Failure::OutcomeUnknown(_)) | Self::TimedOut | Self::Rejected(_))
    }
}
