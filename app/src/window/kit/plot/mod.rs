//! Trends, XY plots and tables of a run, whether it is live or read from its folder.

mod canvas;
mod ribbon;
mod source;
mod table;
mod time_axis;
mod trends;
mod xy;

pub(crate) use source::{Mark, Source};
pub(crate) use table::{Column, ROW_HEIGHT, statistics_ui, table_ui};
pub(crate) use time_axis::TimeAxis;
pub(crate) use trends::trends_ui;
pub(crate) use xy::xy_ui;

/// The least height at which one plot of a stack can be read.
pub(crate) const LEAST_PLOT_HEIGHT: f32 = 104.0;
