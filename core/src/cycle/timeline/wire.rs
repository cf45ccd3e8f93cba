//! This shares each link among the steps that want it, first come, first served.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, VecDeque};
use std::time::Duration;

use super::Bar;
use crate::project::{Link, StationId, StepAddress};
use crate::protocol::poll_pause;

/// A part of a transaction.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Leg {
    /// Holds the link.
    Exchange(Duration),
    Pause(Duration),
    /// Asks for a posted job's result until it is there.
    Collect(Collect),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Collect {
    /// How long the job has been going when the exchange that posted it ends.
    pub(crate) head_start: Duration,
    /// From the job's start to the first asking.
    pub(crate) expected: Duration,
    /// An asking that sets out this long after the job's start finds it finished.
    pub(crate) ready: Duration,
    pub(crate) in_vain: Duration,
    pub(crate) with_result: Duration,
}

/// One station's legs, in their order.
pub(crate) struct Queue {
    link: StationId,
    pause: Duration,
    legs: VecDeque<(StepAddress, Leg)>,
    /// When it wants its next leg.
    now: Duration,
    job_began: Option<Duration>,
}

impl Queue {
    pub(crate) fn new(link: &Link, now: Duration) -> Self {
        let (pause, link) = (link.pause, link.root.id.clone());
        Self { link, pause, legs: VecDeque::new(), now, job_began: None }
    }

    pub(crate) fn add(&mut self, step: StepAddress, legs: Vec<Leg>) {
        self.legs.extend(legs.into_iter().map(|leg| (step.clone(), leg)));
    }
}

#[derive(Clone, Copy, Default)]
struct Wire {
    free_at: Duration,
    busy: Duration,
}

#[derive(Clone, Default)]
pub(crate) struct Wires(HashMap<StationId, Wire>);

impl Wires {
    pub(crate) fn busiest(&self) -> Duration {
        self.0.values().map(|wire| wire.busy).max().unwrap_or_default()
    }

    /// Books the traffic since `earlier` this many times more.
    pub(crate) fn repeat_since(&mut self, earlier: &Self, times: u32) {
        for (link, wire) in &mut self.0 {
            let added = wire.busy - earlier.0.get(link).map_or(Duration::ZERO, |then| then.busy);
            wire.busy = wire.busy.saturating_add(added.saturating_mul(times));
        }
    }

    /// Works the queues off, and tells when the last is done.
    pub(crate) fn carry(&mut self, mut queues: Vec<Queue>, bars: &mut Vec<Bar>) -> Duration {
        let mut turns: BinaryHeap<_> =
            queues.iter().enumerate().map(|(at, queue)| Reverse((queue.now, at))).collect();
        while let Some(Reverse((_, at))) = turns.pop() {
            let Some(queue) = queues.get_mut(at) else { continue };
            let Some((step, leg)) = queue.legs.pop_front() else { continue };
            let wire = self.0.entry(queue.link.clone()).or_default();
            let sets_out = queue.now.max(wire.free_at);
            let (span, is_on_wire) = match (leg, queue.job_began) {
                (Leg::Exchange(span), _) => (span, true),
                (Leg::Pause(span), _) => (span, false),
                (Leg::Collect(job), None) => {
                    queue.job_began = Some(queue.now.saturating_sub(job.head_start));
                    queue.legs.push_front((step.clone(), leg));
                    (job.expected.saturating_sub(job.head_start), false)
                }
                (Leg::Collect(job), Some(began)) => {
                    let age = sets_out.saturating_sub(began);
                    // A time too large to count would otherwise be asked about for ever.
                    if age >= job.ready || sets_out == Duration::MAX {
                        queue.job_began = None;
                        (job.with_result, true)
                    } else {
                        let overdue = age.saturating_add(job.in_vain).saturating_sub(job.expected);
                        queue.legs.push_front((step.clone(), leg));
                        queue.legs.push_front((step.clone(), Leg::Pause(poll_pause(overdue))));
                        (job.in_vain, true)
                    }
                }
            };
            let start = if is_on_wire { sets_out } else { queue.now };
            queue.now = start.saturating_add(span);
            if is_on_wire {
                wire.free_at = queue.now.saturating_add(queue.pause);
                wire.busy = wire.busy.saturating_add(span);
            }
            bars.push(Bar { step, span: start..queue.now, is_on_wire });
            turns.push(Reverse((queue.now, at)));
        }
        queues.iter().map(|queue| queue.now).max().unwrap_or_default()
    }
}
