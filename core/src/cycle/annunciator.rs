//! The annunciator holds a run's alarms: it shows them readings, journals them, and acts on them.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use super::alarms::{Observation, Transition, Watcher};
use super::channels::Channels;
use super::control::Controls;
use super::journal::Journal;
use super::{AlarmState, Outcome};
use crate::base::event::EventCode;
use crate::executor::Priority;
use crate::instrument::Reason;
use crate::log::writer::LogWriter;
use crate::project::{Alarm, AlarmAction, AlarmPriority, Channel, Set, Severity, StationId, Watch};
use crate::units;

const LOG_ALARM: &str = "Log not written";
const RESCUE_ALARM: &str = "Log disturbed";
const BLIND_ALARM: &str = "Alarm without readings";
/// A reading or two may be missed before an alarm counts as blind.
const BLIND_DELAY: Duration = Duration::from_secs(3);

fn own_alarm(name: &str) -> Alarm {
    Alarm::new(name, Watch::Formula(String::new()))
}

fn is_own(watcher: &Watcher, name: &str) -> bool {
    watcher.status.index.is_none() && watcher.alarm.name == name
}

pub(super) struct Annunciator {
    journal: Rc<Journal>,
    channels: Rc<Channels>,
    controls: Rc<Controls>,
    watchers: RefCell<Vec<Watcher>>,
    actions_running: Cell<usize>,
}

impl Annunciator {
    pub(super) fn new(
        journal: Rc<Journal>,
        channels: Rc<Channels>,
        controls: Rc<Controls>,
    ) -> Self {
        let (watchers, actions_running) = Default::default();
        Self { journal, channels, controls, watchers, actions_running }
    }

    /// Starts on those of the alarms that this run can watch, and then on its own.
    pub(super) fn watch(&self, alarms: &[Alarm], uses: impl Fn(&StationId) -> bool) {
        let has_channel = |name: &str| self.channels.number_of(name).is_some();
        let all =
            alarms.iter().enumerate().map(|(index, it)| Watcher::new(Some(index), it.clone()));
        let [mut log, mut blind] = [LOG_ALARM, BLIND_ALARM].map(own_alarm);
        log.severity = Severity::Critical;
        (blind.priority, blind.on_delay) = (AlarmPriority::High, BLIND_DELAY);
        let own = [log, blind].map(|own| Watcher::new(None, own));
        let watched = all.filter(|watcher| watcher.applies_to(has_channel, &uses));
        self.watchers.replace(watched.chain(own).collect());
        self.publish();
    }

    /// Takes how a step fared with a station: `loss` is the reason if it could not be reached.
    pub(super) fn observe_contact(self: &Rc<Self>, station: &StationId, loss: Option<&str>) {
        let now_s = self.journal.now_s();
        self.advance(|watcher| watcher.observe(&Observation::Contact { station, loss }, now_s));
    }

    pub(super) fn set_log_fault(self: &Rc<Self>, fault: Option<String>) {
        self.journal.live.lock().status.log_fault.clone_from(&fault);
        self.set_own_alarm(LOG_ALARM, fault);
    }

    /// Tells of the run's files that another program has changed, with nothing lost.
    pub(super) fn tell_of_rescues(self: &Rc<Self>) {
        for text in self.journal.with_files(LogWriter::take_rescues).unwrap_or_default() {
            if !self.watchers.borrow().iter().any(|watcher| is_own(watcher, RESCUE_ALARM)) {
                self.watchers.borrow_mut().push(Watcher::new(None, own_alarm(RESCUE_ALARM)));
            }
            self.set_own_alarm(RESCUE_ALARM, Some(text));
            self.set_own_alarm(RESCUE_ALARM, None);
        }
    }

    /// Shows a channel's reading to the alarms. One whose sensor is dead must not pass for one that
    /// has nothing to report.
    pub(super) fn observe_reading(
        self: &Rc<Self>,
        channel: &Channel,
        value: Option<f64>,
        time_s: f64,
    ) {
        let (mut is_needed, mut is_news) = (false, false);
        let value_of = &|name: &str| self.channels.value_or_overload(name);
        self.advance(|watcher| {
            if !watcher.needs(&channel.name) {
                return None;
            }
            is_needed = true;
            is_news |= watcher.set_read(&channel.name, value.is_some_and(f64::is_finite));
            watcher.observe(&Observation::Value { channel, value, value_of }, time_s)
        });
        if is_news {
            self.publish();
        }
        if !is_needed {
            return;
        }
        let alarms = self.watchers.borrow();
        let blind = alarms.iter().filter_map(|it| Some((it.alarm.severity, it.blindness()?)));
        let gravest = blind.max_by_key(|(severity, _)| *severity).map(|(_, why)| why);
        drop(alarms);
        self.set_own_alarm(BLIND_ALARM, gravest);
    }

    /// A step may hang, or a pass be far off, so this does not wait for the next reading.
    pub(super) fn raise_blind(self: &Rc<Self>) {
        let now_s = self.journal.now_s();
        self.advance(|watcher| watcher.raise_if_blind(now_s));
    }

    fn set_own_alarm(self: &Rc<Self>, name: &str, finding: Option<String>) {
        let now_s = self.journal.now_s();
        self.advance(|watcher| {
            is_own(watcher, name).then(|| watcher.set_condition(finding.clone(), now_s)).flatten()
        });
    }

