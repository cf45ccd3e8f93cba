//! These options say how a lone instrument's messages are ended and paced.

use serde::{Deserialize, Serialize};

use super::named_enum;

named_enum! {
    /// A terminator ends a message to an instrument. Its replies may end in CR, LF or both.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    #[non_exhaustive]
    pub enum Terminator {
        /// What the instrument's description says, and else LF.
        #[default]
        Usual = "usual",
        Lf = "lf",
        CrLf = "crlf",
        Cr = "cr",
        /// Nothing either way: a reply ends at its length or at a pause.
        None = "none",
    }
}

impl Terminator {
    pub(crate) fn bytes(self) -> &'static [u8] {
        match self {
            Self::Usual | Self::Lf => b"\n",
            Self::CrLf => b"\r\n",
            Self::Cr => b"\r",
            Self::None => b"",
        }
    }
}

named_enum! {
    /// Flow control is how the far end of a serial port holds off the sender. DSR is always honoured.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    #[non_exhaustive]
    pub enum FlowControl {
        /// What the instrument's description says, and else none.
        #[default]
        Usual = "usual",
        None = "none",
        XonXoff = "xon-xoff",
        RtsCts = "rts-cts",
    }
}
