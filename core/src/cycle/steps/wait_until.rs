//! This step runs its steps at an interval until a condition holds.

use std::time::Duration;

use super::*;

const SHORTEST_INTERVAL: Duration = Duration::from_millis(10);

impl Behaviour for WaitUntil {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        checker.formula(&self.condition)?;
        let has_steps = self.steps.iter().any(|step| !step.disabled);
        require(has_steps, "put the steps that measure the condition inside")
    }

    fn summary(&self, _: &Subject<'_>) -> String {
        format!("Wait until {}", self.condition)
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        plan.inside(&self.steps);
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        Box::pin(async move {
            let give_up = cx.step.timeout.map(|timeout| cx.clock.now() + timeout);
            let mut next_try = cx.clock.now();
            loop {
                cx.rows.begin();
                if let Err(stop @ Halt::StopRun(_)) = cx.run_branch(0, &self.steps).await {
                    return Err(stop.into());
                }
                if cx.channels.evaluate(&self.condition).is_ok_and(|value| value != 0.0) {
                    return Ok(());
                }
                if give_up.is_some_and(|give_up| cx.clock.now() >= give_up) {
                    return Err(Reason::TimedOut.into());
                }
                // Each try is a row, so the wait is on record as it goes.
                cx.rows.end();
                cx.show_as_active();
                next_try = (next_try + self.interval.max(SHORTEST_INTERVAL)).max(cx.clock.now());
                cx.clock.sleep_until(give_up.map_or(next_try, |end| end.min(next_try))).await;
            }
        })
    }

    fn facts(&self) -> Facts<'_> {
        Facts { is_open_ended: true, ..Facts::default() }
    }
}
