//! The steps that talk to a station.

use std::cell::Cell;
use std::rc::Rc;

use fieldbench_wire::scpi;
use futures::future::join_all;

use super::contact::{RETRY_PATIENCE, RETRY_PAUSE};
use crate::cycle::alarms::Observation;
use crate::cycle::grouping::{first_readings, is_repeatable, only_reads};
use crate::cycle::runner::Runner;
use crate::description::Protocol;
use crate::executor::Priority;
use crate::instrument::{LockedInstrument, Reading, Reason};
use crate::project::{Action, Section, StationId, Step, Value};
use crate::protocol::Request;
use crate::units;

impl Runner {
    /// Sets each instrument up for its first reading, so that the first pass is no slower than the rest.
    pub(in crate::cycle) async fn configure_ahead(&self) {
        let work = first_readings(&self.cycle).into_iter().map(async |measure| {
            let locked = self
                .lab
                .instrument(&measure.station)?
                .lock(Priority::Cycle)
                .await
                .for_run(&self.context, None);
            locked.configure_for(&measure.quantity, &measure.options).await
        });
        // What fails here fails again in the pass, which reports it.
        join_all(work).await;
    }

    /// Locks the step's station for `work`, as often as the step allows.
    pub(super) async fn with_station<T>(
        self: &Rc<Self>,
        section: Section,
        step: &Step,
        work: impl AsyncFn(&LockedInstrument) -> Result<T, Reason>,
    ) -> Result<T, Reason> {
        let station =
            step.action.station().ok_or_else(|| Reason::NoStation(StationId::default()))?;
        // A clean-up tries even a station that is being left out, and so does a retry.
        let mut priority =
            if section == Section::Cleanup { Priority::Operator } else { Priority::Cycle };
        let mut tries_left = step.retries;
        let outcome = loop {
            let instrument = self.lab.instrument(station)?;
            // A set-up step needs the lock even so, to leave its message for the station's return.
            let locked = match section {
                Section::Body => instrument.lock_if_online(priority).await,
                _ => Ok(instrument.lock(priority).await),
            };
            let locked = locked.map(|locked| {
                locked.for_run(&self.context, step.timeout).cleaning_up(section == Section::Cleanup)
            });
            match async { work(&locked?).await }.await {
                Err(reason) if tries_left > 0 && self.may_try_again(&step.action, &reason) => {
                    tries_left -= 1;
                    if !matches!(reason, Reason::Offline(_)) {
                        priority = Priority::Operator;
                        self.lab.sleep(RETRY_PAUSE).await;
                    }
                    if !instrument.0.bus.port.is_up() {
                        self.wait_for_contact(station, RETRY_PATIENCE).await;
                    }
                }
                outcome => break outcome,
            }
        };
        let loss = outcome
            .as_ref()
            .err()
            .filter(|reason| reason.is_loss_of_contact())
            .map(Reason::to_string);
        // A reply that was damaged says neither that the station is lost nor that it is back.
        if loss.is_some()
            || !matches!(outcome, Err(Reason::Bus(_) | Reason::OutputsHeld | Reason::Value(_)))
        {
            self.observe(
                &Observation::Contact { station, loss: loss.as_deref() },
                self.elapsed_s(self.lab.now()),
            );
        }
        outcome
    }

    fn may_try_again(&self, action: &Action, reason: &Reason) -> bool {
        match only_reads(action) {
            true => {
                matches!(reason, Reason::Offline(_))
                    || is_repeatable(action, &self.project, self.lab.library())
            }
            false => !reason.may_have_acted(),
        }
    }

    fn only_listens(&self, action: &Action) -> bool {
        let found = action.station().and_then(|id| self.project.station(id));
        let known =
            found.and_then(|it| self.lab.library().description_of(&self.project, it.station));
        known.is_some_and(|description| description.protocol == Protocol::TalkOnly)
    }

    pub(super) async fn read(
        self: &Rc<Self>,
        section: Section,
        step: &Step,
        channel: &str,
    ) -> Result<(), Reason> {
        let unit = self.unit_of(channel);
        let off_scale = Cell::new(None);
        let read = async |locked: &LockedInstrument| {
            let reading = match &step.action {
                Action::Measure(measure) => {
                    locked.measure(&measure.quantity, &measure.options).await
                }
                Action::ReadVariable(read) => locked.read_variable(read.number, unit).await,
                Action::Raw(raw) => locked.read_field(&raw.message, raw.field, unit).await,
                _ => return Err(Reason::Skipped),
            };
            off_scale.set(reading.off_scale);
            reading.value.clone().map(|_| reading)
        };
        let outcome = self.with_station(section, step, read).await;
        // With no period, the wait for a printed line is no part of the row that it fills.
        if self.cycle.period.is_zero() && self.only_listens(&step.action) {
            self.begin_row();
        }
        let failed = |reason: Reason| Reading {
            off_scale: off_scale.get().filter(|_| reason == Reason::Overload),
            ..Reading::new(self.lab.now(), Err(reason))
        };
        self.log(channel, outcome.clone().unwrap_or_else(failed));
        outcome.map(drop)
    }

    pub(super) async fn command(
        &self,
        locked: &LockedInstrument,
        section: Section,
        action: &Action,
    ) -> Result<(), Reason> {
        let is_restored = section == Section::Setup && self.is_restorable(action);
        let (outcome, message) = match action {
            Action::Set(set) if !is_restored => {
                return locked.set(&set.setting, &set.options, &self.resolve(&set.value)?).await;
            }
            Action::Set(set) => {
                let value = self.resolve(&set.value)?;
                let (message, _) =
                    locked.setting_message(&set.setting, &set.options, &value).await?;
                (locked.set(&set.setting, &set.options, &value).await, message)
            }
            Action::Raw(raw) if scpi::is_query(raw.message.as_bytes()) => {
                let reply = locked.send(Request::new(raw.message.as_str())).await?;
                self.note(format!(
                    "{} gave {}",
                    raw.message,
                    reply.text().chars().take(200).collect::<String>()
                ));
                self.keep_row();
                return Ok(());
            }
            Action::Raw(raw) => (locked.command(&raw.message).await, raw.message.clone()),
            Action::Do(act) => return locked.act(&act.action, &act.options).await,
            Action::WriteVariable(write) => {
                let text = match self.resolve(&write.value)? {
                    Value::Number(number) => units::exact(number),
                    Value::Switch(on) => u8::from(on).to_string(),
                    Value::Text(text) | Value::Formula(text) => text,
                };
                return locked.write_variable(write.number, &text).await;
            }
            _ => return Err(Reason::Skipped),
        };
        let is_wanted = outcome.as_ref().map_or_else(Reason::is_loss_of_contact, |()| true);
        if is_restored && is_wanted {
            locked.restore_after_power_cycles(message);
        } else if section == Section::Setup && outcome.is_ok() && !locked.is_described() {
            locked.warn_after_power_cycles(message);
        }
        outcome
    }
}
