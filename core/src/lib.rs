//! This crate is Fieldbench without the window.
//!
//! Open a [`project::ProjectFile`], start a [`Session`] on it, and give the session jobs or a
//! [`cycle::Run`]. `docs/architecture.md` explains how the parts fit, and in which order they may
//! use each other.

pub mod arbitrary;
pub mod chart;
pub mod cycle;
pub mod description;
pub mod diagnostics;
pub mod discovery;
pub mod files;
pub mod formula;
pub mod gateway;
pub mod instrument;
pub mod log;
pub mod node_settings;
pub mod project;
pub mod protocol;
pub mod topology;
pub mod transport;
pub mod units;

mod base;
mod compat;
mod executor;
mod lab;

pub use base::StationPath;
pub use base::event::{EventCode, EventKind};
pub use compat::{bus, link, record, run};
pub use executor::Priority;
pub use fieldbench_sim as sim;
pub use fieldbench_wire as wire;
pub use files::problem::Problem;
pub use lab::{Lab, LinkStatus, OutputsOff, Session, Subscription, Task};
