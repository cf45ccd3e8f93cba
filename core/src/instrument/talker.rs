//! A talker is an instrument that prints its readings and takes no commands.

use std::time::Duration;

use fieldbench_wire::extension::SampleState;
use fieldbench_wire::{Exception, Instant};

use super::node::{POLL_PAUSE, SLACK, TALKER_VARIABLE};
use super::parser::{self, Flaw, Wanted};
use super::{Reading, Reason};
use crate::description::{Description, Quantity};
use crate::protocol::{Failure, Reply};

handle! {
    /// This handle takes the lines of a talk-only instrument.
    pub(super) Talker
}

impl Talker<'_> {
    pub(super) async fn printed_quantity(
        &self,
        description: &Description,
        quantity: &Quantity,
        gate: Duration,
    ) -> Result<Reading, Reason> {
        let wanted = Wanted::from(Some(description)).asked(None).quantity(quantity);
        let line = match self.shared_reply(&[], quantity.field) {
            Some(line) => line,
            None => {
                let line = self.next_printed(gate, &wanted).await?;
                self.share_reply(&[], quantity.field, &line);
                line
            }
        };
        Ok(Reading::of(line.measured_at, self.printed_number(&line.bytes, &wanted)))
    }

    /// Fields are taken only from lines like the one before, since a banner or a heading has numbers
    /// too. The first line does if it has no labels.
    fn has_usual_layout(&self, line: &[u8]) -> bool {
        let layout = parser::layout(line);
        let [usual, last] = &mut self.driver.answers.borrow_mut().layouts;
        if last.as_ref() == Some(&layout)
            || (usual.is_none() && layout.0.is_empty() && layout.1 > 0)
        {
            *usual = Some(layout.clone());
        }
        *last = Some(layout);
        usual == last
    }

    /// The next line that holds a reading. One comes about once each `gate`.
    pub(super) async fn next_printed(
        &self,
        gate: Duration,
        wanted: &Wanted<'_>,
    ) -> Result<Reply, Reason> {
        let give_up = self.now() + self.limit.unwrap_or(gate * 2 + SLACK);
        let mut passed_over = None;
        loop {
            let line = match self.driver.bus.abilities.has_nodes {
                true => {
                    self.node()
                        .with_definitions(async || self.next_kept_line(gate, give_up).await)
                        .await
                }
                false => self
                    .driver
                    .protocol
                    .listen(&self.lock, give_up - self.now())
                    .await
                    .map_err(Reason::from),
            };
            let line = match (line, passed_over) {
                (Ok(line), _) => line,
                (Err(reason), Some(unreadable))
                    if reason.is_loss_of_contact() || reason == Reason::Stale =>
                {
                    return Err(unreadable);
                }
                (Err(reason), _) => return Err(reason),
            };
            // Statistics and limit results come as labelled lines between the readings.
            let is_reading = match parser::parse(&line.bytes, wanted) {
                parsed if wanted.field == 0 => parsed != Err(Flaw::Nonsense),
                // An overload or an error takes the place of a reading, whatever its layout.
                Ok(found) if found.value.is_infinite() => true,
                Err(Flaw::NoValue) if line.bytes.iter().any(u8::is_ascii_digit) => true,
                _ => self.has_usual_layout(&line.bytes),
            };
            let unreadable = super::reply::unreadable(&line.bytes);
            match is_reading {
                true => return Ok(line),
                false if self.now() >= give_up => return Err(unreadable),
                false => passed_over = Some(unreadable),
            }
        }
    }

    /// A line that the slave has kept, that is recent and has not been used before.
    async fn next_kept_line(&self, gate: Duration, give_up: Instant) -> Result<Reply, Reason> {
        loop {
            let (sample, at) = self.node().timed_sample(TALKER_VARIABLE).await?;
            let is_new =
                self.driver.last_line.replace(Some(sample.sequence)) != Some(sample.sequence);
            match sample.state {
                SampleState::Failed(exception @ Exception::NoSuchVariable) => {
                    return Err(Failure::Refused(exception).into());
                }
                SampleState::Good(line) if is_new && sample.age <= gate + SLACK / 4 => {
                    return Ok(Reply { bytes: line.as_bytes().to_vec(), measured_at: at });
                }
                _ if self.now() >= give_up => return Err(Reason::Stale),
                _ => self.driver.bus.clock.sleep((gate / 3).max(POLL_PAUSE)).await,
            }
        }
    }
}
