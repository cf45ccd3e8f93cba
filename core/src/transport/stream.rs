//! The thread that opens a real port, reads it, and opens it again after a loss.

use std::io::{self, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, Thread};
use std::time::Duration;

use fieldbench_wire::LineSettings;

use super::LinkError;
use crate::executor::Shared;
use crate::project::FlowControl;

const REOPEN_PAUSE: Duration = Duration::from_millis(500);
/// A port that this program has only just let go of may stay busy for this many short pauses.
const BUSY_TRIES: usize = 6;
/// The longest that the engine waits on a port itself, and so the longest that a job is kept waiting.
/// It outlasts a usual scheduler tick, which saves the kernel setting a hardware timer for each wait.
const OWN_WAIT: Duration = Duration::from_millis(5);

pub(super) type Halves = (Box<dyn Read>, Box<dyn Writer>);

pub(super) trait Opener: Send {
    fn open(&mut self, line: LineSettings) -> Result<Halves, LinkError>;

    /// Called as soon as the open port has failed.
    fn note_loss(&mut self) {}
}

pub(super) trait Writer: Send {
    /// Takes what it can without blocking.
    fn write_some(&mut self, bytes: &[u8]) -> io::Result<usize>;

    /// Whether [`read_within`](Self::read_within) works, and keeps to waits of a millisecond.
    fn can_read(&self) -> bool {
        false
    }

    fn read_within(&mut self, _: &mut [u8], _: Duration) -> io::Result<usize> {
        Err(ErrorKind::Unsupported.into())
    }

    /// `None` where the port has no such line.
    fn dsr(&mut self) -> Option<bool> {
        None
    }

    fn set_line(&mut self, _: LineSettings) -> io::Result<()> {
        Ok(())
    }

    fn set_flow(&mut self, _: FlowControl) -> io::Result<()> {
        Ok(())
    }

    /// Does nothing where the port has no such line.
    fn set_dtr(&mut self, _high: bool) {}

    /// Discards unsent bytes before the port is given up as failed.
    fn abandon(&mut self) {}
}

pub(super) enum News {
    Opened(Box<dyn Writer>),
    Bytes(Vec<u8>),
    Down(LinkError),
    /// The thread leaves the reading to the engine until this is dropped.
    SteppedAside(SyncSender<()>),
}

pub(super) fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

pub(super) struct Stream {
    pub(super) news: Receiver<News>,
    pub(super) writer: Option<Box<dyn Writer>>,
    /// Asks the thread to close the port, and to open it again unless this stream is gone.
    hang_up: Arc<AtomicBool>,
    /// Asks the thread to step aside after its next bytes.
    wants_port: Arc<AtomicBool>,
    pub(super) own_turn: Option<SyncSender<()>>,
    own_news: SyncSender<News>,
}

struct Reader {
    port: String,
    news: SyncSender<News>,
    hang_up: Arc<AtomicBool>,
    wants_port: Arc<AtomicBool>,
    engine: Thread,
}

impl Stream {
    /// The calling thread is unparked whenever there is news.
    pub(super) fn start(
        port: &str,
        mut opener: impl Opener + 'static,
        line: Shared<LineSettings>,
    ) -> io::Result<Self> {
        let (sender, news) = sync_channel(256);
        let [hang_up, wants_port]: [Arc<AtomicBool>; 2] = Default::default();
        let reader = Reader {
            port: port.into(),
            news: sender.clone(),
            wants_port: wants_port.clone(),
            hang_up: hang_up.clone(),
            engine: thread::current(),
        };
        thread::Builder::new().name(format!("link {}", port.escape_default())).spawn(
            move || {
                let mut began = std::time::Instant::now();
                while reader.serve(&mut opener, &line).is_some() {
                    // A connection that has lasted, as one closed for being idle has, is made again at once.
                    thread::sleep(REOPEN_PAUSE.saturating_sub(began.elapsed()));
                    began = std::time::Instant::now();
                }
            },
        )?;
        Ok(Self { news, writer: None, hang_up, wants_port, own_turn: None, own_news: sender })
    }

    /// Spends part of the engine's idle time reading the port, and tells whether it has. While bytes
    /// keep coming this saves waking two threads for each answer. After a pause or an error the
    /// thread takes over again, so an idle engine sleeps.
    pub(super) fn read_while_idle(&mut self, idle: Duration) -> bool {
        let writer = self.writer.as_mut().filter(|writer| writer.can_read() && !idle.is_zero());
        self.wants_port.store(writer.is_some(), Ordering::Relaxed);
        let (Some(writer), Some(turn)) = (writer, self.own_turn.take()) else { return false };
        let mut buffer = [0; 1024];
        if let Ok(count @ 1..) = writer.read_within(&mut buffer, idle.min(OWN_WAIT)) {
            // There is room: all that the thread sent came before it stepped aside.
            let _ = self.own_news.try_send(News::Bytes(buffer[..count].to_vec()));
            self.own_turn = Some(turn);
        }
        true
    }

    pub(super) fn hang_up(&mut self) {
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
    /// One connection. `None` once nobody is listening.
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
                self.tell(News::Opened(writer))?;
                let outcome = self.read(source);
                opener.note_loss();
                outcome
            }
            Err(error) => self.tell(News::Down(error)),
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
                    self.tell(News::Bytes(buffer[..count].to_vec()))?;
                    if self.wants_port.load(Ordering::Relaxed) {
                        let (turn, turn_over) = sync_channel(0);
                        self.tell(News::SteppedAside(turn))?;
                        let _ = turn_over.recv();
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
        self.tell(News::Down(error))
    }

    fn tell(&self, news: News) -> Option<()> {
        self.news.send(news).ok()?;
        self.engine.unpark();
        Some(())
    }
}
