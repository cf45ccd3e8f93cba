//! Giving a generator a waveform.

use std::time::Duration;

use super::locked::Busy;
use super::{LockedInstrument, Reason};
use crate::arbitrary::Waveform;
use crate::protocol::Request;

impl LockedInstrument {
    /// Puts the waveform in a 33120A's volatile memory. The output changes only if it is playing that.
    pub async fn download(&self, waveform: &Waveform) -> Result<(), Reason> {
        const STORING: Duration = Duration::from_secs(20);
        self.prepare().await?;
        self.check_output_allowed(true)?;
        let message = waveform.message(self.driver.bus.abilities.has_nodes);
        self.check_ceilings(&message, false).await?;
        self.take_errors(Busy::BRIEFLY).await?;
        self.transact(Request::new(message).yielding_to_safety()).await?;
        self.confirm(Busy::AtMost(STORING)).await?;
        self.log_write(&format!("a waveform of {} points", waveform.points().len()));
        Ok(())
    }
}
