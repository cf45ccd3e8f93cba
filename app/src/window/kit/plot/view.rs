//! A view is how the operator looks at a stack of plots, with the gestures and buttons that change it.

use std::collections::{HashMap, HashSet};

use egui::{Align, Id, Layout, PointerButton, Pos2, Rect, Stroke, Ui, vec2};
use fieldbench_core::chart::Axis;

use super::{Canvas, Cursors, Curve, TimeAxis};
use crate::window::kit::theme::CONTROL_HEIGHT;
use crate::window::kit::{icons, widgets};

/// These are the ends of an axis that stays as it is, as fractions of it.
pub(super) const STILL: [f64; 2] = [0.0, 1.0];
const CLOSER: [f64; 2] = [0.25, 0.75];
const FARTHER: [f64; 2] = [-0.5, 1.5];
/// A drag or a box that is shorter than this along an axis is not meant for that axis.
const SLIP_PX: f32 = 12.0;
const BUTTON_HEIGHT: f32 = 20.0;
/// In a narrower stack, all buttons are icons.
const LEAST_WIDTH_FOR_WORDS: f32 = 360.0;

/// This is the time axis of trends, with the times that it may show.
#[derive(Clone, Copy)]
pub(super) struct Time {
    pub(super) axis: TimeAxis,
    pub(super) span_s: [f64; 2],
}

impl Time {
    pub(super) fn range_s(&self) -> [f64; 2] {
        self.axis.range_s(self.span_s)
    }
}

/// A view is kept from frame to frame. An axis that it has no range for fits the traces.
#[derive(Clone, Default)]
pub(crate) struct View {
    pub(super) time: Option<Time>,
    pub(super) x: Option<[f64; 2]>,
    /// The ranges are found by the names of their plots.
    pub(super) y: HashMap<String, [f64; 2]>,
    /// These are the names of the traces that are switched off in the legend.
    pub(super) hidden: HashSet<String>,
    pub(crate) cursors: Option<Cursors>,
    /// These two are as they came out in the last frame.
    pub(super) figures_height: f32,
    pub(super) label_width: f32,
    drags_a_box: bool,
    box_corner: Option<Pos2>,
}

impl View {
    /// Lends out the view that the window remembers under `id`.
    pub(crate) fn remembered(ui: &mut Ui, id: Id, show: impl FnOnce(&mut Ui, &mut Self)) {
        let mut view = ui.data_mut(|data| data.remove_temp(id)).unwrap_or_default();
        show(ui, &mut view);
        ui.data_mut(|data| data.insert_temp(id, view));
    }

    /// Makes the x axis a time axis that stays within `span_s`, and can follow its end.
    pub(crate) fn follow(&mut self, span_s: [f64; 2]) {
        self.time = Some(Time { axis: self.time.map(|it| it.axis).unwrap_or_default(), span_s });
    }

    /// Gives the height that the cursors' figures need under the plots.
    pub(crate) fn figures_height(&self) -> f32 {
        self.cursors.filter(|it| it.axis == 0).map_or(0.0, |_| self.figures_height)
    }

    pub(super) fn shows(&self, curve: &Curve<'_>) -> bool {
        !self.hidden.contains(&curve.name)
    }

    fn show_all(&mut self) {
        (self.x, self.y) = Default::default();
        self.time.iter_mut().for_each(|time| time.axis.show_all());
    }

    /// Moves the ends of each axis of the plot called `name` to these fractions of it.
    pub(super) fn move_to(&mut self, name: &str, canvas: &Canvas<'_>, ends: [[f64; 2]; 2]) {
        for (axis, ends) in ends.into_iter().enumerate() {
            let range @ [low, high] = ends.map(|end| canvas.drawing.value(axis, end));
            let has_digits_left = high - low > 1e-12 * low.abs().max(high.abs()).max(1e-30);
            match (axis, &mut self.time) {
                _ if (ends[0] - STILL[0]).abs() + (ends[1] - STILL[1]).abs() < 1e-6 => continue,
                (0, Some(time)) => time.axis.move_to(ends, time.span_s),
                _ if !has_digits_left => continue,
                (0, None) => self.x = Some(range),
                _ => _ = self.y.insert(name.into(), range),
            }
            canvas.response.ctx.request_repaint();
        }
    }

    /// Follows what the pointer does in one plot and on its axes.
    pub(super) fn follow_pointer(&mut self, ui: &Ui, name: &str, canvas: &Canvas<'_>) {
        let (response, bounds) = (&canvas.response, canvas.transform.bounds());
        if response.double_clicked() {
            return self.show_all();
        }
        if response.drag_started() {
            let is_a_box = self.drags_a_box || response.dragged_by(PointerButton::Secondary);
            self.box_corner = ui.input(|input| input.pointer.press_origin()).filter(|_| is_a_box);
        }
        // `egui_plot` moves its bounds when an axis is dragged.
        let stretched = [0, 1].map(|axis| [bounds.min()[axis], bounds.max()[axis]]);
        let ends = match self.box_corner.filter(|_| response.dragged() || response.drag_stopped()) {
            Some(corner) => boxed(canvas, corner),
            None if stretched != [STILL; 2] => stretched,
            None => panned(ui, canvas, self.y.contains_key(name), self.time.is_some()),
        };
        self.move_to(name, canvas, ends);
    }

