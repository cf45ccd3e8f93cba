//! A bus is the medium that all of a link's traffic shares, whatever its protocol.

mod health;
mod lines;
mod sharing;
mod spare_time;

pub(crate) use health::LinkHealth;
pub use health::{Rehearsal, StationHealth, Traffic};
pub(super) use lines::{BURST_GAP, MAX_REPLY_BYTES, MAX_TEXT_TIME};

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::Instant;
use fieldbench_wire::frame::BROADCAST;

use self::spare_time::SpareTime;
use super::failure::ExchangeError;
use super::{FailureKind, Reply};
use crate::base::StationPath;
use crate::executor::{Clock, Priority, PriorityLock, Shared};
use crate::project::{Abilities, Link, Terminator};
use crate::transport::Port;

/// The part of a link's settings that transactions depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Settings {
    abilities: &'static Abilities,
    pub(crate) timeout: Duration,
    pub(super) pause: Duration,
    pub(super) terminator: Terminator,
    pub(super) echo: bool,
    pub(super) verify: bool,
    pub(super) checksum: bool,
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

/// This is what the bus remembers of one station.
#[derive(Default)]
pub(super) struct StationState {
    pub(super) queue: PriorityLock,
    /// It counts the messages that may have changed the instrument's settings.
    pub(super) changes: Cell<u64>,
}

pub(crate) struct Bus {
    pub(crate) clock: Clock,
    pub(crate) port: Port,
    pub(crate) settings: Settings,
    pub(crate) abilities: &'static Abilities,
    pub(crate) health: Shared<LinkHealth>,
    pub(crate) spare_time: SpareTime,
    pub(super) wire: PriorityLock,
    /// Nothing is sent before this: a pause, a guard time, or the time after a broadcast.
    pub(super) quiet_until: Cell<Instant>,
    stations: RefCell<BTreeMap<StationPath, Rc<StationState>>>,
}

impl Bus {
    pub(super) fn new(link: &Link, clock: &Clock, port: Port) -> Rc<Self> {
        Rc::new(Self {
            clock: clock.clone(),
            port,
            settings: Settings::of(link),
            abilities: link.abilities(),
            health: Shared::default(),
            spare_time: SpareTime::default(),
            wire: PriorityLock::default(),
            quiet_until: Cell::default(),
            stations: RefCell::default(),
        })
    }

    /// Holds the wire for `work`, and books its outcome to the station.
    pub(super) async fn on_the_wire(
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

    pub(super) fn station(&self, path: &StationPath) -> Rc<StationState> {
        self.stations.borrow_mut().entry(path.clone()).or_default().clone()
    }

    /// Notes that the settings of this station, or of all, may have changed.
    pub(super) fn note_change(&self, path: Option<&StationPath>) {
        let note = |station: &Rc<StationState>| station.changes.update(|count| count + 1);
        match path {
            Some(path) => note(&self.station(path)),
            None => self.stations.borrow().values().for_each(note),
        }
    }

    /// Tells whether something urgent is waiting for the station, or on an `adam` link for its bus.
    fn is_station_wanted(&self, path: &StationPath) -> bool {
        let is_wanted =
            |path| self.stations.borrow().get(&path).is_some_and(|it| it.queue.is_wanted());
        path.hops().chain([StationPath::default()]).any(is_wanted)
    }
}
