//! This step writes a node's variable.

use super::*;
use crate::units;

impl Behaviour for WriteVariable {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        checker.variable(&self.station, self.number)?;
        let text = match &self.value {
            Value::Formula(formula) => return checker.formula(formula),
            Value::Number(it) if !it.is_finite() => return Err("the value is no number".into()),
            Value::Number(number) => number.to_string(),
            Value::Switch(on) => u8::from(*on).to_string(),
            Value::Text(text) => text.clone(),
        };
        checker.ceilings(&self.station, &format!(":var{} {text}", self.number))
    }

    fn summary(&self, subject: &Subject<'_>) -> String {
        format!("Write {} to variable {} of {}", self.value.in_words(""), self.number, subject.name)
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        plan.talk(|traffic| traffic.write_variable(&self.value.in_words("")));
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        let write = async |locked: &LockedInstrument| {
            let text = match cx.channels.resolve(&self.value)? {
                Value::Number(number) => units::exact(number),
                Value::Switch(on) => u8::from(on).to_string(),
                Value::Text(text) | Value::Formula(text) => text,
            };
            locked.node().write_variable(self.number, &text).await
        };
        Box::pin(async move { Ok(cx.with_station(write).await?) })
    }

    fn facts(&self) -> Facts<'_> {
        Facts::of_command()
    }
}
