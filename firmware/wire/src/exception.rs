/// Why a node could not serve a request: the code byte of an exception frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Exception {
    #[error("unknown function")]
    UnknownFunction,
    #[error("no such variable")]
    NoSuchVariable,
    #[error("bad syntax or value")]
    BadValue,
    #[error("the node could not store its set-up")]
    NotStored,
    #[error("busy")]
    Busy,
    #[error("cannot route")]
    CannotRoute,
    #[error("next node silent")]
    NodeSilent,
    #[error("instrument not ready")]
    NotReady,
    #[error("instrument or module silent")]
    InstrumentSilent,
    #[error("damaged or foreign reply below")]
    DamagedBelow,
    #[error("too long")]
    TooLong,
    #[error("module refused")]
    ModuleRefused,
    /// The instrument has printed a banner, so the query was not passed on.
    #[error("instrument restarted")]
    Restarted,
    /// A classic node's exception, which carries no code byte. Written as code 00.
    #[error("failed without a reason")]
    Unexplained,
    #[error("exception {}", crate::compact::Hex(u16::from(*.0), 2))]
    Other(u8),
}

const CODES: [(u8, Exception); 14] = [
    (0x00, Exception::Unexplained),
    (0x01, Exception::UnknownFunction),
    (0x02, Exception::NoSuchVariable),
    (0x03, Exception::BadValue),
    (0x04, Exception::NotStored),
    (0x06, Exception::Busy),
    (0x0A, Exception::CannotRoute),
    (0x0B, Exception::NodeSilent),
    (0x20, Exception::NotReady),
    (0x21, Exception::InstrumentSilent),
    (0x22, Exception::DamagedBelow),
    (0x23, Exception::TooLong),
    (0x24, Exception::ModuleRefused),
    (0x25, Exception::Restarted),
];

impl Exception {
    pub fn from_code(code: u8) -> Self {
        CODES.iter().find(|(known, _)| *known == code).map_or(Self::Other(code), |entry| entry.1)
    }

    pub fn code(self) -> u8 {
        match self {
            Self::Other(code) => code,
            named => CODES.iter().find(|(_, known)| *known == named).map_or(0, |entry| entry.0),
        }
    }
}
