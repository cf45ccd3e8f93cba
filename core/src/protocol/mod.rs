//! Whole transactions on one link, queued by priority.
//!
//! An *exchange* is one request and its answer on the wire, and holds the bus. A *transaction* is
//! all the exchanges for one message, and holds only its station, through a [`StationLock`].

mod adam;
mod classic;
mod direct;
mod failure;
mod garbled;
mod health;
mod lines;
mod lock;
mod modbus;
mod node_scan;
mod nodes;
mod posted;
mod raw;
mod request;
mod scanning;
mod sharing;
mod spare_time;
mod text_master;

pub(crate) use direct::LineProfile;
pub use failure::{Damage, Failure, FailureKind, Unsendable};
pub use garbled::Garbled;
pub(crate) use health::LinkHealth;
pub use health::{Rehearsal, StationHealth, Traffic};
pub(crate) use lock::{INPUT_BUFFER, QUICK, StationLock};
pub(crate) use node_scan::NodeScan;
pub(crate) use nodes::NodeAbilities;
pub(crate) use posted::poll_pause;
pub(crate) use raw::{Burst, Heard, HeldWire};
pub use request::{Reply, Request, Transfer};
pub(crate) use scanning::{PingResult, Trial, ends_a_scan};

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::frame::{BROADCAST, MAX_DATA};
use fieldbench_wire::route::Prefix;
use fieldbench_wire::{Exception, Instant};

use self::failure::ExchangeError;
use self::spare_time::SpareTime;
use crate::base::StationPath;
use crate::base::event::EventHub;
use crate::executor::{Clock, Priority, PriorityLock, Shared};
use crate::project::{Abilities, Link, Mode, Terminator};
use crate::transport::Port;

/// How long a request that keeps being refused as busy is repeated.
const BUSY_PATIENCE: Duration = Duration::from_secs(3);

/// The part of a link's settings that transactions depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Settings {
    abilities: &'static Abilities,
    pub(crate) timeout: Duration,
    pause: Duration,
    terminator: Terminator,
    echo: bool,
    verify: bool,
    checksum: bool,
}

impl Settings {
    pub(crate) fn of(link: &Link) -> Self {
        let Link { timeout, pause, terminator, echo, verify, .. } = *link;
        Self {
            abilities: link.abilities(),
            timeout,
            pause,
            terminator,
            echo,
            verify,
            checksum: link.root.checksum,
        }
    }
}

enum Framing {
    Modbus(modbus::Modbus),
    TextMaster(text_master::TextMaster),
    Direct(Box<direct::Direct>),
    Adam,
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

pub(crate) struct Bus {
    pub(crate) clock: Clock,
    pub(crate) port: Port,
    pub(crate) settings: Settings,
    pub(crate) abilities: &'static Abilities,
    pub(crate) health: Shared<LinkHealth>,
    pub(crate) spare_time: SpareTime,
    framing: Framing,
    wire: PriorityLock,
    /// Held while timeouts along a path are raised for a classic slave.
    slow_classic: PriorityLock,
    /// Nothing is sent before this: a pause, a guard time, or the time after a broadcast.
    quiet_until: Cell<Instant>,
    stations: RefCell<BTreeMap<StationPath, Rc<lock::StationState>>>,
}

/// The message behind the prefix that takes it along these hops.
pub(crate) fn with_path(hops: &[u8], message: &[u8]) -> Vec<u8> {
    let prefix = Prefix { hops, message };
    [prefix.to_string().as_bytes(), prefix.tail()].concat()
}

/// The longest message that a frame can carry to this station, beside its path.
fn room(path: &[u8]) -> usize {
    MAX_DATA.saturating_sub(with_path(path.get(1..).unwrap_or_default(), b"").len())
}

impl Bus {
    pub(crate) fn open(link: &Link, clock: &Clock, events: &EventHub) -> Rc<Self> {
        Rc::new(Self {
            clock: clock.clone(),
            port: Port::open(link, clock, events),
            settings: Settings::of(link),
            abilities: link.abilities(),
            health: Shared::default(),
            spare_time: SpareTime::default(),
            framing: match link.mode {
                Mode::Modbus => Framing::Modbus(modbus::Modbus::default()),
                Mode::Scpi => Framing::TextMaster(text_master::TextMaster::default()),
                Mode::Direct => Framing::Direct(Box::default()),
                Mode::Adam => Framing::Adam,
            },
            wire: PriorityLock::default(),
            slow_classic: PriorityLock::default(),
            quiet_until: Cell::default(),
            stations: RefCell::default(),
        })
    }

