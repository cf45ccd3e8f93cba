//! XY plots are channels against another channel, in a plot for each unit.

use egui::Ui;
use fieldbench_core::log::plots;
use fieldbench_core::project::Xy;

use super::{DIGITS, Plot, Source, Stack, View};

/// Fills the `Ui` with the `shown` channels of the first source, and lays the others over it.
pub(crate) fn xy_ui(ui: &mut Ui, sources: &[Source<'_>], shown: &[usize], xy: &Xy) {
    let Some(main) = sources.first() else { return };
    let Some(x) = main.channels.iter().find(|channel| channel.name == xy.x) else { return };
    let mut plots =
        Source::plots(ui, sources, shown, |source, y| Some(source.against(source.position(x)?, y)));
    // What was never read beside the horizontal channel has no curve.
    let has_points = |plot: &Plot<'_>| plot.curves.iter().any(|it| it.points().next().is_some());
    if plots.iter().any(has_points) {
        plots.retain(has_points);
    }
    for plot in &mut plots {
        let first = plot.curves.first().map_or("", |curve| &curve.name);
        plot.name = format!("{first} against {}", x.name);
        [_, plot.y] = plots::xy_axes(xy, x, &plot.y.unit);
        plot.curves.iter_mut().for_each(|curve| curve.has_dots = true);
    }
    let [x_axis, _] = plots::xy_axes(xy, x, "");
    let rows = sources.iter().find_map(Source::rows_plotted);
    let caveat = rows.map(|rows| format!("These figures are of the plotted points only: {rows}."));
    let caption = x.name.clone();
    let stack = Stack { x: x_axis, plots, marks: &[], digits: DIGITS, caveat, caption };
    let id = ui.make_persistent_id((xy, main.zero));
    View::remembered(ui, id, |ui, view| stack.show(ui, ui.available_height(), view));
}
