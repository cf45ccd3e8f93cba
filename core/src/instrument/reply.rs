//! Turns replies into numbers, and into a reason wherever there is any doubt.

use fieldbench_wire::extension::variable::nth_number;
use fieldbench_wire::scpi;

use super::Reason;
use crate::ascii::{as_printable, excerpt, printable};
use crate::bus::{Reply, Request};
use crate::description::{Choice, Description, Setting, ValueKind};
use crate::project::Value;

/// SCPI writes infinity as 9.9E37 and not-a-number as 9.91E37, in several spellings.
const OVERLOAD: f64 = 9.8e37;
const NOT_A_NUMBER: std::ops::RangeInclusive<f64> = 9.905e37..=9.915e37;

/// What may follow a number: its spellings, the unit without a prefix, and the prefix's exponent.
const UNITS: [(&[&str], &str, i32); 22] = [
    (&[""], "", 0),
    (&["M"], "", 6),
    (&["V", "VDC", "VAC"], "V", 0),
    (&["mV"], "V", -3),
    (&["A", "ADC", "AAC"], "A", 0),
    (&["mA"], "A", -3),
    (&["OHM"], "Ω", 0),
    (&["HZ", "Hz"], "Hz", 0),
    (&["kHz"], "Hz", 3),
    (&["MHz"], "Hz", 6),
    (&["GHz"], "Hz", 9),
    (&["SEC", "s"], "s", 0),
    (&["ms"], "s", -3),
    (&["us"], "s", -6),
    (&["ns"], "s", -9),
    (&["ps"], "s", -12),
    (&["C"], "°C", 0),
    (&["F"], "°F", 0),
    (&["K"], "K", 0),
    (&["DEG"], "°", 0),
    (&["g"], "g", 0),
    (&["%"], "%", 0),
];

/// Whether a reading could be known to be in this unit, or in a multiple of it.
pub(super) fn is_known_unit(unit: &str) -> bool {
    let is_it = |(names, base, exponent): &(&[&str], &str, i32)| {
        *base == unit || (*exponent != 0 && names.contains(&unit))
    };
    !unit.is_empty() && UNITS.iter().any(is_it)
}

/// The unit as people write it, for an instrument's spelling that has no prefix.
pub(super) fn plain_unit(spelled: &str) -> &str {
    let known =
        UNITS.iter().find(|(names, _, exponent)| *exponent == 0 && names.contains(&spelled));
    known.map_or(spelled, |known| known.1)
}

pub(super) fn unreadable(reply: &[u8]) -> Reason {
    Reason::Unreadable(excerpt(reply))
}

fn decimal(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| scpi::is_decimal(text.as_bytes()) && !number.is_nan())
}

/// A number with or without a unit. The unit's prefix goes into the exponent, so no digit changes.
fn with_unit(text: &str) -> Option<(f64, &'static str)> {
    let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic() || c == '%');
    let unit = &text[digits.len()..];
    let (_, base, exponent) = UNITS.into_iter().find(|(names, ..)| names.contains(&unit))?;
    let digits = digits.trim_end().trim_end_matches('.');
    let number =
        if exponent == 0 { decimal(digits) } else { decimal(&format!("{digits}e{exponent}")) };
    Some((number?, base))
}

fn in_range(number: f64, reply: &[u8]) -> Result<f64, Reason> {
    match number.abs() {
        size if NOT_A_NUMBER.contains(&size) => Err(unreadable(reply)),
        OVERLOAD.. => Err(Reason::Overload),
        _ => Ok(number),
    }
}

pub(super) fn as_text(reply: &[u8]) -> Result<&str, Reason> {
    as_printable(reply).ok_or_else(|| unreadable(reply))
}

/// The `field`th number of a reply, or with 0 the one number that it must be.
pub fn number(reply: &[u8], field: u8) -> Result<f64, Reason> {
    let text = as_text(reply.trim_ascii())?;
    let value = match (field, text) {
        (0, "ON") => Some(1.0),
        (0, "OFF") => Some(0.0),
        (0, _) => with_unit(text.trim_matches('"')).map(|(number, _)| number),
        _ => {
            nth_number(reply, field).and_then(|number| decimal(&printable(number).replace(' ', "")))
        }
    };
    in_range(value.ok_or_else(|| unreadable(reply))?, reply)
}

/// A line from a talk-only instrument, where commas group digits: `10.000,000,01 MHz`.
pub(super) fn printed_number(line: &[u8]) -> Result<(f64, &'static str), Reason> {
    let text = as_text(line.trim_ascii())?;
    // With the panel set to swap point and comma, the groups would not fit.
    let digits = text.trim_start_matches(['+', '-']).split(' ').next().unwrap_or_default();
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let is_grouped = whole.split(',').skip(1).all(|group| group.len() == 3)
        && fraction.split(',').rev().skip(1).all(|group| group.len() == 3)
        && (digits.contains('.') || !digits.contains(','));
    let value = with_unit(&text.replace(',', "")).filter(|_| is_grouped);
    let (number, unit) = value.ok_or_else(|| unreadable(line))?;
    Ok((in_range(number, line)?, unit))
}

