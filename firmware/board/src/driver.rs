//! Moves characters, time and the stored set-up between a board and its node.

use core::time::Duration;

use fieldbench_wire::Instant;

use crate::{Boot, Flash, LineError, Node, Port, Store};

/// Long enough for the eye to catch a single character.
const TRAFFIC_GLOW: Duration = Duration::from_millis(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Received(Result<u8, LineError>),
    /// The last character given to [`Hardware::send`] has left the port.
    Sent,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lamps {
    /// Lit in every other second.
    pub running: bool,
    pub traffic_up: bool,
    pub traffic_down: bool,
    /// The stored set-up was refused, or the last attempt to store one failed.
    pub fault: bool,
}

/// A board's clock, ports and lamps. None of these may wait.
pub trait Hardware {
    /// Never runs backwards.
    fn now(&mut self) -> Instant;
    /// The oldest event on a port.
    fn next_event(&mut self, port: Port) -> Option<Event>;
    fn can_send(&self, port: Port) -> bool;
    fn send(&mut self, port: Port, character: u8);
    /// Whether the instrument's DTR is asserted.
    fn dsr(&self) -> bool;
    fn set_dtr(&mut self, asserted: bool);
    fn show(&mut self, lamps: Lamps);
}

pub struct Driver<'a, B, F> {
    node: &'a mut Node<B>,
    store: Store<F>,
    owner: u32,
    dsr: bool,
    fault: bool,
    glows_until: [Instant; 2],
}

impl<'a, B: AsMut<[u8]>, F: Flash> Driver<'a, B, F> {
    /// `node` is new, and was made with the settings of `boot`.
    ///
    /// It gets the stored set-up only if that was stored under the same settings. A board that has
    /// been given another place in the network must not run its old program on its new neighbours.
    pub fn start(
        node: &'a mut Node<B>,
        boot: &Boot,
        store: Store<F>,
        hardware: &mut impl Hardware,
    ) -> Self {
        let owner = boot.owner;
        let restored = store.load(owner).map(|saved| node.restore(saved, hardware.now()));
        hardware.set_dtr(node.dtr());
        let fault = matches!(restored, Some(Err(_)));
        Self { node, store, owner, dsr: false, fault, glows_until: [Instant::ZERO; 2] }
    }

    /// Does a little work, and gives the time until which there is no more unless a port brings some.
    pub fn step(&mut self, hardware: &mut impl Hardware) -> Option<Instant> {
        let mut busy = false;
        // Below first: what has arrived there may be the answer that a deadline is waiting for.
        for port in [Port::Down, Port::Up] {
            busy |= self.take_event(port, hardware);
            self.save_if_asked(hardware);
        }
        let now = hardware.now();
        if hardware.dsr() != self.dsr {
            self.dsr = !self.dsr;
            self.node.set_dsr(self.dsr, now);
        }
        if self.node.deadline().is_some_and(|deadline| deadline <= now) {
            self.node.advance(now);
        }
        hardware.set_dtr(self.node.dtr());
        for port in [Port::Up, Port::Down] {
            busy |= self.offer_transmitter(port, hardware, now);
        }
        hardware.show(self.lamps(now));
        if busy || self.node.wants_saving() { Some(now) } else { self.node.deadline() }
    }

    fn take_event(&mut self, port: Port, hardware: &mut impl Hardware) -> bool {
        let Some(event) = hardware.next_event(port) else { return false };
        let now = hardware.now();
        match event {
            Event::Received(character) => _ = self.node.receive(port, character, now),
            Event::Sent => self.node.transmit_complete(port, now),
        }
        self.glows_until[port as usize] = now + TRAFFIC_GLOW;
        true
    }

    fn save_if_asked(&mut self, hardware: &mut impl Hardware) {
        if self.node.wants_saving() {
            self.fault = self.store.save(self.owner, &|keep| self.node.save(keep)).is_err();
            self.node.finish_saving(!self.fault, hardware.now());
        }
    }

    fn offer_transmitter(
        &mut self,
        port: Port,
        hardware: &mut impl Hardware,
        now: Instant,
    ) -> bool {
        let character = hardware.can_send(port).then(|| self.node.transmit(port, now)).flatten();
        let Some(character) = character else { return false };
        hardware.send(port, character);
        self.glows_until[port as usize] = now + TRAFFIC_GLOW;
        true
    }

    fn lamps(&self, now: Instant) -> Lamps {
        let [traffic_up, traffic_down] = self.glows_until.map(|until| now < until);
        let running = now.since_start().as_secs().is_multiple_of(2);
        Lamps { running, traffic_up, traffic_down, fault: self.fault }
    }
}
