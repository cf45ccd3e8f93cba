//! What only sources do: go to their safe state, and take a waveform.

use std::time::Duration;

use fieldbench_wire::Exception;

use super::raw::busy_with;
use super::turn::Busy;
use super::{Family, Reason, Turn};
use crate::arbitrary::Waveform;
use crate::bus::{Failure, FailureKind, Request};
use crate::description::Description;
use crate::project::Options;

/// A slave takes nothing new while it passes on a long message: at most 32 KiB at 9600 baud.
const LONGEST_BUSY: Duration = Duration::from_secs(60);

impl Turn {
    /// Sends the description's safe state, going on after a failure and giving the first one.
    pub async fn make_safe(&self) -> Result<(), Reason> {
        let description = self.description_on_contact().await?;
        // A reset would also cost the scanner its channel table, readings and count.
        if Family::of(&description) == Some(Family::Scanner) {
            match self.switch_cards_off().await {
                Ok(true) => return Ok(()),
                Err(reason) if self.driver.status.lock().offline.is_some() => return Err(reason),
                Ok(false) | Err(_) => {}
            }
        }
        let mut outcome = Ok(());
        for template in &description.safe {
            let sent = self.insist(&description, template).await;
            if sent.as_ref().is_err_and(Reason::is_loss_of_contact) {
                return outcome.and(sent);
            }
            outcome = outcome.and(sent);
        }
        outcome
    }

    /// Switching off twice is harmless, so doubt is reason enough to try again. An instrument that
    /// was stuck in a command has been cleared by then.
    async fn insist(&self, description: &Description, template: &str) -> Result<(), Reason> {
        let (give_up, mut has_retried) = (self.now() + LONGEST_BUSY, false);
        let has_nodes = self.driver.bus.settings.mode.has_nodes();
        let may_be_stuck = |reason: &Reason| {
            matches!(reason, Reason::Bus(failure) if description.device_clear
                && failure.kind() != FailureKind::Link
                && (failure.kind() == FailureKind::InstrumentSilent || !has_nodes))
        };
        loop {
            let attempt = async {
                let lowest = self.lowest_output(description).await?;
                let message = self.fill(description, template, &Options::new(), &lowest)?;
                self.change(&message, busy_with(&message)).await?;
                self.log_write(&message);
                Ok(())
            };
            match attempt.await {
                Err(Reason::Bus(Failure::Refused(Exception::Busy))) if self.now() < give_up => {}
                Err(reason)
                    if !has_retried
                        && (reason.may_have_acted()
                            || !reason.is_loss_of_contact()
                            || may_be_stuck(&reason)) =>
                {
                    has_retried = true;
                }
                outcome => return outcome,
            }
        }
    }

    /// Puts the waveform in a 33120A's volatile memory. The output changes only if it is playing that.
    pub async fn download(&self, waveform: &Waveform) -> Result<(), Reason> {
        const STORING: Duration = Duration::from_secs(20);
        self.prepare().await?;
        self.check_output_allowed(true)?;
        let message = waveform.message(self.driver.bus.settings.mode.has_nodes());
        self.check_ceilings(&message, false).await?;
        self.take_errors(Busy::BRIEFLY).await?;
        self.transact(Request::new(message).yielding_to_safety()).await?;
        self.confirm(Busy::AtMost(STORING)).await?;
        self.log_write(&format!("a waveform of {} points", waveform.points().len()));
        Ok(())
    }
}
