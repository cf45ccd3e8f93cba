//! This module puts a source in its safe state, and finds out whether it is there.

use std::time::Duration;

use fieldbench_wire::{Exception, scpi};

use super::class::{Module, Scanner};
use super::locked::command;
use super::raw::busy_with;
use super::{LockedInstrument, Reason};
use crate::description::{Description, ReadBack};
use crate::project::{Options, Value};
use crate::protocol::Failure;

/// A slave takes nothing new while it passes on a long message: at most 32 KiB at 9600 baud.
const LONGEST_BUSY: Duration = Duration::from_secs(60);
/// The bottom of every range in a module's usual format, for one that will not tell its range.
const USUAL_LOWEST: &str = "00.000";

/// Whether the message can do nothing but switch an output or a load off.
fn switches_off(message: &str) -> bool {
    scpi::units(message.as_bytes()).all(|unit| {
        let (header, parameters) = scpi::split_header(unit);
        let header = header.strip_prefix(b":").unwrap_or(header).to_ascii_uppercase();
        let state = scpi::elements(parameters).last().unwrap_or_default();
        (header.starts_with(b"OUT") || header.starts_with(b"INP"))
            && (state.eq_ignore_ascii_case(b"OFF") || state == b"0" || header == b"OUT0")
    })
}

impl LockedInstrument {
    /// Sends the description's safe state before anything else, and then asks whether it was taken.
    /// It goes on after a failure, and gives the first one.
    pub async fn make_safe(&self) -> Result<(), Reason> {
        self.send_safe_state(&*self.description_on_contact().await?).await.1
    }

    /// Makes it safe and reads that back. Gives what is still not known to be off.
    pub(crate) async fn switch_off(&self) -> Result<Option<String>, Reason> {
        let description = self.description_on_contact().await?;
        let (lowest, sent) = self.send_safe_state(&description).await;
        let is_unreachable = |reason: &Reason| match reason {
            Reason::Bus(failure) => {
                reason.is_loss_of_contact() && !self.is_instrument_silent(failure)
            }
            _ => reason.is_loss_of_contact(),
        };
        if description.read_backs().is_empty() || sent.as_ref().is_err_and(is_unreachable) {
            let doubt = "its safe state was sent, but its description has no way to read that back";
            // The scanner's cards have been read back one by one.
            return sent.map(|()| (!description.is_scanner()).then(|| doubt.into()));
        }
        // What reads as off is off, even if its error queue makes no sense.
        self.read_back(&description, &lowest)
            .await
            .map_err(|unread| sent.err().unwrap_or(unread))?;
        Ok(Some(description.safe_except.clone()).filter(|text| !text.is_empty()))
    }

    /// Also gives the bottom of a module's range, as it was sent.
    async fn send_safe_state(&self, description: &Description) -> (String, Result<(), Reason>) {
        self.apply_line_profile();
        // A reset would also cost the scanner its channel table, readings and count.
        if description.is_scanner() && Scanner(self).switch_cards_off().await == Ok(true) {
            return (String::new(), Ok(()));
        }
        let lowest =
            Module(self).lowest_output(description).await.unwrap_or_else(|_| USUAL_LOWEST.into());
        let fill = |template: &String| self.fill(description, template, &Options::new(), &lowest);
        let outcome = match description.safe.iter().map(fill).collect::<Result<Vec<_>, _>>() {
            Ok(messages) => self.send_all(&messages).await,
            Err(reason) => Err(reason),
        };
        (lowest, outcome)
    }

    async fn send_all(&self, messages: &[String]) -> Result<(), Reason> {
        let driver = &self.driver;
        let has_error_query = driver.description().is_some_and(|known| !known.errors.is_empty());
        let was_in_order = driver.prepared.get() == Some(driver.protocol.epoch())
            && (driver.confirmed_at.get() == Some(self.lock.changes()) || !has_error_query);
        let mut sent = Ok(());
        for message in messages {
            sent = sent.and(self.send_at_once(message).await);
        }
        if sent.is_ok()
            && was_in_order
            && self.confirm(busy_with(&messages.join(";"))).await.is_ok()
        {
            return Ok(());
        }
        self.insist(messages).await
    }

    /// Sends a command with nothing before it: no identity, set-up or error query.
    async fn send_at_once(&self, message: &str) -> Result<(), Reason> {
        let give_up = self.now() + LONGEST_BUSY;
        self.driver.until_it_hears().await;
        loop {
            match self.transact(command(message).urgently()).await {
                Err(Reason::Bus(Failure::Refused(Exception::Busy))) if self.now() < give_up => {}
                outcome => return outcome.map(|_| self.log_write(message)),
            }
        }
    }

    /// Sends the messages the careful way, going on after a failure. Switching off twice is
    /// harmless, and an instrument that was in local mode or stuck in a command is so no longer.
    async fn insist(&self, messages: &[String]) -> Result<(), Reason> {
        let mut outcome = Ok(());
        for message in messages {
            let changed = self.change(message, busy_with(message)).await;
            if changed.as_ref().is_err_and(|reason| {
                !matches!(reason, Reason::Rejected(_) | Reason::WrongInstrument { .. })
            }) {
                // What failed may have been a question before the message.
                let _ = self.send_at_once(message).await;
            }
            if changed.as_ref().is_err_and(Reason::is_loss_of_contact) {
                return outcome.and(changed);
            }
            outcome = outcome.and(changed);
        }
        outcome
    }

    async fn read_back(&self, description: &Description, lowest: &str) -> Result<(), Reason> {
        for ReadBack { setting, options, is } in description.read_backs() {
            let is_safe = match &is {
                Some(expected) => {
                    is_same(&self.read_setting(description, &setting, &options).await?, expected)
                }
                None => Module(self).module_data_of(description, &setting).await? == lowest,
            };
            if !is_safe {
                return Err(Reason::StillOn(setting));
            }
        }
        Ok(())
    }

    /// Gives the outcome of sending `message`. In a clean-up, one that switches an output off is
    /// sent even if what should come before it has failed.
    pub(super) async fn or_at_once(
        &self,
        message: &str,
        outcome: Result<(), Reason>,
    ) -> Result<(), Reason> {
        let description = self.driver.description();
        let is_safe = description.is_some_and(|known| known.safe.iter().any(|it| it == message));
        let is_unsent =
            matches!(&outcome, Err(Reason::Bus(_) | Reason::Unreadable(_) | Reason::Offline(_)));
        if self.is_cleaning_up && is_unsent && (is_safe || switches_off(message)) {
            // The first failure is the one to tell of.
            let _ = Box::pin(self.send_at_once(message)).await;
        }
        outcome
    }
}

fn is_same(read: &Value, expected: &Value) -> bool {
    match (read, expected) {
        (Value::Text(read), Value::Text(expected)) => read.eq_ignore_ascii_case(expected),
        _ => read == expected,
    }
}
