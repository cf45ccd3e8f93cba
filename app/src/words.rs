//! The window and the command line share this wording.

use fieldbench_core::cycle::Event;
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
    capitalised(message.to_string().trim_end_matches('.')) + "."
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

/// A label, or the id where the description gives none.
pub(crate) fn caption<'a>(label: &'a str, id: &'a str) -> &'a str {
    if label.is_empty() { id } else { label }
}

/// `stem`, or the first of `stem 2`, `stem 3`, ... that is free.
pub(crate) fn unused_name(stem: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut names = std::iter::once(stem.to_owned()).chain((2..).map(|n| format!("{stem} {n}")));
    names.find(|name| !is_taken(name)).unwrap_or_default()
}

/// The name without the number that [`unused_name`] gave it.
pub(crate) fn stem(name: &str) -> &str {
    name.rsplit_once(' ').filter(|(_, last)| last.parse::<u8>().is_ok()).map_or(name, |it| it.0)
}

pub(crate) fn capitalised(message: impl ToString) -> String {
    let text = message.to_string();
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// An event's subject, if it has one, and its text.
pub(crate) fn event_text(event: &Event) -> String {
    let colon = if event.subject.is_empty() { "" } else { ": " };
    format!("{}{colon}{}", event.subject, event.text)
}
