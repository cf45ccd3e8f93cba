//! Nodes are asked about themselves with pings, identity queries and the `NODE` commands.

use std::time::Duration;

use fieldbench_wire::extension::{Command, Identity};
use fieldbench_wire::frame::PING;
use fieldbench_wire::{Exception, Kind, route};

use super::{Exchange, NodeAbilities, NodeNetwork, Top, unexplained_as_silence, with_retries};
use crate::base::StationPath;
use crate::executor::Priority;
use crate::protocol::failure::ExchangeError;
use crate::protocol::{Damage, Failure, FailureKind, Reply, Unsendable};

impl NodeNetwork {
    pub(super) fn exchange_with<'a>(
        &self,
        path: &'a StationPath,
        message: &'a [u8],
        priority: Priority,
    ) -> Exchange<'a> {
        let function = route::function_for(message);
        Exchange {
            path,
            function,
            message,
            priority,
            per_level: self.bus.settings.timeout,
            expected: true,
        }
    }

    /// Pings a station that ought to be there, waiting `per_level` for each level.
    pub(crate) async fn ping(
        &self,
        path: &StationPath,
        priority: Priority,
        per_level: Duration,
    ) -> Result<Kind, Failure> {
        let exchange = Exchange { per_level, ..self.exchange_with(path, b"", priority) };
        self.kind_from(&exchange).await.map_err(|error| error.failure)
    }

    /// Pings a station that has gone silent, holding the bus as briefly as it can.
    pub(crate) async fn probe_briefly(
        &self,
        path: &StationPath,
        priority: Priority,
    ) -> Result<(), Failure> {
        const BRIEF: Duration = Duration::from_millis(100);
        // Further down the wait is a bridge's, and the host must not give up before it does.
        let per_level = if self.is_next_to_the_pc(path) { BRIEF } else { Duration::MAX };
        // Every fourth probe waits in full, for a station that is merely slow.
        let state = self.node(path);
        state.probes.set(state.probes.get().wrapping_add(1));
        let in_full = state.probes.get().is_multiple_of(4);
        let per_level = if in_full {
            self.bus.settings.timeout
        } else {
            per_level.min(self.bus.settings.timeout)
        };
        match self.ping(path, priority, per_level).await {
            Err(Failure::Silent(_)) if in_full && !state.has_answered_ping.get() => Ok(()),
            outcome => outcome.map(drop),
        }
    }

    pub(crate) fn is_next_to_the_pc(&self, path: &StationPath) -> bool {
        path.len() == 1 && self.bus.abilities.sends_frames()
    }

    async fn kind_from(&self, ping: &Exchange<'_>) -> Result<Kind, ExchangeError> {
        match self.exchange_when_free(ping).await {
            Ok(answer) => Ok(Kind::from_ping_answer(&answer.bytes)),
            Err(ExchangeError { failure: Failure::Refused(exception), .. })
                if self.is_own_refusal(ping.path, exception) =>
            {
                Ok(Kind::Unidentified)
            }
            Err(error) => Err(error),
        }
    }

    /// Whether an exception to a PING came from the station itself, and not from a master above it.
    fn is_own_refusal(&self, path: &StationPath, exception: Exception) -> bool {
        use Exception::{Busy, CannotRoute, DamagedBelow, NodeSilent, Unexplained};
        self.is_next_to_the_pc(path)
            || !matches!(exception, Busy | CannotRoute | DamagedBelow | NodeSilent | Unexplained)
    }

    /// Finds out afresh what a node is. Only PING frames are used, so no instrument sees anything.
    pub(super) async fn probe(
        &self,
        path: &StationPath,
        priority: Priority,
    ) -> Result<NodeAbilities, ExchangeError> {
        if !path.is_empty() {
            let ping = self.exchange_with(path, b"", priority);
            let first = self.kind_from(&ping).await;
            let kind = match first {
                Err(error) if error.failure.is_spoilt() => {
                    with_retries(async || self.kind_from(&ping).await).await?
                }
                other => other?,
            };
            self.node(path).has_answered_ping.set(true);
            if kind == Kind::Unidentified {
                return Ok(NodeAbilities::Classic);
            }
        }
        let identify = Command::Identify.encode().map_err(Failure::Refused)?;
        let exchange = Exchange { function: PING, ..self.exchange_with(path, &identify, priority) };
        match with_retries(async || self.exchange_when_free(&exchange).await).await {
            Ok(reply) => Ok(Identity::parse(&reply.bytes)
                .map_or(NodeAbilities::Classic, NodeAbilities::Extended)),
            Err(error) if error.failure.kind() == FailureKind::Refused => {
                Ok(NodeAbilities::Classic)
            }
            Err(error) => Err(error),
        }
    }

    /// What the node can do, asking it only if that is not known.
    pub(crate) async fn node_abilities(
        &self,
        path: &StationPath,
        priority: Priority,
    ) -> Result<NodeAbilities, Failure> {
        let state = self.node(path);
        if let Some(known) = state.abilities(self.bus.port.connection()) {
            return Ok(known);
        }
        let abilities =
            Box::pin(self.probe(path, priority)).await.map_err(|error| error.failure)?;
        if let (Top::Frames(modbus), NodeAbilities::Extended(_)) = (&*self.top, &abilities) {
            modbus.note_own_node(path);
        }
        state.learn(abilities.clone(), self.bus.port.connection());
        Ok(abilities)
    }

    /// Asks the node for its identity, and gives `None` for a classic node.
    pub(crate) async fn identify_node(
        &self,
        path: &StationPath,
        priority: Priority,
    ) -> Result<Option<Identity>, Failure> {
        if self.node_abilities(path, priority).await? == NodeAbilities::Classic {
            return Ok(None);
        }
        self.command(path, priority, &Command::Identify, |reply| Identity::parse(&reply.bytes))
            .await
            .map(Some)
    }

    /// Sends a `NODE` command that is safe to repeat, and reads its answer with `parse`.
    pub(crate) async fn command<T>(
        &self,
        path: &StationPath,
        priority: Priority,
        command: &Command,
        parse: impl Fn(&Reply) -> Result<T, Exception>,
    ) -> Result<T, Failure> {
        let message = command.encode().map_err(|_| Unsendable::TooLongForFrame)?;
        self.node_query(path, priority, &message, parse).await
    }

    pub(super) async fn node_query<T>(
        &self,
        path: &StationPath,
        priority: Priority,
        message: &[u8],
        parse: impl Fn(&Reply) -> Result<T, Exception>,
    ) -> Result<T, Failure> {
        let exchange = self.exchange_with(path, message, priority);
        let attempt = async || {
            let reply = self.exchange_when_free(&exchange).await.map_err(unexplained_as_silence)?;
            parse(&reply).map_err(|_| ExchangeError::from(Damage::Unexpected))
        };
        Box::pin(with_retries(attempt)).await.map_err(|error| error.failure)
    }

    /// Writes a timeout or a flag, which is safe to repeat.
    pub(crate) async fn write_builtin(
        &self,
        path: &StationPath,
        priority: Priority,
        number: u8,
        value: u128,
    ) -> Result<(), Failure> {
        let message = format!(":var{number} {value}");
        let exchange = self.exchange_with(path, message.as_bytes(), priority);
        let outcome = with_retries(async || self.exchange_when_free(&exchange).await).await;
        outcome.map(drop).map_err(|error| error.failure)
    }

    /// Turns "next node silent" into the name of the hop that is.
    pub(crate) async fn blame_hop(
        &self,
        path: &StationPath,
        priority: Priority,
        failure: Failure,
    ) -> Failure {
        if failure != Failure::Refused(Exception::NodeSilent) {
            return failure;
        }
        // Whoever sent the exception is alive, so with one hop below it there is nothing to ask.
        let known_alive = usize::from(self.bus.abilities.sends_frames());
        for hop in path.hops().skip(known_alive) {
            let silent = match hop == *path {
                true => true,
                false => {
                    matches!(self.ping(&hop, priority, self.bus.settings.timeout).await, Err(f) if f.kind() == FailureKind::Silent)
                }
            };
            if silent {
                let failure = Failure::Silent(hop);
                self.bus.health.lock().mark_fault(path, &failure);
                return failure;
            }
        }
        failure
    }
}
