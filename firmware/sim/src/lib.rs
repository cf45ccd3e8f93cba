//! The virtual bench: node firmware and instrument models on virtual wires.

mod bench;
mod device;
mod habits;
mod models;
mod network;
mod simulator;
mod world;

pub use bench::{Bench, Front, Module, Station, StationRole};
pub use habits::{Answer, Habits};
pub use models::{Model, Wiring};
pub use network::{Fault, Tapped};
pub use simulator::Simulator;
pub use world::{FILTER_CORNER_HZ, Truth};
