//! This module edits, checks and lays out a link's tree.

mod edit;
mod flags;
mod layout;
mod list;
mod paths;

pub use edit::EditError;
pub use flags::{Flag, flags};
pub use layout::{Layout, Placed};
pub(crate) use list::write_list;
pub use paths::PathError;

use fieldbench_wire::Kind;

use crate::project::StationKind;

impl StationKind {
    /// Gives the name of the kind as a person is shown it.
    pub fn caption(self) -> &'static str {
        match self {
            Self::Instrument => "Instrument",
            Self::Master => "Master",
            Self::Bridge => "Bridge",
            Self::Relay => "Relay",
            Self::Advantech => "Advantech slave",
            Self::Module => "Module",
            Self::Unidentified => "Unidentified",
        }
    }

    /// Gives what such a station answers to a PING. A master or a module has no answer.
    pub(crate) fn node_kind(self) -> Option<Kind> {
        match self {
            Self::Instrument => Some(Kind::Slave),
            Self::Bridge | Self::Relay => Some(Kind::Bridge),
            Self::Advantech => Some(Kind::Advantech),
            Self::Unidentified => Some(Kind::Unidentified),
            Self::Master | Self::Module => None,
        }
    }
}

impl From<Kind> for StationKind {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Slave => Self::Instrument,
            Kind::Bridge => Self::Bridge,
            // Below the top, a system master is the far half of a relay.
            Kind::SystemMaster => Self::Relay,
            Kind::Advantech => Self::Advantech,
            Kind::Unidentified => Self::Unidentified,
        }
    }
}
