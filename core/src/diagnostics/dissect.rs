//! The dissector takes any message apart, sound or not, and says what each part means.

use fieldbench_wire::extension::{Ack, unsealed};
use fieldbench_wire::frame::{BROADCAST, PING, TEXT0, TEXT1};
use fieldbench_wire::{Exception, adam};

use super::hex::{hex_byte, to_hex};
use crate::base::ascii::printable;
use crate::protocol::{Failure, whole_frame};

const EXCEPTION_BIT: u8 = 0x80;

/// A field is one part of a message, with its meaning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    pub name: &'static str,
    /// As it stands on the wire.
    pub characters: String,
    pub meaning: String,
    /// It breaks the rules of its framing, or reports a failure.
    pub is_faulty: bool,
}

fn field(name: &'static str, characters: &[u8], meaning: impl Into<String>) -> Field {
    Field { name, characters: visible(characters), meaning: meaning.into(), is_faulty: false }
}

fn faulty(name: &'static str, characters: &[u8], meaning: impl Into<String>) -> Field {
    Field { is_faulty: true, ..field(name, characters, meaning) }
}

pub(super) fn visible(bytes: &[u8]) -> String {
    printable(bytes).replace("\\x0D", "\\r").replace("\\x0A", "\\n")
}

/// No SCPI header starts with a digit, or is made of hex digits.
pub(super) fn looks_like_frame(bytes: &[u8]) -> bool {
    let Some(body) = bytes.strip_prefix(b":").map(<[u8]>::trim_ascii_end) else { return false };
    let digits = body.iter().filter(|c| matches!(c, b'0'..=b'9' | b'A'..=b'F')).count();
    body.first().is_some_and(u8::is_ascii_digit) || digits >= 6 && digits + 1 >= body.len()
}

/// Functions 1 and 2 are text and PING on a Fieldbench network, and read bits in standard Modbus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    Guess,
    Standard,
}

impl Dialect {
    pub(super) fn is_standard(self, function: u8, data: &[u8]) -> bool {
        let is_binary =
            function & EXCEPTION_BIT == 0 && data.first().is_some_and(|byte| *byte < b' ');
        self == Self::Standard || function & !EXCEPTION_BIT > PING || is_binary
    }
}

pub(super) fn fields(bytes: &[u8], dialect: Dialect) -> Vec<Field> {
    let mut fields = Vec::new();
    // Noise before a frame does not hide it.
    let start = bytes.iter().rposition(|byte| *byte == b':').unwrap_or_default();
    let (before, rest) = bytes.split_at(start);
    if looks_like_frame(rest) && (before.is_empty() || whole_frame(rest).is_some()) {
        fields.extend(
            (!before.is_empty()).then(|| faulty("Before", before, "not part of the frame")),
        );
        frame_fields(rest, dialect, &mut fields);
    } else if !bytes.is_empty() {
        line_fields(bytes, &mut fields);
    }
    fields
}

fn split_end(bytes: &[u8]) -> (&[u8], &[u8]) {
    let ending = bytes.iter().rev().take(2).take_while(|byte| b"\r\n".contains(byte)).count();
    bytes.split_at(bytes.len() - ending)
}

fn frame_fields(bytes: &[u8], dialect: Dialect, fields: &mut Vec<Field>) {
    let (text, end) = split_end(bytes);
    let digits = text.get(1..).unwrap_or_default();
    let strict = |pair: &[u8]| hex_byte(pair).filter(|_| !pair.iter().any(u8::is_ascii_lowercase));
    let decoded: Option<Vec<u8>> = digits.chunks(2).map(strict).collect();
    fields.push(field("Start", b":", ""));
    match decoded.as_deref() {
        Some(all @ [address, function, data @ .., lrc]) if end == b"\r\n" => {
            let part = |from: usize, to: usize| digits.get(2 * from..2 * to).unwrap_or_default();
            let is_standard = dialect.is_standard(*function, data);
            let to = if *address == BROADCAST { "broadcast".into() } else { address.to_string() };
            fields.push(field("Address", part(0, 1), to));
            fields.push(field("Function", part(1, 2), function_name(*function, is_standard)));
            let characters = part(2, all.len() - 1);
            if function & EXCEPTION_BIT != 0 {
                let code = data.first().copied().unwrap_or_default();
                fields.push(faulty("Exception", characters, exception_meaning(code, is_standard)));
            } else if !data.is_empty() {
                fields.push(field("Data", characters, data_meaning(*function, data, is_standard)));
            }
            let sum = all.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte));
            let characters = part(all.len() - 1, all.len());
            fields.push(match sum {
                0 => field("LRC", characters, "right"),
                _ => faulty(
                    "LRC",
                    characters,
                    format!("wrong LRC, should be {:02X}", lrc.wrapping_sub(sum)),
                ),
            });
        }
        _ => {
            let bad = digits.iter().position(|c| !matches!(c, b'0'..=b'9' | b'A'..=b'F'));
            let fault = bad.map_or("frame cut short".into(), |at| {
                format!("bad character at place {}", at + 2)
            });
            fields.push(faulty("Digits", digits, fault));
        }
    }
    fields.extend((!end.is_empty()).then(|| field("End", end, "")));
}

