//! The server runs the simulator in real time behind a pseudo-terminal or a socket, for any client.

#[cfg(unix)]
mod pty;

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;
use std::time::Duration;

use fieldbench_sim::{Bench, Simulator};
use fieldbench_wire::Instant;

use super::bench::{Nodes, NothingToSimulate, bench_of};
use crate::base::StationPath;
use crate::project::{Link, Mode};

const STOP_CHECK: Duration = Duration::from_millis(100);
/// A client that writes faster than the line is held back once this much is waiting.
const BACKLOG: Duration = Duration::from_secs(1);

/// A server error says why the simulator cannot be served.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ServerError {
    #[error(transparent)]
    Bench(#[from] NothingToSimulate),
    #[error("cannot serve on {place}: {cause}")]
    Io { place: String, cause: io::Error },
    #[error("{0} exists and is no link to a pseudo-terminal; choose another path")]
    PathTaken(String),
    #[error("{0} is being served by another simulator")]
    PathServed(String),
    #[error("pseudo-terminals exist only on Linux and macOS; listen on a TCP address instead")]
    NoPseudoTerminals,
}

pub(super) enum Input {
    /// Where output goes from now on. It must not block.
    Client(Box<dyn Write + Send>),
    Bytes(Vec<u8>),
}

/// A simulator server plays a link's equipment to other programs.
pub struct SimServer {
    bench: Bench,
    sender: SyncSender<Input>,
    input: Receiver<Input>,
    #[cfg(unix)]
    pty: Option<pty::Pty>,
}

impl SimServer {
    /// Plays the link's tree to a host in `mode`; for `direct` and `adam`, only what is behind `station`.
    pub fn new(
        link: &Link,
        mode: Mode,
        station: Option<&StationPath>,
    ) -> Result<Self, ServerError> {
        let (sender, input) = sync_channel(4);
        Ok(Self {
            bench: bench_of(link, mode, station, Nodes::Loaded)?,
            sender,
            input,
            #[cfg(unix)]
            pty: None,
        })
    }

    /// Makes `path` a link to a new pseudo-terminal, until the server is dropped.
    #[cfg(unix)]
    pub fn open_pty(&mut self, path: &Path) -> Result<(), ServerError> {
        self.pty = Some(pty::Pty::open(path, self.sender.clone())?);
        Ok(())
    }

    /// Fails, as this system has no pseudo-terminals.
    #[cfg(not(unix))]
    pub fn open_pty(&mut self, _: &Path) -> Result<(), ServerError> {
        Err(ServerError::NoPseudoTerminals)
    }

    /// Listens on a TCP address for one client at a time, as on a serial line; others wait.
    pub fn listen(&mut self, address: &str) -> Result<SocketAddr, ServerError> {
        let sender = self.sender.clone();
        let start = || {
            let listener = TcpListener::bind(address)?;
            let bound = listener.local_addr()?;
            thread::Builder::new().spawn(move || {
                for client in listener.incoming().flatten() {
                    // A client's failure ends only its own connection.
                    let _ = relay(client, &sender);
                }
            })?;
            Ok(bound)
        };
        start().map_err(|cause| ServerError::Io { place: address.into(), cause })
    }

    /// Serves until `should_stop`, which is asked ten times a second or more.
    pub fn run(self, should_stop: impl Fn() -> bool) {
        let mut simulator = Simulator::new(&self.bench);
        simulator.waive_dtr();
        let started = std::time::Instant::now();
        let now = || Instant::ZERO + started.elapsed();
        let mut client: Box<dyn Write + Send> = Box::new(io::sink());
        let mut line_free_at = Instant::ZERO;
        while !should_stop() {
            let wait = simulator.next_event().map_or(STOP_CHECK, |at| STOP_CHECK.min(at - now()));
            let input = if line_free_at - now() > BACKLOG {
                thread::sleep(wait);
                None
            } else {
                self.input.recv_timeout(wait).ok()
            };
            let present = now();
            let output: Vec<u8> = std::iter::from_fn(|| simulator.run_until(present)).collect();
            // As on a real line, what nobody is there to take is lost.
            let _ = client.write_all(&output);
            match input {
                Some(Input::Client(next)) => client = next,
                Some(Input::Bytes(bytes)) => {
                    simulator.write(&bytes);
                    line_free_at =
                        line_free_at.max(present) + self.bench.line.time_for(bytes.len());
                }
                None => {}
            }
            #[cfg(unix)]
            if let Some(pty) = self.pty.as_ref().filter(|_| wait == STOP_CHECK) {
                pty.allow_reopening();
            }
        }
    }
}

fn relay(mut client: TcpStream, sender: &SyncSender<Input>) -> io::Result<()> {
    client.set_nodelay(true)?;
    client.set_write_timeout(Some(Duration::from_millis(1)))?;
    let send = |input| sender.send(input).map_err(|_| io::Error::from(io::ErrorKind::BrokenPipe));
    send(Input::Client(Box::new(client.try_clone()?)))?;
    let mut buffer = [0; 256];
    loop {
        match client.read(&mut buffer)? {
            0 => return Ok(()),
            count => send(Input::Bytes(buffer[..count].to_vec()))?,
        }
    }
}
