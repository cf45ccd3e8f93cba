//! The thread that writes a run's files, so that a slow or failing disk never holds up a reading.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::files::{self, FileError};
use crate::runtime::Shared;

/// What is held back while the disk refuses it: about a day of 50 channels at 1 s.
const MAX_BACKLOG_BYTES: usize = 96 << 20;
/// Unsynced data is synced, and a failed write tried again, this often.
const TICK: Duration = Duration::from_millis(500);
/// What a file's buffer shrinks back to after a backlog.
const USUAL_BUFFER_BYTES: usize = 16 << 10;

enum Order {
    Append { file: String, bytes: Vec<u8> },
    Replace { file: String, bytes: Vec<u8> },
    Create { file: String, bytes: Vec<u8> },
    Close { file: String },
}

/// How the writing is going.
#[derive(Clone, Debug, Default)]
pub(super) struct Progress {
    pub(super) fault: Option<String>,
    /// Handed over and not yet written.
    pub(super) backlog_bytes: usize,
    /// Lines that found the backlog full.
    pub(super) lines_lost: u64,
}

pub(super) struct Recorder {
    orders: Sender<Order>,
    progress: Shared<Progress>,
    thread: JoinHandle<()>,
}

impl Recorder {
    pub(super) fn start(folder: &Path) -> Result<Self, FileError> {
        let (orders, inbox) = channel();
        let progress = Shared::<Progress>::default();
        let writer =
            Writer { folder: folder.into(), files: BTreeMap::new(), progress: progress.clone() };
        let thread =
            thread::Builder::new().name("recorder".into()).spawn(move || writer.serve(&inbox));
        Ok(Self {
            orders,
            progress,
            thread: thread.map_err(|error| FileError::io(folder, &error))?,
        })
    }

    /// Adds whole lines to a file of the folder, which is made if need be.
    pub(super) fn append(&self, file: &str, bytes: Vec<u8>) {
        let mut progress = self.progress.lock();
        if progress.backlog_bytes + bytes.len() > MAX_BACKLOG_BYTES {
            progress.lines_lost += 1;
            return;
        }
        progress.backlog_bytes += bytes.len();
        drop(progress);
        self.send(Order::Append { file: file.into(), bytes });
    }

    /// Writes a file of the folder whole.
    pub(super) fn replace(&self, file: &str, bytes: Vec<u8>) {
        self.send(Order::Replace { file: file.into(), bytes });
    }

    /// Writes a file that is never written again. `false` if the disk has refused too much already.
    pub(super) fn create(&self, file: &str, bytes: Vec<u8>) -> bool {
        let mut progress = self.progress.lock();
        let fits = progress.backlog_bytes + bytes.len() <= MAX_BACKLOG_BYTES / 2;
        if fits {
            progress.backlog_bytes += bytes.len();
            drop(progress);
            self.send(Order::Create { file: file.into(), bytes });
        }
        fits
    }

    /// Lets go of a file once all that was appended to it is on disk.
    pub(super) fn close(&self, file: &str) {
        self.send(Order::Close { file: file.into() });
    }

    fn send(&self, order: Order) {
        if self.orders.send(order).is_err() {
            self.progress.lock().fault = Some("the thread that writes the log has ended".into());
        }
    }

    pub(super) fn progress(&self) -> Progress {
        self.progress.lock().clone()
    }

    /// Writes and syncs what it can. Blocks for as long as that takes.
    pub(super) fn finish(self) -> Progress {
        drop(self.orders);
        if self.thread.join().is_err() {
            self.progress.lock().fault = Some("the thread that writes the log failed".into());
        }
        self.progress.lock().clone()
    }
}

#[derive(Default)]
struct Log {
    handle: Option<File>,
    unwritten: Vec<u8>,
    replacement: Option<Vec<u8>>,
    is_unsynced: bool,
    /// It is closed and forgotten once it is written.
    is_complete: bool,
}

impl Log {
    /// Writes what is waiting. After a partial write it goes on from the very byte, so no row tears.
    fn write(&mut self, path: &Path, sync: bool) -> Result<(), FileError> {
        if let Some(bytes) = &self.replacement {
            files::write_whole(path, bytes)?;
            self.replacement = None;
        }
        self.append(path, sync).map_err(|error| {
            self.handle = None;
            FileError::io(path, &error)
        })
    }

