//! A station held for whole transactions, and the choice of how each message travels to it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::extension::variable::Request as NodeRequest;
use fieldbench_wire::extension::{Command, MAX_POSTED, Role};
use fieldbench_wire::frame::{BROADCAST, TEXT0, TEXT1};
use fieldbench_wire::{Exception, Instant, adam, route, scpi};

use super::failure::ExchangeError;
use super::nodes::NodeAbilities;
use super::{
    Bus, Exchange, Failure, FailureKind, Framing, Reply, Request, Transfer, Unsendable,
    with_retries,
};
use crate::base::StationPath;
use crate::executor::{Permit, Priority, PriorityLock, unless};

/// A reply due within this is waited for on the bus; the slave's own limit is 200 ms.
pub(crate) const QUICK: Duration = Duration::from_millis(130);
/// Instruments hold off the sender at about 100 characters, so longer messages are posted.
pub(crate) const INPUT_BUFFER: usize = 90;

/// For this long after a lost or damaged frame, a station's commands are posted.
const WARY_TIME: Duration = Duration::from_secs(600);

/// What the bus remembers of one station.
#[derive(Default)]
pub(super) struct StationState {
    queue: PriorityLock,
    /// With the connection in which they were learnt.
    abilities: RefCell<Option<(u64, NodeAbilities)>>,
    /// The tag of the node's last job, where that is certain.
    pub(super) last_tag: Cell<Option<u16>>,
    /// The last posted query, and how long its instrument took.
    pub(super) last_timing: RefCell<Option<(Vec<u8>, Duration)>>,
    /// A classic slave's instrument may still send the reply to an earlier query.
    pub(super) owes_reply: Cell<bool>,
    pub(super) has_answered_ping: Cell<bool>,
    pub(super) probes: Cell<u8>,
    /// Something on the way to it has refused raw bytes.
    pub(super) needs_base64: Cell<bool>,
    /// When an exchange with it last went wrong on the way.
    last_mishap: Cell<Option<Instant>>,
    changes: Cell<u64>,
}

impl StationState {
    pub(super) fn abilities(&self, connection: u64) -> Option<NodeAbilities> {
        self.abilities.borrow().clone().filter(|known| known.0 == connection).map(|known| known.1)
    }

    pub(super) fn learn(&self, abilities: NodeAbilities, connection: u64) {
        self.last_tag.take();
        self.abilities.replace(Some((connection, abilities)));
    }

    /// Something was sent past the bus's own book-keeping.
    pub(super) fn unsettle(&self) {
        self.note_change();
        self.abilities.take();
        self.last_tag.take();
    }

    fn note_change(&self) {
        self.changes.set(self.changes.get() + 1);
    }
}

/// While it is held nobody else talks to the station, so a selection and its query stay together.
pub(crate) struct StationLock {
    pub(crate) bus: Rc<Bus>,
    pub(crate) path: StationPath,
    pub(super) state: Rc<StationState>,
    pub(super) permit: Permit,
    /// A message that cannot be repeated is posted, so that a lost frame leaves no doubt about it.
    pub(crate) is_careful: bool,
    progress: Option<Rc<dyn Fn(Transfer)>>,
}

impl Bus {
    pub(super) fn station(&self, path: &StationPath) -> Rc<StationState> {
        self.stations.borrow_mut().entry(path.clone()).or_default().clone()
    }

    /// Whether something urgent is waiting for the station, or on an `adam` link for its bus.
    pub(super) fn is_station_wanted(&self, path: &StationPath) -> bool {
        let is_wanted =
            |path| self.stations.borrow().get(&path).is_some_and(|it| it.queue.is_wanted());
        path.hops().chain([StationPath::default()]).any(is_wanted)
    }

    /// Waits for the station. For a module, lock its Advantech slave, or the root of an `adam` link.
    pub(crate) async fn lock_station(
        self: &Rc<Self>,
        path: &StationPath,
        priority: Priority,
    ) -> StationLock {
        let state = self.station(path);
        let permit = state.queue.acquire(priority).await;
        StationLock {
            bus: self.clone(),
            path: path.clone(),
            state,
            permit,
            is_careful: false,
            progress: None,
        }
    }
}

impl StationLock {
    pub(crate) fn priority(&self) -> Priority {
        self.permit.priority()
    }

    /// Counts the messages that may have changed the instrument's settings, whoever sent them.
    pub(crate) fn changes(&self) -> u64 {
        self.state.changes.get()
    }

    pub(crate) fn on_progress(&mut self, listener: Rc<dyn Fn(Transfer)>) {
        self.progress = Some(listener);
    }

    pub(super) fn report(&self, transfer: Transfer) {
        if let Some(listener) = &self.progress {
            listener(transfer);
        }
    }

