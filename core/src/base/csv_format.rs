//! This module spells the cells and lines of the CSV files that Fieldbench writes.

use std::borrow::Cow;
use std::time::SystemTime;

use chrono::{DateTime, Local, SecondsFormat};

/// These columns of `data.csv` are not channels.
pub(crate) const FIXED_COLUMNS: [&str; 4] = ["time", "elapsed_s", "cycle", "notes"];
pub(crate) const EVENT_COLUMNS: [&str; 5] = ["time", "elapsed_s", "kind", "subject", "text"];
/// In run folders of version 2, `events.csv` has these columns after the others.
pub(crate) const EVENT_CODE_COLUMNS: [&str; 2] = ["code", "rows"];
/// A row's note begins with these words when the calendar clock has stepped before that row.
pub(crate) const CLOCK_STEP_NOTE: &str = "the clock moved";

/// Gives the titles of `data.csv`, which has its channels ahead of the notes.
pub(crate) fn data_titles(channels: impl Iterator<Item = String>) -> Vec<String> {
    let [time, elapsed, cycle, notes] = FIXED_COLUMNS.map(String::from);
    [time, elapsed, cycle].into_iter().chain(channels).chain([notes]).collect()
}

pub(crate) fn timestamp(time: SystemTime) -> String {
    DateTime::<Local>::from(time).to_rfc3339_opts(SecondsFormat::Millis, false)
}

/// Keeps a spreadsheet from taking text for a formula, and a record on one line.
pub(crate) fn csv_text(text: &str) -> Cow<'_, str> {
    let one_line: Cow<'_, str> = match text.contains(char::is_control) {
        true => text.replace(char::is_control, " ").into(),
        false => text.into(),
    };
    match one_line.trim_start().starts_with(['=', '+', '-', '@']) || one_line.starts_with('\'') {
        true => format!("'{one_line}").into(),
        false => one_line,
    }
}

pub(crate) fn csv_line<T: AsRef<[u8]>>(fields: impl IntoIterator<Item = T>) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    // Writing to memory cannot fail.
    let _ = writer.write_record(fields);
    writer.into_inner().unwrap_or_default()
}
