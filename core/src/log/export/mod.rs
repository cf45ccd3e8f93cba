//! This module writes a part of a run as a table, a picture or a report.

mod csv;
mod report;
mod xlsx;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::rows::{Entry, Rows};
use super::{History, Log, LogError, Progress, Selection, listing};
use crate::base::csv_format::data_titles;
use crate::chart::Figure;
use crate::files::{self, FileError};
use crate::project::{Channel, Show, Tile};

/// More would be too small to read in one picture.
const MAX_CHARTS_IN_A_PICTURE: usize = 16;

/// A format is a kind of file that a log can be exported as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    Csv,
    Xlsx,
    Png,
    Html,
}

impl Format {
    /// Gives the extension of such a file, without its dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Xlsx => "xlsx",
            Self::Png => "png",
            Self::Html => "html",
        }
    }

    /// Gives the format that a file's extension names.
    pub fn of(path: &Path) -> Result<Self, FileError> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let all = [Self::Csv, Self::Xlsx, Self::Png, Self::Html];
        let known = all.into_iter().find(|format| extension == format.extension());
        let advice = "end the name in .csv, .xlsx, .png or .html to choose the format";
        known
            .or((extension == "htm").then_some(Self::Html))
            .ok_or_else(|| FileError::new(path.display(), advice))
    }
}

/// This says what to export and how. The format follows the file's extension.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Export {
    pub selection: Selection,
    /// CSV: semicolons between cells, and decimal commas.
    pub semicolons: bool,
    /// CSV: times like `2026-03-04 22:00:05`, which a spreadsheet takes for dates.
    pub spreadsheet_dates: bool,
    /// PNG and HTML: trends or an XY plot. `None` takes the run's own XY plots if it has any.
    pub plot: Option<Show>,
}

/// This tells how many rows an export holds, and what could not be read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exported {
    pub rows: u64,
    pub warnings: Vec<String>,
}

/// Lets the writers use `?` on both kinds of failure.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
enum Failure {
    Reading(#[from] LogError),
    Writing(#[from] io::Error),
}

/// The selected rows and columns, as the two table formats write them.
struct Columns<'a> {
    rows: Rows<'a>,
    positions: Vec<usize>,
    titles: Vec<String>,
    written: u64,
}

impl Columns<'_> {
    fn next(&mut self) -> Result<Option<(&Entry, impl Iterator<Item = Option<f64>>)>, LogError> {
        if !self.rows.advance()? {
            return Ok(None);
        }
        self.written += 1;
        let entry = &self.rows.entry;
        Ok(Some((entry, self.positions.iter().map(|at| *entry.values.get(*at)?))))
    }
}

impl Log {
    /// Writes the file whole or not at all. It replaces an earlier export, but never a run's own file.
    pub fn export(
        &self,
        export: &Export,
        to: &Path,
        progress: &Progress,
    ) -> Result<Exported, LogError> {
        let format = Format::of(to)?;
        self.refuse_run_files(to)?;
        let not_written = |error| LogError::NotWritten(FileError::io(to, &error));
        let mut draft = files::Draft::beside(to).map_err(not_written)?;
        let exported = match self.write(export, format, BufWriter::new(draft.file()), progress) {
            Ok(exported) => exported,
            Err(Failure::Reading(error)) => return Err(error),
            Err(Failure::Writing(error)) => return Err(not_written(error)),
        };
        if exported.rows == 0 && export.selection.has_ends() {
            return Err(self.unusable("the run has no rows between the times chosen"));
        }
        draft.keep().map_err(not_written)?;
        Ok(exported)
    }

    fn refuse_run_files(&self, to: &Path) -> Result<(), FileError> {
        let target =
            to.canonicalize().or_else(|_| std::path::absolute(to)).unwrap_or_else(|_| to.into());
        let name = target.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_source =
            self.data_files.iter().any(|file| file.canonicalize().is_ok_and(|f| f == target));
        let is_run =
            |folder: &Path| ["data.csv", "events.csv"].iter().all(|f| folder.join(f).exists());
        // Captured traces are CSV files too, and a new file named like a later day's would join the run.
        let is_of_a_run = target.parent().is_some_and(is_run)
            && (listing::is_data_file(&name.replacen("times", "data", 1))
                || (name.ends_with(".csv") && target.exists()));
        let refusal = "a run's own files are never overwritten; choose another name or folder";
        if is_source || is_of_a_run { Err(FileError::new(to.display(), refusal)) } else { Ok(()) }
    }

