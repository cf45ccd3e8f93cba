//! This module reads and writes the text files that people keep and edit.

mod locate;
pub(crate) mod problem;
pub(crate) mod ron;
pub(crate) mod spelled;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

pub use locate::Place;
pub(crate) use problem::Problem;

/// This limit is many times the size of a project with a thousand stations.
const MAX_TEXT_FILE_BYTES: u64 = 16 << 20;

/// A file error says why a file cannot be used, and where in it the trouble is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct FileError {
    pub file: String,
    /// Lines count from 1.
    pub line: Option<usize>,
    /// Like `cycles[0].period`; empty if no field is to blame.
    pub field: String,
    pub cause: String,
}

impl FileError {
    pub(crate) fn new(file: impl std::fmt::Display, cause: impl std::fmt::Display) -> Self {
        Self { file: file.to_string(), line: None, field: String::new(), cause: cause.to_string() }
    }

    pub(crate) fn at_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    pub(crate) fn io(path: &Path, error: &io::Error) -> Self {
        let cause = match error.kind() {
            io::ErrorKind::NotFound => "no such file or folder".into(),
            io::ErrorKind::IsADirectory => "this is a folder, not a file".into(),
            io::ErrorKind::PermissionDenied => "permission denied".into(),
            _ => error.to_string(),
        };
        Self::new(path.display(), cause)
    }
}

impl std::fmt::Display for FileError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        let field = if self.field.is_empty() { String::new() } else { format!("{}: ", self.field) };
        write!(f, "{}{line}: {field}{}", self.file, self.cause)
    }
}

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and gives lines that end in LF.
pub fn read_text(path: &Path) -> Result<String, FileError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_TEXT_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| FileError::io(path, &error))?;
    if bytes.len() as u64 > MAX_TEXT_FILE_BYTES {
        let cause = format!("larger than the limit of {} MiB", MAX_TEXT_FILE_BYTES >> 20);
        return Err(FileError::new(path.display(), cause));
    }
    decode(&path.display().to_string(), &bytes)
}

fn decode(file: &str, bytes: &[u8]) -> Result<String, FileError> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
        text.ok()
            .filter(|_| odd.is_empty())
            .ok_or_else(|| FileError::new(file, "damaged UTF-16 text"))
    };
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(FileError::new(file, "saved as UTF-32; save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
            let line = 1 + bytes[..error.valid_up_to()].iter().filter(|b| **b == b'\n').count();
            FileError::new(file, "not UTF-8 text; save the file with the UTF-8 encoding")
                .at_line(line)
        })?,
    };
    // DOS editors close a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\x1A');
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into()
    })
}

/// A file being written beside the one that it will replace. Dropped, it leaves no trace.
pub(crate) struct Draft {
    file: tempfile::NamedTempFile,
    target: std::path::PathBuf,
}

impl Draft {
    pub(crate) fn beside(path: &Path) -> io::Result<Self> {
        // Through a link, it is the target that must change.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder =
            target.parent().filter(|p| !p.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Created like any file, since a temporary one would be private to its owner.
        let file = tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
        if let Ok(old) = target.metadata() {
            file.as_file().set_permissions(old.permissions())?;
        }
        Ok(Self { file, target })
    }

    pub(crate) fn file(&mut self) -> &mut File {
        self.file.as_file_mut()
    }

    pub(crate) fn keep(self) -> io::Result<()> {
        self.file.as_file().sync_all()?;
        self.file.persist(&self.target).map(drop).map_err(|error| error.error)
    }
}

/// Replaces the file whole or not at all, by writing beside it and renaming.
pub fn write_whole(path: &Path, contents: &[u8]) -> Result<(), FileError> {
    let write = || {
        let mut draft = Draft::beside(path)?;
        draft.file().write_all(contents)?;
        draft.keep()
    };
    write().map_err(|error| FileError::io(path, &error))
}

/// The names that a run's file is restored under when another program has changed it: for
/// `data.csv` they are `data.restored.csv`, `data.restored-2.csv` and so on.
fn restored_names(path: &Path) -> impl Iterator<Item = PathBuf> {
    (1..u16::MAX).map(|number| match number {
        1 => path.with_extension("restored.csv"),
        _ => path.with_extension(format!("restored-{number}.csv")),
    })
}

pub(crate) fn next_restored(path: &Path) -> PathBuf {
    restored_names(path).find(|name| !name.exists()).unwrap_or_default()
}

/// The file that has all the lines which a run wrote to `path`.
pub(crate) fn whole_copy_of(path: &Path) -> PathBuf {
    restored_names(path).take_while(|name| name.is_file()).last().unwrap_or_else(|| path.into())
}
