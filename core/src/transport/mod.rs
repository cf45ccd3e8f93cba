//! Transports: a serial port, a TCP socket or the simulator, all seen as one pipe of bytes.

mod adapter;
mod error;
mod port;
#[cfg(unix)]
mod pty;
mod serial;
mod server;
mod simulated;
mod stream;
mod tap;
mod tcp;

pub use error::LinkError;
pub use port::LinkState;
pub(crate) use port::{Port, SlaveRole};
pub use serial::{SerialPortEntry, serial_ports};
pub use server::{ServerError, SimServer};
pub(crate) use simulated::{Nodes, bench_of, same_bench};
pub use simulated::{NothingToSimulate, simulated_line};
pub use tap::Leg;
pub(crate) use tap::Watcher;