    fn write(
        &self,
        export: &Export,
        format: Format,
        mut file: impl Write + Send,
        progress: &Progress,
    ) -> Result<Exported, Failure> {
        let exported = match format {
            Format::Csv | Format::Xlsx => {
                let mut columns = self.columns(&export.selection, progress)?;
                match format {
                    Format::Csv => csv::write(&mut columns, export, &mut file)?,
                    _ => xlsx::write(&mut columns, self, &export.selection, progress, &mut file)?,
                }
                Exported { rows: columns.written, warnings: columns.rows.warnings }
            }
            Format::Png | Format::Html => {
                let tiles = self.tiles(export, format)?;
                let mut history =
                    self.history(&with_x_channels(&export.selection, &tiles), progress)?;
                if history.row_stride() > 1 && tiles.iter().any(|tile| tile.show != Show::Trends) {
                    history
                        .warnings
                        .push(format!("XY plots show one row in {}", history.row_stride()));
                }
                file.write_all(&match format {
                    Format::Png => self.picture(&history, &tiles)?,
                    _ => report::write(self, &history, &tiles, &export.selection)?.into_bytes(),
                })?;
                Exported { rows: history.rows, warnings: history.warnings }
            }
        };
        file.flush()?;
        Ok(exported)
    }

    fn columns<'a>(
        &'a self,
        selection: &'a Selection,
        progress: &'a Progress,
    ) -> Result<Columns<'a>, LogError> {
        let positions = self.positions(selection)?;
        let channels = positions.iter().filter_map(|at| self.channels.get(*at)).map(Channel::title);
        let titles = data_titles(channels);
        Ok(Columns { rows: Rows::new(self, selection, progress), positions, titles, written: 0 })
    }

    /// The plots of a picture or report, with channels under their exact names.
    fn tiles(&self, export: &Export, format: Format) -> Result<Vec<Tile>, LogError> {
        let name = |at: usize| self.channels.get(at).map(|c| c.name.clone()).unwrap_or_default();
        let chosen: Vec<_> = self.positions(&export.selection)?.into_iter().map(name).collect();
        let mut tiles = match export.plot.clone() {
            None => self.curves(),
            Some(Show::Xy(mut xy)) => {
                xy.x = name(self.position(&xy.x)?);
                vec![Tile::new(Show::Xy(xy))]
            }
            Some(_) => Vec::new(),
        };
        tiles.retain_mut(|tile| {
            let shown = tile.shown(&self.channels).into_iter().map(name);
            tile.channels = shown.filter(|name| chosen.contains(name)).collect();
            !tile.channels.is_empty()
        });
        if tiles.is_empty() || format == Format::Html {
            tiles.push(Tile { channels: chosen, ..Tile::new(Show::Trends) });
        }
        Ok(tiles)
    }

    fn picture(&self, history: &History, tiles: &[Tile]) -> Result<Vec<u8>, Failure> {
        let charts: Vec<_> = tiles.iter().flat_map(|tile| self.charts(history, tile)).collect();
        if !(1..=MAX_CHARTS_IN_A_PICTURE).contains(&charts.len()) {
            let cause = format!(
                "a picture holds channels of 1 to {MAX_CHARTS_IN_A_PICTURE} different units"
            );
            return Err(self.unusable(cause).into());
        }
        let mut figure = Figure::new(&self.title(), charts);
        let started = history.zero.map(|zero| format!("Started {zero}"));
        let simulated = (self.is_simulated() == Some(true)).then(|| "Simulated instruments".into());
        figure.caption = started.into_iter().chain(simulated).collect::<Vec<_>>().join("  ·  ");
        Ok(figure.to_png().map_err(io::Error::other)?)
    }
}

fn with_x_channels(selection: &Selection, tiles: &[Tile]) -> Selection {
    let mut selection = selection.clone();
    for tile in tiles {
        if let (Show::Xy(xy), false) = (&tile.show, selection.channels.is_empty()) {
            selection.channels.push(xy.x.clone());
        }
    }
    selection
}
