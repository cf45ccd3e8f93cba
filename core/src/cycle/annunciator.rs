//! A run's alarms together: what they observe, the journal, and their actions.

use std::rc::Rc;
use std::time::Duration;

use super::alarms::{Observation, Transition, Watcher};
use super::runner::Runner;
use super::{AlarmState, Outcome};
use crate::base::event::EventCode;
use crate::executor::Priority;
use crate::project::{Alarm, AlarmAction, AlarmPriority, Channel, Severity, Watch};

const LOG_ALARM: &str = "Log not written";
const RESCUE_ALARM: &str = "Log disturbed";
const BLIND_ALARM: &str = "Alarm without readings";
/// A reading or two may be missed before an alarm counts as blind.
const BLIND_DELAY: Duration = Duration::from_secs(3);

fn own_alarm(name: &str) -> Alarm {
    Alarm::new(name, Watch::Formula(String::new()))
}

impl Runner {
    /// The project's alarms that this run can watch, and then its own.
    pub(super) fn watchers(&self) -> Vec<Watcher> {
        let steps = self.cycle.enabled_steps();
        let has_channel = |name: &str| self.channels.iter().any(|channel| channel.name == name);
        let uses = |id: &_| steps.iter().any(|(_, step)| step.action.station() == Some(id));
        let all = self
            .project
            .alarms
            .iter()
            .cloned()
            .enumerate()
            .map(|(index, alarm)| Watcher::new(Some(index), alarm));
        let [mut log, mut blind] = [LOG_ALARM, BLIND_ALARM].map(own_alarm);
        log.severity = Severity::Critical;
        (blind.priority, blind.on_delay) = (AlarmPriority::High, BLIND_DELAY);
        all.filter(|watcher| watcher.applies_to(has_channel, uses))
            .chain([log, blind].map(|own| Watcher::new(None, own)))
            .collect()
    }

    pub(super) fn observe(self: &Rc<Self>, observation: &Observation<'_>, time_s: f64) {
        self.advance_alarms(|watcher| watcher.observe(observation, time_s));
    }

    pub(super) fn set_log_fault(self: &Rc<Self>, fault: Option<String>) {
        self.record.lock().status.log_fault.clone_from(&fault);
        self.set_own_alarm(LOG_ALARM, fault);
    }

    /// Another program has changed one of the run's files, and nothing is lost.
    pub(super) fn tell_of_rescue(self: &Rc<Self>, text: String) {
        let is_listed = self
            .alarms
            .borrow()
            .iter()
            .any(|it| it.status.index.is_none() && it.alarm.name == RESCUE_ALARM);
        if !is_listed {
            self.alarms.borrow_mut().push(Watcher::new(None, own_alarm(RESCUE_ALARM)));
        }
        self.set_own_alarm(RESCUE_ALARM, Some(text));
        self.set_own_alarm(RESCUE_ALARM, None);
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
        for watcher in self.alarms.borrow_mut().iter_mut().filter(|it| it.needs(&channel.name)) {
            is_needed = true;
            is_news |= watcher.set_read(&channel.name, value.is_some_and(f64::is_finite));
        }
        if is_news {
            self.publish_alarms();
        }
        if !is_needed {
            return;
        }
        let value_of = &|name: &str| self.value_or_overload(name);
        self.observe(&Observation::Value { channel, value, value_of }, time_s);
        let alarms = self.alarms.borrow();
        let blind = alarms.iter().filter_map(|it| Some((it.alarm.severity, it.blindness()?)));
        let gravest = blind.max_by_key(|(severity, _)| *severity).map(|(_, why)| why);
        drop(alarms);
        self.set_own_alarm(BLIND_ALARM, gravest);
    }

    /// A step may hang, or a pass be far off, so this does not wait for the next reading.
    pub(super) fn raise_blind_alarms(self: &Rc<Self>) {
        let now_s = self.elapsed_s(self.lab.now());
        self.advance_alarms(|watcher| watcher.raise_if_blind(now_s));
    }

    fn set_own_alarm(self: &Rc<Self>, name: &str, finding: Option<String>) {
        let now_s = self.elapsed_s(self.lab.now());
        self.advance_alarms(|watcher| {
            let is_it = watcher.status.index.is_none() && watcher.alarm.name == name;
            is_it.then(|| watcher.set_condition(finding.clone(), now_s)).flatten()
        });
    }

