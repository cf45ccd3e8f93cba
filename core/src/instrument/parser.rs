//! This is the one way from a reply to a number: its field, its header, its unit and its prefix.

use std::borrow::Cow;

use fieldbench_wire::chatter::without_padding;
use fieldbench_wire::reply::{self, Counting, Kind, Token, is_among};
use fieldbench_wire::scpi;

use super::Reason;
use super::stated_unit::{Converted, base_of, convert, is_unit};
use crate::base::ascii::excerpt;
use crate::description::{Description, Quantity};

/// SCPI writes infinity as 9.9E37 and not-a-number as 9.91E37, in several spellings.
const OVERLOAD: f64 = 9.8e37;
const NOT_A_NUMBER: std::ops::RangeInclusive<f64> = 9.905e37..=9.915e37;
/// What balances print before a weight: stable or not, net or gross.
const STATUS_WORDS: &str = "S D SD ST US QT N NT NET G GS GROSS";
/// An Alicat meter prints these after its numbers while it is beyond a range.
const RANGE_FLAGS: &str = "MOV VOV POV TOV";
/// Ion gauge controllers give such a pressure while the gauge is off.
const GAUGE_OFF: std::ops::Range<f64> = 9.9e9..1e10;

/// What is wanted of a reply.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    /// From 1. With 0 the reply must hold one number.
    pub(super) field: u8,
    /// The field that is 0 while the value is good, if there is one.
    status_field: u8,
    pub(super) counting: Counting,
    /// The column's. Empty for none.
    pub(super) unit: &'a str,
    /// `None` for a line that was printed unasked.
    pub(super) query: Option<&'a [u8]>,
    /// The size from which a number stands for an overload.
    overload: f64,
    /// Commas part groups of digits, and not fields.
    digit_groups: bool,
}

impl<'a> Wanted<'a> {
    /// The one number of a reply from an instrument with this description, in any unit.
    pub(super) fn from(description: Option<&Description>) -> Self {
        Self {
            field: 0,
            status_field: 0,
            counting: description.map_or(Counting::Numbers, Description::counting),
            unit: "",
            query: Some(b""),
            overload: description.and_then(|known| known.overload).unwrap_or(OVERLOAD),
            digit_groups: description.is_some_and(|known| known.digit_groups),
        }
    }

    pub(super) fn field(self, field: u8) -> Self {
        Self { field, ..self }
    }

    pub(super) fn quantity(self, quantity: &'a Quantity) -> Self {
        let Quantity { field, status_field, ref unit, .. } = *quantity;
        Self { field, status_field, unit, ..self }
    }

    pub(super) fn counting(self, counting: Counting) -> Self {
        Self { counting, ..self }
    }

    pub(super) fn in_unit(self, unit: &'a str) -> Self {
        Self { unit, ..self }
    }

    pub(super) fn asked(self, query: Option<&'a [u8]>) -> Self {
        Self { query, ..self }
    }
}

/// A number that a reply holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Found {
    /// In the unit wanted. An overload is infinite, with its sign.
    pub(super) value: f64,
    /// The unit that the reply stated, without its prefix.
    pub(super) unit: &'static str,
    /// The words before it that are neither units, a status nor the query's own header.
    pub(super) words_before: usize,
}

/// Why a reply holds no number.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Flaw {
    /// The instrument says so, with stars or the like.
    NoValue,
    /// It may be a banner, or the reply to something else.
    Nonsense,
    WrongUnit(String),
}

impl Flaw {
    pub(super) fn reason(self, reply: &[u8], wanted: &Wanted<'_>) -> Reason {
        match self {
            Self::NoValue | Self::Nonsense => Reason::Unreadable(excerpt(reply)),
            Self::WrongUnit(printed) => Reason::WrongUnit { printed, expected: wanted.unit.into() },
        }
    }
}

/// The reply as text. Beyond ASCII it may hold only the signs of units, in UTF-8, Latin-1 or the
/// PC's old code page.
fn decoded(reply: &[u8]) -> Option<Cow<'_, str>> {
    let sign = |byte: &u8| match byte {
        0xB0 | 0xF8 => '°',
        0xB5 | 0xE6 => 'µ',
        0xEA => 'Ω',
        _ => char::from(*byte),
    };
    let text = str::from_utf8(reply).map_or_else(|_| reply.iter().map(sign).collect(), Cow::from);
    text.chars().all(|c| matches!(c, ' '..='~' | '\t') || "°µμΩΩ℃℉".contains(c)).then_some(text)
}

