//! The splitter cuts the bytes that pass a port into messages.

use std::cell::RefCell;
use std::rc::Rc;

use fieldbench_wire::Instant;
use fieldbench_wire::frame::MAX_GAP;

use super::Record;
use super::dissect::{self, Dialect};
use crate::executor::Clock;
use crate::project::Abilities;
use crate::transport::{Leg, Watcher};

/// A longer message is split. The longest frame has 513 characters.
const LONGEST_RECORD: usize = 600;

pub(super) struct Splitter {
    abilities: &'static Abilities,
    clock: Clock,
    /// The message that is arriving, with the times of its first and last bytes.
    arriving: RefCell<(Vec<u8>, Instant, Instant)>,
    deliver: Box<dyn Fn(Record)>,
}

impl Splitter {
    pub(super) fn new(
        abilities: &'static Abilities,
        clock: &Clock,
        deliver: impl Fn(Record) + 'static,
    ) -> Rc<Self> {
        let (clock, deliver) = (clock.clone(), Box::new(deliver));
        Rc::new(Self { abilities, clock, arriving: RefCell::default(), deliver })
    }

    pub(super) fn watcher(self: &Rc<Self>) -> Watcher {
        let splitter = self.clone();
        Rc::new(move |leg, bytes, at| splitter.take(leg, bytes, at))
    }

    fn take(&self, leg: &Leg, bytes: &[u8], at: Instant) {
        let is_shown = match leg {
            Leg::Received => return self.receive(bytes, at),
            Leg::Sent => {
                self.close();
                true
            }
            // The simulator reports the PC's own line too. Only a system master's bus is another.
            Leg::Down(below) | Leg::Up(below) => {
                !below.is_empty()
                    || self.abilities.has_system_master && dissect::looks_like_frame(bytes)
            }
        };
        if is_shown {
            bytes.chunks(LONGEST_RECORD).for_each(|part| self.emit(leg, part.to_vec(), at));
        }
    }

    fn receive(&self, bytes: &[u8], at: Instant) {
        self.close_if_stalled(at);
        let end = if self.abilities.has_modules { b'\r' } else { b'\n' };
        let (message, began, last) = &mut *self.arriving.borrow_mut();
        for &byte in bytes {
            let starts_frame = byte == b':' && self.abilities.sends_frames();
            if starts_frame || message.last() == Some(&b'\r') && byte != b'\n' {
                self.emit(&Leg::Received, std::mem::take(message), *began);
            }
            if message.is_empty() {
                *began = at;
            }
            message.push(byte);
            if byte == end || message.len() >= LONGEST_RECORD {
                self.emit(&Leg::Received, std::mem::take(message), *began);
            }
        }
        *last = at;
    }

    pub(super) fn close_if_stalled(&self, now: Instant) {
        if now - self.arriving.borrow().2 > MAX_GAP {
            self.close();
        }
    }

    fn close(&self) {
        let (message, began, _) = self.arriving.take();
        self.emit(&Leg::Received, message, began);
    }

    fn emit(&self, leg: &Leg, bytes: Vec<u8>, at: Instant) {
        if !bytes.is_empty() {
            let (text, is_faulty) = dissect::summary(&bytes, Dialect::Guess);
            let (time, leg) = (self.clock.calendar(at), leg.clone());
            (self.deliver)(Record { number: 0, at, time, leg, bytes, text, is_faulty });
        }
    }
}
