//! A connection is served from first byte to last. No wait for a client holds a station or the bus.

use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use async_io::Async;
use futures::{AsyncReadExt, AsyncWriteExt};

use super::client::Client;
use super::lines::Lines;
use super::{ClientStatus, Host, MOST_CLIENTS, Offence};
use crate::executor::unless;
use crate::project::StationId;

/// How long a reply may wait for room in the socket.
const STALL_LIMIT: Duration = Duration::from_secs(30);

impl Host {
    pub(super) async fn attend(
        &self,
        socket: Async<TcpStream>,
        peer: SocketAddr,
        station: Option<StationId>,
    ) {
        if self.status.lock().clients.len() >= MOST_CLIENTS {
            return self.dismiss(peer, Offence::TooManyClients);
        }
        // Without these, replies are a little later and a vanished client keeps its place.
        let _ = socket.get_ref().set_nodelay(true);
        let _ = socket2::SockRef::from(socket.get_ref()).set_keepalive(true);
        let entry = ClientStatus { peer, station: station.clone(), messages: 0, last_error: None };
        self.status.lock().clients.push(entry);
        // One peer address can be connected to several of the ports.
        let is_it = |entry: &ClientStatus| entry.peer == peer && entry.station == station;
        let mut client = Client::new(self.lab.clone(), peer, station.clone());
        let count = |client: &Client| {
            for entry in self.status.lock().clients.iter_mut().filter(|entry| is_it(entry)) {
                entry.messages += 1;
                entry.last_error.clone_from(&client.errors.newest);
            }
        };
        let outcome = self.converse(&socket, &mut client, count).await;
        self.status.lock().clients.retain(|entry| !is_it(entry));
        if let Err(offence) = outcome {
            self.dismiss(peer, offence);
        }
    }

    /// Every whole message is carried out, even if its sender has left. An unfinished one never is:
    /// `VOLT 1` may be all that came of `VOLT 1e-3`.
    async fn converse(
        &self,
        mut socket: &Async<TcpStream>,
        client: &mut Client,
        count: impl Fn(&Client),
    ) -> Result<(), Offence> {
        let (mut lines, mut buffer) = (Lines::default(), [0; 4096]);
        loop {
            // A client that never runs dry must not keep the engine's thread.
            self.lab.clock().pause().await;
            let Some(message) = lines.next()? else {
                match socket.read(&mut buffer).await {
                    Ok(length @ 1..) => lines.feed(buffer.get(..length).unwrap_or_default()),
                    _ => return Ok(()),
                }
                continue;
            };
            let moved_on = async || {
                if !lines.has_more() {
                    let _ = socket.peek(&mut [0]).await;
                }
            };
            let reply = client.answer(&message, &moved_on).await;
            count(client);
            if let Some(mut reply) = reply {
                reply.push(b'\n');
                // A write fails if the client has left, which the next read finds out.
                let written = unless(socket.write_all(&reply), self.lab.sleep(STALL_LIMIT)).await;
                drop(written.ok_or(Offence::Stalled)?);
            }
        }
    }
}
