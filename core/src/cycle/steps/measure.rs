//! This step reads one of the quantities in an instrument's description.

use super::*;

impl Behaviour for Measure {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        let (_, description) = checker.described(&self.station)?;
        let ids = description.quantities.iter().map(|known| &known.id);
        let unknown = || Checker::unknown(description, "quantity", &self.quantity, ids);
        let quantity = description.quantity(&self.quantity).ok_or_else(unknown)?;
        Checker::options(description, quantity.messages(), &self.options)
    }

    fn summary(&self, subject: &Subject<'_>) -> String {
        let quantity =
            subject.label(&self.quantity, |it| Some(&it.quantity(&self.quantity)?.label));
        match self.channel == format!("{} {quantity}", subject.name) {
            true => format!("Measure {quantity} of {}", subject.name),
            false => format!("Measure {}: {quantity} of {}", self.channel, subject.name),
        }
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        plan.talk(|traffic| traffic.measure(self));
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        Box::pin(cx.read(async |locked| locked.measure(&self.quantity, &self.options).await))
    }

    fn facts(&self) -> Facts<'_> {
        Facts { measurement: Some(self), ..Facts::of_reading() }
    }

    fn unit<'a>(&'a self, subject: &Subject<'a>) -> Option<&'a str> {
        Some(&subject.description?.quantity(&self.quantity)?.unit)
    }

    fn is_repeatable(&self, subject: &Subject<'_>) -> bool {
        let known = subject.description.and_then(|it| it.quantity(&self.quantity));
        known.is_none_or(|it| !it.clears && !Request::new(it.query.as_str()).clears)
    }
}
