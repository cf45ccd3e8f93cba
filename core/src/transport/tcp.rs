//! This transport is a raw TCP socket, to an instrument or to a serial device server.

use std::io::{self, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::time::Duration;

use fieldbench_wire::LineSettings;

use super::stream::{Halves, Opener};
use super::{BytePort, LinkError};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

pub(super) struct TcpOpener {
    /// The link's port, as the user wrote it.
    pub(super) port: String,
    pub(super) address: String,
}

impl Opener for TcpOpener {
    fn open(&mut self, _: LineSettings) -> Result<Halves, LinkError> {
        let connect = || -> io::Result<Halves> {
            let mut outcome = Err(io::ErrorKind::NotFound.into());
            for address in self.address.to_socket_addrs()? {
                outcome =
                    outcome.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_TIMEOUT));
            }
            let socket = outcome?;
            socket.set_nodelay(true)?;
            socket.set_write_timeout(Some(Duration::from_millis(1)))?;
            Ok((Box::new(socket.try_clone()?), Box::new(TcpWriter(socket))))
        };
        connect().map_err(|error| match error.kind() {
            io::ErrorKind::InvalidInput => LinkError::BadAddress(self.port.clone()),
            _ => LinkError::Unreachable { port: self.port.clone(), cause: error.to_string() },
        })
    }
}

struct TcpWriter(TcpStream);

impl BytePort for TcpWriter {
    fn write_some(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }
}

impl Drop for TcpWriter {
    /// Shuts the socket down, which ends the read that the link's thread is blocked in.
    fn drop(&mut self) {
        let _ = self.0.shutdown(Shutdown::Both);
    }
}
