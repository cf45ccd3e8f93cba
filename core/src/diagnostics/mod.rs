//! These tools find out what happens on a link: raw transactions, a line monitor, a stand-in slave
//! and a path test. `docs/diagnostics.md` is their manual.

mod compose;
mod dissect;
mod hex;
mod mistake;
mod monitor;
mod path_test;
mod program;
mod record;
mod rehearsal;
mod slave;
mod splitter;
mod suggest;
mod transact;
mod verdict;

pub use compose::{Flaw, Transaction};
pub use dissect::Field;
pub use hex::to_hex;
pub use mistake::Mistake;
pub use monitor::{Monitor, TrafficLog};
pub use path_test::{Finding, Hop, PathReport};
pub use program::{Program, Tally};
pub use record::Record;
pub use slave::{Answer, Slave, SlaveError};
pub use suggest::{Suggestion, suggestions};
pub use transact::Transcript;
pub use verdict::Verdict;

pub use crate::protocol::Framing;
