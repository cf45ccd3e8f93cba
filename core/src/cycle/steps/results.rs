//! The steps that get a value from other channels or from the operator.

use std::rc::Rc;
use std::time::Duration;

use super::Flow;
use crate::base::event::EventCode;
use crate::cycle::Question;
use crate::cycle::runner::Runner;
use crate::executor::unless;
use crate::instrument::{Reading, Reason};
use crate::project::{Ask, Check, Compute, OnFailure, Step, StepAddress};
use crate::units;

impl Runner {
    pub(super) fn compute(
        self: &Rc<Self>,
        address: &StepAddress,
        compute: &Compute,
    ) -> Result<(), Reason> {
        let value = self.evaluate(&compute.formula).map(|result| {
            let mut averages = self.averages.borrow_mut();
            let latest = averages.entry(address.clone()).or_default();
            latest.truncate(compute.average.saturating_sub(1) as usize);
            latest.push_front(result);
            latest.iter().map(|value| value / latest.len() as f64).sum()
        });
        let mut reading = Reading::new(self.lab.now(), value.clone());
        // An alarm on a scaled channel must see that its sensor is off the scale.
        if matches!(value, Err(Reason::Needs(_))) {
            let result =
                self.formula(&compute.formula)?.result(|name| self.value_or_overload(name));
            reading.off_scale = result.filter(|result| result.is_infinite());
        }
        self.log(&compute.channel, reading);
        value.map(drop)
    }

    /// What cannot be checked has not passed.
    pub(super) fn check(
        self: &Rc<Self>,
        address: &StepAddress,
        step: &Step,
        check: &Check,
    ) -> Flow {
        let value = self.evaluate(&check.formula);
        let passes = |value: &f64| match (check.low, check.high) {
            (None, None) => *value != 0.0,
            (low, high) => {
                low.is_none_or(|low| *value >= low) && high.is_none_or(|high| *value <= high)
            }
        };
        let passed = value.as_ref().is_ok_and(passes);
        let limits = [("low", check.low), ("high", check.high)].map(|(name, limit)| {
            limit.map(|limit| format!(", {name} limit {}", units::exact(limit))).unwrap_or_default()
        });
        let text = match &value {
            Ok(value) => {
                format!("{} = {}{}", check.formula, units::short(*value, ""), limits.concat())
            }
            Err(reason) => reason.to_string(),
        };
        match passed {
            true => self.event(EventCode::CheckPassed, &check.channel, &format!("PASS: {text}")),
            false => self.event(EventCode::CheckFailed, &check.channel, &format!("FAIL: {text}")),
        }
        {
            let status = &mut self.record.lock().status;
            *if passed { &mut status.checks_passed } else { &mut status.checks_failed } += 1;
        }
        self.log_now(&check.channel, value.map(|_| f64::from(passed)));
        if passed {
            Ok(())
        } else {
            self.halt_for(address, step, OnFailure::Continue, || {
                format!("{}: {text}", check.channel)
            })
        }
    }

    pub(super) async fn ask(
        self: &Rc<Self>,
        ask: &Ask,
        timeout: Option<Duration>,
    ) -> Result<(), Reason> {
        self.questions_asked.set(self.questions_asked.get() + 1);
        let unit = (!ask.channel.is_empty()).then(|| ask.unit.clone());
        self.record.lock().status.question =
            Some(Question { number: self.questions_asked.get(), prompt: ask.prompt.clone(), unit });
        self.answer.take();
        self.was_held_up.set(true);
        let answered = self.changed.until(|| self.answer.get().is_some());
        unless(answered, self.lab.sleep(timeout.unwrap_or(Duration::MAX))).await;
        self.record.lock().status.question = None;
        self.begin_row();
        let answer = self
            .answer
            .take()
            .flatten()
            .filter(|number| number.is_finite())
            .ok_or(Reason::Unanswered);
        if !ask.channel.is_empty() {
            self.log_now(&ask.channel, answer.clone());
        }
        answer.map(|_| self.event(EventCode::Answered, "", &format!("answered: {}", ask.prompt)))
    }
}
