//! This step runs one of two lists, or neither if its condition has no value.

use super::*;

impl Behaviour for If {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        checker.formula(&self.condition)
    }

    fn summary(&self, _: &Subject<'_>) -> String {
        format!("If {}", self.condition)
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        plan.longer_of(&self.then, &self.otherwise);
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        Box::pin(async move {
            let value = cx.channels.evaluate(&self.condition).inspect_err(|_| cx.skip_inside())?;
            let (branch, steps) = if value != 0.0 { (0, &self.then) } else { (1, &self.otherwise) };
            Ok(cx.run_branch(branch, steps).await?)
        })
    }
}
