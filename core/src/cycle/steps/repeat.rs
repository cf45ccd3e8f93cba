//! This step runs its steps several times.

use super::*;

impl Behaviour for Repeat {
    fn check(&self, _: &Checker<'_>) -> Verdict {
        require(self.times > 0, "repeat at least once")
    }

    fn summary(&self, _: &Subject<'_>) -> String {
        format!("Repeat {} times", self.times)
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        plan.rounds(self.times as usize, |plan| plan.inside(&self.steps));
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        Box::pin(async move {
            for _ in 0..self.times {
                cx.clock.pause().await;
                cx.run_branch(0, &self.steps).await?;
            }
            Ok(())
        })
    }

    fn facts(&self) -> Facts<'_> {
        Facts { never_fails_alone: true, ..Facts::default() }
    }
}
