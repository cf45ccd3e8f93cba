//! This names a run's folder and spells its CSV lines, as `docs/file-formats.md` describes them.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use chrono::{DateTime, Local};

use super::{Event, Row};
use crate::base::csv_format::{
    EVENT_CODE_COLUMNS, EVENT_COLUMNS, csv_line, csv_text, data_titles, timestamp,
};
use crate::files::FileError;
use crate::project::Channel;
use crate::units;

/// A name that is safe on any file system.
pub(super) fn slug(name: &str) -> String {
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(40).collect()
}

/// Makes a folder under `out` that did not exist before.
pub(super) fn create(out: &Path, project: &str, started: SystemTime) -> Result<PathBuf, FileError> {
    std::fs::create_dir_all(out).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => FileError::new(out.display(), "this is a file, not a folder"),
        _ => FileError::io(out, &error),
    })?;
    let time = DateTime::<Local>::from(started).format("%Y-%m-%d_%H-%M-%S");
    let stem = format!("{time}_{}", slug(project));
    let stem = stem.trim_end_matches('_');
    let mut folder = out.join(stem);
    for copy in 2u64.. {
        match std::fs::create_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                folder = out.join(format!("{stem}_{copy}"))
            }
            Err(error) => return Err(FileError::io(&folder, &error)),
            Ok(()) => break,
        }
    }
    Ok(folder)
}

pub(super) fn data_header(channels: &[Channel]) -> Vec<u8> {
    let titles = channels.iter().map(|channel| csv_text(&channel.title()).into_owned());
    csv_line(data_titles(titles))
}

pub(super) fn data_line(row: &Row) -> Vec<u8> {
    let lead = [timestamp(row.time), format!("{:.3}", row.elapsed_s), row.pass.to_string()];
    let cells = row.values.iter().map(|value| value.map(units::exact).unwrap_or_default());
    csv_line(lead.into_iter().chain(cells).chain([csv_text(&row.notes).into_owned()]))
}

pub(super) fn times_header(channels: &[Channel]) -> Vec<u8> {
    let titles =
        channels.iter().map(|channel| csv_text(&format!("{} [s]", channel.name)).into_owned());
    csv_line(["elapsed_s", "cycle"].map(String::from).into_iter().chain(titles))
}

pub(super) fn times_line(row: &Row, measured_s: impl Iterator<Item = Option<f64>>) -> Vec<u8> {
    let cells = measured_s.map(|time| time.map(|time| format!("{time:.3}")).unwrap_or_default());
    csv_line([format!("{:.3}", row.elapsed_s), row.pass.to_string()].into_iter().chain(cells))
}

pub(super) fn events_header() -> Vec<u8> {
    csv_line(EVENT_COLUMNS.into_iter().chain(EVENT_CODE_COLUMNS))
}

pub(super) fn event_line(event: &Event, rows: u64) -> Vec<u8> {
    let (time, elapsed) = (timestamp(event.time), format!("{:.3}", event.elapsed_s));
    let (subject, text) = (csv_text(&event.subject), csv_text(&event.text));
    let (kind, code) = (event.kind.name(), event.code.name());
    csv_line([&time, &elapsed, kind, &subject, &text, code, &rows.to_string()])
}
