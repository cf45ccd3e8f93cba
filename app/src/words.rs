//! Wording that the window and the command line share.

use fieldbench_core::instrument::Reason;
use fieldbench_core::units;

/// `1 row`, `2 rows`.
pub(crate) fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    match count.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        count if noun.ends_with('s') => format!("{count} {noun}es"),
        count => format!("{count} {noun}s"),
    }
}

/// A message with a capital and a full stop.
pub(crate) fn sentence(message: &(impl ToString + ?Sized)) -> String {
    let text = message.to_string();
    let mut rest = text.trim_end_matches('.').chars();
    rest.next().into_iter().flat_map(char::to_uppercase).chain(rest).chain(['.']).collect()
}

/// A value to six digits with its unit, or one word for why there is none.
pub(crate) fn brief(value: &Result<f64, Reason>, unit: &str) -> String {
    match value {
        Ok(number) => {
            let (digits, unit) = units::with_prefix(*number, unit, 6);
            format!("{digits} {unit}").trim_end().to_owned()
        }
        Err(reason) => reason.word().into(),
    }
}

/// Elapsed time like `4:05` or `26:04:05`.
pub(crate) fn clock_time(seconds: f64) -> String {
    let whole = seconds.abs() as u64;
    let sign = if seconds <= -1.0 { "-" } else { "" };
    match (whole / 3600, whole / 60 % 60, whole % 60) {
        (0, minutes, seconds) => format!("{sign}{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{sign}{hours}:{minutes:02}:{seconds:02}"),
    }
}

/// A time on the wire, like `23.4 ms`.
pub(crate) fn milliseconds(span: std::time::Duration) -> String {
    format!("{:.1} ms", span.as_secs_f64() * 1e3)
}
