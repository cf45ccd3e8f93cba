//! Drives instruments and nodes by their descriptions.

pub mod scanner;
pub mod trace;

mod answers;
mod bindings;
mod ceilings;
mod client;
mod client_set_up;
mod driver;
mod family;
mod guard;
mod introduction;
mod locked;
mod measuring;
mod message;
mod module;
mod module_variables;
mod node;
mod parser;
mod raw;
mod reason;
mod reply;
mod run_context;
mod safe_state;
mod samples;
mod settings;
mod source;
mod stated_unit;
mod talker;
mod variables;

pub(crate) use client::RemoteClient;
pub use driver::InstrumentStatus;
pub(crate) use driver::{Driver, LabState};
pub use family::Family;
pub(crate) use guard::Guard;
pub use locked::LockedInstrument;
pub(crate) use message::Message;
pub(crate) use raw::may_drive_output;
pub use reason::{Reading, Reason};
pub use reply::number;
pub(crate) use run_context::RunContext;
pub use samples::Samples;

pub use crate::compat::Turn;

use std::rc::Rc;

use crate::executor::Priority;

/// A station of the project: an instrument, a module or a node.
#[derive(Clone)]
pub struct Instrument(pub(crate) Rc<Driver>);

impl Instrument {
    /// Waits until the station is free, and keeps everyone else away from it until the lock is dropped.
    pub async fn lock(&self, priority: Priority) -> LockedInstrument {
        LockedInstrument::begin(self.0.clone(), priority).await
    }

    /// Fails at once while the station is being left out, since a probe may be holding it for seconds.
    pub(crate) async fn lock_if_online(
        &self,
        priority: Priority,
    ) -> Result<LockedInstrument, Reason> {
        self.0.check_online(priority)?;
        Ok(self.lock(priority).await)
    }
}