/// The value in an ADAM module's reply, with its lead character and address taken off.
pub(super) fn module_number(value: &[u8], field: u8) -> Result<f64, Reason> {
    let value = if field == 0 {
        value
    } else {
        nth_number(value, field).ok_or_else(|| unreadable(value))?
    };
    match as_text(value)? {
        "+9999" | "-0000" | "+999999" | "-000000" => Err(Reason::Overload),
        // Only counters answer with eight digits and no sign, and they count in hex.
        digits if digits.len() == 8 && digits.bytes().all(|digit| digit.is_ascii_hexdigit()) => {
            u32::from_str_radix(digits, 16).map(f64::from).map_err(|_| unreadable(value))
        }
        // Other digits with no point are hex too, but their scale is not in the reply.
        digits if !digits.contains('.') && digits.len() > 1 => Err(unreadable(value)),
        _ => number(value, 0),
    }
}

fn is_reported(choice: &Choice, reply: &str) -> bool {
    let expected = if choice.reads.is_empty() { &choice.value } else { &choice.reads };
    match (decimal(expected), decimal(reply)) {
        (Some(expected), Some(reported)) => (expected - reported).abs() <= expected.abs() * 1e-6,
        _ => expected.trim_matches('"').eq_ignore_ascii_case(reply),
    }
}

/// A setting's present value, from the reply to its `read` query.
pub(super) fn setting_value(setting: &Setting, reply: &[u8]) -> Result<Value, Reason> {
    let text = || match scpi::unquote(reply.trim_ascii()) {
        Some(unquoted) => Ok(as_text(&unquoted.collect::<Vec<_>>())?.to_owned()),
        None => as_text(reply.trim_ascii()).map(str::to_owned),
    };
    match &setting.kind {
        ValueKind::Number(_) | ValueKind::Integer(_) => {
            number(reply, setting.field).map(Value::Number)
        }
        ValueKind::Switch => Ok(Value::Switch(number(reply, setting.field)? != 0.0)),
        ValueKind::Text(_) => text().map(Value::Text),
        ValueKind::Choice(choices) => {
            let reported = text()?;
            let choice = choices.iter().find(|choice| is_reported(choice, &reported));
            choice.map(|choice| Value::Text(choice.value.clone())).ok_or_else(|| unreadable(reply))
        }
    }
}

/// Asks for a setting in its own unit. If the instrument shows another, the query goes between
/// commands that change the unit and put it back, in one message that nothing can come into.
pub(super) async fn ask_setting(
    description: &Description,
    setting: &Setting,
    mut query: String,
    ask: impl AsyncFn(Request) -> Result<Reply, Reason>,
) -> Result<Value, Reason> {
    if let Some(chooser) = description.setting(&setting.unit_setting) {
        let reply = ask(Request::lookup(chooser.read.as_str())).await?;
        let present = chooser.spell(&setting_value(chooser, &reply.bytes)?, None)?;
        let own = chooser.spell(&Value::Text(setting.unit.clone()), None)?;
        if present != own {
            let [choose, restore] = [own, present].map(|unit| chooser.write.replace("{}", &unit));
            query = format!("{choose};:{query};:{restore}");
        }
    }
    setting_value(setting, &ask(Request::lookup(query)).await?.bytes)
}

/// The entry from an error queue, or `None` for "no error".
pub(super) fn queued_error(reply: &[u8]) -> Result<Option<String>, Reason> {
    let code = scpi::elements(reply).next().and_then(|code| decimal(&printable(code)));
    Ok((code.ok_or_else(|| unreadable(reply))? != 0.0).then(|| printable(reply)))
}

/// +550 is an instrument in local mode, as after a power cycle.
pub(super) fn is_local_error(entry: &str) -> bool {
    entry.trim_start_matches('+').starts_with("550")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_digit_of_a_reading_is_kept() {
        assert_eq!(number(b"+1.23456789E+00", 0), Ok(1.234_567_89));
        assert_eq!(number(b"+2.61950000E+01 C", 0), Ok(26.195));
        assert_eq!(number(b"\"5.000000,1.000000\"", 2), Ok(1.0));
        assert_eq!(number(b"S S -   12.345 g", 1), Ok(-12.345));
        assert_eq!(printed_number(b"10.000,000,01 MHz"), Ok((10_000_000.01, "Hz")));
        assert_eq!(printed_number(b"0.100,2 us"), Ok((0.1002e-6, "s")));
        assert_eq!(printed_number(b"1,234."), Ok((1234.0, "")));
        assert_eq!(module_number(b"000002FE", 0), Ok(766.0));
        assert_eq!(module_number(b"+7.2111-7.2567", 2), Ok(-7.2567));
    }

    #[test]
    fn overloads_are_reasons() {
        for reply in ["+9.9E+37", "-9.90000000E+37", "9.90000200E+37", "1E999"] {
            assert_eq!(number(reply.as_bytes(), 0), Err(Reason::Overload), "{reply}");
        }
        assert_eq!(module_number(b"+9999", 0), Err(Reason::Overload));
    }

    #[test]
    fn anything_doubtful_is_unreadable() {
        for reply in
            ["+9.91E+37", "+1\0.5", "", "1.5,2.5", "nan", "inf", "12 parsecs", "1.2.3", "1E"]
        {
            assert!(matches!(number(reply.as_bytes(), 0), Err(Reason::Unreadable(_))), "{reply}");
        }
        for line in ["10,000.000.01 MHz", "999,99 Hz", "999,999 Hz", "MEAN: 1.0"] {
            assert!(
                matches!(printed_number(line.as_bytes()), Err(Reason::Unreadable(_))),
                "{line}"
            );
        }
        assert!(matches!(module_number(b"4000", 0), Err(Reason::Unreadable(_))));
    }
}
