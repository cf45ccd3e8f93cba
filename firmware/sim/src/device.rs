//! The serial port of a simulated instrument or module, as a wire sees it.

use fieldbench_node::LineError;
use fieldbench_wire::Instant;

use crate::Answer;

/// Something at the end of an instrument cable or on an ADAM bus.
///
/// Time never runs backwards between calls. The wire calls [`advance`](Self::advance) at
/// [`deadline`](Self::deadline), and after any call it offers an idle transmitter to
/// [`transmit`](Self::transmit) and reads [`dtr`](Self::dtr) and the deadline again.
pub(crate) trait Device {
    /// A character has just finished arriving.
    fn receive(&mut self, character: Result<u8, LineError>, now: Instant);

    /// The next character to send. `dsr` is the other end's DTR.
    fn transmit(&mut self, dsr: bool, now: Instant) -> Option<u8>;

    /// The other end's DTR has changed. It starts high.
    fn set_dsr(&mut self, _high: bool) {}

    /// Whether it takes a character with one stop bit for a framing error.
    fn needs_two_stop_bits(&self) -> bool {
        false
    }

    /// Whether it is ready for more characters. Always, for a model with no handshake.
    fn dtr(&self) -> bool {
        true
    }

    /// Does the work that is due.
    fn advance(&mut self, now: Instant);

    /// When work is next due; later than the last `now`, or `None` while idle.
    fn deadline(&self) -> Option<Instant>;

    /// Returns to the power-on state.
    fn power_cycle(&mut self, now: Instant);

    /// Answers a settings query at once, in local mode too, and leaves no trace of it. `None` for
    /// anything that would measure, change something or fail.
    fn peek(&mut self, _query: &str, _now: Instant) -> Option<String> {
        None
    }

    /// Whether `SYST:REM` is in force. Never, for a model that has no such command.
    fn is_remote(&self) -> bool {
        false
    }

    /// The last 256 messages that it acted on, oldest first, without terminators. They outlast a
    /// power cycle.
    fn received(&self) -> &[String] {
        &[]
    }

    /// Its replies since the last call, if it keeps them.
    fn take_answers(&mut self) -> Vec<Answer> {
        Vec::new()
    }
}
