//! A nested list from a file or a field can be taken as the result of a scan.

use std::path::Path;

use fieldbench_wire::tree::{self, Entry};

use super::{Sighting, Survey};
use crate::base::StationPath;
use crate::files::{self, FileError};

/// Far more than a bench has, and few enough to edit.
const MAX_LISTED_STATIONS: usize = 5000;

impl Survey {
    /// Reads a nested list as if a scan had found its tree. `name` is what errors call the text.
    pub fn from_list(name: &str, text: &str) -> Result<Self, FileError> {
        let (mut survey, mut path, mut twice) = (Self::of_all_nodes(), Vec::new(), None);
        let outcome = tree::parse(text.as_bytes(), |Entry { level, address, kind }| {
            path.truncate(level.saturating_sub(1));
            path.push(address);
            let (path, sighting) = (StationPath::from(path.as_slice()), Sighting::of(kind.into()));
            if survey.stations.len() <= MAX_LISTED_STATIONS
                && survey.stations.insert(path.clone(), sighting).is_some()
            {
                twice.get_or_insert(path);
            }
        });
        if let Err(error) = outcome {
            let before = text.get(..error.offset).unwrap_or_default();
            let column = before.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
            let fault = FileError::new(name, format!("{error} at character {column}"));
            return Err(fault.at_line(before.matches('\n').count() + 1));
        }
        let cause = match twice {
            Some(path) => format!("station {path} is listed twice"),
            None if survey.stations.len() <= MAX_LISTED_STATIONS => return Ok(survey),
            None => format!("a list holds at most {MAX_LISTED_STATIONS} stations"),
        };
        Err(FileError::new(name, cause))
    }

    /// Reads a file that holds a nested list, as [`from_list`](Self::from_list) reads text.
    pub fn from_list_file(path: &Path) -> Result<Self, FileError> {
        Self::from_list(&path.display().to_string(), &files::read_text(path)?)
    }
}