/// `10.000,000,01 MHz` without its commas, if they stand where a counter puts them. A line that may
/// be another instrument's must show by its unit, or by its closing point, that it is a counter's.
fn ungrouped(line: &str, is_counter: bool) -> Option<String> {
    let (digits, unit) = line.split_once(' ').unwrap_or((line, ""));
    let (whole, fraction) = digits.split_once('.')?;
    let is_grouped = whole.split(',').skip(1).all(|group| group.len() == 3)
        && fraction.split(',').rev().skip(1).all(|group| group.len() == 3);
    let is_counter = is_counter || fraction.is_empty() || matches!(base_of(unit), Some("Hz" | "s"));
    (is_grouped && is_counter).then(|| line.replace(',', ""))
}

/// A reply that is one word, or one number that is not decimal.
fn whole_reply(text: &str) -> Option<f64> {
    let hex = ["0x", "0X", "#H", "#h"].iter().find_map(|lead| text.strip_prefix(lead));
    if let Some(digits) = hex.filter(|digits| digits.bytes().all(|it| it.is_ascii_hexdigit())) {
        return u32::from_str_radix(digits, 16).ok().map(f64::from);
    }
    // Beyond its range, a Mettler balance says `S +` and a Sartorius one `High`.
    match text.strip_prefix("Stat").map_or(text, str::trim_start) {
        "ON" => Some(1.0),
        "OFF" => Some(0.0),
        "S +" | "High" => Some(f64::INFINITY),
        "S -" | "Low" => Some(f64::NEG_INFINITY),
        _ => None,
    }
}

/// The reply without an echo that runs into its number, as in `X01075.4` for `*X01`.
fn after_glued_echo<'a>(text: &'a str, wanted: &Wanted<'_>) -> Option<&'a str> {
    let echo = str::from_utf8(wanted.query?).ok()?.trim_start_matches('*');
    let ends_in_digits = matches!(echo.as_bytes(), [_, .., b'0'..=b'9', b'0'..=b'9']);
    let is_command = ends_in_digits && echo.contains(|c: char| c.is_ascii_alphabetic());
    let rest = text.strip_prefix(echo).filter(|_| is_command)?;
    // Where digits in words are counted, a sign has always parted the echo's from the number.
    let is_signed = rest.starts_with('-') && wanted.counting == Counting::Numbers;
    (is_signed || rest.starts_with(|c: char| c.is_ascii_digit())).then_some(rest)
}

/// An approved balance prints its last digit in brackets: `123.5[6]g`.
fn unbracketed(text: &str) -> Option<String> {
    let (head, rest) = text.split_once('[')?;
    let (digit, tail) = rest.split_once(']')?;
    let is_digit = |c: char| c.is_ascii_digit();
    let is_decimal_place = head.trim_end_matches(is_digit).ends_with('.');
    (is_decimal_place && digit.len() == 1 && digit.starts_with(is_digit))
        .then(|| [head, digit, tail].concat())
}

/// Whether the instrument has marked the number as no good, by a status or a flag.
fn is_flagged(text: &str, number: Token, wanted: &Wanted<'_>) -> bool {
    let (bytes, head) = (text.as_bytes(), &text[..number.start]);
    let is_good = |status: Token| text[status.start..status.end].parse() == Ok(0.0);
    let status = reply::field(bytes, wanted.status_field, wanted.counting);
    let mut later = reply::tokens(bytes).filter(|token| token.start > number.start);
    (wanted.status_field > 0 && !status.is_some_and(is_good))
        || later.any(|token| is_among(token.text(bytes), RANGE_FLAGS))
        || head.strip_suffix('?').is_some_and(|head| !head.ends_with(char::is_alphabetic))
}

