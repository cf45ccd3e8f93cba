//! This module knows where Fieldbench keeps things on this computer.

use std::path::{Path, PathBuf};

use directories::{ProjectDirs, UserDirs};
use fieldbench_core::description::Library;
use fieldbench_core::files::{self, FileError};

#[derive(Clone, Debug)]
pub(crate) struct Places {
    /// Preferences, and the user's instrument descriptions.
    pub(crate) settings: PathBuf,
    /// Where the window puts run folders unless it is told otherwise.
    pub(crate) runs: PathBuf,
}

impl Places {
    /// The platform's usual folders, or those under `FIELDBENCH_HOME` if that is set.
    pub(crate) fn find() -> Self {
        let own = ProjectDirs::from("", "", "Fieldbench");
        match (std::env::var_os("FIELDBENCH_HOME"), own) {
            (Some(home), _) if !home.is_empty() => Self::under(home.into()),
            (_, None) => Self::under("fieldbench".into()),
            (_, Some(own)) => {
                let documents =
                    UserDirs::new().and_then(|user| Some(user.document_dir()?.join("Fieldbench")));
                let data = documents.unwrap_or_else(|| own.data_local_dir().into());
                Self { settings: own.config_dir().into(), runs: data.join("runs") }
            }
        }
    }

    pub(crate) fn under(home: PathBuf) -> Self {
        Self { runs: home.join("runs"), settings: home }
    }

    pub(crate) fn instruments(&self) -> PathBuf {
        self.settings.join("instruments")
    }

    pub(crate) fn library(&self) -> Library {
        Library::with_folder(&self.instruments())
    }
}

/// Writes a file that may be meant for the folder of runs, which the first run is yet to make.
pub(crate) fn write_export(runs: &Path, file: &Path, contents: &[u8]) -> Result<(), FileError> {
    if file.parent() == Some(runs) {
        // If this fails, so does the write, which names the file.
        let _ = std::fs::create_dir_all(runs);
    }
    files::write_whole(file, contents)
}
