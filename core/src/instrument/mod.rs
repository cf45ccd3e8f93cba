//! Drives instruments and nodes by their descriptions.

pub mod scanner;
pub mod trace;

mod answers;
mod bindings;
mod ceilings;
mod driver;
mod family;
mod guard;
mod guest;
mod guest_set_up;
mod introduction;
mod measuring;
mod message;
mod module;
mod module_variables;
mod node;
mod parser;
mod raw;
mod reason;
mod reply;
mod safe_state;
mod samples;
mod settings;
mod source;
mod stated_unit;
mod talker;
mod turn;
mod variables;

pub use driver::InstrumentStatus;
pub(crate) use driver::{Driver, Surroundings};
pub use family::Family;
pub(crate) use guard::Guard;
pub(crate) use guest::Guest;
pub(crate) use message::Message;
pub(crate) use raw::may_drive_output;
pub use reason::{Reading, Reason};
pub use reply::number;
pub use samples::Samples;
pub use turn::Turn;

use std::rc::Rc;

use crate::executor::Priority;

/// A station of the project: an instrument, a module or a node.
#[derive(Clone)]
pub struct Instrument(pub(crate) Rc<Driver>);

impl Instrument {
    /// Waits until the station is free, and keeps everyone else away from it until the turn is dropped.
    pub async fn turn(&self, priority: Priority) -> Turn {
        Turn::begin(self.0.clone(), priority).await
    }

    /// Fails at once while the station is being left out, since a probe may be holding it for seconds.
    pub(crate) async fn turn_if_online(&self, priority: Priority) -> Result<Turn, Reason> {
        self.0.check_online(priority)?;
        Ok(self.turn(priority).await)
    }
}
