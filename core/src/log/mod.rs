//! This module writes, finds, reads and exports the logs of runs. `docs/runs.md` describes them.
//!
//! [`Log::open`] reads a run's small files. Its rows stay on disk and are streamed, into a
//! [`History`] for plots or into an [`Export`], so a log of any length can be used.

mod dates;
mod events;
mod export;
mod history;
mod listing;
mod numbers;
pub mod plots;
mod progress;
mod rows;
mod sheet;
mod table;
pub(crate) mod version_1;
pub(crate) mod writer;

pub use dates::{DateOrder, Moment, Stamp};
pub use events::LoggedEvent;
pub use export::{Export, Exported, Format};
pub use history::{ChannelHistory, History};
pub use listing::{Summary, list};
pub use numbers::DecimalMark;
pub use progress::Progress;
pub use table::Encoding;

use std::path::{Path, PathBuf};

use crate::files::FileError;
use crate::project::{Channel, Project, ProjectFile};

/// Hints say how a spreadsheet wrote a log. Each is needed only where the file leaves it in doubt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hints {
    pub encoding: Option<Encoding>,
    pub dates: Option<DateOrder>,
    pub decimal: Option<DecimalMark>,
}

/// A doubt names the one of the [`Hints`] that a file needs before it can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    Encoding,
    Dates,
    Decimal,
}

/// A log error says why a log was not read or exported.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LogError {
    /// The run cannot be read, or does not have what was asked of it.
    #[error(transparent)]
    Unusable(#[from] FileError),
    #[error("{0}")]
    Ambiguous(FileError, Doubt),
    #[error("{0}")]
    NotWritten(FileError),
    #[error("cancelled")]
    Cancelled,
}

/// A selection is a part of a run, by time and by channel. The default is all of it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// By name, in the order wanted. Empty takes them all.
    pub channels: Vec<String>,
    pub from: Option<Moment>,
    pub until: Option<Moment>,
}

impl Selection {
    fn has_ends(&self) -> bool {
        self.from.is_some() || self.until.is_some()
    }
}

/// A log is an opened run folder, or a data file on its own.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Log {
    /// The folder's name, or the file's.
    pub name: String,
    pub channels: Vec<Channel>,
    pub events: Vec<LoggedEvent>,
    /// The project as it ran, with its cycle first.
    pub(crate) project: Option<Project>,
    /// What could not be read besides the rows.
    pub warnings: Vec<String>,
    /// What was opened.
    path: PathBuf,
    /// In order of time.
    data_files: Vec<PathBuf>,
    hints: Hints,
}

impl Log {
    /// Opens a run folder or a log. A `data.csv` stands for its whole folder, later days included.
    pub fn open(path: &Path, hints: Hints, progress: &Progress) -> Result<Self, LogError> {
        let whole = path.canonicalize().map_err(|error| FileError::io(path, &error))?;
        let file_name = whole.file_name().unwrap_or_default().to_string_lossy();
        let folder = if whole.is_dir() { path } else { path.parent().unwrap_or(path) };
        let is_whole_run = whole.is_dir() || path.ends_with("data.csv");
        let data_files =
            if is_whole_run { listing::data_files(folder)? } else { vec![path.into()] };
        let named = if is_whole_run && !whole.is_dir() { whole.parent() } else { Some(&*whole) };
        let name = named.and_then(|p| if p.is_dir() { p.file_name() } else { p.file_stem() });
        let first = data_files.first().map_or(path, PathBuf::as_path);
        let mut log = Self {
            name: name.unwrap_or_default().to_string_lossy().into(),
            channels: rows::channels(first, hints)?,
            events: Vec::new(),
            project: None,
            warnings: Vec::new(),
            path: path.into(),
            data_files,
            hints,
        };
        // Any other file may only happen to lie in a run's folder.
        if is_whole_run || listing::is_data_file(&file_name) {
            log.read_companions(folder, progress)?;
        }
        Ok(log)
    }

