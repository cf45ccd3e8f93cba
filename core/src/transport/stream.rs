//! A thread of its own opens a real port, reads it, and opens it again after a loss.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, Thread};
use std::time::Duration;

use fieldbench_wire::{Instant, LineSettings};

use super::{BytePort, LinkError, LinkState, Tap, Transport};
use crate::executor::Shared;

const REOPEN_PAUSE: Duration = Duration::from_millis(500);
/// A port that this program has only just let go of may stay busy for this many short pauses.
const BUSY_TRIES: usize = 6;
/// The longest that the engine waits on a port itself, and so the longest that a job is kept waiting.
/// It outlasts a usual scheduler tick, which saves the kernel setting a hardware timer for each wait.
const OWN_WAIT: Duration = Duration::from_millis(5);

pub(super) type Halves = (Box<dyn Read>, Box<dyn BytePort + Send>);

pub(super) trait Opener: Send {
    fn open(&mut self, line: LineSettings) -> Result<Halves, LinkError>;

    /// Called as soon as the open port has failed.
    fn note_loss(&mut self) {}
}

enum Report {
    Opened(Box<dyn BytePort + Send>),
    Bytes(Vec<u8>),
    Down(LinkError),
    /// The thread leaves the reading to the engine until this is dropped.
    SteppedAside(SyncSender<()>),
}

pub(super) fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

pub(super) struct Stream {
    reports: Receiver<Report>,
    writer: Option<Box<dyn BytePort + Send>>,
    /// Asks the thread to close the port, and to open it again unless this stream is gone.
    hang_up: Arc<AtomicBool>,
    /// Asks the thread to step aside after its next bytes.
    wants_port: Arc<AtomicBool>,
    handover: Option<SyncSender<()>>,
    own_reports: SyncSender<Report>,
}

struct Reader {
    port: String,
    reports: SyncSender<Report>,
    hang_up: Arc<AtomicBool>,
    wants_port: Arc<AtomicBool>,
    engine: Thread,
}

impl Stream {
    /// The calling thread is unparked whenever there is a report.
    pub(super) fn start(
        port: &str,
        mut opener: impl Opener + 'static,
        line: &Shared<LineSettings>,
    ) -> Result<Box<dyn Transport>, LinkError> {
        let line = line.clone();
        let (sender, reports) = sync_channel(256);
        let [hang_up, wants_port]: [Arc<AtomicBool>; 2] = Default::default();
        let reader = Reader {
            port: port.into(),
            reports: sender.clone(),
            wants_port: wants_port.clone(),
            hang_up: hang_up.clone(),
            engine: thread::current(),
        };
        thread::Builder::new()
            .name(format!("link {}", port.escape_default()))
            .spawn(move || {
                let mut began = std::time::Instant::now();
                while reader.serve(&mut opener, &line).is_some() {
                    // A connection that has lasted, as one closed for being idle has, is made again at once.
                    thread::sleep(REOPEN_PAUSE.saturating_sub(began.elapsed()));
                    began = std::time::Instant::now();
                }
            })
            .map_err(|error| LinkError::other(port, error))?;
        Ok(Box::new(Self {
            reports,
            writer: None,
            hang_up,
            wants_port,
            handover: None,
            own_reports: sender,
        }))
    }
}

impl Transport for Stream {
    fn pump(&mut self, _: Instant, inbox: &mut VecDeque<u8>, _: &Tap) -> Vec<LinkState> {
        let mut states = Vec::new();
        // Only so many are taken at once, so that a flood cannot keep timers from firing.
        for report in self.reports.try_iter().take(512) {
            match report {
                Report::Bytes(bytes) => inbox.extend(bytes),
                Report::SteppedAside(handover) => self.handover = Some(handover),
                Report::Opened(writer) => {
                    self.writer = Some(writer);
                    states.push(LinkState::Up);
                }
                Report::Down(error) => {
                    self.writer = None;
                    states.push(LinkState::Down(error));
                }
            }
        }
        states
    }

    fn bytes(&mut self) -> Option<&mut dyn BytePort> {
        Some(self.writer.as_mut()?.as_mut())
    }

    /// Spends part of the engine's idle time reading the port, and tells whether it has. While bytes
    /// keep coming this saves waking two threads for each answer. After a pause or an error the
    /// thread takes over again, so an idle engine sleeps.
    fn read_while_idle(&mut self, idle: Duration) -> bool {
        let writer = self.writer.as_mut().filter(|writer| writer.can_read() && !idle.is_zero());
        self.wants_port.store(writer.is_some(), Ordering::Relaxed);
        let (Some(writer), Some(handover)) = (writer, self.handover.take()) else { return false };
        let mut buffer = [0; 1024];
        if let Ok(count @ 1..) = writer.read_within(&mut buffer, idle.min(OWN_WAIT)) {
            // There is room: all that the thread sent came before it stepped aside.
            let _ = self.own_reports.try_send(Report::Bytes(buffer[..count].to_vec()));
            self.handover = Some(handover);
        }
        true
    }

    fn hang_up(&mut self) {
        self.hang_up.store(true, Ordering::Relaxed);
        if let Some(mut writer) = self.writer.take() {
            writer.abandon();
        }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.hang_up.store(true, Ordering::Relaxed);
    }
}

impl Reader {
    /// Opens the port and reads it until it is lost. Gives `None` once nobody is listening.
    fn serve(&self, opener: &mut dyn Opener, line: &Shared<LineSettings>) -> Option<()> {
        let line = *line.lock();
        if Arc::strong_count(&self.hang_up) == 1 {
            return None;
        }
        let mut opened = opener.open(line);
        for _ in 0..BUSY_TRIES {
            if matches!(opened, Err(LinkError::Busy(_))) {
                thread::sleep(REOPEN_PAUSE / 10);
                opened = opener.open(line);
            }
        }
        match opened {
            Ok((source, writer)) => {
                self.hang_up.store(false, Ordering::Relaxed);
                self.tell(Report::Opened(writer))?;
                let outcome = self.read(source);
                opener.note_loss();
                outcome
            }
            Err(error) => self.tell(Report::Down(error)),
        }
    }

    fn read(&self, mut source: Box<dyn Read>) -> Option<()> {
        let mut buffer = [0; 4096];
        // All that a server said, if it said little: it may be the reason for closing.
        let mut greeting = Vec::new();
        let port = self.port.clone();
        let error = loop {
            let outcome = source.read(&mut buffer);
            if self.hang_up.load(Ordering::Relaxed) {
                return Some(());
            }
            match outcome {
                Ok(count @ 1..) => {
                    greeting.extend(buffer[..count].iter().take(200 - greeting.len()));
                    self.tell(Report::Bytes(buffer[..count].to_vec()))?;
                    if self.wants_port.load(Ordering::Relaxed) {
                        let (handover, handed_back) = sync_channel(0);
                        self.tell(Report::SteppedAside(handover))?;
                        let _ = handed_back.recv();
                    }
                }
                Err(error) if is_transient(&error) => {}
                Err(error) if error.kind() != ErrorKind::ConnectionReset => {
                    break LinkError::Lost { port, cause: error.to_string() };
                }
                _ => {
                    let said = if greeting.len() < 200 { greeting.trim_ascii() } else { &[] };
                    break LinkError::Closed { port, said: said.escape_ascii().to_string() };
                }
            }
        };
        self.tell(Report::Down(error))
    }

    fn tell(&self, reports: Report) -> Option<()> {
        self.reports.send(reports).ok()?;
        self.engine.unpark();
        Some(())
    }
}
