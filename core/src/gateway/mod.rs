//! The gateway gives other programs raw SCPI sockets: one for the network, one for each instrument.
//!
//! Sockets are served on the engine's thread and never block it. `docs/gateway.md` is the manual.

mod client;
mod connection;
mod errors;
mod lines;
mod ports;

use std::collections::VecDeque;
use std::net::{SocketAddr, TcpListener};
use std::time::Duration;

use async_io::Async;
use futures::channel::oneshot;
use futures::future::join;
use futures::{FutureExt, StreamExt};

pub use self::ports::{GatewayError, InstrumentPort};
use crate::base::event::EventCode;
use crate::executor::{Shared, unless};
use crate::lab::Lab;
use crate::project::StationId;

/// The gateway's usual address is loopback, at the port that LAN instruments use for raw SCPI.
pub const DEFAULT_ADDRESS: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 5025);
/// This many clients may be connected at once, on all ports together.
pub const MOST_CLIENTS: usize = 32;
const DISMISSALS_KEPT: usize = 20;
/// The gateway rests this long after a failed accept, as when the program is out of file handles.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const HOLD_REFRESH: Duration = Duration::from_millis(500);

/// A gateway serves clients until it is dropped. Its ports keep their instruments through any edit.
pub struct Gateway {
    address: SocketAddr,
    ports: Vec<InstrumentPort>,
    status: Shared<GatewayStatus>,
    _lifeline: oneshot::Sender<()>,
}

/// The gateway's status says who is connected, who was dismissed, and whether outputs are held.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GatewayStatus {
    /// In order of arrival.
    pub clients: Vec<ClientStatus>,
    /// The latest connections that the gateway closed, oldest first.
    pub dismissals: VecDeque<Dismissal>,
    /// "All outputs off" keeps clients from changing outputs, until [`Lab::allow_outputs`].
    pub outputs_held: bool,
}

/// A client's status says where it is connected from and to, and what it has done.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClientStatus {
    pub peer: SocketAddr,
    /// The instrument whose port it uses; `None` on the network's port.
    pub station: Option<StationId>,
    pub messages: u64,
    /// The newest entry that went into its error queue.
    pub last_error: Option<String>,
}

/// A dismissal is a connection that the gateway has closed, with the reason.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dismissal {
    /// Counts from 1.
    pub number: u64,
    pub peer: SocketAddr,
    pub offence: Offence,
}

/// An offence is the reason why the gateway closed a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Offence {
    #[error("it sent an HTTP request, and the gateway takes only raw SCPI")]
    Http,
    #[error("it opened with TLS or other binary data, and the gateway takes only raw SCPI")]
    Binary,
    #[error("it sent a message of more than {} KiB", lines::LONGEST_LINE / 1024)]
    LineTooLong,
    #[error("it stopped reading its replies")]
    Stalled,
    #[error("{MOST_CLIENTS} clients are connected already")]
    TooManyClients,
}

impl Gateway {
    /// Listens on `address` for the network, and on the ports that follow for the instruments, in
    /// the order of the tree. Port 0 picks a free run of ports.
    pub fn open(lab: &Lab, address: SocketAddr) -> Result<Self, GatewayError> {
        let bound = ports::bind(&lab.project(), address)?;
        let (status, (lifeline, released)) = (Shared::default(), oneshot::channel::<()>());
        let stations = bound.ports.iter().map(|port| Some(port.station.clone()));
        let doors: Vec<_> = std::iter::once(None).chain(stations).zip(bound.listeners).collect();
        let host = Host { lab: lab.clone(), status: Shared::clone(&status) };
        lab.clock().spawn(async move {
            host.note(&format!("opened on {}", bound.address));
            unless(join(host.serve(&doors), host.show_hold()), released.map(drop)).await;
            host.note("closed");
        });
        Ok(Self { address: bound.address, ports: bound.ports, status, _lifeline: lifeline })
    }

    /// Gives the address of the port that serves the whole network.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Gives the ports that serve one instrument each.
    pub fn ports(&self) -> &[InstrumentPort] {
        &self.ports
    }

    /// Gives a copy of the gateway's present status.
    pub fn status(&self) -> GatewayStatus {
        self.status.lock().clone()
    }

    /// Gives the warning that whoever opens a gateway on this address must be shown.
    pub fn warning(address: SocketAddr) -> &'static str {
        if address.ip().is_loopback() {
            "Raw SCPI has no authentication: any program on this computer can drive the instruments."
        } else {
            "Raw SCPI has no authentication or encryption: anyone who can reach this computer over \
             the network can drive the instruments."
        }
    }
}

/// The gateway's side of every connection.
struct Host {
    lab: Lab,
    status: Shared<GatewayStatus>,
}

/// A listener, and the instrument that it leads to.
type Listener = (Option<StationId>, Async<TcpListener>);

impl Host {
    async fn serve(&self, doors: &[Listener]) {
        let arrivals = doors.iter().map(|(station, listener)| {
            Box::pin(futures::stream::unfold((), move |()| async move {
                // Lets the cycle run between the connections of a flood.
                self.lab.clock().pause().await;
                Some(((station, listener.accept().await), ()))
            }))
        });
        let attend = |(station, arrival): (&Option<StationId>, std::io::Result<_>)| {
            let station = station.clone();
            async move {
                match arrival {
                    Ok((socket, peer)) => Box::pin(self.attend(socket, peer, station)).await,
                    Err(_) => self.lab.sleep(ACCEPT_PAUSE).await,
                }
            }
        };
        // Beyond the clients there is room for a few that are being turned away.
        futures::stream::select_all(arrivals).for_each_concurrent(2 * MOST_CLIENTS, attend).await;
    }

    async fn show_hold(&self) {
        loop {
            self.status.lock().outputs_held = self.lab.outputs_held().get();
            self.lab.sleep(HOLD_REFRESH).await;
        }
    }

    fn dismiss(&self, peer: SocketAddr, offence: Offence) {
        let dismissals = &mut self.status.lock().dismissals;
        let number = dismissals.back().map_or(1, |last| last.number + 1);
        if dismissals.len() == DISMISSALS_KEPT {
            dismissals.pop_front();
        }
        dismissals.push_back(Dismissal { number, peer, offence });
    }

    fn note(&self, text: &str) {
        self.lab.events().post(EventCode::Gateway, "Gateway", text);
    }
}
