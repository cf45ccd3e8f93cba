//! A talk-only counter is read by what it prints. Any other needs no code of its own.

use crate::description::Class;
use crate::instrument::parser::{self, Wanted};
use crate::instrument::talker::Talker;
use crate::instrument::{Reading, Reason};

handle! {
    /// This handle works a counter.
    pub Counter for Class::Counter(_)
}

impl Counter<'_> {
    /// Gives the next reading that a talk-only instrument prints, with the unit that it printed.
    pub async fn listen(&self) -> Result<(Reading, &'static str), Reason> {
        self.prepare().await?;
        let description = self.description()?;
        let gate = description.quantities.iter().map(|known| known.takes).max().unwrap_or_default();
        let wanted = Wanted::from(Some(&description)).asked(None);
        let line = Talker(self).next_printed(gate, &wanted).await?;
        let found =
            parser::parse(&line.bytes, &wanted).map_err(|flaw| flaw.reason(&line.bytes, &wanted));
        let unit = found.as_ref().map_or("", |found| found.unit);
        let reading = Reading::of(line.measured_at, found.map(|found| found.value));
        Ok((self.publish(reading, unit), unit))
    }
}
