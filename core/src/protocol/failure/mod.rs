//! These are the ways in which a transaction can fail.

mod garbled;

pub use garbled::Garbled;
pub(super) use garbled::misread_format;

use fieldbench_wire::Exception;
use fieldbench_wire::frame::FrameError;
use fieldbench_wire::route::RouteError;

use crate::base::StationPath;
use crate::transport::LinkError;

/// A failure says why a transaction gave no result. Silence, damage and refusal stay distinct.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    #[error(transparent)]
    Link(#[from] LinkError),
    /// Nothing came back. The path is the first station on the way that does not answer.
    #[error("no answer from {}; check its power, {}cable and line settings", .0.in_words(), if .0.is_empty() { "" } else { "address, " })]
    Silent(StationPath),
    #[error(
        "no answer from the instrument, and DSR is low; check that it is on and that the cable is \
         a null-modem one with the handshake lines"
    )]
    SilentWithoutDsr,
    #[error(
        "damaged reply ({0}); check the termination, and that no two stations share an address"
    )]
    Damaged(Damage),
    /// A damaged reply on a direct link.
    #[error(transparent)]
    Garbled(Box<Garbled>),
    /// The prompt or status with which an instrument on a direct link turned the message down.
    #[error("the instrument refused the message, answering \"{0}\"")]
    Declined(String),
    #[error("the reply came from address {0}, which was not asked")]
    Foreign(u8),
    #[error("{}", explain(*.0))]
    Refused(Exception),
    #[error("the adapter repeats what is sent; turn on the link's echo setting (--echo)")]
    Echo,
    /// A command's acknowledgement was lost. It is not sent again.
    #[error("outcome unknown, the command may have been carried out: {0}")]
    OutcomeUnknown(Box<Failure>),
    #[error("not sent: {0}")]
    Unsendable(Unsendable),
    #[error(
        "the classic slave had no reply from its instrument in time. It cannot take a posted query: \
         a slow reading needs a longer timeout, which holds the bus, and a reply over 252 bytes \
         cannot pass"
    )]
    ClassicSlave,
    #[error("the node was reset, or took another job, before the reply was collected")]
    JobLost,
    #[error("a binary block cannot pass a 7-bit line; use 8 data bits or a text format")]
    BinaryOnSevenBits,
    #[error("a binary block loses bytes under XON/XOFF; use other flow control or a text format")]
    BinaryUnderXonXoff,
    /// Why the message would pass one of the user's ceilings, or cannot be shown not to.
    #[error("not sent: {0}")]
    OverCeiling(String),
    #[error("cut short so that outputs could be switched off")]
    Interrupted,
}

/// Damage says in what way an answer was unsound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    #[error(transparent)]
    Frame(FrameError),
    #[error("wrong CRC")]
    Crc,
    #[error("wrong checksum, lead character or address")]
    Module,
    #[error("only noise")]
    Noise,
    #[error("the line did not end")]
    Unfinished,
    #[error("longer than 1 MiB")]
    Oversized,
    #[error("not what was asked for")]
    Unexpected,
    #[error("a second line came")]
    SecondLine,
    #[error("7-bit characters read as 8")]
    Parity,
    #[error("lines keep coming")]
    Endless,
}

/// This error says what is wrong with a message, before any of it is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unsendable {
    #[error(transparent)]
    Route(RouteError),
    #[error("the message has no path; start it with its station's, like :dev2:")]
    NoPath,
    #[error("this link has no nodes, so a message takes no DEV path")]
    NoNodes,
    #[error("the message is empty")]
    Empty,
    #[error("the message holds a line break, or a string or block that does not end")]
    NotOneMessage,
    #[error(
        "a variable's value is printable ASCII without semicolons, question or quotation marks"
    )]
    NotOneValue,
    #[error("the message is longer than a frame, and only a Fieldbench slave takes it in parts")]
    TooLongForFrame,
    #[error("a message is at most 32 KiB")]
    TooLong,
    #[error("the message holds 8-bit bytes, which a 7-bit line would damage")]
    EightBitBytes,
    #[error("the message holds the characters XON or XOFF, which this link's flow control uses")]
    FlowCharacters,
    #[error("a module request is a lead character, two hex digits and upper-case text, like $05M")]
    NotForModule,
}