    /// The readings are worth having even if the events or the project are damaged.
    fn read_companions(&mut self, folder: &Path, progress: &Progress) -> Result<(), LogError> {
        let (events, project) =
            (crate::files::whole_copy_of(&folder.join("events.csv")), folder.join("project.ron"));
        if events.exists() {
            match events::read(&events, self.hints, progress, &mut self.events) {
                Ok(warnings) => self.warnings.extend(warnings),
                Err(LogError::Cancelled) => return Err(LogError::Cancelled),
                Err(error) => self.warnings.push(format!("{error}; later events are left out")),
            }
        }
        match project.exists().then(|| ProjectFile::open(&project)) {
            Some(Ok(file)) => self.project = Some(file.project),
            Some(Err(error)) => {
                self.warnings.push(format!("{error}; instruments and limits are left out"))
            }
            None => {}
        }
        Ok(())
    }

    /// Gives the names of the project and the cycle, or else of the folder or file.
    pub fn title(&self) -> String {
        let names =
            self.project.iter().flat_map(|p| [Some(&p.name), p.cycles.first().map(|c| &c.name)]);
        let mut names: Vec<_> =
            names.flatten().filter(|n| !n.is_empty()).map(String::as_str).collect();
        names.dedup();
        if names.is_empty() { self.name.clone() } else { names.join(": ") }
    }

    /// Tells whether any of the run's links was simulated, or gives `None` if nothing says.
    pub fn is_simulated(&self) -> Option<bool> {
        let by_project =
            self.project.as_ref().map(|p| p.links.iter().any(|link| link.is_virtual()));
        by_project.or_else(|| self.events.iter().find_map(LoggedEvent::starts_simulated))
    }

    /// The calendar time at which elapsed time was zero, as the events give it.
    fn zero(&self) -> Option<Stamp> {
        self.events.first().and_then(|event| event.time?.after(-event.elapsed_s))
    }

    fn events_in(&self, selection: &Selection) -> impl Iterator<Item = &LoggedEvent> {
        let mut stretch = Stretch::of(selection);
        self.events.iter().filter(move |event| stretch.includes(event.time, event.elapsed_s))
    }

    fn unusable(&self, cause: impl std::fmt::Display) -> LogError {
        FileError::new(self.path.display(), cause).into()
    }

    /// The position of a channel, whose name may be in other capitals or have its unit.
    fn position(&self, name: &str) -> Result<usize, LogError> {
        let alike = |channel: &Channel| {
            channel.name.eq_ignore_ascii_case(name.trim()) || channel.title() == name
        };
        let exact = self.channels.iter().position(|channel| channel.name == name);
        exact.or_else(|| self.channels.iter().position(alike)).ok_or_else(|| {
            let names: Vec<_> = self.channels.iter().map(|c| c.name.as_str()).collect();
            self.unusable(format!("no channel \"{name}\"; the run has: {}", names.join(", ")))
        })
    }

    fn positions(&self, selection: &Selection) -> Result<Vec<usize>, LogError> {
        let mut positions = Vec::new();
        for name in &selection.channels {
            let position = self.position(name)?;
            positions.extend((!positions.contains(&position)).then_some(position));
        }
        Ok(if positions.is_empty() { (0..self.channels.len()).collect() } else { positions })
    }
}

/// Tells which rows of a run lie between a selection's ends.
///
/// The hour that is repeated in autumn shows each time twice. An end with no offset means the first.
struct Stretch<'a> {
    selection: &'a Selection,
    /// The earliest elapsed times that have been seen to be past each end.
    begun_s: f64,
    ended_s: f64,
}

impl<'a> Stretch<'a> {
    fn of(selection: &'a Selection) -> Self {
        Self { selection, begun_s: f64::INFINITY, ended_s: f64::INFINITY }
    }

    fn includes(&mut self, time: Option<Stamp>, elapsed_s: f64) -> bool {
        let Selection { from, until, .. } = self.selection;
        let order = |end: Moment| end.compare(time, elapsed_s);
        if from.is_none_or(|from| order(from).is_some_and(|order| order.is_le())) {
            self.begun_s = self.begun_s.min(elapsed_s);
        }
        let is_before_end =
            until.is_none_or(|until| order(until).is_some_and(|order| order.is_ge()));
        if !is_before_end && time.is_some() {
            self.ended_s = self.ended_s.min(elapsed_s);
        }
        is_before_end && (self.begun_s..=self.ended_s).contains(&elapsed_s)
    }
}
