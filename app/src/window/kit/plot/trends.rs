//! Trends are channels against time, in a plot for each unit.

use egui::Ui;
use fieldbench_core::chart::Axis;

use super::view::Time;
use super::{DIGITS, Source, Stack, TimeAxis, View};

/// Fills the `Ui` with the `shown` channels of the first source, and lays the others over it.
pub(crate) fn trends_ui(ui: &mut Ui, sources: &[Source<'_>], shown: &[usize], time: &mut TimeAxis) {
    let Some(main) = sources.first() else { return };
    let x = Axis::new("", "s", time.scale(main.zero.filter(|_| sources.len() == 1)));
    let plots = Source::plots(ui, sources, shown, Source::trend);
    let stack = Stack { x, plots, marks: &main.marks, digits: DIGITS, ..Stack::default() };
    // Another run gets a fresh view, so that no fixed scale hides its readings.
    View::remembered(ui, ui.make_persistent_id(("trends", main.zero)), |ui, view| {
        view.time = Some(Time { axis: *time, span_s: Source::joint_span_s(sources) });
        stack.show(ui, ui.available_height(), view);
        *time = view.time.map_or(*time, |moved| moved.axis);
    });
}
