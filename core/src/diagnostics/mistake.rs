//! These are the mistakes that an operator can make in typing a message, a program or an answer.

use fieldbench_wire::route::RouteError;

/// A mistake says what is wrong with something that the operator typed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Mistake {
    #[error("\"{0}\" is not hex; write each byte as two digits, like 00 6B")]
    NotHex(String),
    #[error(
        "a frame needs an address; choose a station, or start the message with a path like :dev2:"
    )]
    NoAddress,
    #[error("give a function, or start the data with it, like 03 006B 0003")]
    NoFunction,
    #[error("there is nothing to send")]
    Empty,
    #[error("a frame holds 252 bytes of data, its path included, and this has {0}")]
    TooLongForFrame(usize),
    #[error("a message is at most 32 KiB")]
    TooLong,
    #[error("only a Modbus frame can be damaged on purpose")]
    NoFrameToDamage,
    #[error("it holds 8-bit bytes, which a 7-bit line would damage")]
    EightBitBytes,
    #[error(transparent)]
    Route(RouteError),
    #[error("write a pause like: wait 500ms")]
    BadWait,
    #[error(
        "write an answer like: 3 006B0003 => 06 022B 0000 0064, or: 1 \"*IDN?\" => \"ACME,X1\""
    )]
    BadAnswer,
    #[error("line {0}: {1}")]
    OnLine(usize, Box<Mistake>),
}