    fn advance(self: &Rc<Self>, mut advance: impl FnMut(&mut Watcher) -> Option<Transition>) {
        let mut changes = Vec::new();
        for watcher in self.watchers.borrow_mut().iter_mut() {
            if let Some(change) = advance(watcher) {
                changes.push((change, watcher.alarm.clone(), watcher.status.clone()));
            }
        }
        if !changes.is_empty() {
            self.publish();
        }
        for (change, alarm, status) in changes {
            let shelved =
                if matches!(status.state, AlarmState::Shelved(_)) { " while shelved" } else { "" };
            let raised = |severity| format!("raised{shelved} ({severity}): {}", status.detail);
            let (code, text) = match (change, alarm.severity) {
                (Transition::Returned, _) => {
                    (EventCode::AlarmReturned, format!("returned{shelved}"))
                }
                (_, Severity::Critical) => (EventCode::CriticalRaised, raised("critical")),
                _ => (EventCode::WarningRaised, raised("warning")),
            };
            self.journal.event(code, &alarm.name, &text);
            if change == Transition::Raised {
                self.act(alarm);
            }
        }
    }

    fn publish(&self) {
        self.journal.live.lock().status.alarms =
            self.watchers.borrow().iter().map(|watcher| watcher.status.clone()).collect();
    }

    /// Acknowledges the alarm at this position, or all of them.
    pub(super) fn acknowledge(&self, alarm: Option<usize>) {
        self.handle(alarm, EventCode::AlarmAcknowledged, "acknowledged", Watcher::acknowledge);
    }

    pub(super) fn shelve(&self, alarm: usize, span: Duration) {
        let text = format!("shelved for {}", units::format_duration(span));
        let shelve = |it: &mut Watcher| it.shelve(span, self.journal.now_s()) && !span.is_zero();
        self.handle(Some(alarm), EventCode::AlarmSuppressed, &text, shelve);
        self.unshelve_due();
    }

    pub(super) fn unshelve_due(&self) {
        let now_s = self.journal.now_s();
        self.handle(None, EventCode::AlarmRestored, "off the shelf", |it| {
            it.unshelve_if_due(now_s)
        });
    }

    pub(super) fn set_in_service(&self, alarm: usize, in_service: bool) {
        let (code, text) = match in_service {
            true => (EventCode::AlarmRestored, "back in service"),
            false => (EventCode::AlarmSuppressed, "taken out of service"),
        };
        self.handle(Some(alarm), code, text, |watcher| watcher.set_in_service(in_service));
    }

    /// Applies an operator's `change` to the alarm at a position, or to all, and journals it.
    fn handle(
        &self,
        alarm: Option<usize>,
        code: EventCode,
        text: &str,
        change: impl Fn(&mut Watcher) -> bool,
    ) {
        let mut changed = Vec::new();
        for (position, watcher) in self.watchers.borrow_mut().iter_mut().enumerate() {
            if alarm.is_none_or(|meant| meant == position) && change(watcher) {
                changed.push(watcher.alarm.name.clone());
            }
        }
        if !changed.is_empty() {
            self.publish();
        }
        changed.iter().for_each(|name| self.journal.event(code, name, text));
    }

    pub(super) async fn finish_actions(&self) {
        self.controls.changed.until(|| self.actions_running.get() == 0).await;
    }

    fn act(self: &Rc<Self>, alarm: Alarm) {
        // These two take hold before the cycle can run another step.
        if alarm.actions.contains(&AlarmAction::AllOutputsOff) {
            self.journal.lab.outputs_held().set(true);
        }
        if alarm.actions.contains(&AlarmAction::StopRun) {
            self.controls.stop(Outcome::Tripped(alarm.name.clone()));
        }
        let alarms = self.clone();
        self.actions_running.update(|count| count + 1);
        self.journal.lab.clock().spawn(async move {
            for action in &alarm.actions {
                alarms.carry_out(&alarm.name, action).await;
            }
            alarms.actions_running.update(|count| count - 1);
            alarms.controls.changed.notify();
        });
    }

    async fn carry_out(&self, alarm: &str, action: &AlarmAction) {
        const TRIES: usize = 3;
        let tell = |code, text: String| self.journal.event(code, alarm, &text);
        for _ in 0..TRIES {
            let outcome = match action {
                AlarmAction::StopRun => return,
                AlarmAction::AllOutputsOff => self.switch_off().await,
                AlarmAction::Set(set) => {
                    let what = format!("{} of {}", set.setting, set.station);
                    match self.set(set).await {
                        Ok(()) => Ok(format!("set {what}")),
                        Err(reason) => Err(format!("{what} not set: {reason}")),
                    }
                }
            };
            match outcome {
                Ok(text) => return tell(EventCode::ActionDone, format!("action: {text}")),
                Err(text) => tell(EventCode::ActionFailed, format!("action failed: {text}")),
            }
        }
        self.controls.end_unsafely(format!("an action of the alarm \"{alarm}\" failed"));
    }

    /// Says what came of it, either way.
    async fn switch_off(&self) -> Result<String, String> {
        let report = self.journal.lab.all_outputs_off().await;
        let unknown: Vec<_> = report.unknown.iter().map(|(name, _)| name.as_str()).collect();
        match report.missed.first() {
            Some((name, reason)) => Err(format!("{name} was not switched off: {reason}")),
            None if unknown.is_empty() => Ok("all outputs off".to_owned()),
            None => {
                Ok(format!("the known outputs are off, but NOT those of {}", unknown.join(", ")))
            }
        }
    }

    async fn set(&self, set: &Set) -> Result<(), Reason> {
        let value = self.channels.resolve(&set.value)?;
        let locked = self.journal.lab.instrument(&set.station)?.lock(Priority::Safety).await;
        locked.set(&set.setting, &set.options, &value).await
    }
}
