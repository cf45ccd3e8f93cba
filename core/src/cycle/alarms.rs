//! One alarm goes through the states of ISA-18.2 here. It takes values and times, and does no I/O.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::formula::Formula;
use crate::project::{Alarm, AlarmPriority, Channel, Severity, StationId, Watch};
use crate::units;

/// This says whether an alarm is raised, and what the operator has done about it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum AlarmState {
    Normal,
    Unacknowledged,
    Acknowledged,
    /// The condition has gone, but nobody has seen the alarm yet.
    Returned,
    /// It is not shown until this elapsed time in seconds. Its actions are still carried out.
    Shelved(f64),
    /// It is neither watched nor acted on.
    OutOfService,
}

impl AlarmState {
    /// Tells whether it was raised and nobody has seen it yet.
    pub fn needs_acknowledging(self) -> bool {
        matches!(self, Self::Unacknowledged | Self::Returned)
    }

    /// Tells whether it is shown, with its condition present.
    pub fn is_raised(self) -> bool {
        matches!(self, Self::Unacknowledged | Self::Acknowledged)
    }

    /// Tells whether it is shown to the operator.
    pub fn is_annunciated(self) -> bool {
        self.is_raised() || self.needs_acknowledging()
    }

    /// Names the state for a person.
    pub fn words(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Unacknowledged => "unacknowledged",
            Self::Acknowledged => "acknowledged",
            Self::Returned => "returned, unacknowledged",
            Self::Shelved(_) => "shelved",
            Self::OutOfService => "out of service",
        }
    }
}

/// This is the state of one alarm in a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AlarmStatus {
    /// This is its index among the project's alarms, or `None` for one of the run's own.
    pub index: Option<usize>,
    pub name: String,
    /// It watches this channel, if it watches just one.
    pub channel: Option<String>,
    pub severity: Severity,
    pub(crate) priority: AlarmPriority,
    pub state: AlarmState,
    /// This says what was seen when it was last raised.
    pub detail: String,
    /// It was last raised at this elapsed time.
    pub since_s: f64,
    pub times_raised: u64,
    /// It needs these channels, and their last readings failed.
    pub unread: BTreeSet<String>,
}

