//! The bytes of a Fieldbench network, shared by the host and the nodes.
//!
//! Nothing here allocates, reads a clock or panics on any input. `docs/protocol.md` describes the
//! formats.
#![no_std]

pub mod adam;
pub mod chatter;
#[doc(hidden)]
pub mod compact;
pub mod extension;
pub mod frame;
pub mod reply;
pub mod route;
pub mod scpi;
pub mod timing;
pub mod tree;

mod exception;
mod kind;
mod line;
mod time;

pub use exception::Exception;
pub use kind::Kind;
pub use line::{CharFormat, FormatError, LineSettings, Parity};
pub use time::Instant;
