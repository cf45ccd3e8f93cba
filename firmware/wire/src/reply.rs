//! The numbers in an instrument's reply. The host and the nodes both find them here.

use crate::scpi;

/// Words that stand where a reading is beyond the range.
const OVERLOAD_WORDS: &str = "OL OVL OVLD OVER OVERLOAD OVERFLOW OVERRANGE";
/// Words that stand where there is no reading.
const MISSING_WORDS: &str = "NAN INF N/A OPEN INVALID EC ES ERR ERROR";

/// What a piece of a reply is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A decimal number. A sign that stands apart, as balances print it, is part of it.
    Number,
    /// Digits inside a word, like the 1 of `C1` or either half of `0x14`.
    Digits,
    /// A header, a label, a unit or a status.
    Word,
    /// A word like `OL` in the place of a number.
    Overload,
    /// Stars, dashes, an error word or nothing at all in the place of a number.
    Missing,
}

/// A piece of a reply, which is `reply[start..end]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Token {
    pub kind: Kind,
    pub start: usize,
    pub end: usize,
}

impl Token {
    pub fn text(self, reply: &[u8]) -> &[u8] {
        reply.get(self.start..self.end).unwrap_or_default()
    }

    /// Whether it takes a place when fields are counted.
    pub fn is_field(self) -> bool {
        !matches!(self.kind, Kind::Word | Kind::Digits)
    }
}

/// Whether `word` is one of the words in `list`, in any case.
pub fn is_among(word: &[u8], list: &str) -> bool {
    list.as_bytes().split(|byte| *byte == b' ').any(|known| known.eq_ignore_ascii_case(word))
}

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'%' | b'/' | b'_' | 0x80..)
}

fn run_of(text: &[u8], belongs: fn(u8) -> bool) -> usize {
    text.iter().take_while(|byte| belongs(**byte)).count()
}

fn after(text: &[u8], offset: usize) -> &[u8] {
    text.get(offset..).unwrap_or_default()
}

/// The length of the number that the text starts with.
fn number_length(text: &[u8]) -> Option<usize> {
    const LONGEST: usize = 32;
    let sign = match text {
        [b'+' | b'-', rest @ ..] => 1 + run_of(rest, |byte| byte == b' '),
        _ => 0,
    };
    let body = after(text, sign);
    if !matches!(body, [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]) {
        return None;
    }
    let most = run_of(body, |byte| matches!(byte, b'0'..=b'9' | b'.' | b'E' | b'e' | b'+' | b'-'));
    let is_number = |end: &usize| body.get(..*end).is_some_and(scpi::is_decimal);
    (1..most.min(LONGEST) + 1).rev().find(is_number).map(|length| sign + length)
}

struct Tokens<'a> {
    reply: &'a [u8],
    at: usize,
    previous: Option<Kind>,
    /// The reply starts with a word, so a word after a number labels the next one.
    has_labels: bool,
    /// Nothing but blanks has come since the start or the last comma.
    is_element_empty: bool,
}

impl Tokens<'_> {
    /// What starts at the present place, and its length. `None` for a separator.
    fn look(&self) -> Option<(Kind, usize)> {
        let rest = after(self.reply, self.at);
        let filler = run_of(rest, |byte| matches!(byte, b'*' | b'-' | b'#' | b'?' | b'.'));
        if filler > 1 && !after(rest, filler).first().is_some_and(u8::is_ascii_digit) {
            let is_ellipsis = run_of(rest, |byte| byte == b'.') == filler;
            return Some((if is_ellipsis { Kind::Word } else { Kind::Missing }, filler));
        }
        if let Some(length) = number_length(rest) {
            let before = self.reply.get(self.at.wrapping_sub(1));
            let is_whole = run_of(rest, |byte| byte.is_ascii_digit()) == length;
            let is_in_word = before.is_some_and(|byte| byte.is_ascii_alphabetic() || *byte == b'_')
                || matches!(rest, [b'0', b'x' | b'X', ..]);
            return Some((
                if is_whole && is_in_word { Kind::Digits } else { Kind::Number },
                length,
            ));
        }
        if self.is_element_empty && rest.first() == Some(&b',') {
            return Some((Kind::Missing, 0));
        }
        let (word, rest) = rest.split_at_checked(run_of(rest, is_letter))?;
        let is_label = self.previous.is_some()
            && (matches!(rest, [b'=' | b':', ..])
                || (self.has_labels && self.previous == Some(Kind::Number)));
        let kind = match word {
            [] => return None,
            _ if is_label => Kind::Word,
            _ if is_among(word, OVERLOAD_WORDS) => Kind::Overload,
            _ if is_among(word, MISSING_WORDS) => Kind::Missing,
            _ => Kind::Word,
        };
        Some((kind, word.len()))
    }
}

