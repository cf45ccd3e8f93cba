//! A transport connects a link to its port, which carries either bytes or whole messages.

mod bench;
mod error;
mod port;
mod serial;
mod server;
mod simulated;
mod stream;
mod tap;
mod tcp;

pub(crate) use bench::same_bench;
pub use bench::{NothingToSimulate, simulated_line};
pub use error::LinkError;
pub(crate) use port::{Port, SlaveRole};
pub use serial::{SerialPortEntry, serial_ports};
pub use server::{ServerError, SimServer};
pub use tap::Leg;
pub(crate) use tap::{Tap, Watcher};

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::rc::Rc;
use std::time::Duration;

use fieldbench_sim::Simulator;
use fieldbench_wire::{Instant, LineSettings};

use self::serial::SerialOpener;
use self::stream::Stream;
use self::tcp::TcpOpener;
use crate::executor::{Pending, Shared};
use crate::project::{Endpoint, FlowControl, Link};

/// The state says whether a link's port is open.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum LinkState {
    #[default]
    Opening,
    Up,
    /// It is opened again by itself as soon as it can be.
    Down(LinkError),
}

/// Starts opening whatever the link's port names.
fn open(
    link: &Link,
    line: &Shared<LineSettings>,
    now: Instant,
) -> Result<Box<dyn Transport>, LinkError> {
    let port = link.port.trim();
    match link.endpoint() {
        Endpoint::Unset => Err(LinkError::NoPort),
        Endpoint::Simulated => simulated::of_own_tree(link, now),
        Endpoint::Played(project) => simulated::of_project(link, project, now),
        Endpoint::Serial(name) => Stream::start(port, SerialOpener::new(name), line),
        Endpoint::Socket(address) => {
            Stream::start(port, TcpOpener { port: port.into(), address: address.into() }, line)
        }
    }
}

/// A transport lives on the engine's thread, so none of its methods may wait.
pub(crate) trait Transport {
    /// Adds the bytes that have come by `now` to `inbox`, and gives the states that it has entered.
    fn pump(&mut self, now: Instant, inbox: &mut VecDeque<u8>, tap: &Tap) -> Vec<LinkState>;

    /// Gives the port while it is open, if it carries bytes.
    fn bytes(&mut self) -> Option<&mut dyn BytePort> {
        None
    }

    /// Gives the port, open or not, if it carries messages.
    fn messages(&self) -> Option<Rc<dyn MessagePort>> {
        None
    }

    /// Gives up a port that has failed, and opens it again.
    fn hang_up(&mut self) {}

    /// Waits on the port for some of `idle`, where that is quicker, and tells whether it has.
    fn read_while_idle(&mut self, _idle: Duration) -> bool {
        false
    }

    /// Tells when it next needs to be pumped, unless it wakes the engine by itself.
    fn next_event(&self) -> Option<Instant> {
        None
    }

    fn simulator(&mut self) -> Option<&mut Simulator> {
        None
    }
}

/// A byte port leaves it to the protocol to find where each message ends.
pub(crate) trait BytePort {
    /// Takes what it can without blocking.
    fn write_some(&mut self, bytes: &[u8]) -> io::Result<usize>;

    /// Tells whether [`read_within`](Self::read_within) works, and keeps to waits of a millisecond.
    fn can_read(&self) -> bool {
        false
    }

    fn read_within(&mut self, _: &mut [u8], _: Duration) -> io::Result<usize> {
        Err(ErrorKind::Unsupported.into())
    }

    /// Reads DSR, or gives `None` where the port has no such line.
    fn dsr(&mut self) -> Option<bool> {
        None
    }

    fn set_line(&mut self, _: LineSettings) -> io::Result<()> {
        Ok(())
    }

    fn set_flow(&mut self, _: FlowControl) -> io::Result<()> {
        Ok(())
    }

    /// Sets DTR, where the port has such a line.
    fn set_dtr(&mut self, _high: bool) {}

    /// Discards unsent bytes before the port is given up as failed.
    fn abandon(&mut self) {}
}

/// A message port marks the end of each message itself, as GPIB does.
pub(crate) trait MessagePort {
    fn write<'a>(&'a self, message: &'a [u8]) -> Pending<'a, Result<(), LinkError>>;

    /// Gives the instrument's next message, or `None` if there is none by the deadline.
    fn read(&self, deadline: Instant) -> Pending<'_, Result<Option<Vec<u8>>, LinkError>>;

    /// Makes the instrument drop its input, its output and any query that it is working on.
    fn clear(&self) -> Pending<'_, Result<(), LinkError>>;

    /// Gives the instrument back to its front panel.
    fn go_to_local(&self) -> Pending<'_, Result<(), LinkError>>;
}
