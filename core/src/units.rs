//! Numbers and durations are parsed and shown here as people type and read them.

use std::time::Duration;

const PREFIXES: [(&str, i32); 8] =
    [("p", -12), ("n", -9), ("µ", -6), ("m", -3), ("k", 3), ("M", 6), ("G", 9), ("T", 12)];
/// Units that are never written with a prefix.
const PLAIN_UNITS: [&str; 9] = ["", "%", "°", "°C", "°F", "K", "dB", "dBm", "g"];
/// Ten years: far beyond any run, and far below where time arithmetic overflows.
const LONGEST_DURATION: Duration = Duration::from_secs(3650 * 24 * 3600);

/// A number error says why typed text is not a number or a duration.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NumberError {
    #[error("\"{0}\" is not a number; write it like 1.5, 1k5, 10m or 2e-3")]
    NotANumber(String),
    #[error("\"{0}\" could be read two ways; write a decimal point, or leave the comma out")]
    Ambiguous(String),
    #[error("\"{0}\" is not a duration; write it like 500ms, 1.5s, 10m or 2h 30m")]
    NotADuration(String),
    #[error("\"{0}\" is longer than ten years")]
    TooLong(String),
}

fn prefix_exponent(prefix: &str) -> Option<i32> {
    let prefix = match prefix {
        "" => return Some(0),
        "u" | "μ" => "µ",
        "K" => "k",
        other => other,
    };
    PREFIXES.iter().find(|(known, _)| *known == prefix).map(|entry| entry.1)
}

fn without_unit<'a>(text: &'a str, unit: &str) -> &'a str {
    let spellings: &[&str] = match unit {
        "Ω" => &["Ω", "ohms", "ohm"],
        "°C" => &["°C", "C"],
        "Vpp" => &["Vpp", "V"],
        _ => &[unit],
    };
    let stripped = spellings.iter().find_map(|spelling| {
        let (number, tail) = text.split_at_checked(text.len().checked_sub(spelling.len())?)?;
        tail.eq_ignore_ascii_case(spelling).then_some(number)
    });
    stripped.unwrap_or(text).trim_end()
}

/// Reads `1.5`, `1,5`, `1k5`, `10 mV` or `2e-3`. The only unit that may follow is `unit`.
pub fn parse_number(text: &str, unit: &str) -> Result<f64, NumberError> {
    let not_a_number = || NumberError::NotANumber(text.trim().to_owned());
    let typed = text.trim().replace('−', "-");
    let typed = without_unit(&typed, unit);
    let is_prefix = |letter: char| letter.is_alphabetic() && !matches!(letter, 'e' | 'E');
    let (digits, rest) = typed.split_at(typed.find(is_prefix).unwrap_or(typed.len()));
    let (prefix, decimals) =
        rest.split_at(rest.find(|c: char| !is_prefix(c)).unwrap_or(rest.len()));
    let digits = digits.trim_end();
    // 1,500 is one and a half in Gliwice and fifteen hundred in London.
    if let Some((whole, fraction)) = digits.trim_start_matches(['+', '-']).split_once(',')
        && (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && fraction.len() == 3
        && fraction.bytes().all(|digit| digit.is_ascii_digit())
    {
        return Err(NumberError::Ambiguous(text.trim().to_owned()));
    }
    let mut decimal = digits.replace(',', ".");
    if !decimals.is_empty() {
        decimal = format!("{decimal}.{decimals}");
    }
    // Shifting the exponent in text keeps 1.1k exactly 1100.
    match prefix_exponent(prefix).ok_or_else(not_a_number)? {
        0 => {}
        exponent => decimal = format!("{decimal}e{exponent}"),
    }
    decimal.parse().ok().filter(|number: &f64| number.is_finite()).ok_or_else(not_a_number)
}

/// Gives the shortest text that reads back as exactly this number, for files and for the wire.
pub fn exact(number: f64) -> String {
    match number.abs() {
        0.0 => "0".into(),
        1e-5..1e15 => number.to_string(),
        _ => format!("{number:e}"),
    }
}

/// Rounds to ten digits, which turns 0.30000000000000004 into 0.3.
pub(crate) fn tidy(number: f64) -> f64 {
    format!("{number:.9e}").parse().unwrap_or(number)
}

/// Gives a number to `digits` significant digits, and its unit with the SI prefix that suits it.
pub fn with_prefix(number: f64, unit: &str, digits: usize) -> (String, String) {
    let digits = digits.clamp(1, 17);
    let scientific = format!("{number:.*e}", digits - 1);
    // Taken after rounding, so that 999.9999 becomes 1.000 k and not 1000.0.
    let Some(exponent) = scientific.split_once('e').and_then(|(_, e)| e.parse::<i32>().ok()) else {
        return (scientific, unit.to_owned());
    };
    let takes_prefix = !PLAIN_UNITS.contains(&unit)
        && (unit.chars().count() == 1 || matches!(unit, "Hz" | "Vpp" | "Vrms"))
        && !(unit == "s" && exponent > 0);
    let wanted = exponent.div_euclid(3) * 3;
    let (prefix, shift) =
        PREFIXES.into_iter().find(|entry| takes_prefix && entry.1 == wanted).unwrap_or(("", 0));
    if !(-5..12).contains(&(exponent - shift)) {
        return (scientific, unit.to_owned());
    }
    let decimals = usize::try_from(digits as i32 - 1 - (exponent - shift)).unwrap_or(0);
    (format!("{:.decimals$}", number / 10f64.powi(shift)), format!("{prefix}{unit}"))
}

/// Writes a number for running text, like `1.5 kHz`: up to ten digits, with no trailing zeros.
pub fn short(number: f64, unit: &str) -> String {
    rounded(number, unit, 10)
}

/// Writes a number as [`short`] does, with at most `digits` significant digits.
pub fn rounded(number: f64, unit: &str, digits: usize) -> String {
    let (text, unit) = with_prefix(number, unit, digits);
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let mantissa = match mantissa.contains('.') {
        true => mantissa.trim_end_matches('0').trim_end_matches('.'),
        false => mantissa,
    };
    format!("{mantissa}{exponent} {unit}").trim_end().to_owned()
}

/// Reads `500ms`, `1.5s`, `1,5 s`, `10m` or `2h 30m`. A bare number is seconds.
pub fn parse_duration(text: &str) -> Result<Duration, NumberError> {
    let typed = text.trim().replace(',', ".");
    let span = match typed.parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        // Its digits are limited here because humantime can overflow on absurd ones.
        Err(_) if typed.split(|c: char| !c.is_ascii_digit()).any(|run| run.len() > 10) => None,
        Err(_) => humantime::parse_duration(&typed).ok(),
    };
    match span {
        Some(span) if span <= LONGEST_DURATION => Ok(span),
        Some(_) => Err(NumberError::TooLong(text.trim().to_owned())),
        None => Err(NumberError::NotADuration(text.trim().to_owned())),
    }
}

