//! The gateway gives each instrument a TCP port of its own, counting up from the network's.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener};

use async_io::Async;

use crate::project::{Project, StationId, StationKind};

/// How many runs of ports are tried when the system picks the first.
const ATTEMPTS: usize = 50;

/// An instrument port is the socket address at which the gateway serves one instrument.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InstrumentPort {
    pub station: StationId,
    /// Like `1/2`, or `-` on a direct link. On the second link it is like `2:1/2`.
    pub path: String,
    pub name: String,
    pub address: SocketAddr,
}

/// A gateway error says why the gateway cannot open its ports.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GatewayError {
    #[error(
        "port {port} is in use, and the gateway needs {needed} in a row; close the other program \
         or choose another first port"
    )]
    InUse { port: u16, needed: usize },
    #[error("the gateway needs {needed} ports in a row, up to 65535; choose a lower first port")]
    TooFewPorts { needed: usize },
    #[error("cannot listen on {address}: {cause}")]
    Io { address: SocketAddr, cause: io::Error },
}

pub(super) struct Bound {
    pub(super) address: SocketAddr,
    pub(super) ports: Vec<InstrumentPort>,
    /// The network's listener comes first, and then the instruments'.
    pub(super) listeners: Vec<Async<TcpListener>>,
}

impl InstrumentPort {
    /// Lists the instruments' ports of a gateway opened on `first` now, up to port 65535.
    pub fn plan(project: &Project, first: SocketAddr) -> Vec<Self> {
        let stations =
            project.links.iter().zip(1..).flat_map(|(link, number): (_, u32)| {
                link.stations().map(move |found| (number, found))
            });
        let instruments = stations.filter(|(_, it)| it.station.kind == StationKind::Instrument);
        let ports = (first.port()..=u16::MAX).skip(1);
        let planned = instruments.zip(ports).map(|((link, found), port)| {
            let path = if found.path.is_empty() { "-".into() } else { found.path.to_string() };
            Self {
                station: found.station.id.clone(),
                path: if link == 1 { path } else { format!("{link}:{path}") },
                name: found.station.label().replace(char::is_control, " "),
                address: with_port(first, port),
            }
        });
        planned.collect()
    }
}

fn with_port(mut address: SocketAddr, port: u16) -> SocketAddr {
    address.set_port(port);
    address
}

pub(super) fn bind(project: &Project, first: SocketAddr) -> Result<Bound, GatewayError> {
    let mut outcome = bind_run(project, first);
    for _ in 1..if first.port() == 0 { ATTEMPTS } else { 1 } {
        outcome = outcome.or_else(|_| bind_run(project, first));
    }
    outcome
}

fn bind_run(project: &Project, first: SocketAddr) -> Result<Bound, GatewayError> {
    let needed = 1 + InstrumentPort::plan(project, with_port(first, 0)).len();
    let listen = |address: SocketAddr| {
        let listener = TcpListener::bind(address).and_then(Async::new);
        let bound = listener.and_then(|it| Ok((it.get_ref().local_addr()?, it)));
        bound.map_err(|cause| match cause.kind() {
            ErrorKind::AddrInUse => GatewayError::InUse { port: address.port(), needed },
            _ => GatewayError::Io { address, cause },
        })
    };
    let (address, network) = listen(first)?;
    let ports = InstrumentPort::plan(project, address);
    if 1 + ports.len() < needed {
        return Err(GatewayError::TooFewPorts { needed });
    }
    let others = ports.iter().map(|port| Ok(listen(port.address)?.1));
    let listeners = std::iter::once(Ok(network)).chain(others).collect::<Result<_, _>>()?;
    Ok(Bound { address, ports, listeners })
}
