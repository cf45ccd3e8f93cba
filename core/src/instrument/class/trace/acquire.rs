//! This module takes fresh acquisitions. `:DIGitize` is never used: without a trigger it stalls the
//! instrument until somebody presses a key, so the instrument is left running and asked whether it
//! has triggered.

use std::time::Duration;

use crate::description::Class;
use crate::instrument::{Reason, number};
use crate::protocol::Request;

/// How long a trigger is waited for, unless the step has a timeout.
const TRIGGER_PATIENCE: Duration = Duration::from_secs(10);
const TRIGGER_POLL: Duration = Duration::from_millis(100);
/// Allowed between one sweep and the next.
const REARMING_S: f64 = 0.05;

/// This is an acquisition that has been started.
#[derive(Clone, Copy, Debug)]
pub struct Acquisition {
    needs_trigger: bool,
    /// From the trigger until the picture is wholly new.
    takes: Duration,
}

handle! {
    /// This handle does what a scope and a logic analyser have in common.
    pub Tracer for Class::Scope(_) | Class::Logic(_)
}

impl Tracer<'_> {
    /// Sets a scope or logic analyser running.
    pub async fn arm(&self) -> Result<Acquisition, Reason> {
        let [mode, range, delay, kind] =
            self.ask_each(":TRIG:MODE?;:TIM:RANG?;DEL?;:ACQ:TYPE?").await?;
        let needs_trigger = !mode.starts_with("AUT");
        let sweeps = match kind.starts_with("AVER") {
            true => number(self.ask_text(":ACQ:COUN?").await?.as_bytes(), 0)?,
            // A free-running sweep may have just begun.
            false if !needs_trigger => 2.0,
            false => 1.0,
        };
        let sweep_s = number(range.as_bytes(), 0)? + number(delay.as_bytes(), 0)?.max(0.0);
        let takes = Duration::try_from_secs_f64(sweeps * (sweep_s + REARMING_S))
            .map_err(|_| Reason::Unreadable(range))?;
        // The query clears the mark of an earlier trigger, which may as well be done twice.
        self.transact(Request::lookup(":TER?;:RUN").repeatable()).await?;
        Ok(Acquisition { needs_trigger, takes })
    }

    /// Waits for the picture if the trigger has come. Gives `false` if it has not.
    pub async fn complete(&self, acquisition: Acquisition) -> Result<bool, Reason> {
        if acquisition.needs_trigger && number(self.ask_text(":TER?").await?.as_bytes(), 0)? == 0.0
        {
            return Ok(false);
        }
        self.driver.bus.clock.sleep(acquisition.takes).await;
        Ok(true)
    }

    /// Returns once the instrument shows only what happened after the call.
    pub(crate) async fn acquire(&self) -> Result<(), Reason> {
        let give_up = self.now() + self.limit.unwrap_or(TRIGGER_PATIENCE);
        let acquisition = self.arm().await?;
        while !self.complete(acquisition).await? {
            if self.now() >= give_up {
                return Err(Reason::NoTrigger);
            }
            self.driver.bus.clock.sleep(TRIGGER_POLL).await;
        }
        Ok(())
    }
}
