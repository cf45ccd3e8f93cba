//! A station is locked for whole transactions.

use std::rc::Rc;

use fieldbench_wire::Exception;

use super::bus::StationState;
use super::{Failure, Protocol, Reply, Request, Transfer};
use crate::base::StationPath;
use crate::executor::{Permit, Priority, unless};

/// This lock keeps all others from the station, so a selection and its query stay together.
pub(crate) struct StationLock {
    pub(crate) protocol: Rc<dyn Protocol>,
    pub(crate) path: StationPath,
    state: Rc<StationState>,
    pub(super) permit: Permit,
    /// A message that cannot be repeated is posted, so that a lost frame leaves no doubt about it.
    pub(crate) is_careful: bool,
    progress: Option<Rc<dyn Fn(Transfer)>>,
}

impl dyn Protocol {
    /// Waits for the station. For a module, lock its Advantech slave, or the root of an `adam` link.
    pub(crate) async fn lock_station(
        self: &Rc<Self>,
        path: &StationPath,
        priority: Priority,
    ) -> StationLock {
        let state = self.bus().station(path);
        let permit = state.queue.acquire(priority).await;
        let (protocol, path) = (self.clone(), path.clone());
        StationLock { protocol, path, state, permit, is_careful: false, progress: None }
    }
}

impl StationLock {
    pub(crate) fn priority(&self) -> Priority {
        self.permit.priority()
    }

    /// Counts the messages that may have changed the instrument's settings, whoever sent them.
    pub(crate) fn changes(&self) -> u64 {
        self.state.changes.get()
    }

    pub(crate) fn on_progress(&mut self, listener: Rc<dyn Fn(Transfer)>) {
        self.progress = Some(listener);
    }

    pub(super) fn report(&self, transfer: Transfer) {
        if let Some(listener) = &self.progress {
            listener(transfer);
        }
    }

    /// Delivers the message and gives its reply, by whichever way the station needs.
    pub(crate) async fn ask(&self, request: &Request) -> Result<Reply, Failure> {
        self.protocol.check(&self.path, request)?;
        if !request.leaves_settings {
            self.state.changes.update(|count| count + 1);
        }
        let delivery = self.protocol.transact(self, request);
        // A command is seen through, so that it is known whether it was carried out.
        let outcome = match request.has_reply || request.yields {
            true => unless(delivery, self.permit.wanted_for_safety())
                .await
                .ok_or(Failure::Interrupted)?,
            false => delivery.await,
        };
        let error = match outcome {
            Ok(reply) => return Ok(reply),
            Err(error) => error,
        };
        // A slave goes on with a command that its instrument is slow to take.
        let is_under_way =
            error.sent && error.failure == Failure::Refused(Exception::InstrumentSilent);
        let in_doubt = (error.may_have_arrived() || is_under_way) && !request.has_reply;
        let failure = self.protocol.explain(self, error).await;
        Err(if in_doubt { Failure::OutcomeUnknown(Box::new(failure)) } else { failure })
    }
}
