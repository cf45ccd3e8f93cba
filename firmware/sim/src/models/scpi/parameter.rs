//! Parameters: their syntax, and their meaning to a command.

use fieldbench_wire::scpi;

use super::format::{self, OVERLOAD};
use super::{Error, Limits, Result};

const MULTIPLIERS: [(&str, i32); 13] = [
    ("", 0),
    ("EX", 18),
    ("PE", 15),
    ("T", 12),
    ("G", 9),
    ("MA", 6),
    ("K", 3),
    ("M", -3),
    ("U", -6),
    ("N", -9),
    ("P", -12),
    ("F", -15),
    ("A", -18),
];

/// Keywords, written like `IMMediate`, and what each stands for.
pub(crate) type Choices<T> = &'static [(&'static str, T)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Parameter<'a> {
    Number {
        value: f64,
        suffix: &'a [u8],
    },
    Word(&'a [u8]),
    /// With its quotes.
    Text(&'a [u8]),
    /// With its brackets.
    List(&'a [u8]),
    Block(&'a [u8]),
}

impl<'a> Parameter<'a> {
    pub(super) fn parse(element: &'a [u8]) -> Result<Self> {
        match element {
            [] | [b':', ..] => Err(Error::SYNTAX),
            [b'"' | b'\'', ..] => {
                scpi::unquote(element).map(|_| Self::Text(element)).ok_or(Error::BAD_STRING)
            }
            [b'(', ..] => Ok(Self::List(element)),
            [b'#', b'0'..=b'9', ..] => {
                scpi::block(element).map(Self::Block).ok_or(Error::BAD_BLOCK)
            }
            [b'#', base, digits @ ..] => based_number(*base, digits),
            [b'+' | b'-' | b'.' | b'0'..=b'9', ..] => decimal_number(element),
            [first, ..] if first.is_ascii_alphabetic() => word(element),
            _ => Err(Error::INVALID_CHARACTER),
        }
    }

    /// The error for a command that wanted another kind of parameter.
    pub(crate) fn misplaced(self) -> Error {
        match self {
            Self::Number { .. } => Error::NUMBER_NOT_ALLOWED,
            Self::Word(_) => Error::WORD_NOT_ALLOWED,
            Self::Text(_) => Error::STRING_NOT_ALLOWED,
            Self::List(_) | Self::Block(_) => Error::DATA_TYPE,
        }
    }

    pub(crate) fn is(self, keyword: &str) -> bool {
        let is_short = |word: &[u8]| word.eq_ignore_ascii_case(format::short(keyword).as_bytes());
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword.as_bytes()) || is_short(word))
    }

    /// In the base unit. `units` are the spellings of that unit.
    pub(crate) fn number(self, units: &[&str]) -> Result<f64> {
        let Self::Number { value, suffix } = self else { return Err(self.misplaced()) };
        let suffix = String::from_utf8_lossy(suffix).to_ascii_uppercase();
        let power = |unit: &&str| match suffix.strip_suffix(*unit)? {
            "M" if matches!(*unit, "HZ" | "OHM") => Some(6),
            prefix => MULTIPLIERS.iter().find(|(known, _)| *known == prefix).map(|found| found.1),
        };
        match units.iter().find_map(power) {
            _ if suffix.is_empty() => Ok(value),
            // Dividing keeps `100 MV` exactly equal to `0.1`.
            Some(power) if power < 0 => Ok(value / 10_f64.powi(-power)),
            Some(power) => Ok(value * 10_f64.powi(power)),
            None if units.is_empty() => Err(Error::SUFFIX_NOT_ALLOWED),
            None => Err(Error::INVALID_SUFFIX),
        }
    }

    pub(crate) fn boolean(self) -> Result<bool> {
        match self {
            Self::Number { .. } => Ok(self.number(&[])?.round() != 0.0),
            _ => self.choice(&[("ON", true), ("OFF", false)]),
        }
    }

    pub(crate) fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        let Self::Word(_) = self else { return Err(self.misplaced()) };
        let choice = choices.iter().find(|(keyword, _)| self.is(keyword));
        choice.map(|(_, value)| *value).ok_or(Error::ILLEGAL_VALUE)
    }

    pub(crate) fn keyword(self, keywords: &[&'static str]) -> Result<&'static str> {
        self.choice(&keywords.iter().map(|keyword| (*keyword, *keyword)).collect::<Vec<_>>())
    }

    pub(crate) fn text(self) -> Result<String> {
        let Self::Text(quoted) = self else { return Err(self.misplaced()) };
        let bytes = scpi::unquote(quoted).ok_or(Error::BAD_STRING)?;
        Ok(bytes.map(|byte| if byte.is_ascii() { char::from(byte) } else { '?' }).collect())
    }

    /// A number within the limits, or the limit that a keyword names.
    pub(crate) fn within(self, limits: Limits) -> Result<f64> {
        match (self, limits.default) {
            _ if self.is("MINimum") => Ok(limits.min),
            _ if self.is("MAXimum") => Ok(limits.max),
            (_, Some(default)) if self.is("DEFault") => Ok(default),
            _ if limits.infinity.is_some_and(|keyword| self.is(keyword)) => Ok(OVERLOAD),
            _ => limits.admit(self.number(limits.units)?),
        }
    }

    pub(crate) fn whole(self, min: usize, max: usize) -> Result<usize> {
        Ok(self.within(Limits::whole(min as f64, max as f64))? as usize)
    }
}

fn word(element: &[u8]) -> Result<Parameter<'_>> {
    match element.iter().find(|byte| !byte.is_ascii_alphanumeric() && **byte != b'_') {
        None => Ok(Parameter::Word(element)),
        Some(0..=b' ') => Err(Error::INVALID_SEPARATOR),
        Some(b'#' | b'$' | b'%') => Err(Error::INVALID_CHARACTER),
        Some(_) => Err(Error::BAD_WORD),
    }
}

fn based_number(base: u8, digits: &[u8]) -> Result<Parameter<'static>> {
    let radix = match base.to_ascii_uppercase() {
        b'H' => 16,
        b'Q' => 8,
        b'B' => 2,
        _ => return Err(Error::INVALID_CHARACTER),
    };
    let value = u32::from_str_radix(&String::from_utf8_lossy(digits), radix);
    Ok(Parameter::Number { value: value.map_err(|_| Error::BAD_NUMBER)?.into(), suffix: &[] })
}

fn decimal_number(element: &[u8]) -> Result<Parameter<'_>> {
    let letters = element.iter().rev().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let (number, suffix) = element.split_at(element.len() - letters);
    let number = scpi::trim(number);
    if !scpi::is_decimal(number) {
        let two_values = number.iter().any(|byte| *byte <= b' ');
        return Err(if two_values { Error::INVALID_SEPARATOR } else { Error::BAD_NUMBER });
    }
    let number = String::from_utf8_lossy(number);
    let (mantissa, exponent) = number.split_once(['E', 'e']).unwrap_or((&number, "0"));
    if mantissa.bytes().filter(u8::is_ascii_digit).count() > 255 {
        return Err(Error::TOO_MANY_DIGITS);
    }
    if !exponent.parse().is_ok_and(|exponent: i32| (-32000..=32000).contains(&exponent)) {
        return Err(Error::NUMERIC_OVERFLOW);
    }
    let value: f64 = number.parse().map_err(|_| Error::BAD_NUMBER)?;
    Ok(Parameter::Number { value: value.clamp(-1e99, 1e99), suffix })
}
