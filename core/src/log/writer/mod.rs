//! A thread of its own writes a run's files, so a slow or failing disk never holds up a reading.

pub(crate) mod file;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use self::file::{Change, LogFile};
use crate::executor::Shared;
use crate::files::FileError;

/// What is held back while the disk refuses it: about a day of 50 channels at 1 s.
const MAX_BACKLOG_BYTES: usize = 96 << 20;
/// Unsynced data is synced, and a failed write tried again, this often.
const TICK: Duration = Duration::from_millis(500);

enum Order {
    /// The file of the folder with this name is to be changed.
    Change(String, Change),
    /// The sender is dropped once everything before it has been tried.
    Flush(Sender<()>),
}

/// This says how the writing is going.
#[derive(Clone, Debug, Default)]
pub(crate) struct WriteStatus {
    pub(crate) fault: Option<String>,
    /// Handed over and not yet written.
    pub(crate) backlog_bytes: usize,
    /// Lines that found the backlog full.
    pub(crate) lines_lost: u64,
    /// What has been done about files that others changed, and is not yet in the journal.
    rescues: Vec<String>,
}

/// A run hands its files to the thread through this.
pub(crate) struct LogWriter {
    orders: Sender<Order>,
    status: Shared<WriteStatus>,
    thread: JoinHandle<()>,
}

impl LogWriter {
    pub(crate) fn start(folder: &Path) -> Result<Self, FileError> {
        let (orders, inbox) = channel();
        let status = Shared::<WriteStatus>::default();
        let writer =
            WriterThread { folder: folder.into(), files: BTreeMap::new(), status: status.clone() };
        let thread =
            thread::Builder::new().name("log writer".into()).spawn(move || writer.serve(&inbox));
        let thread = thread.map_err(|error| FileError::io(folder, &error))?;
        Ok(Self { orders, status, thread })
    }

    /// Adds whole lines to a file of the folder, which is made if need be.
    pub(crate) fn append(&self, file: &str, bytes: Vec<u8>) {
        let mut status = self.status.lock();
        if status.backlog_bytes + bytes.len() > MAX_BACKLOG_BYTES {
            status.lines_lost += 1;
            return;
        }
        status.backlog_bytes += bytes.len();
        drop(status);
        self.send(Order::Change(file.into(), Change::Append(bytes)));
    }

    /// Writes a file of the folder whole.
    pub(crate) fn replace(&self, file: &str, bytes: Vec<u8>) {
        self.send(Order::Change(file.into(), Change::Replace(bytes)));
    }

    /// Writes a file that is never written again. `false` if the disk has refused too much already.
    pub(crate) fn create(&self, file: &str, bytes: Vec<u8>) -> bool {
        let mut status = self.status.lock();
        let fits = status.backlog_bytes + bytes.len() <= MAX_BACKLOG_BYTES / 2;
        if fits {
            status.backlog_bytes += bytes.len();
            drop(status);
            self.send(Order::Change(file.into(), Change::Create(bytes)));
        }
        fits
    }

    /// Lets go of a file once all that was appended to it is on disk.
    pub(crate) fn close(&self, file: &str) {
        self.send(Order::Change(file.into(), Change::Close));
    }

    fn send(&self, order: Order) {
        if self.orders.send(order).is_err() {
            self.status.lock().fault = Some("the thread that writes the log has ended".into());
        }
    }

    pub(crate) fn status(&self) -> WriteStatus {
        self.status.lock().clone()
    }

    pub(crate) fn take_rescues(&self) -> Vec<String> {
        std::mem::take(&mut self.status.lock().rescues)
    }

    /// Blocks until all that it has been given has been written, or has failed to be.
    pub(crate) fn flush(&self) {
        let (done, flushed) = channel();
        self.send(Order::Flush(done));
        // Nothing is ever sent; the sender's end is the answer.
        let _ = flushed.recv();
    }

    /// Writes and syncs what it can. Blocks for as long as that takes.
    pub(crate) fn finish(self) -> WriteStatus {
        drop(self.orders);
        if self.thread.join().is_err() {
            self.status.lock().fault = Some("the thread that writes the log failed".into());
        }
        self.status.lock().clone()
    }
}

struct WriterThread {
    folder: PathBuf,
    files: BTreeMap<String, LogFile>,
    status: Shared<WriteStatus>,
}

impl WriterThread {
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
            if is_tick || self.status.lock().fault.is_none() {
                self.write_all(is_tick);
            }
            if is_last {
                return;
            }
        }
    }

    fn take(&mut self, order: Order) {
        match order {
            Order::Change(file, change) => self.files.entry(file).or_default().take(change),
            Order::Flush(_done) => self.write_all(true),
        }
    }

    fn write_all(&mut self, sync: bool) {
        let (mut fault, mut written, mut rescues) = (None, 0, Vec::new());
        for (name, log) in &mut self.files {
            let waiting = log.unwritten.len();
            fault = fault.or(log.write(&self.folder.join(name), sync).err());
            written += waiting - log.unwritten.len();
            rescues.append(&mut log.rescues);
        }
        self.files
            .retain(|_, log| !log.is_complete || !log.unwritten.is_empty() || log.is_unsynced);
        let mut status = self.status.lock();
        status.backlog_bytes -= written;
        status.rescues.append(&mut rescues);
        status.fault = fault.map(|fault| fault.to_string());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_closed_file_is_let_go_of_once_it_is_synced() {
        let folder = tempfile::tempdir().unwrap();
        let status = Shared::new(WriteStatus { backlog_bytes: 2, ..WriteStatus::default() });
        let mut writer =
            WriterThread { folder: folder.path().into(), files: BTreeMap::new(), status };
        writer.take(Order::Change("data.csv".into(), Change::Append(b"1\n".to_vec())));
        writer.take(Order::Change("data.csv".into(), Change::Close));
        writer.write_all(false);
        assert_eq!(writer.files.len(), 1);
        writer.write_all(true);
        assert!(writer.files.is_empty());
        assert_eq!(std::fs::read(folder.path().join("data.csv")).unwrap(), b"1\n");
    }
}
