//! The engine runs a [`Lab`]'s tasks, in real or virtual time.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, SystemTime};

use fieldbench_wire::Instant;
use futures::StreamExt;
use futures::channel::mpsc::UnboundedReceiver;
use futures::executor::LocalPool;

use super::Lab;
use super::live_status::LiveStatus;
use crate::description::Library;
use crate::executor::{Clock, Shared};

pub(crate) type Job = Box<dyn FnOnce(&Lab) + Send>;
pub(crate) type Wake = Arc<dyn Fn() + Send + Sync>;

/// The calendar clock is compared with the monotonic one at least this often.
const LONGEST_NAP: Duration = Duration::from_secs(1);

pub(crate) struct Engine {
    pool: LocalPool,
    lab: Lab,
    live_status: Shared<LiveStatus>,
    has_left: Shared<bool>,
    /// The calendar time of the virtual clock's zero.
    pub(crate) virtual_epoch: SystemTime,
}

impl Engine {
    /// Takes jobs until their sender is dropped, and then leaves the equipment.
    pub(crate) fn new(
        library: Library,
        live_status: Shared<LiveStatus>,
        mut jobs: UnboundedReceiver<Job>,
    ) -> Self {
        let (pool, calendar_now) = (LocalPool::new(), SystemTime::now());
        let lab = Lab::new(Clock::new(pool.spawner(), calendar_now), library, live_status.clone());
        let has_left = Shared::new(false);
        let (own_lab, own_flag) = (lab.clone(), has_left.clone());
        lab.clock().spawn(async move {
            while let Some(job) = jobs.next().await {
                job(&own_lab);
            }
            own_lab.leave().await;
            *own_flag.lock() = true;
        });
        Self { pool, lab, live_status, has_left, virtual_epoch: calendar_now }
    }

    pub(crate) fn now(&self) -> Instant {
        self.lab.now()
    }

    fn pump(&self, now: Instant) -> bool {
        let mut any = false;
        self.lab.for_each_bus(|bus| any |= bus.port.pump(now));
        any
    }

    /// Input goes before timers, so that a late thread never times out on a reply that is there.
    fn step(&mut self, now: Instant, calendar_now: SystemTime) {
        self.lab.clock().set(now, calendar_now);
        self.live_status.lock().now = now;
        self.pump(now);
        self.lab.clock().wake_due_timers();
        self.pool.run_until_stalled();
    }

    fn next_simulator_event(&self) -> Option<Instant> {
        let mut earliest = None;
        self.lab
            .for_each_bus(|bus| earliest = earliest.into_iter().chain(bus.port.next_event()).min());
        earliest
    }

    pub(crate) fn run_in_real_time(mut self) {
        let started = std::time::Instant::now();
        let now = || Instant::ZERO + started.elapsed();
        loop {
            self.step(now(), SystemTime::now());
            if *self.has_left.lock() {
                return;
            }
            let timer = self.lab.clock().next_deadline();
            let next = timer.into_iter().chain(self.next_simulator_event()).min();
            self.idle(next.map_or(LONGEST_NAP, |next| LONGEST_NAP.min(next - now())));
        }
    }

    /// Waits for news, for at most `span`. A wait on one of several ports would slow the others.
    fn idle(&self, span: Duration) {
        let (mut links, mut has_waited) = (0, false);
        self.lab.for_each_bus(|_| links += 1);
        let on_port = if links == 1 { span } else { Duration::ZERO };
        self.lab.for_each_bus(|bus| has_waited |= bus.port.read_while_idle(on_port));
        if !has_waited {
            thread::park_timeout(span);
        }
    }

    /// Jumps from event to event, until `limit` or until `is_done`.
    pub(crate) fn run_in_virtual_time(
        &mut self,
        limit: Instant,
        mut is_done: impl FnMut() -> bool,
    ) {
        let mut now = self.now();
        loop {
            self.step(now, self.virtual_epoch + now.since_start());
            if is_done() || now >= limit {
                return;
            }
            let timer = self.lab.clock().next_deadline().map_or(limit, |timer| timer.min(limit));
            now = loop {
                match self.next_simulator_event().filter(|event| *event < timer) {
                    Some(event) if self.pump(event.max(now)) => break event.max(now),
                    Some(_) => {}
                    None => break timer.max(now),
                }
            };
        }
    }
}
