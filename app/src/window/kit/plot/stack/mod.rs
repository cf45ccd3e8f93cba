//! A stack is plots one above the other that share their horizontal axis, buttons and cursors.

mod cursors;
mod legend;
mod readout;

use egui::{Align2, Rect, ScrollArea, Ui, Vec2, vec2};
use fieldbench_core::chart::{Axis, Chart, Guide, Scale};

use super::canvas::LETTER_WIDTH;
use super::view::STILL;
use super::{Canvas, Curve, Drawing, LEAST_PLOT_HEIGHT, Mark, Rule, View, marks};
use crate::window::kit::theme::{GAP, Palette};

const LABEL_HEIGHT: f32 = 17.0;
const LEAST_LABEL_WIDTH: f32 = 64.0;
/// The last label of the x axis reaches into this.
const RIGHT_MARGIN: f32 = 14.0;
/// This share of the x axis is left free at each end, so that no dot is cut in half.
const X_MARGIN: f64 = 0.02;
/// Plots are squeezed to this height before the stack scrolls.
const SQUEEZED_HEIGHT: f32 = 68.0;

/// A plot is one of a stack, with its own y axis.
pub(super) struct Plot<'a> {
    /// A screen reader speaks this, and no two plots of a stack have the same.
    pub(super) name: String,
    pub(super) y: Axis,
    pub(super) curves: Vec<Curve<'a>>,
    pub(super) limits: Vec<Rule>,
}

/// A stack is described anew for each frame.
#[derive(Default)]
pub(crate) struct Stack<'a> {
    pub(super) x: Axis,
    pub(super) plots: Vec<Plot<'a>>,
    pub(super) marks: &'a [Mark],
    /// This many significant digits of a reading are written.
    pub(super) digits: usize,
    /// This is said with the cursors' figures, if the curves lack some of the samples taken.
    pub(super) caveat: Option<String>,
    /// This is written under the x axis.
    pub(crate) caption: String,
}

impl<'a> Stack<'a> {
    /// Makes a stack of one plot with one curve.
    pub(crate) fn single(name: &str, [x, y]: [Axis; 2], curve: Curve<'a>, digits: usize) -> Self {
        let plot = Plot { name: name.into(), y, curves: vec![curve], limits: Vec::new() };
        Self { x, plots: vec![plot], digits, ..Self::default() }
    }

    pub(super) fn visible_curves(&self, view: &View) -> Vec<(&Plot<'a>, &Curve<'a>)> {
        let all = self.plots.iter().flat_map(|plot| plot.curves.iter().map(move |it| (plot, it)));
        all.filter(|(_, curve)| view.shows(curve)).collect()
    }

    /// Takes the whole width and `height`, with the cursors' figures.
    pub(crate) fn show(mut self, ui: &mut Ui, height: f32, view: &mut View) {
        self.x.range = view.time.map(|time| time.range_s()).or(view.x).or(self.x.range);
        let points = self.visible_curves(view).into_iter().flat_map(|(_, curve)| curve.points());
        self.x.range = Some(self.x.range_for(points.map(|[x, _]| x), X_MARGIN));
        let (_, rect) = ui.allocate_space(vec2(ui.available_width(), height));
        let ui = &mut ui.new_child(egui::UiBuilder::new().id_salt("stack").max_rect(rect));
        ui.spacing_mut().item_spacing.y = 0.0;
        let sizes = (view.label_width, view.figures_height);
        let zoom = view.buttons_ui(ui, &self.x);
        let room = ui.available_height() - view.figures_height().min(height / 2.0);
        let area = || ScrollArea::vertical().min_scrolled_height(0.0);
        area().max_height(room).show(ui, |ui| self.plots_ui(ui, room, view, zoom));
        if let Some(cursors) = view.cursors.filter(|cursors| cursors.axis == 0) {
            let shown =
                area().id_salt("figures").show(ui, |ui| cursors.figures_ui(ui, &self, view));
            view.figures_height = shown.content_size.y.ceil();
        }
        if sizes != (view.label_width, view.figures_height) {
            ui.ctx().request_repaint();
        }
    }

