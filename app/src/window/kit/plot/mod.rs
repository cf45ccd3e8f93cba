//! These are the window's plots, which `egui_plot` draws, and the tables of a run.
//!
//! A [`Stack`] describes plots that share a horizontal axis, and a [`View`] is how the operator
//! has zoomed them, hidden traces and placed cursors. `canvas` is the way to `egui_plot`.

mod canvas;
mod curve;
mod marks;
mod ribbon;
mod source;
mod stack;
mod table;
#[cfg(test)]
mod tests;
mod time_axis;
mod trends;
mod view;
mod xy;

pub(crate) use canvas::{Canvas, Cursors, Drawing, Rule};
pub(crate) use curve::{Curve, Samples};
pub(crate) use marks::Mark;
pub(crate) use source::Source;
use stack::Plot;
pub(crate) use stack::Stack;
pub(crate) use table::{Column, ROW_HEIGHT, statistics_ui, table_ui};
pub(crate) use time_axis::TimeAxis;
pub(crate) use trends::trends_ui;
pub(crate) use view::View;
pub(crate) use xy::xy_ui;

/// This many significant digits of a channel's reading are written.
const DIGITS: usize = 7;
/// This is the least height at which one plot of a stack can be read with ease.
pub(crate) const LEAST_PLOT_HEIGHT: f32 = 104.0;
