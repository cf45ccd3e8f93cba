//! These are the released paths and methods that have newer names. Nothing else belongs here.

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
        History, LoggedEvent, Moment, Progress, Record, RecordError, Selection, Stamp, Summary,
        list, plots,
    };
}

/// This is the released name of [`crate::cycle`].
pub mod run {
    pub use crate::cycle::{
        AlarmState, AlarmStatus, Bar, ChannelStatus, Control, Event, Outcome, Phase, Question, Row,
        Run, RunOptions, RunStatus, Series, Statistics, Timeline,
    };
}
