//! Reading and writing the fields of commands and replies.

use core::time::Duration;

use heapless::string::StringView;

use crate::frame::{Data, hex_digit};
use crate::{Exception, scpi};

pub(super) const BAD: Exception = Exception::BadValue;

pub(super) struct Fields<I>(I);

pub(super) fn fields(list: &[u8]) -> Fields<impl Iterator<Item = &[u8]>> {
    Fields(scpi::elements(list))
}

impl<'a, I: Iterator<Item = &'a [u8]>> Fields<I> {
    pub(super) fn optional(&mut self) -> Option<&'a [u8]> {
        self.0.next()
    }

    pub(super) fn raw(&mut self) -> Result<&'a [u8], Exception> {
        self.optional().ok_or(BAD)
    }

    pub(super) fn integer<T: TryFrom<u64>>(&mut self) -> Result<T, Exception> {
        scpi::integer(self.raw()?).ok_or(BAD)
    }

    pub(super) fn within(&mut self, range: core::ops::RangeInclusive<u8>) -> Result<u8, Exception> {
        self.integer().ok().filter(|number| range.contains(number)).ok_or(BAD)
    }

    pub(super) fn millis(&mut self) -> Result<Duration, Exception> {
        Ok(Duration::from_millis(self.integer::<u32>()?.into()))
    }

    pub(super) fn choice<T: Copy>(&mut self, choices: &[(&str, T)]) -> Result<T, Exception> {
        let word = self.raw()?;
        choices.iter().find(|(name, _)| scpi::is_keyword(word, name)).map(|c| c.1).ok_or(BAD)
    }

    /// A quoted string of printable ASCII.
    pub(super) fn string<const N: usize>(&mut self) -> Result<heapless::String<N>, Exception> {
        let mut text = heapless::String::new();
        self.string_into(&mut text).map(|()| text)
    }

    pub(super) fn string_into(&mut self, text: &mut StringView) -> Result<(), Exception> {
        append_printable(text, &mut scpi::unquote(self.raw()?).ok_or(BAD)?)
    }

    /// `value`, if no field is left over.
    pub(super) fn end<T>(mut self, value: T) -> Result<T, Exception> {
        self.optional().map_or(Ok(value), |_| Err(BAD))
    }
}

pub(super) fn printable<const N: usize>(bytes: &[u8]) -> Result<heapless::String<N>, Exception> {
    let mut text = heapless::String::new();
    append_printable(&mut text, &mut bytes.iter().copied()).map(|()| text)
}

fn append_printable(
    text: &mut StringView,
    bytes: &mut dyn Iterator<Item = u8>,
) -> Result<(), Exception> {
    for byte in bytes {
        if !(b' '..=b'~').contains(&byte) {
            return Err(BAD);
        }
        text.push(char::from(byte)).map_err(|_| Exception::TooLong)?;
    }
    Ok(())
}

/// The short form of the keyword that stands for `value`.
pub(super) fn name_of<T: PartialEq>(choices: &[(&'static str, T)], value: &T) -> &'static str {
    let name = choices.iter().find(|(_, known)| known == value).map_or("", |choice| choice.0);
    scpi::short_form(name)
}

pub(super) fn split_at_comma(text: &[u8]) -> Result<(&[u8], &[u8]), Exception> {
    let mut halves = text.splitn(2, |byte| *byte == b',');
    halves.next().zip(halves.next()).ok_or(BAD)
}

/// Up to four upper-case hex digits.
pub(super) fn hex(digits: &[u8]) -> Result<u16, Exception> {
    let value = digits.iter().try_fold(0, |value, d| Some(value << 4 | u16::from(hex_digit(*d)?)));
    value.filter(|_| (1..=4).contains(&digits.len())).ok_or(BAD)
}

pub(super) fn exception(digits: &[u8]) -> Result<Exception, Exception> {
    Ok(Exception::from_code(u8::try_from(hex(digits)?).map_err(|_| BAD)?))
}

/// Fails with [`Exception::TooLong`] beyond one frame.
pub(super) fn formatted(text: core::fmt::Arguments<'_>) -> Result<Data, Exception> {
    let mut out = Data::new();
    append_text(&mut out, text)?;
    Ok(out)
}

pub(super) fn append_text(out: &mut Data, text: core::fmt::Arguments<'_>) -> Result<(), Exception> {
    core::fmt::write(out, text).map_err(|_| Exception::TooLong)
}

pub(super) fn append(out: &mut Data, bytes: &[u8]) -> Result<(), Exception> {
    out.extend_from_slice(bytes).map_err(|_| Exception::TooLong)
}