/// Something an alarm may care about.
pub(super) enum Observation<'a> {
    /// A channel's new value: infinite for an overload, and `None` for any other failure. `value_of`
    /// gives any channel's latest in the same way.
    Value { channel: &'a Channel, value: Option<f64>, value_of: &'a dyn Fn(&str) -> Option<f64> },
    /// How a step fared with a station: the reason if it could not be reached.
    Contact { station: &'a StationId, loss: Option<&'a str> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Transition {
    Raised,
    Returned,
}

pub(super) struct Watcher {
    pub(super) alarm: Alarm,
    pub(super) status: AlarmStatus,
    formula: Option<Formula>,
    is_active: bool,
    /// Since when the condition has held without the alarm being raised.
    pending_since_s: Option<f64>,
    /// Since when its readings have not told whether the condition holds.
    blind_since_s: Option<f64>,
    /// `(time, value)`, for a rate.
    previous: Option<(f64, f64)>,
}

impl Watcher {
    pub(super) fn new(index: Option<usize>, alarm: Alarm) -> Self {
        let status = AlarmStatus {
            index,
            name: alarm.name.clone(),
            channel: alarm.when.limit().map(|limit| limit.channel.clone()),
            severity: alarm.severity,
            priority: alarm.priority,
            state: if alarm.out_of_service { AlarmState::OutOfService } else { AlarmState::Normal },
            detail: String::new(),
            since_s: 0.0,
            times_raised: 0,
            unread: BTreeSet::new(),
        };
        let formula = match &alarm.when {
            Watch::Formula(condition) => Formula::parse(condition).ok(),
            _ => None,
        };
        Self {
            alarm,
            status,
            formula,
            is_active: false,
            pending_since_s: None,
            blind_since_s: None,
            previous: None,
        }
    }

    /// Whether a run with these channels and stations gives it anything to watch.
    pub(super) fn applies_to(
        &self,
        has_channel: impl Fn(&str) -> bool,
        uses: impl Fn(&StationId) -> bool,
    ) -> bool {
        match &self.alarm.when {
            Watch::Above(limit) | Watch::Below(limit) | Watch::Rate(limit) => {
                has_channel(&limit.channel)
            }
            Watch::Formula(_) => {
                self.formula.as_ref().is_some_and(|formula| formula.names().all(has_channel))
            }
            Watch::Lost(station) => uses(station),
        }
    }

    pub(super) fn needs(&self, channel: &str) -> bool {
        self.status.channel.as_deref() == Some(channel)
            || self.formula.iter().flat_map(Formula::names).any(|name| name == channel)
    }

    /// Takes whether a channel that it [needs](Self::needs) was read. Tells whether that is news.
    pub(super) fn set_read(&mut self, channel: &str, was_read: bool) -> bool {
        let unread = &mut self.status.unread;
        if was_read { unread.remove(channel) } else { unread.insert(channel.into()) }
    }

    /// Why it cannot do its job, if it is meant to.
    pub(super) fn blindness(&self) -> Option<String> {
        let AlarmStatus { name, state, unread, .. } = &self.status;
        let channel = unread
            .first()
            .filter(|_| *state != AlarmState::OutOfService && self.blind_since_s.is_some())?;
        Some(format!("{channel} has no reading, so \"{name}\" cannot be watched"))
    }

    pub(super) fn observe(
        &mut self,
        observation: &Observation<'_>,
        time_s: f64,
    ) -> Option<Transition> {
        let finding = match (observation, &self.alarm.when) {
            (Observation::Contact { station, loss }, Watch::Lost(watched))
                if *station == watched =>
            {
                Some(loss.map(str::to_owned))
            }
            (Observation::Value { channel, value, value_of }, _) if self.needs(&channel.name) => {
                self.judge(channel, *value, value_of, time_s)
            }
            _ => return None,
        };
        match finding {
            Some(finding) => {
                self.blind_since_s = None;
                self.set_condition(finding, time_s)
            }
            // A channel that a formula needs may simply not have had its turn yet.
            None if self.status.unread.is_empty() && self.awaits_first_value(observation) => None,
            None => {
                self.blind_since_s.get_or_insert(time_s);
                self.raise_if_blind(time_s)
            }
        }
    }

    fn awaits_first_value(&self, observation: &Observation<'_>) -> bool {
        let Observation::Value { value_of, .. } = observation else { return false };
        self.formula.iter().flat_map(Formula::names).any(|name| value_of(name).is_none())
    }

    /// Raises it, without its on-delay, if it has been blind for longer than it may be.
    pub(super) fn raise_if_blind(&mut self, time_s: f64) -> Option<Transition> {
        let limit = self.alarm.blind_limit?;
        if time_s - self.blind_since_s? < limit.as_secs_f64() {
            return None;
        }
        let subject = self.status.unread.first().map_or("its condition", String::as_str);
        let detail = format!("{subject} has had no value for {}", units::format_duration(limit));
        self.pending_since_s = Some(f64::NEG_INFINITY);
        self.set_condition(Some(detail), time_s)
    }

    /// What is wrong, if anything is. `None` if the values do not tell. An overload can raise an
    /// alarm but never clear one, since an open sensor reads as one too.
    fn judge(
        &mut self,
        channel: &Channel,
        value: Option<f64>,
        value_of: &dyn Fn(&str) -> Option<f64>,
        time_s: f64,
    ) -> Option<Option<String>> {
        let slack = if self.is_active { self.alarm.deadband } else { 0.0 };
        let Channel { name, unit, .. } = channel;
        let show = |number: f64| match number.is_finite() {
            true => units::rounded(number, unit, 6),
            false => "off the scale".into(),
        };
        let beyond = |is_beyond: bool, value: f64, side: &str, limit: f64| {
            let finding =
                is_beyond.then(|| format!("{name} is {}, {side} {}", show(value), show(limit)));
            (is_beyond || value.is_finite()).then_some(finding)
        };
        match &self.alarm.when {
            Watch::Formula(text) => {
                let formula = self.formula.as_ref()?;
                if formula.result(value_of).is_some_and(|result| result != 0.0) {
                    return Some(Some(text.clone()));
                }
                formula.result(|name| value_of(name).filter(|it| it.is_finite())).map(|_| None)
            }
            Watch::Above(high) => beyond(value? > high.limit - slack, value?, "above", high.limit),
            Watch::Below(low) => beyond(value? < low.limit + slack, value?, "below", low.limit),
            Watch::Rate(most) => {
                let value = value.filter(|value| value.is_finite())?;
                let earlier = self.previous.replace((time_s, value)).filter(|then| then.0 < time_s);
                let Some((then_s, before)) = earlier else {
                    return Some(self.is_active.then(|| self.status.detail.clone()));
                };
                let rate = (value - before) / (time_s - then_s);
                let detail = || {
                    format!("{name} changes by {}/s, more than {}/s", show(rate), show(most.limit))
                };
                Some((rate.abs() > most.limit - slack).then(detail))
            }
            Watch::Lost(_) => None,
        }
    }

    pub(super) fn set_condition(
        &mut self,
        finding: Option<String>,
        time_s: f64,
    ) -> Option<Transition> {
        let state = self.status.state;
        let Some(detail) = finding.filter(|_| state != AlarmState::OutOfService) else {
            self.pending_since_s = None;
            self.status.state = match state {
                AlarmState::Unacknowledged => AlarmState::Returned,
                AlarmState::Acknowledged => AlarmState::Normal,
                other => other,
            };
            return std::mem::take(&mut self.is_active).then_some(Transition::Returned);
        };
        let held_for_s = time_s - *self.pending_since_s.get_or_insert(time_s);
        if self.is_active || held_for_s < self.alarm.on_delay.as_secs_f64() {
            return None;
        }
        self.is_active = true;
        (self.status.detail, self.status.since_s) = (detail, time_s);
        self.status.times_raised += 1;
        if !matches!(state, AlarmState::Shelved(_)) {
            self.status.state = AlarmState::Unacknowledged;
        }
        Some(Transition::Raised)
    }

    /// Tells whether there was anything to acknowledge.
    pub(super) fn acknowledge(&mut self) -> bool {
        self.status.state = match self.status.state {
            AlarmState::Unacknowledged => AlarmState::Acknowledged,
            AlarmState::Returned => AlarmState::Normal,
            _ => return false,
        };
        true
    }

    pub(super) fn shelve(&mut self, span: Duration, time_s: f64) -> bool {
        let can_be = self.status.state != AlarmState::OutOfService;
        if can_be {
            self.status.state = AlarmState::Shelved(time_s + span.as_secs_f64());
        }
        can_be
    }

    /// Takes it off the shelf if its time there is up. A condition still present is announced anew.
    pub(super) fn unshelve_if_due(&mut self, time_s: f64) -> bool {
        let is_due = matches!(self.status.state, AlarmState::Shelved(until_s) if until_s <= time_s);
        if is_due {
            self.status.state =
                if self.is_active { AlarmState::Unacknowledged } else { AlarmState::Normal };
        }
        is_due
    }

    /// Tells whether that changed anything.
    pub(super) fn set_in_service(&mut self, in_service: bool) -> bool {
        let changes = in_service == (self.status.state == AlarmState::OutOfService);
        if changes {
            self.status.state =
                if in_service { AlarmState::Normal } else { AlarmState::OutOfService };
            (self.is_active, self.pending_since_s) = (false, None);
        }
        changes
    }
}

#[cfg(test)]
mod tests {
    use super::AlarmState::{Acknowledged, Normal, Returned, Unacknowledged};
    use super::*;
    use crate::project::Limit;

    fn watcher(watch: fn(Limit) -> Watch, limit: f64, tune: impl FnOnce(&mut Alarm)) -> Watcher {
        let mut alarm = Alarm::new("test", watch(Limit { channel: "t".into(), limit }));
        tune(&mut alarm);
        Watcher::new(Some(0), alarm)
    }

    fn see(watcher: &mut Watcher, time_s: f64, value: f64) -> AlarmState {
        let channel = Channel { name: "t".into(), unit: "°C".into(), station: None };
        watcher.observe(
            &Observation::Value { channel: &channel, value: Some(value), value_of: &|_| None },
            time_s,
        );
        watcher.status.state
    }

    #[test]
    fn a_high_alarm_returns_only_past_its_deadband() {
        let mut high = watcher(Watch::Above, 50.0, |alarm| alarm.deadband = 2.0);
        let states = [50.0, 50.1, 48.5, 47.9].map(|value| see(&mut high, 0.0, value));
        assert_eq!(states, [Normal, Unacknowledged, Unacknowledged, Returned]);
        assert_eq!(high.status.detail, "t is 50.1 °C, above 50 °C");
        assert!(high.acknowledge());
        assert_eq!(high.status.state, Normal);
    }

    #[test]
    fn an_acknowledged_low_alarm_clears_by_itself() {
        let mut low = watcher(Watch::Below, 5.0, |_| {});
        assert_eq!(see(&mut low, 0.0, 4.0), Unacknowledged);
        assert!(low.acknowledge());
        assert_eq!([see(&mut low, 1.0, 3.0), see(&mut low, 2.0, 6.0)], [Acknowledged, Normal]);
    }

    #[test]
    fn the_on_delay_starts_again_after_a_good_value() {
        let mut high = watcher(Watch::Above, 50.0, |alarm| alarm.on_delay = Duration::from_secs(2));
        let values = [(0.0, 51.0), (1.0, 49.0), (2.0, 51.0), (3.0, 51.0), (4.0, 51.0)];
        assert_eq!(
            values.map(|(time, value)| see(&mut high, time, value)),
            [Normal, Normal, Normal, Normal, Unacknowledged]
        );
    }

    #[test]
    fn a_rate_alarm_sees_falls_too() {
        let mut rate = watcher(Watch::Rate, 1.0, |_| {});
        let values = [(0.0, 20.0), (2.0, 21.5), (4.0, 18.0)];
        assert_eq!(
            values.map(|(time, value)| see(&mut rate, time, value)),
            [Normal, Normal, Unacknowledged]
        );
    }

    #[test]
    fn a_shelved_alarm_comes_back_unacknowledged() {
        let mut high = watcher(Watch::Above, 50.0, |_| {});
        high.shelve(Duration::from_secs(60), 0.0);
        assert_eq!(see(&mut high, 1.0, 99.0), AlarmState::Shelved(60.0));
        assert!(!high.unshelve_if_due(59.0) && high.unshelve_if_due(60.0));
        assert_eq!(high.status.state, Unacknowledged);
    }

    #[test]
    fn an_alarm_out_of_service_is_not_raised() {
        let mut high = watcher(Watch::Above, 50.0, |alarm| alarm.out_of_service = true);
        assert_eq!(
            (see(&mut high, 0.0, 99.0), high.status.times_raised),
            (AlarmState::OutOfService, 0)
        );
        assert!(high.set_in_service(true));
        assert_eq!(see(&mut high, 1.0, 99.0), Unacknowledged);
    }
}
