//! The set-up as bytes for a driver to keep.
//!
//! After `FB` and a version byte come the commands that load the set-up, each after a length byte.
//! A zero byte and a CRC end them.

use core::fmt;

use fieldbench_wire::compact;
use fieldbench_wire::extension::variable::CHECKSUM_FLAG;
use fieldbench_wire::extension::{Command, posted_checksum};
use fieldbench_wire::frame::Data;
use fieldbench_wire::{Exception, Instant};

use super::{Request, Station};
use crate::{Role, print};

const MAGIC: &[u8] = b"FB";
const VERSION: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RestoreError {
    #[error("no set-up is stored, or it is damaged")]
    Damaged,
    #[error("the stored set-up has format {0}, which this firmware does not know")]
    UnknownVersion(u8),
    #[error("the stored set-up was made for another role")]
    Unsuitable,
}

fn chain_checksum(checksum: u16, line: &[u8]) -> u16 {
    posted_checksum(VERSION, checksum, line)
}

/// Gives the lines in turn, and leaves `rest` at what follows them.
fn next_line<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (length, tail) = rest.split_first().filter(|(length, _)| **length > 0)?;
    let (line, tail) = tail.split_at_checked(usize::from(*length))?;
    *rest = tail;
    Some(line)
}

impl Station {
    pub(crate) fn wants_saving(&self) -> bool {
        self.save_requested
    }

    pub(crate) fn finish_saving(&mut self, stored: bool, now: Instant) {
        self.save_requested = false;
        if !matches!(self.request, Request::Saving) {
            return;
        }
        // A text port answers every line in turn, so no answer there can pass for another.
        let on_a_bus = self.settings.role != Role::SystemMaster;
        if on_a_bus && self.answer_by.is_some_and(|deadline| deadline < now) {
            return self.cancel();
        }
        self.answer(if stored { Ok(Command::DONE) } else { Err(Exception::NotStored) });
    }

    pub(crate) fn save(&self, keep: &mut dyn FnMut(&[u8])) {
        keep(MAGIC);
        keep(&[VERSION]);
        let mut checksum = 0;
        let mut add = |arguments: fmt::Arguments<'_>| {
            let mut line = Data::new();
            if print(&mut line, arguments).is_ok() {
                keep(&[u8::try_from(line.len()).unwrap_or(0)]);
                keep(&line);
                checksum = chain_checksum(checksum, &line);
            }
        };
        for line in (0..).map_while(|index| self.setup_line(index)) {
            add(format_args!("{line}"));
        }
        if self.program_runs {
            add(format_args!("NODE:PROG? ON"));
        }
        add(compact!("NODE:STAM? {}", self.stamp));
        if self.settings.role == Role::AdvantechSlave {
            add(compact!("VAR {},{}", CHECKSUM_FLAG, u8::from(self.builtins.tuning.checksum)));
        }
        keep(&[0]);
        keep(&checksum.to_be_bytes());
    }

    pub(crate) fn restore(&mut self, saved: &[u8], now: Instant) -> Result<(), RestoreError> {
        let mut lines = match saved.strip_prefix(MAGIC) {
            Some([VERSION, lines @ ..]) => lines,
            Some([version, ..]) => return Err(RestoreError::UnknownVersion(*version)),
            _ => return Err(RestoreError::Damaged),
        };
        let mut rest = lines;
        let [high, low] =
            core::iter::from_fn(|| next_line(&mut rest)).fold(0, chain_checksum).to_be_bytes();
        if !rest.starts_with(&[0, high, low]) {
            return Err(RestoreError::Damaged);
        }
        self.clear();
        while let Some(line) = next_line(&mut lines) {
            if self.preset(line, now).is_err() {
                self.clear();
                return Err(RestoreError::Unsuitable);
            }
        }
        Ok(())
    }
}
