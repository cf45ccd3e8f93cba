//! A scene holds all that the tiles draw from in one frame.

use std::collections::VecDeque;

use fieldbench_core::cycle::Row;
use fieldbench_core::project::Cycle;

use crate::window::kit::plot::Source;
use crate::window::state::model::LiveRun;

/// All that tiles draw from.
pub(super) struct Scene<'a> {
    pub(super) source: Source<'a>,
    /// `None` while arranging before a run.
    pub(super) run: Option<&'a LiveRun>,
    pub(super) elapsed_s: f64,
    pub(super) cycle: &'a Cycle,
    pub(super) rows: &'a VecDeque<Row>,
}