    fn advance_alarms(
        self: &Rc<Self>,
        mut advance: impl FnMut(&mut Watcher) -> Option<Transition>,
    ) {
        let mut changes = Vec::new();
        for watcher in self.alarms.borrow_mut().iter_mut() {
            changes.extend(
                advance(watcher)
                    .map(|change| (change, watcher.alarm.clone(), watcher.status.clone())),
            );
        }
        if !changes.is_empty() {
            self.publish_alarms();
        }
        for (change, alarm, status) in changes {
            let shelved =
                if matches!(status.state, AlarmState::Shelved(_)) { " while shelved" } else { "" };
            if change == Transition::Returned {
                self.event(EventCode::AlarmReturned, &alarm.name, &format!("returned{shelved}"));
                continue;
            }
            let (code, severity) = match alarm.severity {
                Severity::Critical => (EventCode::CriticalRaised, "critical"),
                _ => (EventCode::WarningRaised, "warning"),
            };
            self.event(
                code,
                &alarm.name,
                &format!("raised{shelved} ({severity}): {}", status.detail),
            );
            self.act(alarm);
        }
    }

    pub(super) fn publish_alarms(&self) {
        self.record.lock().status.alarms =
            self.alarms.borrow().iter().map(|watcher| watcher.status.clone()).collect();
    }

    /// Applies an operator's `change` to the alarms that `is_meant` picks by position, and journals it.
    pub(super) fn handle_alarms(
        &self,
        is_meant: impl Fn(usize) -> bool,
        code: EventCode,
        text: &str,
        change: impl Fn(&mut Watcher) -> bool,
    ) {
        let mut changed = Vec::new();
        for (_, watcher) in
            self.alarms.borrow_mut().iter_mut().enumerate().filter(|(at, _)| is_meant(*at))
        {
            changed.extend(change(watcher).then(|| watcher.alarm.name.clone()));
        }
        if !changed.is_empty() {
            self.publish_alarms();
        }
        changed.iter().for_each(|name| self.event(code, name, text));
    }

    fn act(self: &Rc<Self>, alarm: Alarm) {
        // These two take hold before the cycle can run another step.
        if alarm.actions.contains(&AlarmAction::AllOutputsOff) {
            self.lab.outputs_held().set(true);
        }
        if alarm.actions.contains(&AlarmAction::StopRun) {
            self.stop(Outcome::Tripped(alarm.name.clone()));
        }
        let runner = self.clone();
        self.actions_running.set(self.actions_running.get() + 1);
        self.lab.clock().spawn(async move {
            for action in &alarm.actions {
                runner.carry_out(&alarm.name, action).await;
            }
            runner.actions_running.set(runner.actions_running.get() - 1);
            runner.changed.notify();
        });
    }

    async fn carry_out(&self, alarm: &str, action: &AlarmAction) {
        const TRIES: usize = 3;
        for _ in 0..TRIES {
            let outcome = match action {
                AlarmAction::StopRun => return,
                AlarmAction::AllOutputsOff => {
                    let report = self.lab.all_outputs_off().await;
                    let unknown: Vec<_> =
                        report.unknown.iter().map(|(name, _)| name.as_str()).collect();
                    match report.missed.first() {
                        Some((name, reason)) => {
                            Err(format!("{name} was not switched off: {reason}"))
                        }
                        None if unknown.is_empty() => Ok("all outputs off".to_owned()),
                        None => Ok(format!(
                            "the known outputs are off, but NOT those of {}",
                            unknown.join(", ")
                        )),
                    }
                }
                AlarmAction::Set(set) => {
                    let change = async {
                        let value = self.resolve(&set.value)?;
                        let locked =
                            self.lab.instrument(&set.station)?.lock(Priority::Safety).await;
                        locked.set(&set.setting, &set.options, &value).await
                    };
                    let what = format!("{} of {}", set.setting, set.station);
                    change
                        .await
                        .map(|()| format!("set {what}"))
                        .map_err(|reason| format!("{what} not set: {reason}"))
                }
            };
            match outcome {
                Ok(text) => {
                    return self.event(EventCode::ActionDone, alarm, &format!("action: {text}"));
                }
                Err(text) => {
                    self.event(EventCode::ActionFailed, alarm, &format!("action failed: {text}"))
                }
            }
        }
        self.unsafe_ending.replace(Some(format!("an action of the alarm \"{alarm}\" failed")));
    }
}