impl From<Unsendable> for Failure {
    fn from(mistake: Unsendable) -> Self {
        Self::Unsendable(mistake)
    }
}

impl From<Damage> for Failure {
    fn from(damage: Damage) -> Self {
        Self::Damaged(damage)
    }
}

fn explain(exception: Exception) -> String {
    let remedy = match exception {
        Exception::NotReady => "; check that the instrument is on, and its cable",
        Exception::InstrumentSilent => {
            "; check the message, and that the instrument is in remote mode (SYST:REM)"
        }
        Exception::NodeSilent => "; check the station's power, address, cable and line settings",
        Exception::Restarted => "; it printed a banner, so set it up again and ask *IDN?",
        Exception::CannotRoute => "; a station on the path is no bridge",
        Exception::UnknownFunction => "; this may be another kind of Modbus device",
        _ => "",
    };
    match exception {
        Exception::Unexplained => format!("a classic node {exception}"),
        Exception::Other(_) => exception.to_string(),
        _ => format!("{exception} (exception {:02X}){remedy}", exception.code()),
    }
}

/// Failures are counted under these kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum FailureKind {
    Link,
    /// No node answered.
    Silent,
    /// The node answered, but its instrument did not.
    InstrumentSilent,
    Damaged,
    Foreign,
    Refused,
    Other,
}

impl Failure {
    /// Gives the kind under which this failure is counted.
    pub fn kind(&self) -> FailureKind {
        match self {
            Self::Link(_) => FailureKind::Link,
            Self::Silent(_) | Self::SilentWithoutDsr | Self::Refused(Exception::NodeSilent) => {
                FailureKind::Silent
            }
            Self::Refused(Exception::NotReady | Exception::InstrumentSilent)
            | Self::ClassicSlave => FailureKind::InstrumentSilent,
            Self::Damaged(_) | Self::Garbled(_) | Self::Refused(Exception::DamagedBelow) => {
                FailureKind::Damaged
            }
            Self::Foreign(_) => FailureKind::Foreign,
            Self::Refused(_) | Self::Declined(_) => FailureKind::Refused,
            Self::OutcomeUnknown(cause) => cause.kind(),
            _ => FailureKind::Other,
        }
    }

    /// Tells whether something came back, but not a sound answer from the station that was asked.
    pub(crate) fn is_spoilt(&self) -> bool {
        matches!(self.kind(), FailureKind::Damaged | FailureKind::Foreign)
    }

    /// Tells whether the failure is the link's, so that no other address would fare better.
    pub(super) fn ends_a_scan(&self) -> bool {
        self.kind() == FailureKind::Link || *self == Self::Echo
    }

    /// Tells whether the request may have arrived although its answer did not.
    pub(super) fn leaves_doubt(&self) -> bool {
        use FailureKind::{Damaged, Foreign, Link, Silent};
        matches!(self.kind(), Link | Silent | Damaged | Foreign)
            || matches!(self, Self::Echo | Self::Refused(Exception::Unexplained))
    }
}

/// A failed exchange, and whether the request had left the PC.
#[derive(Debug)]
pub(crate) struct ExchangeError {
    pub(super) failure: Failure,
    pub(super) sent: bool,
}

impl ExchangeError {
    pub(super) fn unsent(failure: impl Into<Failure>) -> Self {
        Self { failure: failure.into(), sent: false }
    }

    pub(super) fn may_have_arrived(&self) -> bool {
        self.sent && self.failure.leaves_doubt()
    }
}

impl<F: Into<Failure>> From<F> for ExchangeError {
    fn from(failure: F) -> Self {
        Self { failure: failure.into(), sent: true }
    }
}
