//! Tasks take their time from a clock that the engine sets, so that it can be real or virtual.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, SystemTime};

use fieldbench_wire::Instant;
use futures::executor::LocalSpawner;
use futures::task::LocalSpawnExt;

/// The clock holds the present time and the timers that wait for a later one, and starts tasks.
#[derive(Clone)]
pub(crate) struct Clock(Rc<Inner>);

struct Inner {
    now: Cell<Instant>,
    calendar_now: Cell<SystemTime>,
    timers: RefCell<BTreeMap<(Instant, u64), Waker>>,
    last_timer: Cell<u64>,
    spawner: LocalSpawner,
}

impl Clock {
    pub(crate) fn new(spawner: LocalSpawner, calendar_now: SystemTime) -> Self {
        Self(Rc::new(Inner {
            now: Cell::default(),
            calendar_now: Cell::new(calendar_now),
            timers: RefCell::default(),
            last_timer: Cell::default(),
            spawner,
        }))
    }

    pub(crate) fn now(&self) -> Instant {
        self.0.now.get()
    }

    /// The calendar time of `moment` by the calendar clock as it stands now. That clock can step,
    /// so nothing is scheduled on it.
    pub(crate) fn calendar(&self, moment: Instant) -> SystemTime {
        let (now, calendar_now) = (self.now(), self.0.calendar_now.get());
        let shifted =
            calendar_now.checked_add(moment - now).and_then(|t| t.checked_sub(now - moment));
        shifted.unwrap_or(calendar_now)
    }

    pub(crate) fn set(&self, now: Instant, calendar_now: SystemTime) {
        self.0.now.set(now.max(self.now()));
        self.0.calendar_now.set(calendar_now);
    }

    pub(crate) fn wake_due_timers(&self) {
        let mut timers = self.0.timers.borrow_mut();
        while let Some(timer) = timers.first_entry().filter(|timer| timer.key().0 <= self.now()) {
            timer.remove().wake();
        }
    }

    pub(crate) fn next_deadline(&self) -> Option<Instant> {
        self.0.timers.borrow().first_key_value().map(|(key, _)| key.0)
    }

    pub(crate) fn sleep(&self, span: Duration) -> Sleep {
        self.sleep_until(self.now() + span)
    }

    pub(crate) fn sleep_until(&self, deadline: Instant) -> Sleep {
        self.0.last_timer.set(self.0.last_timer.get() + 1);
        Sleep { clock: self.clone(), key: (deadline, self.0.last_timer.get()) }
    }

    /// Lets every other task run, so that a loop with no I/O in it cannot hold the thread.
    pub(crate) fn pause(&self) -> Sleep {
        self.sleep(Duration::from_micros(1))
    }

    pub(crate) fn spawn(&self, task: impl Future<Output = ()> + 'static) {
        // Spawning fails only while the engine is being dropped, when the task has nothing to do.
        let _ = self.0.spawner.spawn_local(task);
    }
}

pub(crate) struct Sleep {
    clock: Clock,
    key: (Instant, u64),
}

impl Future for Sleep {
    type Output = ();

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        if self.clock.now() >= self.key.0 {
            return Poll::Ready(());
        }
        self.clock.0.timers.borrow_mut().insert(self.key, context.waker().clone());
        Poll::Pending
    }
}

impl Drop for Sleep {
    fn drop(&mut self) {
        self.clock.0.timers.borrow_mut().remove(&self.key);
    }
}
