//! This step reads a node's variable.

use super::*;

impl Behaviour for ReadVariable {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        checker.variable(&self.station, self.number)
    }

    fn summary(&self, subject: &Subject<'_>) -> String {
        format!("Read {}: variable {} of {}", self.channel, self.number, subject.name)
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        plan.talk(|traffic| traffic.read_variable(self.number));
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        let unit = cx.channels.unit_of(&self.channel);
        Box::pin(cx.read(async |locked| locked.node().read_variable(self.number, unit).await))
    }

    fn facts(&self) -> Facts<'_> {
        Facts::of_reading()
    }

    fn unit<'a>(&'a self, subject: &Subject<'a>) -> Option<&'a str> {
        let station = subject.station?;
        Some(match station.setup.polls.iter().find(|poll| poll.number == self.number) {
            Some(poll) => &station.slave_variable(&poll.station, poll.variable).ok()?.1.unit,
            None => &station.setup.variable(self.number)?.unit,
        })
    }

    fn is_repeatable(&self, subject: &Subject<'_>) -> bool {
        let known = subject.station.and_then(|it| it.setup.variable(self.number));
        known.is_none_or(|variable| !Request::new(variable.read.as_str()).clears)
    }
}
