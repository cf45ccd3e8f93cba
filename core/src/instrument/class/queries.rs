//! The code of a dialect asks its questions through these.

use std::time::Duration;

use fieldbench_wire::scpi;

use crate::base::ascii::printable;
use crate::executor::Priority;
use crate::instrument::locked::Busy;
use crate::instrument::{LockedInstrument, Reason, reply};
use crate::protocol::{Reply, Request};

impl LockedInstrument {
    /// An instrument answers a query that it refuses with silence, and queues the cause.
    pub(super) async fn ask_or_explain(&self, request: Request) -> Result<Reply, Reason> {
        self.prepare().await?;
        let outcome = self.transact(request).await;
        if matches!(&outcome, Err(Reason::Bus(failure)) if self.is_instrument_silent(failure))
            && let Err(refusal @ Reason::Rejected(_)) = self.confirm(Busy::BRIEFLY).await
        {
            return Err(refusal);
        }
        outcome
    }

    /// The reply to a query that changes nothing.
    pub(super) async fn ask_text(&self, query: &str) -> Result<String, Reason> {
        self.prepare().await?;
        let request = Request::reading(query, Duration::from_millis(50));
        // After a late or long reply a slave clears its instrument, and that would end a scan.
        let is_long = self.description()?.is_scanner() && self.lock.priority() != Priority::Safety;
        let request = if is_long { request.with_long_reply() } else { request };
        Ok(reply::as_text(self.ask_or_explain(request).await?.bytes.trim_ascii())?.to_owned())
    }

    /// The replies to a message of `N` queries.
    pub(super) async fn ask_each<const N: usize>(
        &self,
        queries: &str,
    ) -> Result<[String; N], Reason> {
        let text = self.ask_text(queries).await?;
        let parts = scpi::units(text.as_bytes()).map(printable).collect::<Vec<_>>();
        parts.try_into().map_err(|_| reply::unreadable(text.as_bytes()))
    }
}
