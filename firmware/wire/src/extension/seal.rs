//! A check on a text line, which has none of its own.

use super::crc_of;
use crate::frame::hex_pair;

pub const SEAL_LEN: usize = 5;

/// What goes before a line so that a system master can tell whether it was damaged: `~` and its CRC.
pub fn seal(line: &[u8]) -> [u8; SEAL_LEN] {
    let [[a, b], [c, d]] = crc_of([line]).to_be_bytes().map(hex_pair);
    [b'~', a, b, c, d]
}

/// The line without its seal, if it has one; `None` if the seal is broken.
pub fn unsealed(line: &[u8]) -> Option<&[u8]> {
    if line.first() != Some(&b'~') {
        return Some(line);
    }
    let (given, rest) = line.split_first_chunk()?;
    (*given == seal(rest)).then_some(rest)
}
