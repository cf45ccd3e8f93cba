//! What can go wrong, and how it changes a character.

use std::time::Duration;

use super::actor::Body;
use super::assemble::Site;
use super::line::{Medium, Signal};
use super::{ActorId, HOST_PORT, Network, PortId};
use crate::habits::{Habits, WithHabits};

/// One in this many noisy characters has two bits flipped, which parity cannot see.
const UNSEEN_DAMAGE: u8 = 8;

/// Something that befalls a station or a module, or at the empty path the host's own line.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Fault {
    /// Takes it off the line above. It keeps working on its own.
    Unplug,
    Plug,
    /// The node loses power for an instant, and with it all that was not saved.
    ResetNode,
    /// A slave's instrument, or all its modules.
    InstrumentOff,
    /// It comes back in its power-on state.
    InstrumentOn,
    /// Damages each character on the line that it hangs on with this probability; 0 ends it. Most
    /// arrive flagged as errors, and some as another valid character.
    Noise {
        probability: f64,
    },
    DamageNextReply,
    LoseNextReply,
    /// The next request to its address is spoilt on the way, so it neither acts nor answers.
    LoseNextRequest,
    /// Its answers come this much later on the wire; zero ends it.
    Delay(Duration),
    /// The host hears its own bytes. Only for the empty path.
    Echo(bool),
    /// The instrument or module takes on these, on top of any that it has.
    Habits(Habits),
}

/// What happens to one message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mishap {
    Damage,
    Loss,
}

#[derive(Default)]
pub(super) struct LineFaults {
    noise: f64,
    /// Of all answers, whoever gives them.
    pub(super) delay: Duration,
    next_answer: Option<Mishap>,
    /// Addresses whose next request is to be spoilt.
    doomed: Vec<u8>,
}

impl Network {
    pub(crate) fn inject(&mut self, site: &Site, fault: Fault) -> bool {
        let front = site.port == HOST_PORT;
        let port = &mut self.ports[site.port];
        let line = &mut self.lines[port.line].faults;
        let next_reply = if front { &mut line.next_answer } else { &mut port.next_mishap };
        match fault {
            Fault::Unplug | Fault::Plug => {
                port.plugged = fault == Fault::Plug;
                self.attend_to_line(site.port);
            }
            Fault::ResetNode => {
                site.nodes.iter().for_each(|node| self.reset(*node));
                return !site.nodes.is_empty();
            }
            Fault::InstrumentOff | Fault::InstrumentOn => {
                site.powered.iter().for_each(|it| self.switch(*it, fault == Fault::InstrumentOn));
                return !site.powered.is_empty();
            }
            Fault::Noise { probability } => line.noise = probability,
            Fault::DamageNextReply => *next_reply = Some(Mishap::Damage),
            Fault::LoseNextReply => *next_reply = Some(Mishap::Loss),
            Fault::LoseNextRequest if front => port.next_mishap = Some(Mishap::Loss),
            Fault::LoseNextRequest if line.doomed.contains(&site.address) => {}
            Fault::LoseNextRequest => line.doomed.push(site.address),
            Fault::Delay(delay) if front => line.delay = delay,
            Fault::Delay(delay) => port.delay = delay,
            Fault::Echo(on) if front => self.echo = on,
            Fault::Echo(_) => return false,
            Fault::Habits(habits) => {
                return site.device.inspect(|it| self.give_habits(*it, habits)).is_some();
            }
        }
        true
    }

    fn give_habits(&mut self, id: ActorId, habits: Habits) {
        let vacant = Body::Host { outbox: Default::default(), dtr: false };
        self.actors[id].body = match std::mem::replace(&mut self.actors[id].body, vacant) {
            Body::Device { device, on } => {
                Body::Device { device: Box::new(WithHabits::new(device, habits, self.now)), on }
            }
            other => other,
        };
    }

    fn attend_to_line(&mut self, port: PortId) {
        for port in self.lines[self.ports[port].line].ports.clone() {
            self.attend(self.ports[port].actor);
        }
    }

    fn reset(&mut self, id: ActorId) {
        let [_, down] = self.actors[id].ports;
        let dsr = down.is_some_and(|port| self.dsr(port));
        if let Body::Node(board) = &mut self.actors[id].body {
            board.reset(self.now);
            board.node.set_dsr(dsr, self.now);
        }
        self.attend(id);
    }

    /// Switching off resets it too, so that a supply's outputs drop at once.
    fn switch(&mut self, id: ActorId, to: bool) {
        if let Body::Device { device, on } = &mut self.actors[id].body {
            device.power_cycle(self.now);
            *on = to;
        }
        self.attend(id);
    }

    pub(super) fn signal_for(&mut self, id: PortId, byte: u8) -> Signal {
        let port = &mut self.ports[id];
        let line = &mut self.lines[port.line];
        let (upper, medium, faults) = (line.is_upper_end(id), line.medium, &mut line.faults);
        let place = port.message.send(byte, medium, self.now);
        if place == 0 {
            port.mishap =
                port.next_mishap.take().or_else(|| faults.next_answer.take_if(|_| !upper));
        }
        // Late enough for the address to be known, and before the terminator.
        let weak_place = match medium {
            Medium::Frames => 3,
            Medium::Modules if upper => 2,
            _ => 0,
        };
        if upper && place == weak_place && !faults.doomed.is_empty() {
            let address = port.message.address();
            if faults.doomed.extract_if(.., |doomed| Some(*doomed) == address).count() > 0 {
                port.mishap = port.mishap.or(Some(Mishap::Damage));
            }
        }
        match port.mishap {
            _ if !port.plugged => Signal::Lost,
            Some(Mishap::Loss) => Signal::Lost,
            Some(Mishap::Damage) if place == weak_place => Signal::Garbled,
            _ if faults.noise > 0.0 && self.random.f64() < faults.noise => self.noisy(byte),
            _ => Signal::Clear(byte),
        }
    }

    fn noisy(&mut self, byte: u8) -> Signal {
        if self.random.u8(..UNSEEN_DAMAGE) > 0 {
            return Signal::Garbled;
        }
        let first = self.random.u8(..7);
        let second = (first + self.random.u8(1..7)) % 7;
        Signal::Clear(byte ^ 1 << first ^ 1 << second)
    }
}
