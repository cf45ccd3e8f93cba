//! These options say how a lone instrument's messages are ended and paced.

use serde::{Deserialize, Serialize};

/// A terminator ends a message to an instrument. Its replies may end in CR, LF or both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Terminator {
    /// What the instrument's description says, and else LF.
    #[default]
    Usual,
    Lf,
    CrLf,
    Cr,
    /// Nothing either way: a reply ends at its length or at a pause.
    None,
}

impl Terminator {
    /// These are all the terminators that can be chosen.
    pub const ALL: &[Self] = &[Self::Usual, Self::Lf, Self::CrLf, Self::Cr, Self::None];

    /// Gives the terminator as the command line spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Usual => "usual",
            Self::Lf => "lf",
            Self::CrLf => "crlf",
            Self::Cr => "cr",
            Self::None => "none",
        }
    }

    pub(crate) fn bytes(self) -> &'static [u8] {
        match self {
            Self::Usual | Self::Lf => b"\n",
            Self::CrLf => b"\r\n",
            Self::Cr => b"\r",
            Self::None => b"",
        }
    }
}

/// Flow control is how the far end of a serial port holds off the sender. DSR is always honoured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FlowControl {
    /// What the instrument's description says, and else none.
    #[default]
    Usual,
    None,
    XonXoff,
    RtsCts,
}

impl FlowControl {
    /// These are all the kinds of flow control that can be chosen.
    pub const ALL: &[Self] = &[Self::Usual, Self::None, Self::XonXoff, Self::RtsCts];

    /// Gives the flow control as the command line spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Usual => "usual",
            Self::None => "none",
            Self::XonXoff => "xon-xoff",
            Self::RtsCts => "rts-cts",
        }
    }
}
