//! A locked instrument carries out one caller's transactions, and watches its error queue.

use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::{Exception, Instant, adam};

use super::{Driver, Reason, RunContext, reply};
use crate::base::event::EventCode;
use crate::description::Description;
use crate::executor::Priority;
use crate::project::Options;
use crate::protocol::{Damage, Failure, FailureKind, Reply, Request, StationLock, Transfer};

/// More than any instrument's error queue holds.
const MOST_QUEUED_ERRORS: usize = 40;

/// How long an instrument stays at a command before it answers anything else.
#[derive(Clone, Copy)]
pub(super) enum Busy {
    About(Duration),
    AtMost(Duration),
}

impl Busy {
    pub(super) const BRIEFLY: Self = Self::About(Request::PROMPT);
}

/// Nobody else can talk to the instrument while this is held, so its messages stay together.
pub struct LockedInstrument {
    pub(super) driver: Rc<Driver>,
    pub(super) lock: StationLock,
    /// Replaces the waits that follow from the description.
    pub(super) limit: Option<Duration>,
    /// This is the run that holds the lock, if any. It may not change outputs that are held off.
    pub(super) run: Option<Rc<RunContext>>,
    /// A clean-up may, where they are not known to be off.
    pub(super) is_cleaning_up: bool,
    pub(super) is_probe: bool,
    /// How often all outputs had been switched off when the lock was asked for.
    switch_offs: u64,
}

impl LockedInstrument {
    pub(super) async fn begin(driver: Rc<Driver>, priority: Priority) -> Self {
        let switch_offs = driver.lab.switch_offs.get();
        // This goes before the lock, which would keep the other modules of its bus waiting too.
        driver.until_it_hears().await;
        let mut lock = driver.protocol.lock_station(&driver.node_path(), priority).await;
        lock.is_careful = driver.lab.runs.borrow().iter().any(|run| run.is_careful.get());
        Self {
            driver,
            lock,
            limit: None,
            run: None,
            is_cleaning_up: false,
            is_probe: false,
            switch_offs,
        }
    }

    pub(crate) fn for_run(self, run: &Rc<RunContext>, limit: Option<Duration>) -> Self {
        Self { limit, run: Some(run.clone()), ..self }
    }

    pub(crate) fn cleaning_up(self, is_cleaning_up: bool) -> Self {
        Self { is_cleaning_up, ..self }
    }

    /// Tells `listener` how long commands and replies are getting on.
    pub fn on_progress(&mut self, listener: impl Fn(Transfer) + 'static) {
        self.lock.on_progress(Rc::new(listener));
    }

    pub(crate) fn is_described(&self) -> bool {
        self.driver.description().is_some()
    }

    pub(super) fn now(&self) -> Instant {
        self.driver.bus.clock.now()
    }

    pub(super) fn description(&self) -> Result<Rc<Description>, Reason> {
        let missing =
            || Reason::NotDescribed(format!("the model \"{}\"", self.driver.station().model));
        self.driver.description().ok_or_else(missing)
    }

    pub(super) fn check_online(&self) -> Result<(), Reason> {
        if self.is_probe { Ok(()) } else { self.driver.check_online(self.lock.priority()) }
    }

    /// All outputs off overtakes a caller that is waiting, which must not then undo it.
    pub(super) fn outputs_are_held(&self) -> bool {
        let shared = &self.driver.lab;
        let was_overtaken = shared.switch_offs.get() != self.switch_offs
            && self.lock.priority() != Priority::Safety;
        was_overtaken || (self.run.is_some() && shared.outputs_held.get())
    }

    pub(super) fn check_output_allowed(&self, drives_output: bool) -> Result<(), Reason> {
        let is_known_off =
            || self.driver.lab.known_off.borrow().contains(&self.driver.station().id);
        let is_held = self.outputs_are_held() && (!self.is_cleaning_up || is_known_off());
        if drives_output && is_held { Err(Reason::OutputsHeld) } else { Ok(()) }
    }

    /// Whether it is the instrument that gave no reply, and not a node on the way to it.
    pub(super) fn is_instrument_silent(&self, failure: &Failure) -> bool {
        match failure.kind() {
            FailureKind::Silent => !self.driver.bus.abilities.has_nodes,
            kind => kind == FailureKind::InstrumentSilent,
        }
    }

    /// Whether the instrument is still as it was at this count of changes. A node's variables may
    /// use it behind the host's back.
    pub(super) fn is_unchanged_since(&self, changes: u64) -> bool {
        changes == self.lock.changes() && self.driver.station().setup.is_empty()
    }

    /// Draws the consequences of a failed transaction for the station.
    pub(super) fn after_failure(&self, failure: Failure) -> Reason {
        let is_switched_off = failure == Failure::Refused(Exception::NotReady);
        // A banner may have been among the bytes, or in the answer that was spoilt.
        let is_spoilt = failure == Failure::Echo || failure.is_spoilt();
        if matches!(failure, Failure::Garbled(_) | Failure::Refused(Exception::Restarted))
            || (is_spoilt && self.driver.configured.borrow().is_some())
        {
            self.driver.forget_state();
        }
        let (kind, reason) = (failure.kind(), Reason::Bus(failure));
        match kind {
            _ if is_switched_off => self.driver.go_offline(&reason),
            // On a direct link the silent party is the instrument, perhaps over this one message.
            FailureKind::Silent if self.driver.bus.abilities.has_nodes => {
                self.driver.go_offline(&reason)
            }
            FailureKind::Silent | FailureKind::InstrumentSilent | FailureKind::Link => {
                self.driver.forget_state()
            }
            _ => {}
        }
        reason
    }

