//! Each message travels to its station in the quickest way that leaves no doubt about it.

mod classic;
mod posted;

pub(crate) use posted::poll_pause;

use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::extension::Role;
use fieldbench_wire::frame::{BROADCAST, TEXT0, TEXT1};
use fieldbench_wire::{Exception, route};

use super::{Exchange, NodeAbilities, NodeNetwork, NodeState, with_retries};
use crate::base::StationPath;
use crate::protocol::failure::ExchangeError;
use crate::protocol::request::Payload;
use crate::protocol::{Bus, Failure, INPUT_BUFFER, Reply, Request, StationLock};

/// A reply due within this is waited for on the bus; the slave's own limit is 200 ms.
pub(crate) const QUICK: Duration = Duration::from_millis(130);
/// For this long after a lost or damaged frame, a station's commands are posted.
const WARY_TIME: Duration = Duration::from_secs(600);

/// A delivery takes messages to the node of one locked station.
pub(super) struct Delivery<'a> {
    network: &'a NodeNetwork,
    bus: &'a Bus,
    lock: &'a StationLock,
    path: &'a StationPath,
    state: Rc<NodeState>,
}

impl<'a> Delivery<'a> {
    pub(super) fn new(network: &'a NodeNetwork, lock: &'a StationLock) -> Self {
        Self { network, bus: &network.bus, lock, path: &lock.path, state: network.node(&lock.path) }
    }

    pub(super) async fn send(&self, request: &Request) -> Result<Reply, ExchangeError> {
        if self.path.last() == Some(&BROADCAST) {
            self.bus.note_change(None);
            return self.plain(request).await;
        }
        if self.path.is_empty() || request.payload == Payload::Node {
            return self.plain(request).await;
        }
        let is_for_instrument = request.payload != Payload::Variable;
        match self.abilities().await {
            Ok(NodeAbilities::Extended(identity))
                if identity.role == Role::Slave && is_for_instrument =>
            {
                self.ask_own_slave(request).await
            }
            Ok(NodeAbilities::Extended(identity))
                if identity.role == Role::Advantech && is_for_instrument =>
            {
                match self.bus.settings.verify
                    || request.takes.max(request.limit).is_some_and(|t| t > QUICK * 4)
                {
                    true => self.posted(request).await,
                    false => self.plain(request).await,
                }
            }
            Ok(NodeAbilities::Extended(_)) => self.plain(request).await,
            Ok(NodeAbilities::Classic) => self.ask_classic_node(request).await,
            // Something that ignores PING may still take messages.
            Err(Failure::Silent(_) | Failure::Refused(Exception::Unexplained))
                if !self.state.has_answered_ping.get() =>
            {
                let reply = self.ask_classic_node(request).await?;
                if request.has_reply {
                    self.state.learn(NodeAbilities::Classic, self.bus.port.connection());
                }
                Ok(reply)
            }
            Err(failure) => Err(ExchangeError::unsent(failure)),
        }
    }

    /// Only the holder of the lock may take the tag from an identity: no job can come between.
    async fn abilities(&self) -> Result<NodeAbilities, Failure> {
        let was_known = self.state.abilities(self.bus.port.connection()).is_some();
        let abilities = self.network.node_abilities(self.path, self.lock.priority()).await?;
        if let (false, NodeAbilities::Extended(identity)) = (was_known, &abilities) {
            self.state.last_tag.set(Some(identity.last_tag));
        }
        Ok(abilities)
    }

    async fn ask_own_slave(&self, request: &Request) -> Result<Reply, ExchangeError> {
        let is_quick = !request.has_reply || request.takes.is_some_and(|takes| takes <= QUICK);
        let is_short = !request.long && request.message.len() <= INPUT_BUFFER;
        let is_text = crate::base::ascii::is_printable(&request.message);
        // A text port chooses the function by looking for a question mark.
        let is_routable = request.has_reply == (route::function_for(&request.message) == TEXT1);
        let is_wary =
            self.state.last_mishap.get().is_some_and(|at| self.bus.clock.now() - at < WARY_TIME);
        let needs_proof =
            self.bus.settings.verify || (!request.harmless && (self.lock.is_careful || is_wary));
        if is_quick && is_short && is_text && is_routable && !needs_proof {
            let exchange = self.exchange_for(request);
            let outcome = match request.harmless {
                true => with_retries(async || self.network.exchange(&exchange).await).await,
                false => self.network.exchange(&exchange).await,
            };
            match outcome.as_ref().map_err(|error| &error.failure) {
                // Nothing was sent to the instrument, and a posted job can wait for it.
                Err(Failure::Refused(Exception::Busy | Exception::NotReady)) => {}
                Err(Failure::Refused(
                    Exception::InstrumentSilent | Exception::TooLong | Exception::Unexplained,
                )) if request.harmless => {}
                _ => return outcome,
            }
        }
        self.posted(request).await
    }

    fn exchange_for<'b>(&'b self, request: &'b Request) -> Exchange<'b> {
        let mut exchange =
            self.network.exchange_with(self.path, &request.message, self.lock.priority());
        if exchange.function == TEXT0 && request.has_reply {
            exchange.function = TEXT1;
        }
        exchange
    }

    /// One exchange, repeated only where that is safe.
    async fn plain(&self, request: &Request) -> Result<Reply, ExchangeError> {
        let exchange = self.exchange_for(request);
        match request.harmless {
            true => with_retries(async || self.network.exchange_when_free(&exchange).await).await,
            false => self.network.exchange_when_free(&exchange).await,
        }
    }
}
