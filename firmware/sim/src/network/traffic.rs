//! A character's way from one port's transmitter to the others' receivers.

use super::actor::Body;
use super::line::{Flight, Signal};
use super::{Event, HOST, HOST_PORT, Network, PortId};

impl Network {
    /// Returns whether the port's owner had a character for it.
    pub(super) fn feed_transmitter(&mut self, id: PortId) -> bool {
        let body = &self.actors[self.ports[id].actor].body;
        let dsr = matches!(body, Body::Device { .. }) && self.dsr(id);
        let port = &mut self.ports[id];
        let body = &mut self.actors[port.actor].body;
        let Some(byte) = body.transmit(port.side, dsr, self.now) else { return false };
        let line = &self.lines[port.line];
        let delay = if line.is_upper_end(id) { port.delay } else { port.delay + line.faults.delay };
        let (launch, done) =
            ((self.now + delay).max(port.clear_at), self.now + port.character_time);
        (port.transmitter_busy, port.clear_at) = (true, launch + port.character_time);
        if launch == self.now && port.flight.is_none() {
            self.launch(id, byte, true);
        } else {
            self.schedule(launch, Event::Launch(id, byte));
            self.schedule(done, Event::Free(id));
        }
        true
    }

    pub(super) fn free_transmitter(&mut self, id: PortId) {
        let port = &mut self.ports[id];
        let (actor, side) = (port.actor, port.side);
        port.transmitter_busy = false;
        if !self.feed_transmitter(id) {
            self.actors[actor].body.transmit_complete(side, self.now);
        }
        self.attend(actor);
    }

    pub(super) fn launch(&mut self, id: PortId, byte: u8, holds_transmitter: bool) {
        let mut signal = self.signal_for(id, self.ports[id].narrowed(byte));
        let line = &mut self.lines[self.ports[id].line];
        if signal != Signal::Lost {
            line.characters += 1;
        }
        if signal != Signal::Lost && line.is_half_duplex() {
            for other in &line.driving {
                let flight = self.ports[*other].flight.as_mut();
                if let Some(flight) = flight.filter(|flight| flight.ends > self.now) {
                    (flight.signal, signal) = (Signal::Garbled, Signal::Garbled);
                }
            }
            line.driving.push(id);
        }
        let ends = self.now + self.ports[id].character_time;
        self.ports[id].flight = Some(Flight { signal, began: self.now, ends, holds_transmitter });
        self.schedule(ends, Event::Arrive(id));
    }

    pub(super) fn arrive(&mut self, id: PortId) {
        let port = &mut self.ports[id];
        let Some(flight) = port.flight.take() else { return };
        let line = &mut self.lines[port.line];
        line.driving.retain(|driver| *driver != id);
        let heard = match flight.signal {
            Signal::Clear(byte) => Some(Some(byte)),
            Signal::Garbled => Some(None),
            Signal::Lost => None,
        };
        if port.message.arrive(heard.map(Option::unwrap_or_default)) {
            self.tap.record(&port.message, &line.below, line.is_upper_end(id));
        }
        if id == HOST_PORT && self.echo && port.plugged {
            self.inbox.extend(heard.map(Option::unwrap_or_default));
        }
        if let Some(byte) = heard {
            self.deliver(id, byte);
        }
        if flight.holds_transmitter {
            self.free_transmitter(id);
        }
    }

    /// `None` is a damaged character.
    fn deliver(&mut self, sender: PortId, byte: Option<u8>) {
        let line = self.ports[sender].line;
        let mut attentive = std::mem::take(&mut self.lines[line].attentive);
        if byte == Some(b':') {
            attentive.clone_from(&self.lines[line].ports);
        }
        let half_duplex = self.lines[line].is_half_duplex();
        attentive.retain(|&id| {
            let port = &self.ports[id];
            let (actor, side) = (port.actor, port.side);
            let deaf = half_duplex && port.flight.is_some_and(|flight| flight.began < self.now);
            if id != sender && port.plugged && !deaf {
                let from = &self.ports[sender];
                let is_framed =
                    from.stop_bits() == 2 || !self.actors[actor].body.needs_two_stop_bits();
                let byte = byte.filter(|_| port.understands(from) && is_framed);
                if actor == HOST {
                    self.inbox.push_back(byte.unwrap_or(0));
                } else if self.actors[actor].body.receive(side, byte, self.now) {
                    self.attend(actor);
                }
            }
            !self.actors[actor].body.awaits_frame(side)
        });
        self.lines[line].attentive = attentive;
    }
}
