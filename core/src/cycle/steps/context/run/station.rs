//! A step reaches its station through these, with its retries and its waits for one that is lost.

use std::cell::Cell;
use std::time::Duration;

use fieldbench_wire::Instant;
use futures::future::join_all;

use super::{Sequencer, StepContext, StepError};
use crate::cycle::steps::context::grouping::first_readings;
use crate::cycle::steps::{Subject, behaviour};
use crate::executor::Priority;
use crate::instrument::{LockedInstrument, Reading, Reason};
use crate::project::{Cycle, Section, StationId};

/// A loop waits this long at one point for a station to come back.
const LOOP_PATIENCE: Duration = Duration::from_secs(20);
/// This lies between two tries of a step.
const RETRY_PAUSE: Duration = Duration::from_millis(250);
/// One retry waits this long for a link that is down.
const RETRY_PATIENCE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(50);

impl Sequencer {
    /// Sets each instrument up for its first reading, so that the first pass is no slower than the rest.
    pub(crate) async fn configure_ahead(&self, cycle: &Cycle) {
        let work = first_readings(cycle).into_iter().map(async |measure| {
            let instrument = self.journal.lab.instrument(&measure.station)?;
            let locked = instrument.lock(Priority::Cycle).await.for_run(&self.context, None);
            locked.configure_for(&measure.quantity, &measure.options).await
        });
        // What fails here fails again in the pass, which reports it.
        join_all(work).await;
    }
}

impl StepContext<'_> {
    fn station(&self) -> Result<&StationId, Reason> {
        self.step.action.station().ok_or_else(|| Reason::NoStation(StationId::default()))
    }

    /// Locks the step's station for `work`, as often as the step's facts and retries allow.
    pub(crate) async fn with_station<T>(
        &self,
        work: impl AsyncFn(&LockedInstrument) -> Result<T, Reason>,
    ) -> Result<T, Reason> {
        let (station, section) = (self.station()?, self.address.section);
        let is_cleanup = section == Section::Cleanup;
        // A clean-up tries even a station that is being left out, and so does a retry.
        let mut priority = if is_cleanup { Priority::Operator } else { Priority::Cycle };
        let mut tries_left = self.step.retries;
        let outcome = loop {
            let instrument = self.journal.lab.instrument(station)?;
            // A set-up step needs the lock even so, to leave its message for the station's return.
            let locked = match section {
                Section::Body => instrument.lock_if_online(priority).await,
                _ => Ok(instrument.lock(priority).await),
            };
            let locked = locked.map(|locked| {
                locked.for_run(&self.run.context, self.step.timeout).cleaning_up(is_cleanup)
            });
            match async { work(&locked?).await }.await {
                Err(reason) if tries_left > 0 && self.may_retry(&reason) => {
                    tries_left -= 1;
                    if !matches!(reason, Reason::Offline(_)) {
                        priority = Priority::Operator;
                        self.clock.sleep(RETRY_PAUSE).await;
                    }
                    if !instrument.0.bus.port.is_up() {
                        self.wait_for_contact(station, self.clock.now() + RETRY_PATIENCE).await;
                    }
                }
                outcome => break outcome,
            }
        };
        let loss =
            outcome.as_ref().err().filter(|it| it.is_loss_of_contact()).map(Reason::to_string);
        // A reply that was damaged says neither that the station is lost nor that it is back.
        if loss.is_some()
            || !matches!(outcome, Err(Reason::Bus(_) | Reason::OutputsHeld | Reason::Value(_)))
        {
            self.run.alarms.observe_contact(station, loss.as_deref());
        }
        outcome
    }

    fn may_retry(&self, reason: &Reason) -> bool {
        let (action, kind) = (&self.step.action, behaviour(&self.step.action));
        let subject = Subject::of(action, &self.run.project, self.journal.lab.library());
        kind.facts().may_retry(reason, || kind.is_repeatable(&subject))
    }

    /// Takes a reading from the step's station into its channel.
    pub(crate) async fn read(
        &self,
        work: impl AsyncFn(&LockedInstrument) -> Reading,
    ) -> Result<(), StepError> {
        let off_scale = Cell::new(None);
        let read = async |locked: &LockedInstrument| {
            let reading = work(locked).await;
            off_scale.set(reading.off_scale);
            reading.value.clone().map(|_| reading)
        };
        let outcome = self.with_station(read).await;
        // The wait for a printed line is no part of the row that it fills.
        if self.station().is_ok_and(|station| self.run.pace_setters.contains(station)) {
            self.rows.begin();
        }
        self.log(outcome.clone().unwrap_or_else(|reason| Reading {
            off_scale: off_scale.get().filter(|_| reason == Reason::Overload),
            ..Reading::new(self.clock.now(), Err(reason))
        }));
        Ok(outcome.map(drop)?)
    }

    /// Tells whether this is a set-up step that is sent again whenever its instrument returns.
    pub(crate) fn is_restored(&self) -> bool {
        let instrument = || self.journal.lab.instrument(self.station().ok()?).ok();
        self.address.section == Section::Setup
            && instrument().is_some_and(|it| {
                behaviour(&self.step.action).is_restorable(it.0.description().as_deref())
            })
    }

    /// Leaves a message for the instrument's return, unless the instrument has refused it.
    pub(crate) fn restore(
        locked: &LockedInstrument,
        message: String,
        outcome: &Result<(), Reason>,
    ) {
        if outcome.as_ref().map_or_else(Reason::is_loss_of_contact, |()| true) {
            locked.restore_after_power_cycles(message);
        }
    }

    /// Tells whether its link is up, and it is not being left out, by the time `give_up`.
    async fn wait_for_contact(&self, station: &StationId, give_up: Instant) -> bool {
        let is_in_contact =
            || self.journal.lab.instrument(station).is_ok_and(|it| it.0.is_reachable());
        while !is_in_contact() && self.clock.now() < give_up {
            self.clock.sleep(POLL).await;
        }
        is_in_contact()
    }

    /// Lets `reach` try for a station until the time that it is given, and tell whether it is there.
    /// One that stays away is waited for only once, until it has been back.
    async fn patiently(&self, station: &StationId, reach: impl AsyncFnOnce(Instant) -> bool) {
        let is_given_up = self.run.given_up.borrow().contains(station);
        let patience = if is_given_up { Duration::ZERO } else { LOOP_PATIENCE };
        match reach(self.clock.now() + patience).await {
            true => self.run.given_up.borrow_mut().remove(station),
            false => self.run.given_up.borrow_mut().insert(station.clone()),
        };
    }

    /// Holds a loop for a station that is lost, so that its points are not used up meanwhile.
    pub(crate) async fn hold_for(&self, station: &StationId) {
        self.patiently(station, async |give_up| self.wait_for_contact(station, give_up).await).await
    }

    /// Waits for the step's station if it is lost, and does `work` again. That must change nothing
    /// if it was carried out already.
    pub(crate) async fn insist(
        &self,
        work: impl AsyncFn(&LockedInstrument) -> Result<(), Reason>,
    ) -> Result<(), Reason> {
        let (station, mut outcome) = (self.station()?, Ok(()));
        let reach = async |give_up| loop {
            outcome = self.with_station(&work).await;
            let is_lost = outcome.as_ref().is_err_and(Reason::is_loss_of_contact);
            if !is_lost || self.clock.now() >= give_up {
                return !is_lost;
            }
            self.clock.sleep(RETRY_PAUSE).await;
            self.wait_for_contact(station, give_up).await;
            self.rows.begin();
        };
        self.patiently(station, reach).await;
        outcome
    }
}
