//! This protocol carries SCPI through a tree of our nodes. `docs/protocol.md` specifies it.
//!
//! The PC either puts frames on the top bus itself, or sends text lines to a system master.

mod delivery;
mod discovery;
mod frames;
mod node_scan;
mod queries;
mod routing;
mod scanning;
mod text_master;

pub(crate) use delivery::{QUICK, poll_pause};
pub(crate) use node_scan::NodeScan;
pub(crate) use routing::{path_in, whole_frame, with_path};

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::extension::{Identity, MAX_POSTED};
use fieldbench_wire::route::{Route, RouteError};
use fieldbench_wire::{Exception, Instant};

use self::delivery::Delivery;
use self::frames::Modbus;
use self::routing::room;
use self::text_master::TextMaster;
use super::failure::ExchangeError;
use super::{
    Bus, Factory, Failure, FailureKind, Framing, Outcome, Protocol, Reply, Request, Scan,
    StationLock, Unsendable,
};
use crate::base::StationPath;
use crate::executor::{Pending, Priority, PriorityLock};

/// How long a request that keeps being refused as busy is repeated.
const BUSY_PATIENCE: Duration = Duration::from_secs(3);

pub(super) const PC_AS_MASTER: Factory = Factory {
    open: |bus| NodeNetwork::open(Top::Frames(Modbus::new(&bus)), bus),
    framing: Framing::Modbus,
    target_of: |bytes, _| routing::target_of_frame(bytes),
    scan_time: discovery::scan_time,
};

pub(super) const SYSTEM_MASTER: Factory = Factory {
    open: |bus| NodeNetwork::open(Top::Text(TextMaster::new(&bus)), bus),
    framing: Framing::Text,
    target_of: |bytes, _| routing::target_of_line(bytes),
    scan_time: discovery::scan_time,
};

/// What a node can do beyond the published protocol.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum NodeAbilities {
    Classic,
    Extended(Identity),
}

/// This is what the host remembers of one node.
#[derive(Default)]
struct NodeState {
    abilities: RefCell<Option<NodeAbilities>>,
    /// The abilities hold for this connection of the port.
    learnt_in: Cell<u64>,
    /// The tag of the node's last job, where that is certain.
    last_tag: Cell<Option<u16>>,
    /// The last posted query, and how long its instrument took.
    last_timing: RefCell<Option<(Vec<u8>, Duration)>>,
    /// A classic slave's instrument may still send the reply to an earlier query.
    owes_reply: Cell<bool>,
    has_answered_ping: Cell<bool>,
    probes: Cell<u8>,
    /// Something on the way to it has refused raw bytes.
    needs_base64: Cell<bool>,
    /// When an exchange with it last went wrong on the way.
    last_mishap: Cell<Option<Instant>>,
}

impl NodeState {
    fn abilities(&self, connection: u64) -> Option<NodeAbilities> {
        self.abilities.borrow().clone().filter(|_| self.learnt_in.get() == connection)
    }

    fn learn(&self, abilities: NodeAbilities, connection: u64) {
        self.last_tag.take();
        self.abilities.replace(Some(abilities));
        self.learnt_in.set(connection);
    }
}

/// This is how the PC reaches the top of the tree.
enum Top {
    Frames(Modbus),
    Text(TextMaster),
}

struct Exchange<'a> {
    path: &'a StationPath,
    function: u8,
    message: &'a [u8],
    priority: Priority,
    /// The wait for each level of the path.
    per_level: Duration,
    /// Whether silence counts against the station. It does not in a scan of empty addresses.
    expected: bool,
}

/// This is an open link to a tree of nodes. Its clones share it.
#[derive(Clone)]
pub(crate) struct NodeNetwork {
    bus: Rc<Bus>,
    top: Rc<Top>,
    nodes: Rc<RefCell<BTreeMap<StationPath, Rc<NodeState>>>>,
    /// It is held while timeouts along a path are raised for a classic slave.
    slow_classic: PriorityLock,
}

impl Protocol for NodeNetwork {
    fn bus(&self) -> &Rc<Bus> {
        &self.bus
    }

    fn check(&self, path: &StationPath, request: &Request) -> Result<(), Unsendable> {
        if request.message.len() > MAX_POSTED {
            return Err(Unsendable::TooLong);
        }
        request.check_whole(path)?;
        // A path inside the message would take it to some other station.
        match Route::parse(&request.message).map_err(Unsendable::Route)?.hops.is_empty() {
            true => Ok(()),
            false => Err(Unsendable::Route(RouteError::SecondPath)),
        }
    }