fn line_fields(bytes: &[u8], fields: &mut Vec<Field>) {
    let (text, end) = split_end(bytes);
    let (seal, text) = text.split_at(text.len() - unsealed(text).unwrap_or(text).len());
    fields.extend((!seal.is_empty()).then(|| field("Seal", seal, "the line's CRC")));
    match (Ack::parse(text), text) {
        (Some(ack), _) => {
            let head =
                text.splitn(3, |byte| *byte == b',').take(2).map(|part| part.len() + 1).sum();
            let (head, tail) = text.split_at_checked(head).unwrap_or((text, &[]));
            fields.push(field("Receipt", head, "the system master's, with a CRC"));
            fields.push(match ack.outcome {
                Ok(reply) => field("Text", tail, printable(reply)),
                Err(exception) => {
                    faulty("Exception", tail, exception_meaning(exception.code(), false))
                }
            });
        }
        (_, [lead, high, low, command @ ..])
            if end == b"\r" && (adam::is_request(text) || *lead == b'?') =>
        {
            let module =
                hex_byte(&[*high, *low]).map_or("all modules".into(), |at| format!("module {at}"));
            fields.push(match lead {
                b'?' => faulty("Lead", &[*lead], "the module refused the request"),
                _ => field("Lead", &[*lead], "request"),
            });
            fields.push(field("Address", &[*high, *low], module));
            fields.extend((!command.is_empty()).then(|| field("Command", command, "")));
        }
        (_, [lead @ (b'!' | b'>'), rest @ ..]) if end == b"\r" => {
            fields.push(field("Lead", &[*lead], "accepted"));
            fields.extend((!rest.is_empty()).then(|| field("Reply", rest, "")));
        }
        (_, b"\x03") => fields.push(field("Control", text, "device clear")),
        _ if text.contains(&0) && !text.starts_with(b"#") => {
            fields.push(faulty("Bytes", text, "damaged characters, or binary data"));
        }
        _ => fields.push(field("Text", text, "")),
    }
    fields.extend((!end.is_empty()).then(|| field("End", end, "")));
}

/// The message in one line, and whether it is damaged or reports a failure.
pub(super) fn summary(bytes: &[u8], dialect: Dialect) -> (String, bool) {
    let fields = fields(bytes, dialect);
    let is_faulty = fields.iter().any(|field| field.is_faulty);
    let is_frame = fields.iter().any(|field| field.name == "Start");
    let mut words = Vec::new();
    if !is_frame || fields.iter().any(|field| field.name == "Digits") {
        words.push(visible(split_end(bytes).0));
    }
    for field in fields {
        match field.name {
            "Address" if is_frame => words.push(format!("@{}", field.meaning)),
            "Function" | "Data" => words.push(field.meaning),
            "Control" => words.push(format!("({})", field.meaning)),
            _ if field.is_faulty => words.push(format!("({})", field.meaning)),
            _ => {}
        }
    }
    (words.join(" "), is_faulty)
}

fn function_name(function: u8, is_standard: bool) -> String {
    let name = match (function & !EXCEPTION_BIT, is_standard) {
        (TEXT0, false) => "TEXT0",
        (TEXT1, false) => "TEXT1",
        (PING, false) => "PING",
        (1, _) => "read coils",
        (2, _) => "read discrete inputs",
        (3, _) => "read holding registers",
        (4, _) => "read input registers",
        (5, _) => "write coil",
        (6, _) => "write register",
        (8, _) => "diagnostics",
        (15, _) => "write coils",
        (16, _) => "write registers",
        (other, _) => &format!("function {other}"),
    };
    if function & EXCEPTION_BIT == 0 { name.into() } else { format!("{name} failed") }
}

fn data_meaning(function: u8, data: &[u8], is_standard: bool) -> String {
    let word = |high: &u8, low: &u8| u16::from_be_bytes([*high, *low]);
    let words = |bytes: &[u8]| {
        let (pairs, _) = bytes.as_chunks();
        pairs.iter().map(|[high, low]| word(high, low).to_string()).collect::<Vec<_>>().join(", ")
    };
    match (function, data) {
        _ if !is_standard => printable(data),
        (1 | 2, [count, bits @ ..]) if usize::from(*count) == bits.len() => {
            format!("bits {}", to_hex(bits))
        }
        (1..=4 | 15 | 16, [a, b, c, d]) => format!("{} from {}", word(c, d), word(a, b)),
        (3 | 4, [count, values @ ..]) if usize::from(*count) == values.len() => {
            format!("values {}", words(values))
        }
        (5 | 6, [a, b, c, d]) => format!("{} to {}", word(c, d), word(a, b)),
        (16, [a, b, _, _, _, values @ ..]) => format!("{} from {} on", words(values), word(a, b)),
        _ => to_hex(data),
    }
}

pub(super) fn exception_meaning(code: u8, is_standard: bool) -> String {
    let standard = match code {
        0x01 => "function not supported",
        0x02 => "data address not valid",
        0x03 => "value, count or length not valid",
        0x04 => "the device has failed",
        0x05 => "accepted, still working",
        0x06 => "busy, try later",
        0x07 => "cannot be carried out",
        0x08 => "memory parity error",
        0x0A => "the gateway has no path",
        0x0B => "the gateway's target did not answer",
        _ => "",
    };
    let exception = Exception::from_code(code);
    match is_standard || matches!(exception, Exception::Other(_)) {
        true if !standard.is_empty() => format!("{standard} (exception {code:02X})"),
        _ => Failure::Refused(exception).to_string(),
    }
}
