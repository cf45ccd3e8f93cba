//! Requests that a node serves itself: state variables and the `NODE` commands, with their
//! replies. Each is defined once, for both the side that writes it and the side that reads it.

mod ack;
mod base64;
mod command;
mod fields;
mod reply;
mod seal;
mod setup;
pub mod variable;

pub use ack::Ack;
pub use command::{Command, Encoding, Job, ScanOrder};
pub use reply::{
    Counters, Found, FoundList, Identity, Part, PostStatus, ResetCause, Role, Sample, SampleState,
};
pub use seal::{SEAL_LEN, seal, unsealed};
pub use setup::{Condition, Definition, Poll, ReadMode, Rule, SetupLine};

use crate::scpi;

/// With a length, a comma and a [`Command::Part`] after it, asks for only that much of the answer.
pub const CUT_QUERY: &str = "NODE:CUT? ";
/// The longest long command or posted reply: room for a waveform of 16,000 points.
pub const MAX_POSTED: usize = 32 * 1024;
/// The most variables that one node holds.
pub const MAX_VARIABLES: usize = 32;
/// The most polls, and the most rules, in one program.
pub const MAX_PROGRAM_LINES: usize = 16;
/// The longest action, and the longest value, of a variable.
pub const MAX_VARIABLE_TEXT: usize = 64;

pub type VariableText = heapless::String<MAX_VARIABLE_TEXT>;

const CRC: crc::Crc<u16, crc::NoTable> = crc::Crc::<u16, crc::NoTable>::new(&crc::CRC_16_IBM_3740);

fn crc_of<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> u16 {
    let mut digest = CRC.digest();
    parts.into_iter().for_each(|part| digest.update(part));
    digest.finalize()
}

/// The CRC of a posted reply or a long command. It takes in the slave's address and the tag, so
/// that another station's bytes, or an earlier query's, cannot pass.
pub fn posted_checksum(address: u8, tag: u16, bytes: &[u8]) -> u16 {
    crc_of([[address].as_slice(), &tag.to_be_bytes(), bytes])
}

/// Whether a message goes in a PING frame, which no slave passes to its instrument.
pub fn travels_as_ping(message: &[u8]) -> bool {
    let (header, _) = scpi::split_header(message);
    let header = header.strip_prefix(b":").unwrap_or(header);
    header.eq_ignore_ascii_case(b"NODE:ID?") || header.eq_ignore_ascii_case(b"NODE:SCAN")
}