/// Writes a duration so that [`parse_duration`] reads it back exactly.
pub fn format_duration(span: Duration) -> String {
    match span.as_millis() {
        1000..60_000 if span.subsec_nanos().is_multiple_of(1_000_000) => {
            format!("{}s", span.as_millis() as f64 / 1000.0)
        }
        _ => humantime::format_duration(span).to_string(),
    }
}

/// Writes a duration to about three digits, for estimates.
pub fn rough_duration(span: Duration) -> String {
    let unit_ms = match span.as_millis() {
        ..1000 => 1,
        1000..10_000 => 10,
        10_000..60_000 => 100,
        60_000..3_600_000 => 1000,
        _ => 60_000,
    };
    let rounded_ms = (span.as_millis() + unit_ms / 2) / unit_ms * unit_ms;
    format_duration(Duration::from_millis(u64::try_from(rounded_ms).unwrap_or(u64::MAX)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_people_type_them() {
        let cases = [
            ("1.5", "V", 1.5),
            ("1,5", "V", 1.5),
            ("0,125", "V", 0.125),
            ("1k5", "Hz", 1500.0),
            ("1.1 kHz", "Hz", 1100.0),
            ("10 mV", "V", 0.01),
            ("2e-3", "A", 0.002),
            ("−3 v", "V", -3.0),
            ("4k7 ohm", "Ω", 4700.0),
            ("5us", "s", 5e-6),
        ];
        for (text, unit, expected) in cases {
            assert_eq!(parse_number(text, unit), Ok(expected), "{text}");
        }
    }

    #[test]
    fn doubtful_numbers_are_refused() {
        for text in ["", "1 5", "5 A", "1.2.3", "1.5k5", "nan", "inf", "1e999", "5;*RST", "k"] {
            assert!(matches!(parse_number(text, "V"), Err(NumberError::NotANumber(_))), "{text}");
        }
        assert!(matches!(parse_number("1,500", "Hz"), Err(NumberError::Ambiguous(_))));
    }

    #[test]
    fn the_prefix_is_chosen_after_rounding() {
        assert_eq!(with_prefix(999.9999, "Hz", 4), ("1.000".into(), "kHz".into()));
        assert_eq!(with_prefix(-0.012345, "V", 4), ("-12.35".into(), "mV".into()));
        assert_eq!(with_prefix(0.5, "°C", 3), ("0.500".into(), "°C".into()));
        assert_eq!(short(1500.0, "s"), "1500 s");
        assert_eq!(short(0.0, "V"), "0 V");
        assert_eq!(short(1e30, ""), "1e30");
    }

    #[test]
    fn durations_survive_the_round_trip() {
        for text in ["500ms", "1.5s", "10m", "2h 30m", "0s", "1m 1s 5ms"] {
            assert_eq!(format_duration(parse_duration(text).unwrap()), text);
        }
        assert_eq!(parse_duration("0,25"), Ok(Duration::from_millis(250)));
        assert!(matches!(parse_duration("11years"), Err(NumberError::TooLong(_))));
        assert!(matches!(parse_duration("-1"), Err(NumberError::NotADuration(_))));
    }
}
