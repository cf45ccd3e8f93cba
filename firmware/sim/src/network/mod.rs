//! Nodes and devices on lines, moved along by a queue of events.

mod actor;
mod assemble;
mod fault;
mod line;
mod message;
mod tap;
mod traffic;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use fieldbench_wire::{Instant, LineSettings};

use self::actor::{Actor, Body};
pub(crate) use self::assemble::{Directory, assemble};
pub use self::fault::Fault;
use self::line::{Line, Medium, Port};
use self::tap::Tap;
pub use self::tap::Tapped;
use crate::device::Device;

// Indices into the network's tables. Only the network makes them, and nothing is ever removed.
type ActorId = usize;
type LineId = usize;
type PortId = usize;

const HOST: ActorId = 0;
const HOST_PORT: PortId = 0;

/// Events at one instant happen in this order, so that a character that ends on a deadline counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Arrive(PortId),
    /// The transmitter is done with a character that is being delayed.
    Free(PortId),
    Launch(PortId, u8),
    Wake(ActorId),
}

pub(crate) struct Network {
    now: Instant,
    events: BinaryHeap<Reverse<(Instant, Event)>>,
    actors: Vec<Actor>,
    lines: Vec<Line>,
    ports: Vec<Port>,
    inbox: VecDeque<u8>,
    echo: bool,
    random: fastrand::Rng,
    pub(crate) tap: Tap,
}

impl Network {
    fn new(seed: u64) -> Self {
        Self {
            now: Instant::ZERO,
            events: BinaryHeap::new(),
            actors: Vec::new(),
            lines: Vec::new(),
            ports: Vec::new(),
            inbox: VecDeque::new(),
            echo: false,
            random: fastrand::Rng::with_seed(seed),
            tap: Tap::default(),
        }
    }

    pub(crate) fn now(&self) -> Instant {
        self.now
    }

    pub(crate) fn set_host_line(&mut self, line: LineSettings) {
        self.ports[HOST_PORT].configure(line);
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) {
        if let Body::Host { outbox, .. } = &mut self.actors[HOST].body {
            outbox.extend(bytes);
        }
        self.attend(HOST);
    }

    pub(crate) fn set_host_dtr(&mut self, high: bool) {
        if let Body::Host { dtr, .. } = &mut self.actors[HOST].body {
            *dtr = high;
        }
        self.attend(HOST);
    }

    pub(crate) fn run_until(&mut self, limit: Instant) -> Option<u8> {
        while self.inbox.is_empty() && self.next_event().is_some_and(|at| at <= limit) {
            let Reverse((at, event)) = self.events.pop()?;
            self.now = self.now.max(at);
            match event {
                Event::Arrive(port) => self.arrive(port),
                Event::Free(port) => self.free_transmitter(port),
                Event::Launch(port, byte) => self.launch(port, byte, false),
                Event::Wake(actor) => self.wake(actor, at),
            }
        }
        if self.inbox.is_empty() {
            self.now = self.now.max(limit);
        }
        self.inbox.pop_front()
    }

    pub(crate) fn next_event(&self) -> Option<Instant> {
        if !self.inbox.is_empty() {
            return Some(self.now);
        }
        self.events.peek().map(|Reverse((at, _))| *at)
    }

    fn schedule(&mut self, at: Instant, event: Event) {
        self.events.push(Reverse((at, event)));
    }

    fn wake(&mut self, id: ActorId, at: Instant) {
        let actor = &mut self.actors[id];
        if actor.timer.take_if(|timer| *timer == at).is_some() {
            actor.body.advance(self.now);
            self.attend(id);
        }
    }

    /// After anything has happened to an actor: starts its idle transmitters, shows its DTR to the
    /// other end, and sets its timer.
    fn attend(&mut self, id: ActorId) {
        for port in self.actors[id].ports.into_iter().flatten() {
            if !self.ports[port].transmitter_busy {
                self.feed_transmitter(port);
            }
        }
        let actor = &mut self.actors[id];
        // A later deadline needs no event of its own, as the earlier one will find it.
        let sooner = actor.body.deadline().filter(|at| actor.timer.is_none_or(|timer| *at < timer));
        if let Some(at) = sooner {
            actor.timer = Some(at);
            self.schedule(at, Event::Wake(id));
        }
        self.show_dtr(id);
    }

    fn show_dtr(&mut self, id: ActorId) {
        let actor = &mut self.actors[id];
        let is_device = matches!(actor.body, Body::Device { .. });
        let [up, down] = actor.ports;
        let Some(port) = down.or(up) else { return };
        let dtr = actor.body.dtr();
        if std::mem::replace(&mut actor.dtr_told, dtr) == dtr {
            return;
        }
        let Some(other) = self.other_end(port) else { return };
        match &mut self.actors[other].body {
            Body::Node(board) if is_device => board.node.set_dsr(dtr, self.now),
            Body::Device { device, .. } => device.set_dsr(dtr),
            _ => return,
        }
        self.attend(other);
    }

    /// Who is at the other end of a cable that is plugged in.
    fn other_end(&self, port: PortId) -> Option<ActorId> {
        let line = &self.lines[self.ports[port].line];
        let &[upper, lower] = line.ports.as_slice() else { return None };
        let joined = self.ports[upper].plugged && self.ports[lower].plugged;
        let other = if port == upper { lower } else { upper };
        (joined && line.medium == Medium::Text).then(|| self.ports[other].actor)
    }

    /// Only an instrument's cable has handshake wires; elsewhere DSR is tied high.
    fn dsr(&self, port: PortId) -> bool {
        let own = &self.ports[port];
        if self.lines[own.line].is_half_duplex() {
            return own.plugged;
        }
        self.other_end(port).is_some_and(|other| match &self.actors[other].body {
            Body::Node(_) if own.actor == HOST => true,
            body => body.dtr(),
        })
    }

    pub(crate) fn host_dsr(&self) -> bool {
        self.dsr(HOST_PORT)
    }

    pub(crate) fn characters_on(&self, line: LineId) -> u64 {
        self.lines[line].characters
    }

    pub(crate) fn device(&self, actor: ActorId) -> Option<&dyn Device> {
        match &self.actors[actor].body {
            Body::Device { device, .. } => Some(device.as_ref()),
            _ => None,
        }
    }

    pub(crate) fn device_mut(&mut self, actor: ActorId) -> Option<&mut (dyn Device + 'static)> {
        match &mut self.actors[actor].body {
            Body::Device { device, .. } => Some(device.as_mut()),
            _ => None,
        }
    }
}
