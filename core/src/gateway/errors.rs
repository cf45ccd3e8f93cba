//! Each client has its own error queue, which nobody else reads or clears.

use std::collections::VecDeque;

use fieldbench_wire::scpi::Quoted;

use crate::instrument::Reason;
use crate::project::StationId;
use crate::protocol::{Failure, FailureKind, Unsendable};

const DEPTH: usize = 32;
pub(super) const NO_ERROR: &str = "+0,\"No error\"";

/// A code is one of the standard SCPI errors that the gateway reports.
pub(super) struct Code {
    number: i16,
    name: &'static str,
}

impl Code {
    const SYNTAX: Self = Self { number: -102, name: "Syntax error" };
    pub(super) const UNDEFINED_HEADER: Self = Self { number: -113, name: "Undefined header" };
    pub(super) const PROTECTED: Self = Self { number: -203, name: "Command protected" };
    const OUT_OF_RANGE: Self = Self { number: -222, name: "Data out of range" };
    const TOO_MUCH_DATA: Self = Self { number: -223, name: "Too much data" };
    pub(super) const HARDWARE_MISSING: Self = Self { number: -241, name: "Hardware missing" };
    const OVERFLOW: Self = Self { number: -350, name: "Queue overflow" };
    const COMMUNICATION: Self = Self { number: -360, name: "Communication error" };

    /// An entry as instruments write it. SCPI puts the details after a semicolon.
    pub(super) fn entry(self, detail: &str) -> String {
        let Self { number, name } = self;
        // Clients decode ASCII.
        let plain = detail.replace(|c| !(' '..='~').contains(&c), "?");
        format!("{number},{}", Quoted(&format!("{name};{plain}")))
    }
}

pub(super) fn entry_for(reason: &Reason) -> String {
    let code = match reason {
        Reason::OutputsHeld | Reason::SelectionLost => Code::PROTECTED,
        Reason::Value(_) | Reason::Overload | Reason::Bus(Failure::OverCeiling(_)) => {
            Code::OUT_OF_RANGE
        }
        Reason::NoStation(_) | Reason::WrongInstrument { .. } => Code::HARDWARE_MISSING,
        Reason::Bus(Failure::Unsendable(Unsendable::TooLong | Unsendable::TooLongForFrame)) => {
            Code::TOO_MUCH_DATA
        }
        Reason::Bus(Failure::Unsendable(_)) => Code::SYNTAX,
        Reason::Bus(failure) if failure.kind() == FailureKind::Link => Code::HARDWARE_MISSING,
        _ => Code::COMMUNICATION,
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
            entry = Code::OVERFLOW.entry("later errors were lost");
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
