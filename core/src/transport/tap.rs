//! A tap lets others watch a port's bytes go by. With nobody watching it costs one length test.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use fieldbench_sim::Simulator;
use fieldbench_wire::Instant;

use crate::base::StationPath;

/// A leg says where bytes were seen, and which way they went.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Leg {
    /// From the PC.
    Sent,
    /// To the PC.
    Received,
    /// In the simulator, on the line below this node, away from the PC.
    Down(StationPath),
    /// The same, towards the PC.
    Up(StationPath),
}

/// A watcher is called with the bytes that pass, for as long as somebody holds it.
pub(crate) type Watcher = Rc<Watch>;
type Watch = dyn Fn(&Leg, &[u8], Instant);

#[derive(Default)]
pub(crate) struct Tap(RefCell<Vec<Weak<Watch>>>);

impl Tap {
    pub(super) fn add(&self, watcher: &Watcher) {
        self.0.borrow_mut().push(Rc::downgrade(watcher));
    }

    pub(super) fn is_on(&self) -> bool {
        !self.0.borrow().is_empty()
    }

    pub(super) fn tell(&self, leg: &Leg, bytes: &[u8], at: Instant) {
        for watcher in self.0.borrow().iter().filter_map(Weak::upgrade) {
            watcher(leg, bytes, at);
        }
    }

    /// Passes on what the simulator has recorded on its inner lines. Its time counts from `started`.
    pub(super) fn tell_hops(&self, simulator: &mut Simulator, started: Instant) {
        for message in simulator.take_tapped() {
            let below = message.below.as_slice().into();
            let leg = if message.downward { Leg::Down(below) } else { Leg::Up(below) };
            self.tell(&leg, &message.bytes, started + message.at.since_start());
        }
    }

    /// Forgets those who have stopped watching, and tells whether anyone is left.
    pub(super) fn prune(&self) -> bool {
        self.0.borrow_mut().retain(|watcher| watcher.strong_count() > 0);
        self.is_on()
    }
}