    /// Gives where a zoom button takes the ends of the axes, as fractions of them.
    pub(super) fn buttons_ui(&mut self, ui: &mut Ui, x: &Axis) -> [[f64; 2]; 2] {
        let (_, row) = ui.allocate_space(vec2(ui.available_width(), BUTTON_HEIGHT));
        let place = egui::UiBuilder::new().max_rect(row);
        let ui = &mut ui.new_child(place.layout(Layout::right_to_left(Align::Center)));
        let spacing = ui.spacing_mut();
        (spacing.item_spacing.x, spacing.button_padding) = (2.0, vec2(5.0, 1.0));
        spacing.interact_size.y = BUTTON_HEIGHT;
        let has_words = row.width() >= LEAST_WIDTH_FOR_WORDS;
        let worded =
            |icon, text| if has_words { format!("{icon} {text}") } else { String::from(icon) };

        let is_cut = self.time.is_some_and(|time| time.axis.part_s(time.span_s).is_some());
        let is_zoomed = is_cut || self.x.is_some() || !self.y.is_empty();
        let caption = worded(icons::CORNERS_OUT, "Whole view");
        if button(ui, &caption, is_zoomed, "Whole view: undo all zooming, as a double-click does") {
            self.show_all();
        }
        let (caption, is_on) = (worded(icons::RULER, "Cursors"), self.cursors.is_some());
        if button(ui, &caption, is_on, "Plot cursors: measure between two lines that you drag") {
            let at = [0.3, 0.7].map(|share| x.value_at(share, x.range.unwrap_or(STILL)));
            self.cursors = (!is_on).then_some(Cursors { axis: 0, at });
        }
        let tip = "Box zoom: drag a box to zoom to it, as the right button always does";
        if button(ui, icons::SELECTION_PLUS, self.drags_a_box, tip) {
            self.drags_a_box = !self.drags_a_box;
        }
        let is_following = self.time.is_some_and(|time| time.axis.follows_the_end());
        let closer = if is_following { [0.5, 1.0] } else { CLOSER };
        let (shrink, stretch) = (icons::ARROWS_IN_LINE_VERTICAL, icons::ARROWS_OUT_LINE_VERTICAL);
        let zooms = [
            (shrink, "Zoom out vertically: or drag an axis", [STILL, FARTHER]),
            (stretch, "Zoom in vertically: or drag an axis", [STILL, CLOSER]),
            (icons::MAGNIFYING_GLASS_MINUS, "Zoom out: or use Ctrl+wheel", [FARTHER, STILL]),
            (icons::MAGNIFYING_GLASS_PLUS, "Zoom in: or use Ctrl+wheel", [closer, STILL]),
        ];
        let clicked = zooms.map(|(icon, tip, ends)| button(ui, icon, false, tip).then_some(ends));
        clicked.into_iter().flatten().next().unwrap_or([STILL; 2])
    }
}

/// Tells whether it was clicked. Its name is its tooltip up to the colon.
fn button(ui: &mut Ui, caption: &str, is_on: bool, tip: &str) -> bool {
    let button = egui::Button::selectable(is_on, caption).wrap_mode(egui::TextWrapMode::Extend);
    let response = ui.add(button.min_size(vec2(CONTROL_HEIGHT, 0.0)));
    widgets::named(response, tip.split(':').next().unwrap_or(tip)).on_hover_text(tip).clicked()
}

/// Draws the box that is being dragged, and gives its sides once it is let go. A flat box takes
/// the whole height and a narrow one the whole width.
fn boxed(canvas: &Canvas<'_>, corner: Pos2) -> [[f64; 2]; 2] {
    let area = canvas.response.rect;
    let pointer = canvas.response.interact_pointer_pos().unwrap_or(corner);
    let mut rect = Rect::from_two_pos(corner, area.clamp(pointer));
    for axis in 0..2 {
        if rect.size()[axis] < SLIP_PX {
            (rect.min[axis], rect.max[axis]) = (area.min[axis], area.max[axis]);
        }
    }
    if canvas.response.dragged() {
        let (colour, inside) = (canvas.palette.accent, egui::StrokeKind::Inside);
        canvas.painter.rect(rect, 0, colour.gamma_multiply(0.12), Stroke::new(1.0, colour), inside);
        return [STILL; 2];
    }
    let [low, high] = [rect.left_bottom(), rect.right_top()].map(|it| canvas.fractions(it));
    [[low[0], high[0]], [low[1], high[1]]]
}

/// Gives where a drag, a pinch or the wheel with Ctrl takes the ends of the axes.
fn panned(ui: &Ui, canvas: &Canvas<'_>, is_y_fixed: bool, is_a_trend: bool) -> [[f64; 2]; 2] {
    let (response, area) = (&canvas.response, canvas.response.rect);
    let with_y_labels = area.with_min_x(ui.max_rect().left());
    let is_here = response.dragged() || ui.rect_contains_pointer(with_y_labels);
    let Some(pointer) = ui.ctx().pointer_latest_pos().filter(|_| is_here) else {
        return [STILL; 2];
    };
    let is_on_y_labels = pointer.x < area.left();
    let zoom = f64::from(ui.input(|input| input.zoom_delta()));
    let zooms =
        [!is_on_y_labels, is_on_y_labels || !is_a_trend].map(|it| if it { zoom } else { 1.0 });
    // A hand that slips while it pans sideways must not stop the scale from following the readings.
    let total = response.total_drag_delta().unwrap_or_default().abs();
    let pans_y = is_y_fixed || total.y > SLIP_PX.max(total.x / 2.0);
    let drag = response.drag_delta() / area.size();
    let shifts = [-drag.x, if pans_y { drag.y } else { 0.0 }].map(f64::from);
    let pivots = canvas.fractions(pointer);
    [0, 1].map(|axis| {
        STILL.map(|end| pivots[axis] + (end - pivots[axis]) / zooms[axis] + shifts[axis])
    })
}