/// Whether the reply starts with the header of its query, as `V1 5.000` does for `V1?`.
fn echoes(text: &str, query: Option<&[u8]>) -> bool {
    let header = scpi::split_header(query.unwrap_or_default()).0;
    let header = header.strip_suffix(b"?").unwrap_or_default();
    let header = header.strip_prefix(b":").unwrap_or(header);
    let start = text.trim_start_matches(':').as_bytes().get(..header.len());
    !header.is_empty() && start.is_some_and(|start| start.eq_ignore_ascii_case(header))
}

/// Whether what stands before the only number is a header, and not the start of a banner.
fn is_header(head: &str, number: &str, wanted: &Wanted<'_>) -> bool {
    let bare = head.trim_matches([' ', '\t', '"', ';']);
    let words = || bare.split([' ', ',']).filter(|word| !word.is_empty());
    if !bare.starts_with(|c: char| c.is_ascii_alphabetic() || c == ':') {
        return bare.is_empty();
    }
    if words().all(|word| is_among(word.as_bytes(), STATUS_WORDS)) || echoes(bare, wanted.query) {
        return true;
    }
    let is_apart = head.ends_with([' ', ',', '=', ':']) || number.starts_with(['+', '-']);
    let is_measured = number.contains(['.', 'E', 'e']);
    let is_label = bare.ends_with(['=', ':']) || words().next().is_some_and(|it| it.contains(':'));
    let is_capitals = !bare.contains(|c: char| c.is_ascii_lowercase());
    wanted.query.is_some()
        && is_apart
        && words().count() <= 2
        && (is_label || (is_capitals && is_measured))
}

/// Whether the reply is this number alone, with at most a header, a unit and a status.
fn stands_alone(text: &str, number: Token, stated: &str, wanted: &Wanted<'_>) -> bool {
    let (head, tail) = (&text[..number.start], &text[number.end..]);
    let is_ending = |c: char| matches!(c, ' ' | '\t' | '"' | ',' | ';');
    let is_status = |c: char| is_ending(c) || c.is_alphabetic() || "%°℃℉/_?'*".contains(c);
    let is_only = reply::tokens(text.as_bytes()).filter(|token| token.is_field()).count() == 1;
    is_only
        && is_header(head, &text[number.start..number.end], wanted)
        && tail.chars().all(if stated.is_empty() {
            &is_ending as &dyn Fn(char) -> bool
        } else {
            &is_status
        })
}

fn is_label(token: Token, text: &str) -> bool {
    let word = &text[token.start..token.end];
    token.kind == Kind::Word && !is_among(word.as_bytes(), STATUS_WORDS) && !is_unit(word)
}

/// What lines of one layout have in common: their labels, and the count of their fields.
pub(super) fn layout(line: &[u8]) -> (String, usize) {
    let text = decoded(line).unwrap_or_default();
    let tokens = || reply::tokens(text.as_bytes());
    let names_field =
        |token: &Token| is_label(*token, &text) || text[token.end..].starts_with(['=', ':']);
    let labels = tokens().filter(names_field).map(|token| &text[token.start..token.end]);
    (labels.collect(), tokens().filter(|token| token.is_field()).count())
}

/// The unit after a number. `V DC` is one, and a lone `?` is a balance's mark for unsteady.
fn stated_unit(text: &str, number: Token) -> Cow<'_, str> {
    let word = str::from_utf8(reply::word_after(text.as_bytes(), number)).unwrap_or_default();
    let rest = text[number.end..].split_once(word).map_or("", |(_, rest)| rest);
    match rest.get(..3) {
        Some(" DC" | " AC") if !word.is_empty() => format!("{word}{}", &rest[1..3]).into(),
        _ => word.into(),
    }
}

/// The token that holds the value. Digits inside a word do only where nothing else could be meant.
fn pick(text: &str, wanted: &Wanted<'_>) -> Result<Token, Flaw> {
    let counting = if wanted.field == 0 { Counting::Numbers } else { wanted.counting };
    let token =
        reply::field(text.as_bytes(), wanted.field.max(1), counting).ok_or(Flaw::Nonsense)?;
    let (head, tail) = (&text[..token.start], &text[token.end..]);
    let is_signed = text[token.start..].starts_with(['+', '-']);
    match token.kind {
        Kind::Overload => Ok(token),
        Kind::Digits
            if wanted.unit.is_empty() && !text.contains("0x") && !head.ends_with(['E', 'e']) =>
        {
            Ok(token)
        }
        Kind::Missing => Err(Flaw::NoValue),
        Kind::Number if is_flagged(text, token, wanted) => Err(Flaw::NoValue),
        // `<0.1` is a bound, and not a reading.
        Kind::Number if head.trim_end().ends_with('<') || (head.ends_with('>') && !is_signed) => {
            Err(Flaw::NoValue)
        }
        Kind::Number
            if tail.starts_with('.') && tail.len() > 1 && wanted.counting == Counting::Numbers =>
        {
            Err(Flaw::Nonsense)
        }
        Kind::Number => Ok(token),
        _ => Err(Flaw::Nonsense),
    }
}

