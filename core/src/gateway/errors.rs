//! Each client has its own error queue, which nobody else reads or clears.

use std::collections::VecDeque;

use fieldbench_wire::scpi::Quoted;

use crate::instrument::Reason;
use crate::project::StationId;
use crate::protocol::{Failure, FailureKind, Unsendable};

const DEPTH: usize = 32;
pub(super) const NO_ERROR: &str = "+0,\"No error\"";

/// The standard SCPI errors that the gateway reports.
#[derive(Clone, Copy)]
pub(super) enum Code {
    Syntax,
    UndefinedHeader,
    Protected,
    OutOfRange,
    TooMuchData,
    HardwareMissing,
    Overflow,
    Communication,
}

impl Code {
    /// An entry as instruments write it. SCPI puts the details after a semicolon.
    pub(super) fn entry(self, detail: &str) -> String {
        let (number, name) = match self {
            Self::Syntax => (-102, "Syntax error"),
            Self::UndefinedHeader => (-113, "Undefined header"),
            Self::Protected => (-203, "Command protected"),
            Self::OutOfRange => (-222, "Data out of range"),
            Self::TooMuchData => (-223, "Too much data"),
            Self::HardwareMissing => (-241, "Hardware missing"),
            Self::Overflow => (-350, "Queue overflow"),
            Self::Communication => (-360, "Communication error"),
        };
        // Clients decode ASCII.
        let plain = detail.replace(|c| !(' '..='~').contains(&c), "?");
        format!("{number},{}", Quoted(&format!("{name};{plain}")))
    }
}

pub(super) fn entry_for(reason: &Reason) -> String {
    let code = match reason {
        Reason::OutputsHeld | Reason::SelectionLost => Code::Protected,
        Reason::Value(_) | Reason::Overload | Reason::Bus(Failure::OverCeiling(_)) => {
            Code::OutOfRange
        }
        Reason::NoStation(_) | Reason::WrongInstrument { .. } => Code::HardwareMissing,
        Reason::Bus(Failure::Unsendable(Unsendable::TooLong | Unsendable::TooLongForFrame)) => {
            Code::TooMuchData
        }
        Reason::Bus(Failure::Unsendable(_)) => Code::Syntax,
        Reason::Bus(failure) if failure.kind() == FailureKind::Link => Code::HardwareMissing,
        _ => Code::Communication,
    };
    code.entry(&reason.to_string())
}

/// Each entry is kept with the station that it is about.
#[derive(Default)]
pub(super) struct ErrorQueue {
    entries: VecDeque<(Option<StationId>, String)>,
    pub(super) newest: Option<String>,
}

impl ErrorQueue {
    pub(super) fn push(&mut self, station: Option<&StationId>, mut entry: String) {
        self.newest = Some(entry.clone());
        if self.entries.len() == DEPTH {
            self.entries.pop_back();
            entry = Code::Overflow.entry("later errors were lost");
        }
        self.entries.push_back((station.cloned(), entry));
    }

    /// The oldest entry about the station, or with `None` the oldest of all.
    pub(super) fn pop(&mut self, station: Option<&StationId>) -> Option<String> {
        let is_wanted = |about: &Option<StationId>| station.is_none() || about.as_ref() == station;
        let at = self.entries.iter().position(|(about, _)| is_wanted(about))?;
        self.entries.remove(at).map(|(_, entry)| entry)
    }

    pub(super) fn clear(&mut self, station: Option<&StationId>) {
        while self.pop(station).is_some() {}
    }
}
