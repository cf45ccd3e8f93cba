//! This step waits for the operator's go-ahead, or for a number.

use super::*;

impl Behaviour for Ask {
    fn check(&self, _: &Checker<'_>) -> Verdict {
        require(!self.prompt.trim().is_empty(), "write what the operator is asked")
    }

    fn summary(&self, _: &Subject<'_>) -> String {
        format!("Ask: {}", self.prompt)
    }

    fn predict(&self, _: &mut StepPlan<'_, '_>) {}

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        Box::pin(async move {
            let unit = (!self.channel.is_empty()).then(|| self.unit.clone());
            let answer = cx.ask(&self.prompt, unit).await;
            let answer = answer.filter(|number| number.is_finite()).ok_or(Reason::Unanswered);
            cx.rows.begin();
            cx.log_now(answer.clone());
            answer?;
            cx.journal.event(EventCode::Answered, "", &format!("answered: {}", self.prompt));
            Ok(())
        })
    }

    fn facts(&self) -> Facts<'_> {
        Facts { is_open_ended: true, serves_trials: true, ..Facts::default() }
    }

    fn unit<'a>(&'a self, _: &Subject<'a>) -> Option<&'a str> {
        Some(&self.unit)
    }
}