pub(super) fn parse(reply: &[u8], wanted: &Wanted<'_>) -> Result<Found, Flaw> {
    let mut text = decoded(without_padding(reply.trim_ascii())).ok_or(Flaw::Nonsense)?;
    if wanted.query.is_none() && wanted.field == 0 && text.contains(',') {
        text = ungrouped(&text, wanted.digit_groups).map_or(text, Cow::from);
    }
    let mended = after_glued_echo(&text, wanted).map(str::to_owned);
    text = mended.or_else(|| unbracketed(&text)).map_or(text, Cow::from);
    let bare = |value| Found { value, unit: "", words_before: 0 };
    if wanted.field <= 1 && wanted.status_field == 0 {
        // Nearly every reply is a bare number, and needs none of what follows.
        if let Some(number) = scpi::is_decimal(text.as_bytes()).then(|| text.parse().ok()).flatten()
        {
            return in_range(number, wanted).map(bare);
        }
        if let Some(value) = whole_reply(&text) {
            return Ok(bare(value));
        }
    }
    let token = pick(&text, wanted)?;
    if token.kind == Kind::Overload {
        // In a sentence, such a word is no reading at all.
        let is_sentence =
            reply::tokens(text.as_bytes()).filter(|it| is_label(*it, &text)).count() > 2;
        return match reply::is_underload(text.as_bytes(), token) {
            _ if is_sentence && wanted.field == 0 => Err(Flaw::Nonsense),
            true => Ok(bare(f64::NEG_INFINITY)),
            false => Ok(bare(f64::INFINITY)),
        };
    }
    let number =
        text[token.start..token.end].replace(' ', "").parse().map_err(|_| Flaw::Nonsense)?;
    let number = in_range(number, wanted)?;
    if number.is_infinite() {
        return Ok(bare(number));
    }
    let stated = if token.kind == Kind::Number { stated_unit(&text, token) } else { "".into() };
    if wanted.field == 0 && !stands_alone(&text, token, &stated, wanted) {
        return Err(Flaw::Nonsense);
    }
    let value = in_unit(number, &stated, wanted)?;
    let before = reply::tokens(text.as_bytes()).take_while(|it| it.start < token.start);
    let words_before = before.filter(|it| is_label(*it, &text)).count();
    let is_expected = wanted.field == 0 && echoes(&text, wanted.query);
    Ok(Found {
        value,
        unit: base_of(&stated).unwrap_or(""),
        words_before: if is_expected { 0 } else { words_before },
    })
}

/// Beside a field, a word that is not known as a unit may be anything, and is passed over.
pub(super) fn in_unit(number: f64, stated: &str, wanted: &Wanted<'_>) -> Result<f64, Flaw> {
    match convert(number, stated, wanted.unit) {
        Converted::Value(value) => Ok(value),
        Converted::Unknown if wanted.field > 0 => Ok(number),
        Converted::Unknown => Err(Flaw::Nonsense),
        Converted::Mismatch => Err(Flaw::WrongUnit(stated.into())),
    }
}

fn in_range(number: f64, wanted: &Wanted<'_>) -> Result<f64, Flaw> {
    match number.abs() {
        size if NOT_A_NUMBER.contains(&size) => Err(Flaw::NoValue),
        size if GAUGE_OFF.contains(&size) && base_of(wanted.unit) == Some("Pa") => {
            Err(Flaw::NoValue)
        }
        size if size >= wanted.overload.min(OVERLOAD) => Ok(f64::INFINITY.copysign(number)),
        _ => Ok(number),
    }
}

#[cfg(test)]
#[path = "parser_tests.rs"]
mod tests;
