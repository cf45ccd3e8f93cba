//! These functions show bytes from the wire as text.

/// How much of a message or reply is quoted in an error.
const QUOTED_BYTES: usize = 40;

pub(crate) fn is_printable(bytes: impl AsRef<[u8]>) -> bool {
    bytes.as_ref().iter().all(|byte| (b' '..=b'~').contains(byte))
}

/// Gives the bytes as text, or `None` if any is not printable.
pub(crate) fn as_printable(bytes: &[u8]) -> Option<&str> {
    str::from_utf8(bytes).ok().filter(|text| is_printable(text))
}

/// Gives the bytes as text, with every one that is not printable escaped.
pub(crate) fn printable(bytes: &[u8]) -> String {
    let shown = bytes.iter().map(|&byte| match byte {
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\x{byte:02X}"),
    });
    shown.collect()
}

/// Gives the [`printable`] start of the bytes, for an error to quote.
pub(crate) fn excerpt(bytes: &[u8]) -> String {
    let more = if bytes.len() > QUOTED_BYTES { "…" } else { "" };
    printable(bytes.get(..QUOTED_BYTES).unwrap_or(bytes)) + more
}
