//! The `VAR`, `SND` and `TST` requests, which classic nodes know too.

use core::ops::RangeInclusive;

use super::fields::{BAD, fields};
use crate::frame::Data;
use crate::reply::{self, Counting, Kind};
use crate::{Exception, scpi};

pub const USER_VARIABLES: RangeInclusive<u8> = 1..=239;
pub const CHECKSUM_FLAG: u8 = 245;
pub const MODULE_NAME: u8 = 250;
pub const VERSION: u8 = 251;
pub const TRANSACTION_TIMEOUT_MS: u8 = 252;
pub const PING_TIMEOUT_MS: u8 = 253;
pub const LAST_ERROR: u8 = 254;
/// With a variable's number after it, asks for the unit that was printed beside its field. The
/// answer is `changes,unit`, where the count tells whether an earlier value had that unit too.
pub const UNIT_QUERY: &str = "NODE:UNIT? ";

#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "there is no heap to box the text on")]
pub enum Request<'a> {
    Trigger(u8),
    Read(u8),
    Write(u8, &'a [u8]),
    /// Text for the instrument or module, verbatim.
    Send {
        text: Data,
        has_reply: bool,
    },
    /// Whether there is a module at this address.
    Test(u8),
}

impl<'a> Request<'a> {
    /// `None` unless the message's first keyword is `VAR`, `SND` or `TST`.
    pub fn parse(message: &'a [u8]) -> Option<Result<Self, Exception>> {
        let (header, list) = scpi::split_header(message);
        let header = header.strip_prefix(b":").unwrap_or(header);
        let (keyword, rest) = header.split_at_checked(3)?;
        if rest.first().is_some_and(u8::is_ascii_alphabetic) {
            return None;
        }
        let (suffix, asks) = rest.strip_suffix(b"?").map_or((rest, false), |rest| (rest, true));
        Some(match &keyword.first_chunk::<3>()?.map(|byte| byte.to_ascii_uppercase()) {
            b"VAR" | b"SND" | b"TST" if scpi::units(message).count() > 1 => Err(BAD),
            b"VAR" => Self::variable(suffix, asks, list),
            b"SND" if suffix.is_empty() => Self::send(asks, list),
            b"TST" if suffix.is_empty() && asks => scpi::integer(list).map(Self::Test).ok_or(BAD),
            b"SND" | b"TST" => Err(BAD),
            _ => return None,
        })
    }

    fn variable(suffix: &[u8], asks: bool, list: &'a [u8]) -> Result<Self, Exception> {
        let (number, value) = match super::fields::split_at_comma(list) {
            _ if !suffix.is_empty() => (suffix, Some(list).filter(|list| !list.is_empty())),
            Ok((number, value)) => (scpi::trim(number), Some(scpi::trim(value))),
            Err(_) => (list, None),
        };
        let number = scpi::integer::<u32>(number).ok_or(BAD)?;
        let number = u8::try_from(number).map_err(|_| Exception::NoSuchVariable)?;
        match (asks, value) {
            (true, None) => Ok(Self::Read(number)),
            (false, None) => Ok(Self::Trigger(number)),
            (false, Some(value)) if !value.is_empty() => Ok(Self::Write(number, value)),
            _ => Err(BAD),
        }
    }

    fn send(has_reply: bool, list: &[u8]) -> Result<Self, Exception> {
        let mut list = fields(list);
        let quoted = list.raw()?;
        list.end(())?;
        let mut text = Data::new();
        for byte in scpi::unquote(quoted).ok_or(BAD)? {
            text.push(byte).map_err(|_| Exception::TooLong)?;
        }
        Ok(Self::Send { text, has_reply })
    }
}

/// The `field`th decimal number in a reply, counted from 1: the second of `>+7.21-3.05` is `-3.05`.
/// A sign that stands apart, as balances print it, is kept with its number, blanks and all.
/// [`reply::field`] has the rules.
pub fn nth_number(reply: &[u8], field: u8) -> Option<&[u8]> {
    let found = reply::field(reply, field, Counting::Digits)?;
    (found.kind == Kind::Number).then(|| found.text(reply))
}
