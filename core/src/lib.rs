//! Fieldbench without the window.
//!
//! Open a [`project::ProjectFile`], start a [`Session`] on it, and give the session jobs or a
//! [`run::Run`]. `docs/architecture.md` explains how the parts fit.

pub mod arbitrary;
pub mod bus;
pub mod chart;
pub mod description;
pub mod diagnostics;
pub mod discovery;
pub mod files;
pub mod formula;
pub mod gateway;
pub mod instrument;
pub mod link;
pub mod node_settings;
pub mod project;
pub mod record;
pub mod run;
pub mod topology;
pub mod units;

mod ascii;
mod check;
mod csv_format;
mod directory;
mod engine;
mod event;
mod lab;
mod path;
mod runtime;
mod session;
mod statistics;

pub use check::Problem;
pub use event::EventKind;
pub use fieldbench_sim as sim;
pub use fieldbench_wire as wire;
pub use lab::{Lab, OutputsOff};
pub use path::StationPath;
pub use runtime::Priority;
pub use session::{LinkStatus, Session, Task};
