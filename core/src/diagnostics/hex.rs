//! Bytes are shown and typed in hexadecimal.

use super::Mistake;

/// Writes bytes in hex, like `3A 30 35`.
pub fn to_hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// Reads `006B0003`, `00 6b 00 03` or `0x00, 0x6B`.
pub(super) fn from_hex(text: &str) -> Result<Vec<u8>, Mistake> {
    let mut bytes = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || c == ',') {
        let digits = word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word);
        for pair in digits.as_bytes().chunks(2) {
            bytes.push(
                hex_byte(pair).ok_or_else(|| Mistake::NotHex(word.chars().take(20).collect()))?,
            );
        }
    }
    Ok(bytes)
}

pub(super) fn hex_byte(pair: &[u8]) -> Option<u8> {
    let [high, low] = <[u8; 2]>::try_from(pair).ok()?.map(|digit| char::from(digit).to_digit(16));
    u8::try_from(high? << 4 | low?).ok()
}