    /// Delivers the message and gives its reply, by whichever way the station needs.
    pub(crate) async fn ask(&self, request: &Request) -> Result<Reply, Failure> {
        self.check(request)?;
        if !request.leaves_settings {
            self.state.note_change();
        }
        let delivery = async {
            match &self.bus.framing {
                Framing::Modbus(_) | Framing::TextMaster(_) => self.through_nodes(request).await,
                Framing::Direct(_) | Framing::Adam => self.without_nodes(request).await,
            }
        };
        let delivery = Box::pin(delivery);
        // A command is seen through, so that it is known whether it was carried out.
        let outcome = match request.has_reply || request.yields {
            true => unless(delivery, self.permit.wanted_for_safety())
                .await
                .ok_or(Failure::Interrupted)?,
            false => delivery.await,
        };
        match outcome {
            Ok(reply) => Ok(reply),
            Err(error) => Err(Box::pin(self.explain(request, error)).await),
        }
    }

    fn check(&self, request: &Request) -> Result<(), Unsendable> {
        let message = &request.message;
        match self.bus.abilities.has_nodes {
            false if !self.path.is_empty() => Err(Unsendable::NoNodes),
            _ if message.is_empty() && self.path.is_empty() => Err(Unsendable::Empty),
            true if message.len() > MAX_POSTED => Err(Unsendable::TooLong),
            _ if !adam::is_request(message) && !scpi::is_one_message(message) => {
                Err(Unsendable::NotOneMessage)
            }
            _ if adam::is_request(message) && message.iter().any(u8::is_ascii_control) => {
                Err(Unsendable::NotOneMessage)
            }
            // A path inside the message would take it to some other station.
            true => {
                match route::Route::parse(message).map_err(Unsendable::Route)?.hops.is_empty() {
                    true => Ok(()),
                    false => Err(Unsendable::Route(route::RouteError::SecondPath)),
                }
            }
            false => Ok(()),
        }
    }

    async fn explain(&self, request: &Request, error: ExchangeError) -> Failure {
        if error.may_have_arrived() {
            self.state.last_mishap.set(Some(self.bus.clock.now()));
        }
        // A slave goes on with a command that its instrument is slow to take.
        let is_under_way =
            error.sent && error.failure == Failure::Refused(Exception::InstrumentSilent);
        let in_doubt = (error.may_have_arrived() || is_under_way) && !request.has_reply;
        if !matches!(error.failure.kind(), FailureKind::Refused | FailureKind::Other) {
            self.state.abilities.take();
        }
        let failure = self.bus.blame_hop(&self.path, self.priority(), error.failure).await;
        if in_doubt { Failure::OutcomeUnknown(Box::new(failure)) } else { failure }
    }

    async fn without_nodes(&self, request: &Request) -> Result<Reply, ExchangeError> {
        let bus = &self.bus;
        let module = adam::check_request(&request.message).ok().flatten();
        let path = match (&bus.framing, module) {
            (Framing::Adam, Some(address)) => self.path.child(address),
            _ => self.path.clone(),
        };
        let work = async {
            match &bus.framing {
                Framing::Direct(state) => {
                    bus.direct_exchange(state, request, &|t| self.report(t)).await
                }
                _ => {
                    bus.module_exchange(
                        &request.message,
                        request.limit.unwrap_or(bus.settings.timeout),
                    )
                    .await
                }
            }
        };
        bus.on_the_wire(&path, self.priority(), true, work).await
    }

    /// The next line from a talk-only instrument on a direct link.
    pub(crate) async fn listen(&self, limit: Duration) -> Result<Reply, Failure> {
        let Framing::Direct(state) = &self.bus.framing else {
            return Err(Unsendable::NoNodes.into());
        };
        let work = async { Ok(self.bus.next_printed_line(state, limit).await?) };
        self.bus
            .on_the_wire(&self.path, self.priority(), true, work)
            .await
            .map_err(|error| error.failure)
    }

    async fn through_nodes(&self, request: &Request) -> Result<Reply, ExchangeError> {
        let message = &request.message;
        if self.path.last() == Some(&BROADCAST) {
            self.bus.stations.borrow().values().for_each(|station| station.note_change());
            return self.plain(request).await;
        }
        let for_the_node =
            self.path.is_empty() || message.is_empty() || Command::parse(message).is_some();
        if for_the_node {
            return self.plain(request).await;
        }
        let is_for_instrument = NodeRequest::parse(message).is_none();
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
        let abilities = self.bus.node_abilities(&self.path, self.priority()).await?;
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
            self.bus.settings.verify || (!request.harmless && (self.is_careful || is_wary));
        if is_quick && is_short && is_text && is_routable && !needs_proof {
            let exchange = self.exchange_for(request);
            let outcome = match request.harmless {
                true => with_retries(async || self.bus.exchange(&exchange).await).await,
                false => self.bus.exchange(&exchange).await,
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

    pub(super) fn exchange_for<'a>(&'a self, request: &'a Request) -> Exchange<'a> {
        let mut exchange = self.bus.exchange_with(&self.path, &request.message, self.priority());
        if exchange.function == TEXT0 && request.has_reply {
            exchange.function = TEXT1;
        }
        exchange
    }

    /// One exchange, repeated only where that is safe.
    pub(super) async fn plain(&self, request: &Request) -> Result<Reply, ExchangeError> {
        let exchange = self.exchange_for(request);
        match request.harmless {
            true => with_retries(async || self.bus.exchange_when_free(&exchange).await).await,
            false => self.bus.exchange_when_free(&exchange).await,
        }
    }
}
