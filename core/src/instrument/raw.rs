//! A raw message is sent as it was written.

use std::time::Duration;

use fieldbench_wire::reply::Counting;
use fieldbench_wire::scpi;

use super::locked::Busy;
use super::parser::Wanted;
use super::{LockedInstrument, Reading, Reason, may_drive_output};
use crate::base::ascii::printable;
use crate::protocol::{Reply, Request};

/// For a command whose time no description gives.
pub(super) fn busy_with(message: &str) -> Busy {
    Busy::AtMost(Request::new(message).sounds_slow().unwrap_or(Duration::from_secs(3)))
}

impl LockedInstrument {
    /// Whether the message could change an output of this particular instrument.
    pub(crate) fn may_be_driven_by(&self, message: &[u8]) -> bool {
        self.driver.description().is_none_or(|known| known.is_source()) && may_drive_output(message)
    }

    /// Sends a message as it is, after [`prepare`](Self::prepare).
    pub async fn send(&self, request: Request) -> Result<Reply, Reason> {
        self.prepare().await?;
        self.check_output_allowed(self.may_be_driven_by(&request.message))?;
        self.check_ceilings(&request.message, false).await?;
        let is_write = scpi::units(&request.message).any(|unit| !scpi::is_query(unit));
        let shown =
            is_write.then(|| printable(request.message.get(..200).unwrap_or(&request.message)));
        let outcome = self.transact(request).await;
        let may_have_acted = outcome.as_ref().map_or_else(Reason::may_have_acted, |_| true);
        if let Some(shown) = shown.filter(|_| may_have_acted) {
            self.log_write(&shown);
        }
        outcome
    }

    /// Sends a command as it is, and fails if the instrument queues an error for it.
    pub async fn command(&self, message: &str) -> Result<(), Reason> {
        let prepared = self.prepare().await;
        self.check_output_allowed(self.may_be_driven_by(message.as_bytes()))?;
        let work = async {
            prepared?;
            self.check_ceilings(message.as_bytes(), false).await?;
            self.change(message, busy_with(message)).await
        };
        self.or_at_once(message, work.await).await?;
        self.log_write(message);
        Ok(())
    }

    /// Sends a query as it is, and reads its reply as one number in `unit`.
    pub async fn read_number(&self, query: &str, unit: &str) -> Reading {
        self.read_field(query, 0, unit).await
    }

    /// Works like [`read_number`](Self::read_number), for one of several numbers, counted from 1.
    pub async fn read_field(&self, query: &str, field: u8, unit: &str) -> Reading {
        let (source, request) = ([query.to_owned()], Request::new(query).expecting_reply());
        let reply = match self.shared_reply(&source, field) {
            Some(reply) => Ok(reply),
            None => {
                let reply = self
                    .ask_after_set_up(&request, async || self.send(request.clone()).await)
                    .await;
                reply.inspect(|reply| self.share_reply(&source, field, reply))
            }
        };
        let wanted = Wanted::from(self.driver.description().as_deref());
        let wanted = wanted.counting(Counting::Numbers).field(field).in_unit(unit);
        let reading = match reply {
            Ok(reply) => self.raw_reading(query, &reply, wanted).await,
            Err(reason) => self.failed(reason),
        };
        self.publish(reading, unit)
    }
}
