//! This step waits for a fixed time.

use std::time::Duration;

use super::*;
use crate::units;

impl Behaviour for Duration {
    fn check(&self, _: &Checker<'_>) -> Verdict {
        Ok(())
    }

    fn summary(&self, _: &Subject<'_>) -> String {
        format!("Wait {}", units::format_duration(*self))
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        plan.wait(*self);
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        Box::pin(async move {
            cx.sleep(*self).await;
            Ok(())
        })
    }

    fn facts(&self) -> Facts<'_> {
        Facts { never_fails_alone: true, ..Facts::default() }
    }
}
