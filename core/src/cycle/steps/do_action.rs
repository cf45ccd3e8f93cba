//! This step carries out one of the actions in an instrument's description.

use super::*;

impl Behaviour for Do {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        let (_, description) = checker.described(&self.station)?;
        let ids = description.actions.iter().map(|known| &known.id);
        let unknown = || Checker::unknown(description, "action", &self.action, ids);
        let action = description.action(&self.action).ok_or_else(unknown)?;
        Checker::options(description, [action.send.as_str()], &self.options)
    }

    fn summary(&self, subject: &Subject<'_>) -> String {
        let label = subject.label(&self.action, |it| Some(&it.action(&self.action)?.label));
        format!("{label} on {}", subject.name)
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        plan.talk(|traffic| traffic.act(&self.action, &self.options));
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        let act = cx.with_station(async |locked| locked.act(&self.action, &self.options).await);
        Box::pin(async move { Ok(act.await?) })
    }

    fn facts(&self) -> Facts<'_> {
        Facts { may_switch: true, ..Facts::of_command() }
    }
}
