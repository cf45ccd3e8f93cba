//! The ASCII protocol of Advantech ADAM-4000 modules. Texts here are without their closing CR.

use crate::Exception;
use crate::frame::{hex_digit, hex_pair, sum};

/// Latches the inputs of all modules at once. It has no address and gets no reply.
pub const SYNC_SAMPLE: &[u8] = b"#**";
/// Longer than any request or reply of these modules.
pub const MAX_TEXT: usize = 80;

/// Whether the text opens like a module request, which no SCPI message does.
pub fn is_request(text: &[u8]) -> bool {
    matches!(text, [b'$' | b'#' | b'%' | b'@', ..])
}

pub fn has_reply(request: &[u8]) -> bool {
    request != SYNC_SAMPLE
}

fn hex_byte(text: &[u8], at: usize) -> Option<u8> {
    Some(hex_digit(*text.get(at)?)? << 4 | hex_digit(*text.get(at + 1)?)?)
}

/// The value of a counter's eight hex digits.
pub fn count(digits: &[u8]) -> Option<u32> {
    let value =
        digits.iter().try_fold(0, |value, it| Some(value << 4 | u32::from(hex_digit(*it)?)));
    value.filter(|_| digits.len() == 8)
}

/// Checks a request's syntax and gives the module's address, or `None` for [`SYNC_SAMPLE`].
pub fn check_request(request: &[u8]) -> Result<Option<u8>, Exception> {
    if request == SYNC_SAMPLE {
        return Ok(None);
    }
    if request.len() > MAX_TEXT {
        return Err(Exception::TooLong);
    }
    let legal = |byte: &u8| byte.is_ascii_graphic() && !byte.is_ascii_lowercase();
    match hex_byte(request, 1) {
        Some(address) if is_request(request) && request.iter().all(legal) => Ok(Some(address)),
        _ => Err(Exception::BadValue),
    }
}

/// The two characters that follow `text` when checksums are on.
pub fn checksum(text: &[u8]) -> [u8; 2] {
    hex_pair(sum(text))
}

/// `text` without its checksum, if that is right.
pub fn strip_checksum(text: &[u8]) -> Option<&[u8]> {
    let (body, tail) = text.split_last_chunk::<2>()?;
    (checksum(body) == *tail).then_some(body)
}

/// A module's answer, checked against its request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reply<'a> {
    /// All of it but the checksum.
    pub text: &'a [u8],
    /// What follows the lead character and any address.
    pub value: &'a [u8],
}

/// Checks the checksum, the lead character, and the address where the reply has one.
pub fn check_reply<'a>(
    request: &[u8],
    reply: &'a [u8],
    with_checksum: bool,
) -> Result<Reply<'a>, Exception> {
    const FOREIGN: Exception = Exception::DamagedBelow;
    let text = if with_checksum { strip_checksum(reply).ok_or(FOREIGN)? } else { reply };
    if !text.iter().all(|byte| (b' '..=b'~').contains(byte)) {
        return Err(FOREIGN);
    }
    let asked = hex_byte(request, 1).ok_or(Exception::BadValue)?;
    // A module that takes a new address answers from there.
    let answering = if request.starts_with(b"%") { hex_byte(request, 3) } else { Some(asked) };
    let value = match (request, text) {
        (_, [b'?', _, _]) if hex_byte(text, 1) == Some(asked) => {
            return Err(Exception::ModuleRefused);
        }
        ([b'#', ..] | [b'$', _, _, b'4'], [b'>', value @ ..]) => value,
        // The digital modules' port readings are the only `!` replies with no address.
        ([b'$', _, _, b'6'], [b'!', value @ ..]) if is_port_reading(value, 6) => value,
        ([b'$', _, _, b'4'], [b'!', value @ ..]) if is_port_reading(value, 7) => value,
        ([b'$' | b'%' | b'@', ..], [b'!', _, _, value @ ..]) if hex_byte(text, 1) == answering => {
            value
        }
        _ => return Err(FOREIGN),
    };
    Ok(Reply { text, value })
}

fn is_port_reading(value: &[u8], digits: usize) -> bool {
    value.len() == digits
        && value.ends_with(b"00")
        && value.iter().all(|digit| hex_digit(*digit).is_some())
}
