//! The host against the simulator, in virtual time.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test's helpers fail by panicking")]

mod alarms;
mod bench;
mod campaign;
mod ceilings;
mod classes;
mod control;
mod counter;
mod details;
mod diagnostics;
mod discovery;
mod drivers;
mod events;
mod examples;
mod faults;
mod formats;
mod fuzz;
mod gateway;
mod manuals;
mod module_variables;
mod project_files;
mod protections;
mod records;
mod recovery;
mod rig;
mod scanner;
mod schedule;
mod sources;
mod steps;
mod timeline;
mod topology;
mod traces;
mod transactions;
mod transcript;
mod variables;