    pub(super) async fn transact(&self, request: Request) -> Result<Reply, Reason> {
        let request = match self.limit {
            Some(limit) => request.waiting_at_most(limit),
            None => request,
        };
        self.lock.ask(&request).await.map_err(|failure| self.after_failure(failure))
    }

    pub(super) async fn tell(&self, message: &str) -> Result<(), Reason> {
        self.transact(command(message)).await.map(drop)
    }

    pub(super) fn fill(
        &self,
        description: &Description,
        template: &str,
        options: &Options,
        value: &str,
    ) -> Result<String, Reason> {
        Ok(description.fill(template, options, value, self.driver.station().address)?)
    }

    /// Fills messages that take no value.
    pub(super) fn fill_all(
        &self,
        templates: &[String],
        options: &Options,
    ) -> Result<Vec<String>, Reason> {
        let description = self.description()?;
        templates.iter().map(|template| self.fill(&description, template, options, "")).collect()
    }

    /// Empties the instrument's error queue, giving its entries oldest first.
    pub async fn errors(&self) -> Result<Vec<String>, Reason> {
        self.prepare().await?;
        self.take_errors(Busy::BRIEFLY).await
    }

    pub(super) async fn take_errors(&self, mut busy: Busy) -> Result<Vec<String>, Reason> {
        let mut errors = Vec::new();
        let Some(description) = self.driver.description().filter(|known| !known.errors.is_empty())
        else {
            return Ok(errors);
        };
        while errors.len() < MOST_QUEUED_ERRORS {
            // Reading an error removes it, so the query is not one to repeat.
            let query = Request::new(description.errors.as_str()).leaving_settings();
            let query = match busy {
                Busy::About(takes) => query.taking(takes.max(Request::PROMPT)),
                Busy::AtMost(limit) => query.waiting_at_most(limit),
            };
            let entry = reply::queued_error(&self.transact(query).await?.bytes);
            let Some(error) = entry.inspect_err(|_| self.doubt_reply())? else {
                self.driver.confirmed_at.set(Some(self.lock.changes()));
                self.driver.errors_owner.take();
                break;
            };
            self.driver.keep_error(&error);
            errors.push(error);
            busy = Busy::BRIEFLY;
        }
        Ok(errors)
    }

    /// Tells whether the entry says that the instrument is in local mode, as after a power cycle.
    pub(super) fn is_local_error(&self, entry: &str) -> bool {
        let code = self.driver.description().and_then(|known| known.local_error());
        code.is_some_and(|code| entry.trim_start_matches('+').starts_with(&code.to_string()))
    }

    /// Fails if the instrument has queued an error for what it was just sent.
    pub(super) async fn confirm(&self, busy: Busy) -> Result<(), Reason> {
        let errors = self.take_errors(busy).await.map_err(|reason| match reason {
            Reason::Bus(failure) => Failure::OutcomeUnknown(Box::new(failure)).into(),
            Reason::Unreadable(_) => {
                Failure::OutcomeUnknown(Box::new(Damage::Unexpected.into())).into()
            }
            other => other,
        })?;
        if errors.iter().any(|error| self.is_local_error(error)) {
            self.driver.was_working.set(true);
            self.driver.forget_state();
        }
        if errors.is_empty() { Ok(()) } else { Err(Reason::Rejected(errors.join("; "))) }
    }

    /// Sends a command and confirms it. One refused because the instrument had fallen back to local
    /// mode was not carried out, so it is sent once more.
    pub(super) async fn change(&self, message: &str, busy: Busy) -> Result<(), Reason> {
        let attempt = async || {
            self.prepare().await?;
            // Errors that somebody else caused must not be taken for this command's.
            if self.driver.confirmed_at.get() != Some(self.lock.changes()) {
                self.take_errors(Busy::BRIEFLY).await?;
            }
            let sent = self.transact(command(message)).await?;
            // With no error query to wait for, only the time tells when it is ready again.
            let has_error_query = self.driver.description().is_some_and(|it| !it.errors.is_empty());
            if let (Busy::About(takes), false) = (busy, has_error_query) {
                self.driver.deaf_until.set(self.now().max(sent.measured_at) + takes);
            }
            self.confirm(busy).await
        };
        match attempt().await {
            Err(Reason::Rejected(_)) if self.driver.prepared.get().is_none() => attempt().await,
            outcome => outcome,
        }
    }

    /// The description, which for a station with no model is known only from its identity.
    pub(super) async fn description_on_contact(&self) -> Result<Rc<Description>, Reason> {
        if self.driver.description().is_none() {
            self.prepare().await?;
        }
        self.description()
    }

    /// What people change during a run belongs in its record.
    pub(super) fn log_write(&self, message: &str) {
        if self.run.is_none() && self.lock.priority() == Priority::Operator {
            self.driver.post(EventCode::Sent, &format!("sent {message}"));
        }
    }
}

/// A module answers every command; other instruments answer none.
pub(super) fn command(message: &str) -> Request {
    let mut request = Request::new(message);
    request.has_reply &= adam::is_request(message.as_bytes());
    request
}

pub(super) fn module_value<'a>(request: &[u8], reply: &'a Reply) -> Result<&'a [u8], Reason> {
    let checked = adam::check_reply(request, &reply.bytes, false);
    Ok(checked.map_err(|_| Failure::from(Damage::Module))?.value)
}