    fn append(&mut self, path: &Path, sync: bool) -> io::Result<()> {
        while !self.unwritten.is_empty() {
            let handle = match &mut self.handle {
                Some(handle) => handle,
                closed => closed.insert(OpenOptions::new().create(true).append(true).open(path)?),
            };
            match handle.write(&self.unwritten)? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                count => drop(self.unwritten.drain(..count)),
            }
            self.is_unsynced = true;
        }
        self.unwritten.shrink_to(USUAL_BUFFER_BYTES);
        if let Some(handle) = self.handle.as_ref().filter(|_| sync && self.is_unsynced) {
            handle.sync_data()?;
            self.is_unsynced = false;
        }
        Ok(())
    }
}

struct Writer {
    folder: PathBuf,
    files: BTreeMap<String, Log>,
    progress: Shared<Progress>,
}

impl Writer {
    fn serve(mut self, inbox: &Receiver<Order>) {
        let mut next_tick = Instant::now() + TICK;
        loop {
            let first = inbox.recv_timeout(next_tick.saturating_duration_since(Instant::now()));
            let is_last = matches!(first, Err(RecvTimeoutError::Disconnected));
            for order in first.into_iter().chain(inbox.try_iter().take(10_000)) {
                self.take(order);
            }
            let is_tick = is_last || Instant::now() >= next_tick;
            if is_tick {
                next_tick = Instant::now() + TICK;
            }
            if is_tick || self.progress.lock().fault.is_none() {
                self.write_all(is_tick);
            }
            if is_last {
                return;
            }
        }
    }

    fn take(&mut self, order: Order) {
        match order {
            Order::Append { file, bytes } => {
                self.files.entry(file).or_default().unwritten.extend(bytes)
            }
            Order::Create { file, bytes } => {
                let log = Log { unwritten: bytes, is_complete: true, ..Log::default() };
                self.files.insert(file, log);
            }
            Order::Replace { file, bytes } => {
                self.files.entry(file).or_default().replacement = Some(bytes)
            }
            Order::Close { file } => self.files.entry(file).or_default().is_complete = true,
        }
    }

    fn write_all(&mut self, sync: bool) {
        let (mut fault, mut written) = (None, 0);
        for (name, log) in &mut self.files {
            let waiting = log.unwritten.len();
            fault = fault.or(log.write(&self.folder.join(name), sync).err());
            written += waiting - log.unwritten.len();
        }
        self.files
            .retain(|_, log| !log.is_complete || !log.unwritten.is_empty() || log.is_unsynced);
        let mut progress = self.progress.lock();
        progress.backlog_bytes -= written;
        progress.fault = fault.map(|fault| fault.to_string());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_wait_out_a_file_that_cannot_be_written() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data.csv");
        std::fs::create_dir(&path).unwrap();
        let mut log = Log { unwritten: b"1\n2\n".to_vec(), ..Log::default() };
        assert!(log.write(&path, true).is_err());

        std::fs::remove_dir(&path).unwrap();
        log.unwritten.extend(b"3\n");
        log.write(&path, true).unwrap();
        assert_eq!(std::fs::read(&path).unwrap(), b"1\n2\n3\n");
    }

    #[test]
    fn a_closed_file_is_let_go_of_once_it_is_synced() {
        let folder = tempfile::tempdir().unwrap();
        let progress = Shared::new(Progress { backlog_bytes: 2, ..Progress::default() });
        let mut writer = Writer { folder: folder.path().into(), files: BTreeMap::new(), progress };
        writer.take(Order::Append { file: "data.csv".into(), bytes: b"1\n".to_vec() });
        writer.take(Order::Close { file: "data.csv".into() });
        writer.write_all(false);
        assert_eq!(writer.files.len(), 1);
        writer.write_all(true);
        assert!(writer.files.is_empty());
        assert_eq!(std::fs::read(folder.path().join("data.csv")).unwrap(), b"1\n");
    }
}
