//! A run keeps what it knows of its instruments in a context of its own, which ends with it.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use crate::project::StationId;
use crate::protocol::Reply;

/// The context goes with each lock that the run takes on an instrument.
#[derive(Default)]
pub(crate) struct RunContext {
    /// It is set during the set-up and the clean-up, where certainty is worth more than time.
    pub(crate) is_careful: Cell<bool>,
    pub(super) set_ups: RefCell<HashMap<StationId, RunSetUp>>,
    /// Within one round of readings, the fields of a query share its reply.
    pub(super) replies: RefCell<HashMap<StationId, Vec<SharedReply>>>,
}

/// These are the messages with which a run has set an instrument up.
#[derive(Default)]
pub(super) struct RunSetUp {
    /// These are safe to send again after a power cycle.
    pub(super) restored: Vec<String>,
    /// These are not sent again, since they may drive an output.
    pub(super) unrestored: Vec<String>,
}

/// A reply that other channels of the same pass may take their fields from.
pub(super) struct SharedReply {
    /// The query, after the messages that set the instrument up for it.
    pub(super) source: Vec<String>,
    pub(super) reply: Reply,
    pub(super) fields_taken: Vec<u8>,
}

impl RunContext {
    /// From here on no reading is taken from a reply that has come already.
    pub(crate) fn begin_round(&self) {
        self.replies.borrow_mut().clear();
    }
}
