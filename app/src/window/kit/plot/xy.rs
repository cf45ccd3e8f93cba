//! Channels against another channel, in a plot for each unit.

use egui::{Align2, Pos2, Rect, Ui, vec2};
use fieldbench_core::chart::{Chart, Scale};
use fieldbench_core::project::{Channel, Xy};
use fieldbench_core::record::plots;

use super::Source;
use super::canvas::{self, Canvas, Drawing};
use crate::window::kit::theme::Palette;

/// Under the ticks, for the name of the horizontal axis.
const LABEL_HEIGHT: f32 = 14.0;

/// Fills `rect` with the `shown` channels of the first source, and lays the others over it.
pub(crate) fn xy_ui(ui: &Ui, mut rect: Rect, sources: &[Source<'_>], shown: &[usize], xy: &Xy) {
    let Some(main) = sources.first() else { return };
    let Some(x) = main.channels.iter().find(|channel| channel.name == xy.x) else { return };
    let drawings = drawings(ui, sources, shown, xy, x);
    let count = drawings.len();
    rect.max.y -= LABEL_HEIGHT;
    for (index, (mut drawing, area)) in
        drawings.into_iter().zip(canvas::stack(rect, count)).enumerate()
    {
        let name = drawing.chart.traces.first().map_or("", |trace| &trace.name);
        let response = canvas::interact(ui, area, &format!("{name} against {}", x.name));
        let ids = [ui.make_persistent_id(xy), response.id.with(xy)];
        for (axis, id) in [&mut drawing.chart.x, &mut drawing.chart.y].into_iter().zip(ids) {
            if response.double_clicked() {
                ui.data_mut(|data| data.remove::<[f64; 2]>(id));
            }
            axis.range = ui.data(|data| data.get_temp(id)).or(axis.range);
        }
        let axes = [&drawing.chart.x, &drawing.chart.y];
        let is_last = index + 1 == count;
        let canvas = Canvas::paint(ui, &drawing, area, is_last);
        if is_last {
            let foot = area.center_bottom() + vec2(0.0, 20.0);
            canvas.text(foot, Align2::CENTER_TOP, &x.name, Palette::of(ui).text);
        }
        canvas.name_limits_in_view();
        mention_hidden_points(ui, &canvas, &drawing.chart);
        if let Some(ends) = canvas::gesture(ui, &response) {
            for (((axis, id), ends), range) in axes.iter().zip(ids).zip(ends).zip(canvas.ranges) {
                ui.data_mut(|data| data.insert_temp(id, ends.map(|end| axis.value_at(end, range))));
            }
            ui.ctx().request_repaint();
        } else if let Some(pointer) = response.hover_pos() {
            read_out(ui, &canvas, &drawing, pointer);
        }
    }
}

/// One for each unit that has points, all over one horizontal range, whose labels they share.
fn drawings(
    ui: &Ui,
    sources: &[Source<'_>],
    shown: &[usize],
    xy: &Xy,
    x: &Channel,
) -> Vec<Drawing> {
    let channels = sources.first().map_or(&[][..], |main| &main.channels);
    let curve =
        |source: &Source<'_>, y| source.position(x).map(|x| source.curve(x, y)).unwrap_or_default();
    let drawings = plots::by_unit(channels, shown).into_iter().filter_map(|group| {
        let [x_axis, y_axis] = plots::xy_axes(xy, x, &channels.get(*group.first()?)?.unit);
        Some(Drawing::new(ui, Chart::new(x_axis, y_axis, Vec::new()), sources, &group, curve))
    });
    let mut drawings: Vec<_> = drawings.collect();
    if drawings.iter().any(|drawing| drawing.chart.has_points()) {
        drawings.retain(|drawing| drawing.chart.has_points());
    }
    let ranges = drawings.iter().map(|drawing| drawing.chart.ranges()[0]);
    let range = ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    for Drawing { chart, .. } in &mut drawings {
        chart.x.range = range;
        for trace in &mut chart.traces {
            trace.has_dots = trace.lines.iter().map(Vec::len).sum::<usize>() <= plots::MOST_DOTS;
        }
    }
    drawings
}

fn mention_hidden_points(ui: &Ui, canvas: &Canvas<'_>, chart: &Chart) {
    let is_hidden = |point: &&[f64; 2]| {
        [&chart.x, &chart.y]
            .iter()
            .zip(**point)
            .any(|(axis, value)| axis.scale == Scale::Logarithmic && value <= 0.0)
    };
    let hidden = chart
        .traces
        .iter()
        .flat_map(|trace| trace.lines.iter().flatten())
        .filter(is_hidden)
        .count();
    if hidden > 0 {
        let text = format!("{hidden} at or below zero: not on a logarithmic axis");
        canvas.text(
            canvas.area.right_top() + vec2(-5.0, 3.0),
            Align2::RIGHT_TOP,
            &text,
            Palette::of(ui).warning,
        );
    }
}

fn read_out(ui: &Ui, canvas: &Canvas<'_>, drawing: &Drawing, pointer: Pos2) {
    let chart = &drawing.chart;
    let points = chart.traces.iter().zip(&drawing.colours).flat_map(|(trace, colour)| {
        trace
            .lines
            .iter()
            .flatten()
            .filter_map(move |point| Some((canvas.place(*point)?, point, trace, *colour)))
    });
    let nearest =
        points.min_by(|a, b| a.0.distance_sq(pointer).total_cmp(&b.0.distance_sq(pointer)));
    let Some((place, [x, y], trace, colour)) = nearest else { return };
    canvas.ring(place, colour);
    let title = format!("{} {}", chart.x.label, chart.x.describe(*x));
    canvas::readout(ui, pointer, &title, &[(colour, trace.name.clone(), chart.y.describe(*y))]);
}
