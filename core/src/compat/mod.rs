//! These are the released paths and methods that have newer names. Nothing else belongs here.

mod turn;

pub use turn::{Family, Turn};

use crate::project::Mode;

impl Mode {
    /// This is the released way to ask for [`Abilities::has_nodes`](crate::project::Abilities).
    pub fn has_nodes(self) -> bool {
        self.abilities().has_nodes
    }
}

/// This is the released name of [`crate::protocol`].
pub mod bus {
    pub use crate::protocol::{
        Damage, Failure, FailureKind, Garbled, Rehearsal, Reply, Request, StationHealth, Traffic,
        Transfer, Unsendable,
    };
}

/// This is the released name of [`crate::transport`].
pub mod link {
    pub use crate::transport::{
        Leg, LinkError, LinkState, NothingToSimulate, SerialPortEntry, ServerError, SimServer,
        serial_ports, simulated_line,
    };
}

/// This is the released name of [`crate::log`].
pub mod record {
    pub use crate::log::{
        ChannelHistory, DateOrder, DecimalMark, Doubt, Encoding, Export, Exported, Format, Hints,
        History, Log as Record, LogError as RecordError, LoggedEvent, Moment, Progress, Selection,
        Stamp, Summary, list,
    };

    /// This is the released name of [`crate::log::plots`].
    pub mod plots {
        pub use crate::log::plots::*;
        use crate::log::version_1;

        /// This is [`event_label`] for an event that has no code.
        pub fn mark_label<'a>(kind: &str, subject: &'a str, text: &'a str) -> Option<&'a str> {
            event_label(version_1::code_of(kind, text)?, subject, text)
        }
    }
}

/// This is the released name of [`crate::cycle`].
pub mod run {
    pub use crate::cycle::{
        AlarmState, AlarmStatus, Bar, ChannelStatus, Control, Event, Outcome, Phase, Question, Row,
        Run, RunOptions, RunStatus, Series, Statistics, Timeline,
    };
}
