//! This module finds run folders and the files in them.

use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use chrono::{NaiveDate, NaiveDateTime};

use super::{LoggedEvent, Stamp};
use crate::base::event::EventCode;
use crate::files::FileError;
use crate::files::whole_copy_of;

/// How much of each end of `events.csv` a listing reads.
const PEEK_BYTES: u64 = 4096;

/// A summary is what a list of runs shows of one. It is read without opening the log.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    pub folder: PathBuf,
    pub started: Option<NaiveDateTime>,
    /// The cycle's name, or else the folder's.
    pub title: String,
    /// The project's name; empty if it had none.
    pub project: String,
    pub is_simulated: bool,
    /// `None` if it is still going, or was killed.
    pub outcome: Option<String>,
    /// This is the code of the event that ended it.
    pub ending: Option<EventCode>,
    pub rows: Option<u64>,
    pub length_s: Option<f64>,
}

/// Lists the runs in a folder, newest first. A folder that does not exist yet has none.
pub fn list(out: &Path) -> Result<Vec<Summary>, FileError> {
    let entries = match out.read_dir() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.map_err(|error| FileError::io(out, &error))?,
    };
    let folders = entries.flatten().map(|entry| entry.path());
    let mut runs: Vec<_> = folders.filter(|f| f.join("data.csv").is_file()).map(summary).collect();
    runs.sort_by(|a, b| (b.started, &b.folder).cmp(&(a.started, &a.folder)));
    Ok(runs)
}

fn summary(folder: PathBuf) -> Summary {
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let named = NaiveDateTime::parse_and_remainder(&name, "%Y-%m-%d_%H-%M-%S").ok();
    let events = peek(&whole_copy_of(&folder.join("events.csv"))).unwrap_or_default();
    let start = events.iter().find(|event| event.starts_simulated().is_some());
    let end = events.iter().rev().find_map(|event| Some((event.ending()?, event)));
    Summary {
        started: start.and_then(|event| Some(event.time?.local)).or(named.map(|(time, _)| time)),
        title: start.map_or_else(|| name.to_string(), |event| event.subject.clone()),
        project: project_name(&folder).unwrap_or_default(),
        ending: end.and_then(|(_, event)| event.code),
        is_simulated: start.and_then(LoggedEvent::starts_simulated).unwrap_or(false),
        outcome: end.map(|((outcome, _), _)| outcome.into()),
        rows: end.map(|((_, rows), _)| rows),
        length_s: end.map(|(_, event)| event.elapsed_s),
        folder,
    }
}

/// Reads the project's name from the line after the version, where Fieldbench writes it.
fn project_name(folder: &Path) -> Option<String> {
    let file = File::open(folder.join("project.ron")).ok()?;
    let line = BufReader::new(file.take(PEEK_BYTES)).lines().nth(2)?.ok()?;
    ron::from_str(line.trim().strip_prefix("name:")?.strip_suffix(',')?).ok()
}

/// The first and last few events, if they are as Fieldbench wrote them.
fn peek(path: &Path) -> std::io::Result<Vec<LoggedEvent>> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    for start in [0, file.metadata()?.len().saturating_sub(PEEK_BYTES)] {
        file.seek(SeekFrom::Start(start))?;
        file.by_ref().take(PEEK_BYTES).read_to_end(&mut bytes)?;
        bytes.push(b'\n');
    }
    let event = |line: &[u8]| {
        let mut format = csv::ReaderBuilder::new();
        let cells = format.has_headers(false).from_reader(line).into_records().next()?.ok()?;
        let text = |column| cells.get(column).map(|text| text.strip_prefix('\'').unwrap_or(text));
        let time = Stamp::from_rfc3339(text(0)?.as_bytes());
        let cells = [2, 3, 4, 5, 6].map(|column| text(column).unwrap_or_default().into());
        Some(LoggedEvent::new(time, text(1)?.parse().ok()?, cells))
    };
    let is_of_the_run = |line: &&[u8]| line.windows(5).any(|part| part == b",run,");
    Ok(bytes.split(|byte| *byte == b'\n').filter(is_of_the_run).filter_map(event).collect())
}

/// `data.csv`, or a later day's like `data-2026-03-05.csv`.
pub(super) fn is_data_file(name: &str) -> bool {
    let day = name.strip_prefix("data-").and_then(|rest| rest.strip_suffix(".csv"));
    name == "data.csv" || day.is_some_and(|day| day.parse::<NaiveDate>().is_ok())
}

/// The file of each reading's own time that goes with a data file.
pub(super) fn times_file(data: &Path) -> Option<PathBuf> {
    let name = data.file_name()?.to_str()?;
    let name = name.split_once(".restored").map_or(name.into(), |(stem, _)| format!("{stem}.csv"));
    let times = is_data_file(&name).then(|| name.replacen("data", "times", 1))?;
    Some(whole_copy_of(&data.with_file_name(times))).filter(|path| path.is_file())
}

/// A run's data files in order of time.
pub(super) fn data_files(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let listed = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let entries = listed.read_dir().map_err(|error| FileError::io(listed, &error))?;
    let names = entries.flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let mut names: Vec<_> = names.filter(|name| is_data_file(name)).collect();
    names.sort_by_key(|name| (name != "data.csv", name.clone()));
    if names.is_empty() {
        let cause = match list(listed)?.first() {
            Some(newest) => {
                format!("this folder holds runs; name one, such as {}", newest.folder.display())
            }
            None => "not a run folder: it has no data.csv".into(),
        };
        return Err(FileError::new(listed.display(), cause));
    }
    Ok(names.iter().map(|name| whole_copy_of(&folder.join(name))).collect())
}
