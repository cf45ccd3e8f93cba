//! This step judges a formula's value. What cannot be checked has not passed.

use super::*;
use crate::formula::Formula;
use crate::units::{exact, short};

impl Behaviour for Check {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        checker.formula(&self.formula)?;
        let (low, high) = (self.low.unwrap_or(f64::MIN), self.high.unwrap_or(f64::MAX));
        require(low <= high, "the low limit is above the high one")
    }

    fn summary(&self, _: &Subject<'_>) -> String {
        let low = self.low.map(|low| format!("{} ≤ ", short(low, ""))).unwrap_or_default();
        let high = self.high.map(|high| format!(" ≤ {}", short(high, ""))).unwrap_or_default();
        format!("Check {}: {low}{}{high}", self.channel, self.formula)
    }

    fn predict(&self, _: &mut StepPlan<'_, '_>) {}

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        Box::pin(async move {
            let value = cx.channels.evaluate(&self.formula);
            let passed = value.as_ref().is_ok_and(|value| passes(self, *value));
            let limits = [("low", self.low), ("high", self.high)].map(|(name, limit)| {
                limit.map(|limit| format!(", {name} limit {}", exact(limit))).unwrap_or_default()
            });
            let text = match &value {
                Ok(value) => format!("{} = {}{}", self.formula, short(*value, ""), limits.concat()),
                Err(reason) => reason.to_string(),
            };
            give_verdict(cx.journal, &self.channel, passed, &text);
            cx.log_now(value.map(|_| f64::from(passed)));
            if !passed {
                cx.halt(OnFailure::Continue, || format!("{}: {text}", self.channel))?;
            }
            Ok(())
        })
    }

    fn facts(&self) -> Facts<'_> {
        Facts::of_result()
    }

    fn skipped(&self, journal: &Journal) {
        give_verdict(journal, &self.channel, false, "not checked, as an earlier step failed");
    }

    fn warning(&self, channels: &[Channel]) -> Option<String> {
        let is_measured =
            |name: &str| channels.iter().any(|it| it.name == name && !it.unit.is_empty());
        let formula = Formula::parse(&self.formula).ok()?;
        let judges_nothing = self.low.or(self.high).is_none() && !formula.compares();
        let text = "has no limit and compares nothing, so all but 0 passes";
        (judges_nothing && formula.names().any(is_measured))
            .then(|| format!("the check \"{}\" {text}", self.channel))
    }
}

fn passes(check: &Check, value: f64) -> bool {
    match (check.low, check.high) {
        (None, None) => value != 0.0,
        (low, high) => low.is_none_or(|low| value >= low) && high.is_none_or(|high| value <= high),
    }
}

fn give_verdict(journal: &Journal, channel: &str, passed: bool, text: &str) {
    if passed {
        journal.event(EventCode::CheckPassed, channel, &format!("PASS: {text}"));
        journal.live.lock().status.checks_passed += 1;
    } else {
        journal.event(EventCode::CheckFailed, channel, &format!("FAIL: {text}"));
        journal.live.lock().status.checks_failed += 1;
    }
}