    /// Draws the plots that are in sight, and moves their axes' ends to the fractions in `zoom`.
    fn plots_ui(&self, ui: &mut Ui, room: f32, view: &mut View, mut zoom: [[f64; 2]; 2]) {
        let x_labels = LABEL_HEIGHT * if self.caption.is_empty() { 1.0 } else { 2.0 };
        let share = ((room - x_labels) / self.plots.len() as f32).floor();
        let scrolls = share < SQUEEZED_HEIGHT;
        // The plots line up because all leave the room that the widest label took in the last frame.
        let y_labels = std::mem::take(&mut view.label_width).max(LEAST_LABEL_WIDTH);
        for (index, plot) in self.plots.iter().enumerate() {
            let is_labelled = scrolls || index + 1 == self.plots.len();
            let labels = vec2(y_labels, if is_labelled { x_labels } else { 0.0 });
            let height = if scrolls { LEAST_PLOT_HEIGHT } else { share + labels.y };
            let (_, mut rect) =
                ui.allocate_space(vec2(ui.available_width() - RIGHT_MARGIN, height));
            if !ui.is_rect_visible(rect) {
                continue;
            }
            let has_legend = plot.curves.iter().any(|curve| !curve.name.is_empty());
            rect.min.y += if has_legend { legend::HEIGHT } else { 2.0 };
            let drawing = self.drawing(ui, index, view, rect.size() - labels);
            for tick in &drawing.ticks[1] {
                let width = 1.1 * LETTER_WIDTH * tick.label.chars().count() as f32 + GAP;
                view.label_width = view.label_width.max(width);
            }
            let canvas = drawing.show(ui, rect, labels, &plot.name);
            mention_points_left_out(&canvas);
            if has_legend {
                let row = canvas.response.rect.translate(vec2(0.0, -legend::HEIGHT));
                legend::show(ui, Rect::with_max_y(row, rect.top()), &canvas, plot, view);
            }
            readout::show(ui, self, plot, &canvas, view);
            view.follow_pointer(ui, &plot.name, &canvas);
            view.move_to(&plot.name, &canvas, zoom);
            // The plots share their x axis, which must move only once.
            zoom[0] = STILL;
            if let Some(cursors) = &mut view.cursors {
                cursors.handles_ui(ui, &canvas, index == 0);
            }
        }
    }

    fn drawing(&self, ui: &Ui, index: usize, view: &View, size: Vec2) -> Drawing<'_> {
        let (plot, palette) = (&self.plots[index], Palette::of(ui));
        let mut chart = Chart::new(self.x.clone(), plot.y.clone(), Vec::new());
        chart.x.label.clone_from(&self.caption);
        chart.y.range = view.y.get(&plot.name).copied().or(chart.y.range);
        chart.limits = plot.limits.iter().map(|limit| Guide::new(limit.at, "")).collect();
        let curves = plot.curves.iter().filter(|curve| view.shows(curve));
        let mut drawing = Drawing::new(chart, curves.collect(), size);
        drawing.rules.clone_from(&plot.limits);
        let range_s = drawing.ranges[0];
        for mark in marks::spaced(self.marks, range_s, marks::spacing_s(range_s, size.x)) {
            drawing.rules.push(mark.rule(palette, index == 0));
        }
        drawing.cursors = view.cursors;
        drawing
    }
}

fn mention_points_left_out(canvas: &Canvas<'_>) {
    let Drawing { chart, curves, .. } = &canvas.drawing;
    let is_log = [&chart.x, &chart.y].map(|axis| axis.scale == Scale::Logarithmic);
    let is_left_out = |[x, y]: &[f64; 2]| (is_log[0] && *x <= 0.0) || (is_log[1] && *y <= 0.0);
    let count = curves.iter().flat_map(|curve| curve.points()).filter(is_left_out).count();
    if count > 0 {
        let text = format!("{count} at or below zero: not on a logarithmic axis");
        canvas.note(Align2::RIGHT_TOP, &text, canvas.palette.warning);
    }
}
