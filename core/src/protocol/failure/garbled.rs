//! A damaged reply on a direct link is kept with advice on what its bytes suggest.

use fieldbench_wire::CharFormat;

use super::{Damage, Failure};
use crate::base::ascii::excerpt;

/// This is more than an error message quotes.
const BYTES_KEPT: usize = 256;

/// A garbled reply is a damaged one from an instrument on its own cable or socket.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("damaged reply ({damage}): \"{}\"; {advice}", excerpt(.received))]
#[non_exhaustive]
pub struct Garbled {
    pub damage: Damage,
    /// The first 256 bytes. Lines are parted by LF.
    pub received: Vec<u8>,
    pub(crate) advice: String,
}

impl Garbled {
    pub(in crate::protocol) fn new(
        damage: Damage,
        bytes: &[u8],
        is_socket: bool,
        speaks_telnet: bool,
    ) -> Self {
        let format = misread_format(bytes);
        let is_text = bytes.iter().all(|byte| matches!(byte, b' '..=b'~' | b'\n' | b'\t'));
        let place = if is_socket { "the device server's port" } else { "the link (--format)" };
        let advice = match (damage, format) {
            (_, Some(format)) => format!("the top bits fit {format}, so set {place} to that"),
            _ if speaks_telnet => {
                "the other end speaks Telnet; set it to raw TCP, or use its raw port".into()
            }
            (Damage::Oversized, _) => "ask for less at a time".into(),
            (Damage::Endless, _) => {
                "the instrument prints unasked; stop that, or listen to it".into()
            }
            (Damage::SecondLine, _) if is_text => {
                let greeting = if is_socket { ", and switch off a Telnet greeting" } else { "" };
                format!(
                    "if the first is a status, name it as `status_line` in a description{greeting}"
                )
            }
            (Damage::Unfinished, _) if is_text => {
                "if the instrument ends no line, set the terminator to none (--terminator none)"
                    .into()
            }
            _ if is_socket => "check the port number, and a device server's serial settings".into(),
            _ => "check the baud rate and the format (--baud, --format), and the cable".into(),
        };
        let damage = if format.is_some() { Damage::Parity } else { damage };
        Self { damage, received: bytes.iter().copied().take(BYTES_KEPT).collect(), advice }
    }
}

impl From<Garbled> for Failure {
    fn from(garbled: Garbled) -> Self {
        Self::Garbled(Box::new(garbled))
    }
}

/// The 7-bit format in which these bytes are text, if their top bits are its parity or stop bit.
pub(in crate::protocol) fn misread_format(bytes: &[u8]) -> Option<CharFormat> {
    let is_text = |byte: &u8| matches!(byte & 0x7F, b' '..=b'~' | b'\r' | b'\n');
    // Fewer would fit by chance, and UTF-8 is text as it stands.
    if bytes.len() < 3 || str::from_utf8(bytes).is_ok() || !bytes.iter().all(is_text) {
        return None;
    }
    let all = |fits: fn(u8) -> bool| bytes.iter().copied().all(fits);
    match () {
        () if all(|byte| byte.count_ones() % 2 == 0) => Some(CharFormat::F7E1),
        () if all(|byte| byte.count_ones() % 2 == 1) => Some(CharFormat::F7O1),
        () if all(|byte| byte >= 0x80) => Some(CharFormat::F7N2),
        () => None,
    }
}
