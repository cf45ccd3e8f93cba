//! This step gives a channel a formula's value, or the mean of its latest values.

use std::collections::VecDeque;

use super::*;

const MAX_AVERAGE: u32 = 100_000;

impl Behaviour for Compute {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        let most = format!("an average takes at most {MAX_AVERAGE} values");
        require(self.average <= MAX_AVERAGE, most)?;
        checker.formula(&self.formula)
    }

    fn summary(&self, _: &Subject<'_>) -> String {
        let Self { channel, formula, average, .. } = self;
        match average {
            0 | 1 => format!("Compute {channel} = {formula}"),
            _ => format!("Compute {channel} = {formula}, mean of the last {average}"),
        }
    }

    fn predict(&self, _: &mut StepPlan<'_, '_>) {}

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        Box::pin(async move {
            let value = cx.channels.evaluate(&self.formula).map(|result| {
                cx.remember(|latest: &mut VecDeque<f64>| {
                    latest.truncate(self.average.saturating_sub(1) as usize);
                    latest.push_front(result);
                    latest.iter().map(|value| value / latest.len() as f64).sum()
                })
            });
            let mut reading = Reading::new(cx.clock.now(), value.clone());
            // An alarm on a scaled channel must see that its sensor is off the scale.
            if matches!(value, Err(Reason::Needs(_))) {
                let formula = cx.channels.formula(&self.formula)?;
                let result = formula.result(|name| cx.channels.value_or_overload(name));
                reading.off_scale = result.filter(|result| result.is_infinite());
            }
            cx.log(reading);
            Ok(value.map(drop)?)
        })
    }

    fn facts(&self) -> Facts<'_> {
        Facts::of_result()
    }

    fn unit<'a>(&'a self, _: &Subject<'a>) -> Option<&'a str> {
        Some(&self.unit)
    }
}
