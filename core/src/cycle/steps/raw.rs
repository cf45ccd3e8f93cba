//! This step sends a message as it is written, and may take a number from the reply.

use fieldbench_wire::route::Route;
use fieldbench_wire::{adam, scpi};

use super::*;
use crate::instrument::may_drive_output;

impl Behaviour for Raw {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        let is_direct = !checker.station(&self.station)?.link.abilities().is_addressed;
        let message = self.message.as_bytes();
        require(!self.message.trim().is_empty(), "the message is empty")?;
        let is_one = if adam::is_request(message) {
            adam::check_request(message).is_ok()
        } else {
            scpi::is_one_message(message)
        };
        require(
            is_one,
            "this is not one whole message; look for a line break or an open quotation mark",
        )?;
        let is_scpi_command = !adam::is_request(message) && !scpi::is_query(message);
        let takes_scpi = checker
            .described(&self.station)
            .map_or(true, |found| found.1.protocol == Protocol::Scpi);
        let gives_nothing = !self.channel.is_empty() && is_scpi_command && takes_scpi && !is_direct;
        require(
            !gives_nothing,
            format!("{} is no query, so it gives \"{}\" no value", self.message, self.channel),
        )?;
        let has_no_path = Route::parse(message).is_ok_and(|route| route.hops.is_empty());
        require(has_no_path, "leave the DEV path out; the step's station gives it")?;
        checker.ceilings(&self.station, &self.message)
    }

    fn summary(&self, subject: &Subject<'_>) -> String {
        format!("Send {} to {}", self.message, subject.name)
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        plan.talk(|traffic| traffic.raw(&self.message, !self.channel.is_empty()));
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        if self.channel.is_empty() {
            let send = cx.with_station(async |locked| send(&self.message, locked, cx).await);
            return Box::pin(async move { Ok(send.await?) });
        }
        let unit = cx.channels.unit_of(&self.channel);
        Box::pin(cx.read(async |locked| locked.read_field(&self.message, self.field, unit).await))
    }

    fn facts(&self) -> Facts<'_> {
        if self.channel.is_empty() {
            return Facts { may_switch: true, ..Facts::of_command() };
        }
        let message = self.message.as_bytes();
        let asks = || adam::is_request(message) || scpi::units(message).all(scpi::is_query);
        // The fields of one reply belong together, whatever language the query is in.
        let only_reads = self.field > 0 || (asks() && !may_drive_output(message));
        Facts { only_reads, may_switch: true, ..Facts::of_reading() }
    }

    fn unit<'a>(&'a self, _: &Subject<'a>) -> Option<&'a str> {
        Some(&self.unit)
    }

    fn is_repeatable(&self, _: &Subject<'_>) -> bool {
        !Request::new(self.message.as_str()).clears && !may_drive_output(self.message.as_bytes())
    }

    fn is_restorable(&self, description: Option<&Description>) -> bool {
        let message = self.message.as_bytes();
        !scpi::is_query(message)
            && (description.is_some_and(|it| !it.is_source()) || !may_drive_output(message))
    }
}

/// Sends a message that fills no channel. A reply goes to the row's notes.
async fn send(
    message: &str,
    locked: &LockedInstrument,
    cx: &StepContext<'_>,
) -> Result<(), Reason> {
    if scpi::is_query(message.as_bytes()) {
        let reply = locked.send(Request::new(message)).await?;
        let start: String = reply.text().chars().take(200).collect();
        cx.rows.note(format!("{message} gave {start}"));
        cx.rows.keep();
        return Ok(());
    }
    let is_restored = cx.is_restored();
    let outcome = locked.command(message).await;
    if is_restored {
        StepContext::restore(locked, message.into(), &outcome);
    } else if cx.address.section == Section::Setup && outcome.is_ok() && !locked.is_described() {
        locked.warn_after_power_cycles(message.into());
    }
    outcome
}
