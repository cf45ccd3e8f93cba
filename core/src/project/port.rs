//! Where a link's port leads, and how a lone instrument's messages are ended and paced.

use serde::{Deserialize, Serialize};

/// What a link's `port` names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Endpoint<'a> {
    /// No port is chosen yet.
    Unset,
    /// The link's own tree, on the simulator.
    Simulated,
    /// The first link of this project, on the simulator.
    Played(&'a str),
    /// A host and a TCP port, like `10.0.0.5:5025`.
    Socket(&'a str),
    /// A serial port's name.
    Serial(&'a str),
}

impl<'a> Endpoint<'a> {
    pub(super) fn parse(port: &'a str) -> Self {
        let port = port.trim();
        if let Some(project) = port.strip_prefix("sim:") {
            Self::Played(project)
        } else if let Some(address) = port.strip_prefix("tcp://") {
            Self::Socket(address.trim_end_matches('/'))
        } else if port.is_empty() {
            Self::Unset
        } else {
            Self::Serial(port)
        }
    }
}

/// What ends a message to an instrument. Its replies may end in CR, LF or both.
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
    pub const ALL: &[Self] = &[Self::Usual, Self::Lf, Self::CrLf, Self::Cr, Self::None];

    /// As the command line spells it.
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

/// How the other end of a serial port holds off the sender. DSR is always honoured.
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
    pub const ALL: &[Self] = &[Self::Usual, Self::None, Self::XonXoff, Self::RtsCts];

    /// As the command line spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Usual => "usual",
            Self::None => "none",
            Self::XonXoff => "xon-xoff",
            Self::RtsCts => "rts-cts",
        }
    }
}
