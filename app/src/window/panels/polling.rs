//! Polling keeps fresh whatever a panel drew in its last frame, and nothing else.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fieldbench_core::instrument::{LockedInstrument, Reason};
use fieldbench_core::project::{StationId, Value};
use fieldbench_core::wire::Instant;
use fieldbench_core::{Lab, Priority, Task};

use super::item::Item;
use super::operations::{lock, turn_with};
use crate::window::state::model::Model;

/// A round keeps the instrument this long, so that slow readings between its items do not drag it
/// out.
const TURN_LENGTH: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Setting,
    Quantity,
}

impl Kind {
    /// From the end of one round of reading to the start of the next.
    fn pause(self) -> Duration {
        match self {
            Self::Setting => Duration::from_secs(4),
            Self::Quantity => Duration::from_millis(400),
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Entry {
    /// The last value that could be had.
    pub(super) value: Option<Value>,
    /// Why the last try gave none.
    pub(super) failure: Option<Reason>,
    at: Instant,
}

impl Entry {
    pub(super) fn is_stale(&self, kind: Kind, now: Instant) -> bool {
        self.failure.is_some() || now - self.at > kind.pause() + Duration::from_secs(10)
    }
}

/// Written on the engine's thread during the turn that read them, so a newer value always wins.
#[derive(Clone, Default)]
pub(super) struct Values(Arc<Mutex<HashMap<(Kind, Item), Entry>>>);

impl Values {
    pub(super) fn put(&self, kind: Kind, item: &Item, outcome: Result<Value, Reason>, at: Instant) {
        let mut entries = lock(&self.0);
        let entry = entries.entry((kind, item.clone())).or_default();
        match outcome {
            Ok(value) => *entry = Entry { value: Some(value), failure: None, at },
            Err(reason) => (entry.failure, entry.at) = (Some(reason), at),
        }
    }
}

/// Reads a list of items in short turns, so that others get in between.
#[derive(Default)]
struct Rounds {
    wanted: Vec<Item>,
    task: Option<Task<()>>,
    /// What the last round was to read, and the count of changes at its start.
    covered: (Vec<Item>, u64),
    ended: Instant,
    /// The round under way reads something new, or follows a change.
    brings_news: bool,
}

#[derive(Default)]
pub(super) struct Polling {
    values: Values,
    settings: Rounds,
    quantities: Rounds,
    /// Ends the rounds under way after the item in hand; cancelling would clear the instrument.
    is_stopped: Arc<AtomicBool>,
    was_held: bool,
}

impl Polling {
    pub(super) fn values(&self) -> Values {
        self.values.clone()
    }

    pub(super) fn entry(&self, kind: Kind, item: &Item) -> Entry {
        lock(&self.values.0).get(&(kind, item.clone())).cloned().unwrap_or_default()
    }

    pub(super) fn want(&mut self, kind: Kind, item: &Item) {
        let rounds = if kind == Kind::Setting { &mut self.settings } else { &mut self.quantities };
        if !rounds.wanted.contains(item) {
            rounds.wanted.push(item.clone());
        }
    }

    /// Why the instrument gave nothing when it was last asked, if that is so.
    pub(super) fn fault(&self) -> Option<Reason> {
        let entries = lock(&self.values.0);
        let latest = entries.values().max_by_key(|entry| entry.at)?;
        latest.failure.clone().filter(Reason::is_loss_of_contact)
    }

    /// Whether the settings on show are still to be read after a change.
    pub(super) fn is_catching_up(&self, changes: u64) -> bool {
        let Rounds { task, covered, brings_news, .. } = &self.settings;
        (task.is_some() && *brings_news) || (covered.1 != changes && !covered.0.is_empty())
    }

    pub(super) fn stop(&mut self) {
        std::mem::take(&mut self.is_stopped).store(true, Ordering::Relaxed);
        self.settings.covered.0.clear();
    }

    /// Starts the rounds that are due. Called after each frame in which the panel was drawn.
    pub(super) fn go_on(
        &mut self,
        model: &Model,
        station: &StationId,
        changes: u64,
        is_held: bool,
        is_paused: bool,
    ) {
        let (session, is_running) = (&model.session, model.active_run().is_some());
        if std::mem::replace(&mut self.was_held, is_held) != is_held {
            self.stop();
        }
        for (kind, rounds) in
            [(Kind::Setting, &mut self.settings), (Kind::Quantity, &mut self.quantities)]
        {
            let wanted = std::mem::take(&mut rounds.wanted);
            if rounds.task.as_mut().and_then(Task::take).is_some() {
                (rounds.task, rounds.ended) = (None, session.now());
            }
            if wanted.is_empty() {
                rounds.covered.0.clear();
            }
            let is_all_due =
                rounds.covered.1 != changes || session.now() - rounds.ended >= kind.pause();
            let is_new = |item: &&Item| !rounds.covered.0.contains(item);
            let (mut due, old): (Vec<_>, Vec<_>) = wanted.iter().partition(is_new);
            let has_new = !due.is_empty();
            due.extend(old.into_iter().filter(|_| is_all_due));
            if rounds.task.is_some() || is_paused || due.is_empty() {
                continue;
            }
            let round = Round {
                kind,
                items: due.into_iter().cloned().collect(),
                first: wanted.first().filter(|_| !is_held).cloned(),
                turn_length: if is_running { Duration::ZERO } else { TURN_LENGTH },
                station: station.clone(),
                values: self.values.clone(),
                is_stopped: self.is_stopped.clone(),
            };
            rounds.task = Some(session.spawn(async move |lab| round.run(&lab).await));
            rounds.brings_news = has_new || rounds.covered.1 != changes;
            rounds.covered = (wanted, changes);
        }
    }
}

struct Round {
    kind: Kind,
    items: Vec<Item>,
    /// The reading that the tree shows for the station.
    first: Option<Item>,
    turn_length: Duration,
    station: StationId,
    values: Values,
    is_stopped: Arc<AtomicBool>,
}

impl Round {
    async fn run(self, lab: &Lab) {
        let mut items = self.items.iter().peekable();
        while items.peek().is_some() {
            let Ok(locked) = turn_with(lab, &self.station, Priority::Background).await else {
                return;
            };
            let give_way = lab.now() + self.turn_length;
            for item in items.by_ref() {
                if self.is_stopped.load(Ordering::Relaxed) {
                    return;
                }
                self.values.put(self.kind, item, self.read(&locked, item).await, lab.now());
                if lab.now() >= give_way {
                    break;
                }
            }
        }
    }

    async fn read(&self, locked: &LockedInstrument, item: &Item) -> Result<Value, Reason> {
        let Item { id, options } = item;
        let reading = match self.kind {
            Kind::Setting => return locked.get(id, options).await,
            Kind::Quantity if self.first.as_ref() == Some(item) => {
                locked.measure(id, options).await
            }
            Kind::Quantity => locked.measure_aside(id, options).await.0,
        };
        reading.value.map(Value::Number)
    }
}
