//! The line with which a system master acknowledges each line it is sent.

use super::crc_of;
use super::fields::{exception, hex};
use crate::Exception;
use crate::frame::{MAX_DATA, hex_pair};

/// Ties an acknowledgement to its request, since text lines have no check of their own.
fn ack_checksum(request: &[u8], outcome: Result<&[u8], Exception>) -> u16 {
    match outcome {
        Ok(reply) => crc_of([request, b"\n", reply]),
        Err(exception) => crc_of([request, b"\0", &[exception.code()]]),
    }
}

/// `OK,<crc>,<reply>` or `ERR,<crc>,<code>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ack<'a> {
    checksum: u16,
    pub outcome: Result<&'a [u8], Exception>,
}

impl<'a> Ack<'a> {
    pub const MAX_LEN: usize = MAX_DATA + "OK,0000,".len();

    /// `request` is the line without its terminator.
    pub fn new(request: &[u8], outcome: Result<&'a [u8], Exception>) -> Self {
        Self { checksum: ack_checksum(request, outcome), outcome }
    }

    pub fn parse(line: &'a [u8]) -> Option<Self> {
        let (succeeded, rest) = match line {
            [b'O', b'K', b',', rest @ ..] => (true, rest),
            [b'E', b'R', b'R', b',', rest @ ..] => (false, rest),
            _ => return None,
        };
        let (checksum, rest) = rest.split_at_checked(4)?;
        let rest = rest.strip_prefix(b",")?;
        let outcome = if succeeded { Ok(rest) } else { Err(exception(rest).ok()?) };
        Some(Self { checksum: hex(checksum).ok()?, outcome })
    }

    /// Whether this is the undamaged answer to `request`.
    pub fn answers(&self, request: &[u8]) -> bool {
        self.checksum == ack_checksum(request, self.outcome)
    }

    /// The line, without its terminator.
    pub fn encode(&self) -> impl Iterator<Item = u8> + 'a {
        let (lead, reply, code): (&[u8], &[u8], _) = match self.outcome {
            Ok(reply) => (b"OK,", reply, None),
            Err(exception) => (b"ERR,", b"", Some(hex_pair(exception.code()))),
        };
        let checksum = self.checksum.to_be_bytes().into_iter().flat_map(hex_pair);
        let rest = reply.iter().copied().chain(code.into_iter().flatten());
        lead.iter().copied().chain(checksum).chain([b',']).chain(rest)
    }
}
