//! The IEEE 488.2 and SCPI behaviour that the instruments have in common.
//!
//! An instrument is its state, a [`Profile`] and a [`Table`] of commands. [`device`] makes a serial
//! device of it.

mod call;
mod common;
mod display;
mod error;
mod executor;
pub(super) mod format;
mod header;
mod input;
mod limits;
mod parameter;
mod port;
mod status;
mod table;

use std::time::Duration;

use fieldbench_wire::Instant;

pub(super) use call::Call;
pub(super) use display::{Display, display_commands};
pub(super) use error::{Error, Result};
pub(super) use header::spells;
pub(super) use limits::Limits;
pub(super) use parameter::{Choices, Parameter};
pub(super) use port::device;
pub(super) use status::Status;
pub(super) use table::{Field, Setter, Table};

/// How one model differs from the next.
pub(super) struct Profile {
    pub(super) identity: &'static str,
    /// The answer to `SYST:VERS?`, for those that claim to be SCPI.
    pub(super) version: Option<&'static str>,
    pub(super) terminator: &'static str,
    /// It needs `SYST:REM`, takes Ctrl-C as a device clear, and reports line errors.
    pub(super) remote_mode: bool,
    /// DTR stays low from a query's LF until the reply is out.
    pub(super) holds_off_for_reply: bool,
    /// The characters that can wait while it is busy.
    pub(super) buffer_size: usize,
    pub(super) longest_message: usize,
    /// Whether a `#` and a length make it read binary data.
    pub(super) takes_blocks: bool,
    pub(super) questionable_register: bool,
    pub(super) error_depth: usize,
    /// Where its wording differs from the usual.
    pub(super) error_texts: &'static [(i16, &'static str)],
    /// Of a command that states no other.
    pub(super) command_time: Duration,
    pub(super) self_test_time: Duration,
    pub(super) real: fn(f64) -> String,
    pub(super) boolean: fn(bool) -> String,
}

impl Profile {
    /// What HP's SCPI instruments with a built-in RS-232 port share.
    pub(super) const HP: Self = Self {
        identity: "",
        version: None,
        terminator: "\r\n",
        remote_mode: true,
        holds_off_for_reply: true,
        buffer_size: 110,
        longest_message: 4096,
        takes_blocks: false,
        questionable_register: true,
        error_depth: 20,
        error_texts: &[],
        command_time: Duration::from_millis(1),
        self_test_time: Duration::from_secs(2),
        real: format::real,
        boolean: format::bit,
    };

    /// An instrument that obeys at once and has no serial habits of its own.
    pub(super) const PLAIN: Self = Self {
        terminator: "\n",
        remote_mode: false,
        holds_off_for_reply: false,
        buffer_size: 1024,
        ..Self::HP
    };
}

pub(super) trait Instrument: Sized + 'static {
    const PROFILE: Profile;

    /// Adds its commands to the common ones.
    fn commands(table: &mut Table<Self>);

    /// `*RST`.
    fn reset(&mut self, now: Instant);

    fn power_on(&mut self, now: Instant) {
        self.reset(now);
    }

    /// Follows every command that is no query, and power-on.
    fn settings_changed(&mut self, _now: Instant) {}

    /// A device clear.
    fn clear(&mut self) {}

    /// When background work is next due.
    fn deadline(&self) -> Option<Instant> {
        None
    }

    /// Does the work whose deadline is `now`, and moves that deadline on.
    fn work(&mut self, _status: &mut Status, _now: Instant) {}

    /// Whether `*OPC?` and `*WAI` have to wait.
    fn is_pending(&self) -> bool {
        false
    }

    /// Whether a command with this header can run now or has to wait.
    fn accepts(&self, _header: &[u8]) -> bool {
        true
    }
}
