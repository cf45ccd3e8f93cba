//! This module drives instruments and nodes by their descriptions.
//!
//! A [`LockedInstrument`] does what every instrument does. A handle over it adds the work of one
//! [`class`], or of the station's [`Node`].

/// Declares a handle, which can also do all that its instrument can. One for a class is given only
/// for a member of that class.
macro_rules! handle {
    ($(#[$doc:meta])* $visibility:vis $name:ident $(for $class:pat)?) => {
        $(#[$doc])*
        $visibility struct $name<'a>(pub(crate) &'a $crate::instrument::LockedInstrument);

        impl std::ops::Deref for $name<'_> {
            type Target = $crate::instrument::LockedInstrument;

            fn deref(&self) -> &Self::Target {
                self.0
            }
        }

        $(impl<'a> $name<'a> {
            /// Fails unless the instrument's description is of this class.
            pub async fn of(locked: &'a $crate::instrument::LockedInstrument) -> Result<Self, Reason> {
                let is_member = matches!(locked.description_on_contact().await?.driven_as(), Some($class));
                let missing = || Reason::NotDescribed(concat!("the class ", stringify!($name)).into());
                is_member.then_some(Self(locked)).ok_or_else(missing)
            }
        })?
    };
}

pub mod class;

mod answers;
mod ceilings;
mod client;
mod client_set_up;
mod driver;
mod guard;
mod introduction;
mod locked;
mod measuring;
mod message;
mod node;
mod parser;
mod raw;
mod reason;
mod reply;
mod run_context;
mod safe_state;
mod settings;
mod stated_unit;
mod talker;

pub use class::meter::Samples;
pub use class::{scanner, trace};
pub(crate) use client::RemoteClient;
pub use driver::InstrumentStatus;
pub(crate) use driver::{Driver, LabState};
pub(crate) use guard::Guard;
pub use locked::LockedInstrument;
pub(crate) use message::{Message, may_drive_output};
pub use node::Node;
pub use reason::{Reading, Reason};
pub use reply::number;
pub(crate) use run_context::RunContext;

pub use crate::compat::{Family, Turn};

use std::rc::Rc;

use crate::executor::Priority;

/// This is a station of the project: an instrument, a module or a node.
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
