//! Messages go through a classic slave here, which can only be given longer timeouts.

use std::time::Duration;

use fieldbench_wire::extension::variable::TRANSACTION_TIMEOUT_MS;
use fieldbench_wire::timing::{INSTRUMENT_TIMEOUT, LEVEL_TIMEOUT, MODULE_TIMEOUT, SLAVE_MARGIN};
use fieldbench_wire::{Exception, scpi};
use futures::channel::oneshot;

use super::{Delivery, QUICK};
use crate::base::StationPath;
use crate::executor::Priority;
use crate::protocol::failure::ExchangeError;
use crate::protocol::node_network::{Exchange, NodeNetwork, room};
use crate::protocol::request::Payload;
use crate::protocol::{Failure, Reply, Request, Unsendable};

impl Delivery<'_> {
    pub(super) async fn ask_classic_node(&self, request: &Request) -> Result<Reply, ExchangeError> {
        if request.message.len() > room(self.path) {
            return Err(ExchangeError::unsent(Unsendable::TooLongForFrame));
        }
        let is_for_module = request.payload == Payload::Module;
        let is_scpi_query = request.has_reply
            && !matches!(request.payload, Payload::Module | Payload::Variable)
            && scpi::is_query(&request.message);
        if is_scpi_query && self.state.owes_reply.get() {
            self.shake_out_late_reply().await?;
        }
        let outcome = match self.slow_limit(request) {
            Some(limit) => self.with_raised_timeouts(request, limit, is_for_module).await,
            None => self.plain(request).await,
        };
        match outcome {
            Err(ExchangeError { failure: Failure::Refused(Exception::Unexplained), .. })
                if is_scpi_query && self.answers_ping().await =>
            {
                self.state.owes_reply.set(true);
                Err(Failure::ClassicSlave.into())
            }
            outcome => outcome,
        }
    }

    async fn answers_ping(&self) -> bool {
        self.network.ping(self.path, self.lock.priority(), self.bus.settings.timeout).await.is_ok()
    }

    /// A classic slave does not clear its instrument, so replies may run one behind. They are in
    /// step again when `*IDN?` is answered with an identity.
    async fn shake_out_late_reply(&self) -> Result<(), ExchangeError> {
        let marker = Request::reading("*IDN?", Duration::ZERO);
        for _ in 0..3 {
            match self.plain(&marker).await {
                Ok(reply)
                    if reply.bytes.first().is_some_and(u8::is_ascii_alphabetic)
                        && reply.bytes.contains(&b',') =>
                {
                    self.state.owes_reply.set(false);
                    // An earlier marker's reply may be next; the slave discards it while idle.
                    self.bus.clock.sleep(INSTRUMENT_TIMEOUT).await;
                    return Ok(());
                }
                Ok(_)
                | Err(ExchangeError {
                    failure: Failure::Refused(Exception::Unexplained), ..
                }) => {
                    self.bus.clock.sleep(INSTRUMENT_TIMEOUT).await;
                }
                Err(error) => return Err(ExchangeError::unsent(error.failure)),
            }
        }
        Err(ExchangeError::unsent(Failure::ClassicSlave))
    }

    /// The slave's timeout for this request, if the usual one will not do. With nothing known of
    /// the query, a link timeout above the usual one is taken as the wish to wait that long.
    fn slow_limit(&self, request: &Request) -> Option<Duration> {
        let timeout = self.bus.settings.timeout;
        let limit = match request.takes {
            Some(takes) if takes > QUICK => request.patience(timeout),
            Some(_) => return None,
            None if !request.has_reply => return None,
            None => Some(request.limit.unwrap_or(timeout)).filter(|wish| {
                *wish > LEVEL_TIMEOUT
                    && (request.limit.is_some() || request.sounds_slow().is_some())
            })?,
        };
        Some(limit.min(Duration::from_secs(590)))
    }

    async fn with_raised_timeouts(
        &self,
        request: &Request,
        limit: Duration,
        is_for_module: bool,
    ) -> Result<Reply, ExchangeError> {
        let (network, path, priority) =
            (self.network.clone(), self.path.clone(), self.lock.priority());
        let (message, function) = (request.message.clone(), self.exchange_for(request).function);
        let usual = if is_for_module { MODULE_TIMEOUT } else { INSTRUMENT_TIMEOUT };
        let (done, outcome) = oneshot::channel();
        // A task of its own, so that the timeouts are put back even if the caller stops waiting.
        self.bus.clock.spawn(async move {
            let _alone = network.slow_classic.acquire(priority).await;
            let per_level = limit + SLAVE_MARGIN;
            set_timeouts(&network, &path, priority, limit, per_level).await;
            let exchange = Exchange {
                function,
                per_level,
                ..network.exchange_with(&path, &message, priority)
            };
            let outcome = match done.is_canceled() {
                true => Err(ExchangeError::unsent(Failure::Interrupted)),
                false => network.exchange_when_free(&exchange).await,
            };
            set_timeouts(&network, &path, priority, usual, LEVEL_TIMEOUT).await;
            let _ = done.send(outcome);
        });
        outcome.await.unwrap_or_else(|_| Err(Failure::Interrupted.into()))
    }
}

/// Writes variable 252 on the slave and on each master above it.
async fn set_timeouts(
    network: &NodeNetwork,
    slave: &StationPath,
    priority: Priority,
    own: Duration,
    masters: Duration,
) {
    let system_master = network.bus.abilities.has_system_master.then(StationPath::default);
    for node in system_master.into_iter().chain(slave.hops()) {
        let timeout = if node == *slave { own } else { masters };
        // A node that misses this shows it by failing the query itself.
        let _ = network
            .write_builtin(&node, priority, TRANSACTION_TIMEOUT_MS, timeout.as_millis())
            .await;
    }
}