    /// Tells a direct link how its instrument ends lines and recovers.
    pub(crate) fn set_profile(&self, profile: LineProfile) {
        if let Framing::Direct(state) = &self.framing {
            state.profile.replace(profile);
        }
    }

    /// Changes whenever what is behind the port may have been switched off and on.
    pub(crate) fn epoch(&self) -> u64 {
        let banners = if let Framing::Direct(state) = &self.framing { state.banners() } else { 0 };
        self.port.connection() + banners
    }

    /// Has a direct link get back in step, since its last reply made no sense.
    pub(crate) fn doubt_reply(&self) {
        if let Framing::Direct(state) = &self.framing {
            state.doubt_reply(self.clock.now());
        }
    }

    /// Takes in what a lone instrument has sent unasked, or begins to within `wait`.
    pub(crate) async fn hear_unasked(&self, priority: Priority, wait: Duration) {
        let Framing::Direct(state) = &self.framing else { return };
        if !wait.is_zero() || self.port.peek(Instant::ZERO).await.is_some() {
            let _wire = self.wire.acquire(priority).await;
            // Whatever fails here fails the next exchange too.
            let _ = Box::pin(self.catch_up(state, wait)).await;
        }
    }

    /// The latest lines from a lone instrument that were no reply.
    pub(crate) fn take_unasked(&self) -> Vec<Vec<u8>> {
        if let Framing::Direct(state) = &self.framing { state.take_unasked() } else { Vec::new() }
    }

    /// Leaves a system master as other programs expect to find it.
    pub(crate) async fn close(&self) {
        if let Framing::TextMaster(state) = &self.framing
            && state.acknowledges()
        {
            let _wire = self.wire.acquire(Priority::Operator).await;
            // There is nobody left to tell of a failure.
            let _ = self.switch_acknowledgements(state, false).await;
        }
    }

    /// Holds the wire for `work`, and books its outcome to the station.
    async fn on_the_wire(
        &self,
        path: &StationPath,
        priority: Priority,
        expected: bool,
        work: impl Future<Output = Result<Reply, ExchangeError>>,
    ) -> Result<Reply, ExchangeError> {
        let wire = self.take_wire(path, priority).await;
        self.port.may_send().map_err(ExchangeError::unsent)?;
        let outcome = self.port.ready().await.map_err(ExchangeError::unsent);
        let started = self.clock.now();
        let outcome = match outcome {
            Ok(()) => work.await,
            Err(error) => Err(error),
        };
        let (now, mut health) = (self.clock.now(), self.health.lock());
        self.book_wire(&wire, now - started);
        health.traffic.exchanges += 1;
        health.traffic.busy += now - started;
        match &outcome {
            _ if path.last() == Some(&BROADCAST) && self.abilities.has_nodes => {}
            Ok(_) => health.record_answer(path, now - started, now),
            Err(error) if expected => health.record_failure(path, &error.failure, now),
            Err(_) => {}
        }
        drop(health);
        if expected && matches!(&outcome, Err(error) if error.failure.kind() == FailureKind::Silent)
        {
            self.port.note_silence();
        }
        outcome
    }

    /// One exchange with a node.
    async fn exchange(&self, exchange: &Exchange<'_>) -> Result<Reply, ExchangeError> {
        let work = async {
            match &self.framing {
                Framing::Modbus(state) => self.frame_exchange(state, exchange).await,
                Framing::TextMaster(state) => self.line_exchange(state, exchange).await,
                Framing::Direct(_) | Framing::Adam => {
                    Err(ExchangeError::unsent(Unsendable::NoNodes))
                }
            }
        };
        self.on_the_wire(exchange.path, exchange.priority, exchange.expected, Box::pin(work)).await
    }

    /// Repeats the exchange while it is refused as busy, which means that nothing was done.
    async fn exchange_when_free(&self, exchange: &Exchange<'_>) -> Result<Reply, ExchangeError> {
        let give_up = self.clock.now() + BUSY_PATIENCE;
        loop {
            match self.exchange(exchange).await {
                Err(ExchangeError { failure: Failure::Refused(Exception::Busy), .. })
                    if self.clock.now() < give_up =>
                {
                    self.clock.sleep(Duration::from_millis(50)).await;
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
