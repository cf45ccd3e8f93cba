//! What the ports without a handshake share: a request goes out whole, and then a wait begins.

use fieldbench_wire::Instant;

use super::Report;

/// `W` is what a port keeps track of while it waits.
#[derive(Clone, Copy)]
pub(super) enum State<W> {
    Idle,
    Sending { next: usize },
    Waiting(W),
}

pub(super) trait Exchange {
    type Wait;

    fn state(&mut self) -> &mut State<Self::Wait>;

    /// The request's character at `index`, or `None` after its end.
    fn character(&self, index: usize) -> Option<u8>;

    /// The whole request has left the port. Begins the wait, or reports if no answer is due.
    fn request_sent(&mut self, now: Instant) -> Option<Report>;

    fn transmit(&mut self) -> Option<u8> {
        let State::Sending { next } = *self.state() else { return None };
        self.character(next).inspect(|_| *self.state() = State::Sending { next: next + 1 })
    }

    fn transmit_complete(&mut self, now: Instant) -> Option<Report> {
        let State::Sending { next } = *self.state() else { return None };
        if self.character(next).is_some() { None } else { self.request_sent(now) }
    }
}
