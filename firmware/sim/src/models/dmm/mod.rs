//! What multimeters have in common.

mod function;
mod setup;
mod statistics;
mod terminals;

pub(super) use function::Function;
pub(super) use setup::{APERTURES, BANDWIDTH, OHM_RANGES, Setup, autozero, bandwidth_for};
pub(super) use statistics::Statistics;
pub(super) use terminals::Terminals;
