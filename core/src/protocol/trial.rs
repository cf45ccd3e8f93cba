//! A trial holds the wire at other line settings, to hear whether anything answers there.

use std::time::Duration;

use fieldbench_wire::LineSettings;

use super::bus::BURST_GAP;
use super::{Bus, Failure, Protocol};
use crate::executor::{Permit, Priority};

/// More than any answer that a trial looks for.
const MOST_TRIAL_BYTES: usize = 400;

impl dyn Protocol {
    /// Holds the wire at other line settings until the trial is dropped.
    pub(crate) async fn trial(&self, line: LineSettings) -> Result<Trial<'_>, Failure> {
        let wire = self.bus().wire.acquire(Priority::Background).await;
        self.bus().port.may_send()?;
        self.bus().port.ready().await?;
        let trial = Trial { protocol: self, usual: self.bus().port.settings(), _wire: wire };
        self.bus().port.set_settings(line)?;
        Ok(trial)
    }
}

pub(crate) struct Trial<'a> {
    protocol: &'a dyn Protocol,
    usual: LineSettings,
    _wire: Permit,
}

impl Trial<'_> {
    /// Sends the bytes, and gives all that begins to arrive within `wait`, up to the next pause.
    pub(crate) async fn say(&self, bytes: &[u8], wait: Duration) -> Result<Vec<u8>, Failure> {
        let Bus { port, clock, .. } = &**self.protocol.bus();
        let deadline = port.write(bytes).await? + wait;
        let (mut heard, mut read_by) = (Vec::new(), deadline);
        while heard.len() < MOST_TRIAL_BYTES
            && let Some(byte) = port.read(read_by).await?
        {
            heard.push(byte);
            read_by = deadline.max(clock.now() + BURST_GAP);
        }
        Ok(heard)
    }
}

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        // A port that refuses its usual settings is gone, which its next user finds out.
        let _ = self.protocol.bus().port.set_settings(self.usual);
        self.protocol.note_trial();
    }
}