    fn transact<'a>(&'a self, lock: &'a StationLock, request: &'a Request) -> Outcome<'a> {
        Box::pin(async { Delivery::new(self, lock).send(request).await })
    }

    fn explain<'a>(&'a self, lock: &'a StationLock, error: ExchangeError) -> Pending<'a, Failure> {
        let node = self.node(&lock.path);
        if error.may_have_arrived() {
            node.last_mishap.set(Some(self.bus.clock.now()));
        }
        if !matches!(error.failure.kind(), FailureKind::Refused | FailureKind::Other) {
            node.abilities.take();
        }
        Box::pin(self.blame_hop(&lock.path, lock.priority(), error.failure))
    }

    fn discover<'a>(&'a self, scan: &'a Scan<'_>) -> Pending<'a, Result<bool, Failure>> {
        Box::pin(discovery::run(self, scan))
    }

    fn settle(&self) -> Pending<'_, Result<(), Failure>> {
        match &*self.top {
            Top::Frames(frames) => Box::pin(frames.settle()),
            Top::Text(_) => Box::pin(self.bus.await_quiet()),
        }
    }

    fn note_raw(&self, bytes: &[u8], left_by: Instant) {
        match &*self.top {
            Top::Frames(frames) => frames.distrust_addresses_in(bytes),
            Top::Text(master) => master.lose_step(left_by + self.bus.settings.timeout),
        }
    }

    fn note_trial(&self) {
        if let Top::Text(master) = &*self.top {
            master.in_step.set(false);
        }
    }

    fn forget(&self, path: Option<&StationPath>) {
        let nodes = self.nodes.borrow();
        for (_, node) in nodes.iter().filter(|(at, _)| path.is_none_or(|path| path == *at)) {
            node.abilities.take();
            node.last_tag.take();
        }
    }

    fn close(&self) -> Pending<'_, ()> {
        Box::pin(async {
            if let Top::Text(master) = &*self.top
                && master.acknowledges()
            {
                let _wire = self.bus.wire.acquire(Priority::Operator).await;
                // There is nobody left to tell of a failure.
                let _ = master.switch_acknowledgements(false).await;
            }
        })
    }

    fn nodes(&self) -> Result<&NodeNetwork, Failure> {
        Ok(self)
    }
}

impl NodeNetwork {
    fn open(top: Top, bus: Rc<Bus>) -> Rc<dyn Protocol> {
        let (top, slow_classic) = (Rc::new(top), PriorityLock::default());
        Rc::new(Self { bus, top, nodes: Rc::default(), slow_classic })
    }

    fn node(&self, path: &StationPath) -> Rc<NodeState> {
        self.nodes.borrow_mut().entry(path.clone()).or_default().clone()
    }

    /// Says whether a classic slave may pass on a late reply, and gives what was said before.
    pub(super) fn set_reply_owed(&self, path: &StationPath, is_owed: bool) -> bool {
        self.node(path).owes_reply.replace(is_owed)
    }

    async fn exchange(&self, exchange: &Exchange<'_>) -> Result<Reply, ExchangeError> {
        let work: Pending<'_, _> = match &*self.top {
            Top::Frames(frames) => Box::pin(frames.exchange(exchange)),
            Top::Text(master) => Box::pin(master.exchange(exchange)),
        };
        self.bus.on_the_wire(exchange.path, exchange.priority, exchange.expected, work).await
    }

    /// Repeats the exchange while it is refused as busy, which means that nothing was done.
    async fn exchange_when_free(&self, exchange: &Exchange<'_>) -> Result<Reply, ExchangeError> {
        let give_up = self.bus.clock.now() + BUSY_PATIENCE;
        loop {
            match self.exchange(exchange).await {
                Err(ExchangeError { failure: Failure::Refused(Exception::Busy), .. })
                    if self.bus.clock.now() < give_up =>
                {
                    self.bus.clock.sleep(Duration::from_millis(50)).await;
                }
                outcome => return outcome,
            }
        }
    }
}

/// Runs an attempt that is safe to repeat: once more after silence, and a few times after damage.
async fn with_retries<T>(
    mut attempt: impl AsyncFnMut() -> Result<T, ExchangeError>,
) -> Result<T, ExchangeError> {
    const SILENCE_COST: u32 = 3;
    let mut tries_left = 3u32;
    loop {
        let error = match attempt().await {
            Ok(value) => return Ok(value),
            Err(error) => error,
        };
        let cost = match error.failure.kind() {
            FailureKind::Damaged | FailureKind::Foreign => 1,
            FailureKind::Silent => SILENCE_COST,
            _ => return Err(error),
        };
        match tries_left.checked_sub(cost) {
            Some(left) => tries_left = left,
            None => return Err(error),
        }
    }
}

/// A node that takes `NODE` commands explains its refusals, so a bare one comes from a classic
/// master above it that had no good answer.
fn unexplained_as_silence(error: ExchangeError) -> ExchangeError {
    match error.failure {
        Failure::Refused(Exception::Unexplained) => Failure::Refused(Exception::NodeSilent).into(),
        _ => error,
    }
}