impl Iterator for Tokens<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        loop {
            let byte = *self.reply.get(self.at)?;
            if let Some((kind, length)) = self.look() {
                let start = self.at;
                self.at += length;
                self.has_labels |= self.previous.is_none() && kind == Kind::Word;
                (self.previous, self.is_element_empty) = (Some(kind), false);
                return Some(Token { kind, start, end: self.at });
            }
            self.is_element_empty = byte == b',' || (self.is_element_empty && byte == b' ');
            self.at += 1;
        }
    }
}

/// The numbers and words of a reply, in order.
pub fn tokens(reply: &[u8]) -> impl Iterator<Item = Token> + '_ {
    Tokens { reply, at: 0, previous: None, has_labels: false, is_element_empty: false }
}

/// How the fields of a reply are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Counting {
    /// Each number takes a place, and so does whatever stands in for one.
    Numbers,
    /// Digits inside words take places too, as variables and version 1 descriptions have it. A
    /// field that falls on such digits means the number after them, if there is one.
    Digits,
}

/// Field number `field`, from 1. A reply that opens with an overload or an error has only that.
pub fn field(reply: &[u8], field: u8, counting: Counting) -> Option<Token> {
    let (mut places_left, mut found) = (field.checked_sub(1)?, None);
    for (index, token) in tokens(reply).enumerate() {
        let is_status = index == 0 && token.text(reply).first().is_some_and(|it| is_letter(*it));
        match token.kind {
            Kind::Word => {}
            Kind::Digits if counting == Counting::Numbers => {}
            _ if is_status => return Some(token),
            _ if places_left > 0 => places_left -= 1,
            Kind::Digits => found = found.or(Some(token)),
            _ => return Some(token),
        }
    }
    found
}

/// Whether an overload is below the range: `-OL`, or `OL,-9999999E+19`.
pub fn is_underload(reply: &[u8], overload: Token) -> bool {
    reply.get(overload.start.wrapping_sub(1)) == Some(&b'-')
        || (overload.start == 0 && after(reply, overload.end).starts_with(b",-"))
}

/// The word after a number, unless it is the next number's label. It may or may not be a unit.
pub fn word_after(reply: &[u8], number: Token) -> &[u8] {
    let rest = after(reply, number.end);
    let has_labels = tokens(reply).next().is_some_and(|first| first.kind == Kind::Word);
    let gap = match rest {
        [b',', rest @ ..] if !has_labels => 1 + run_of(rest, |byte| byte == b' '),
        _ => run_of(rest, |byte| byte == b' '),
    };
    let rest = after(rest, gap);
    // Instruments that keep to ASCII print these for the sign of degrees.
    let sign = usize::from(matches!(rest, [b'\'' | b'*', b'C' | b'F', ..]));
    let length = sign + run_of(after(rest, sign), is_letter);
    let (word, rest) = rest.split_at_checked(length).unwrap_or_default();
    let is_label = matches!(rest, [b'=' | b':' | b'0'..=b'9', ..])
        || (has_labels && number_length(rest.trim_ascii_start()).is_some());
    if gap > 0 && is_label { &[] } else { word }
}
