//! Each file of a run is kept whole, whatever the disk or the user does to it meanwhile.

use std::fs::{File, OpenOptions};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::files::{self, FileError};

/// What a file's buffer shrinks back to after a backlog.
const USUAL_BUFFER_BYTES: usize = 16 << 10;

pub(crate) enum Change {
    Append(Vec<u8>),
    Replace(Vec<u8>),
    Create(Vec<u8>),
    Close,
}

#[derive(Default)]
pub(crate) struct LogFile {
    pub(crate) unwritten: Vec<u8>,
    /// All of a file that is written whole, and whether the disk has it yet.
    whole: Option<(Vec<u8>, bool)>,
    pub(crate) is_unsynced: bool,
    /// It is closed and forgotten once it is written.
    pub(crate) is_complete: bool,
    open: Option<OpenFile>,
    /// What has had to be done to keep it whole, for the journal.
    pub(crate) rescues: Vec<String>,
}

struct OpenFile {
    file: File,
    path: PathBuf,
    length: u64,
    /// A nameless copy, since an editor that saves in place wipes out rows that it never saw.
    spare: Option<File>,
}

fn open_for_appending(path: &Path) -> io::Result<File> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)?;
    }
    OpenOptions::new().create(true).read(true).append(true).open(path)
}

impl OpenFile {
    fn new(path: &Path, wants_spare: bool) -> io::Result<Self> {
        let file = open_for_appending(path)?;
        let spare =
            path.parent().filter(|_| wants_spare).and_then(|it| tempfile::tempfile_in(it).ok());
        Ok(Self { length: file.metadata()?.len(), file, path: path.into(), spare })
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes)?;
        self.length += count as u64;
        // The log matters more than its copy, which gives its room back on a full disk.
        self.spare.take_if(|spare| spare.write_all(&bytes[..count]).is_err());
        Ok(count)
    }

    /// Tells whether its name still leads to this file, and to nothing but what was written to it.
    fn is_intact(&self) -> io::Result<bool> {
        match Handle::from_path(&self.path) {
            Ok(named) => Ok(named == Handle::from_file(self.file.try_clone()?)?
                && self.file.metadata()?.len() == self.length),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
            // A file that a spreadsheet has locked is still there.
            Err(_) => Ok(true),
        }
    }

    /// Writes all that it has held to `path` again, or beside that if somebody's own file is there.
    fn restore(&mut self, path: &Path) -> io::Result<()> {
        let is_gone = !self.path.exists();
        let target = if is_gone { self.path.clone() } else { files::next_restored(path) };
        let mut file = open_for_appending(&target)?;
        let mut source = self.spare.as_ref().unwrap_or(&self.file);
        let copied = source.rewind().and_then(|()| io::copy(&mut source, &mut file));
        source.seek(io::SeekFrom::End(0))?;
        self.length = copied.inspect_err(|_| drop(std::fs::remove_file(&target)))?;
        (self.file, self.path) = (file, target);
        Ok(())
    }
}

impl LogFile {
    pub(crate) fn take(&mut self, change: Change) {
        match change {
            Change::Append(bytes) => self.unwritten.extend(bytes),
            Change::Replace(bytes) => self.whole = Some((bytes, false)),
            Change::Create(bytes) => (self.unwritten, self.is_complete) = (bytes, true),
            Change::Close => self.is_complete = true,
        }
    }

    /// Writes what is waiting. After a partial write it goes on from the very byte, so no row tears.
    pub(crate) fn write(&mut self, path: &Path, sync: bool) -> Result<(), FileError> {
        if sync {
            self.rescue(path).map_err(|error| FileError::io(path, &error))?;
        }
        if let Some((bytes, is_written)) = &mut self.whole
            && (!*is_written || (sync && !path.exists()))
        {
            files::write_whole(path, bytes)?;
            *is_written = true;
        }
        self.append(path, sync).map_err(|error| FileError::io(path, &error))
    }

    fn rescue(&mut self, path: &Path) -> io::Result<()> {
        let Some(open) = &mut self.open else { return Ok(()) };
        if open.is_intact()? {
            return Ok(());
        }
        let disturbed = open.path.clone();
        open.restore(path)?;
        let name =
            |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        self.is_unsynced = true;
        self.rescues.push(match open.path == disturbed {
            true => {
                format!("{} was deleted or moved, and has been written again", name(&disturbed))
            }
            false => format!(
                "{} was changed by another program; it is left so, and all its lines go on in {}",
                name(&disturbed),
                name(&open.path)
            ),
        });
        Ok(())
    }

    fn append(&mut self, path: &Path, sync: bool) -> io::Result<()> {
        while !self.unwritten.is_empty() {
            let open = match &mut self.open {
                Some(open) => open,
                closed => closed.insert(OpenFile::new(path, !self.is_complete)?),
            };
            match open.write(&self.unwritten)? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                count => drop(self.unwritten.drain(..count)),
            }
            self.is_unsynced = true;
        }
        self.unwritten.shrink_to(USUAL_BUFFER_BYTES);
        if let Some(open) = self.open.as_ref().filter(|_| sync && self.is_unsynced) {
            open.file.sync_data()?;
            self.is_unsynced = false;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn log_of(path: &Path, lines: &[u8]) -> LogFile {
        let mut log = LogFile { unwritten: lines.to_vec(), ..LogFile::default() };
        log.write(path, true).unwrap();
        log
    }

    #[test]
    fn rows_wait_out_a_file_that_cannot_be_written() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data.csv");
        std::fs::create_dir(&path).unwrap();
        let mut log = LogFile { unwritten: b"1\n2\n".to_vec(), ..LogFile::default() };
        assert!(log.write(&path, true).is_err());

        std::fs::remove_dir(&path).unwrap();
        log.unwritten.extend(b"3\n");
        log.write(&path, true).unwrap();
        assert_eq!(std::fs::read(&path).unwrap(), b"1\n2\n3\n");
    }

    #[test]
    fn a_log_whose_folder_is_deleted_is_written_again() {
        let out = tempfile::tempdir().unwrap();
        let path = out.path().join("run/data.csv");
        let mut log = log_of(&path, b"1\n2\n");
        std::fs::remove_dir_all(out.path().join("run")).unwrap();
        for (line, sync) in [(b"3\n", false), (b"4\n", true)] {
            log.unwritten.extend(line);
            log.write(&path, sync).unwrap();
        }
        assert_eq!(std::fs::read(&path).unwrap(), b"1\n2\n3\n4\n");
        assert_eq!(log.rescues.len(), 1);
    }

    #[test]
    fn a_users_edit_is_kept_and_so_is_every_row() {
        let by_renaming = |path: &Path| files::write_whole(path, b"mine\n").unwrap();
        let in_place = |path: &Path| std::fs::write(path, b"mine\n").unwrap();
        for save in [by_renaming, in_place] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("data.csv");
            let mut log = log_of(&path, b"1\n2\n");
            save(&path);
            log.unwritten.extend(b"3\n");
            log.write(&path, true).unwrap();
            assert_eq!(std::fs::read(&path).unwrap(), b"mine\n");
            assert_eq!(std::fs::read(files::whole_copy_of(&path)).unwrap(), b"1\n2\n3\n");
        }
    }
}
