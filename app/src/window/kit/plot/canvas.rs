//! Draws one chart, with the same axes and ticks as an exported picture has.

use std::collections::HashMap;

use egui::{Align2, Color32, Pos2, Rect, Response, RichText, Sense, Shape, Stroke, Ui, pos2, vec2};
use fieldbench_core::chart::{Chart, Trace};
use fieldbench_core::record::plots;

use super::{Source, ribbon};
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::{icons, widgets};

const LEGEND_HEIGHT: f32 = 19.0;
const TICKS_HEIGHT: f32 = 18.0;
const TICKS_WIDTH: f32 = 76.0;
const DOT_RADIUS: f32 = 2.4;
/// More lines than this in one plot would hide its traces.
const MOST_LIMITS: usize = 32;
const MOST_READOUT_LINES: usize = 16;
/// Dashes on a longer line would cost more than they tell.
const LONGEST_DASHED_PX: f32 = 6000.0;

/// A chart with the window's colours for its traces and limits.
pub(super) struct Drawing {
    pub(super) chart: Chart,
    pub(super) colours: Vec<Color32>,
    limit_colours: Vec<Color32>,
}

impl Drawing {
    /// The channels of `group` in the first source, their limits, and the others' namesakes.
    pub(super) fn new(
        ui: &Ui,
        chart: Chart,
        sources: &[Source<'_>],
        group: &[usize],
        lines: impl Fn(&Source<'_>, usize) -> Vec<Vec<[f64; 2]>>,
    ) -> Self {
        let palette = Palette::of(ui);
        let mut drawing = Self { chart, colours: Vec::new(), limit_colours: Vec::new() };
        let Some(main) = sources.first() else { return drawing };
        let channels = || group.iter().filter_map(|at| Some((*at, main.channels.get(*at)?)));
        for (index, channel) in channels() {
            for (number, source) in sources.iter().enumerate() {
                let position = if number == 0 { Some(index) } else { source.position(channel) };
                let Some(position) = position else { continue };
                let mut trace = Trace::new(&source.name_of(channel), lines(source, position));
                trace.is_dashed = number > 0;
                drawing.chart.traces.push(trace);
                let faded = if number > 0 { 0.5 } else { 0.0 };
                drawing.colours.push(palette.trace(index).lerp_to_gamma(palette.muted, faded));
            }
        }
        let named: HashMap<_, _> =
            channels().map(|(_, channel)| (&channel.name, channel)).collect();
        let limits = main.alarms.iter().filter_map(|alarm| {
            plots::limits(std::slice::from_ref(alarm), named.get(&alarm.when.limit()?.channel)?)
                .next()
        });
        for (alarm, guide) in limits.take(MOST_LIMITS) {
            drawing.chart.limits.push(guide);
            drawing.limit_colours.push(palette.severity(alarm.severity));
        }
        drawing
    }
}

/// Splits `rect` into plots one above the other, with one row of ticks under the last.
pub(super) fn stack(rect: Rect, count: usize) -> impl Iterator<Item = Rect> {
    let each = (rect.height() - TICKS_HEIGHT) / count as f32;
    (0..count).map(move |index| {
        let top = rect.top() + each * index as f32;
        let bottom = (top + each - 2.0).max(top + LEGEND_HEIGHT + 1.0);
        let left = rect.left() + TICKS_WIDTH;
        Rect::from_min_max(
            pos2(left, top + LEGEND_HEIGHT),
            pos2(rect.right().max(left + 1.0), bottom),
        )
    })
}

/// Takes the pointer in a plotting area.
pub(super) fn interact(ui: &Ui, area: Rect, name: &str) -> Response {
    let response =
        ui.interact(area, ui.make_persistent_id(("plot", name)), Sense::click_and_drag());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, name));
    response
}

/// Where the ends of the x and the y axis go, as fractions of them, if the user drags or zooms.
pub(super) fn gesture(ui: &Ui, response: &Response) -> Option<[[f64; 2]; 2]> {
    let (area, pointer) =
        (response.rect, response.hover_pos().or(response.interact_pointer_pos())?);
    let (zoom, drag) = (ui.input(|input| input.zoom_delta()), response.drag_delta() / area.size());
    let pivot = (pointer - area.min) / area.size();
    let ends = |pivot: f32, shift: f32| {
        [0.0, 1.0].map(|end| f64::from(pivot + (end - pivot) / zoom + shift))
    };
    (zoom != 1.0 || drag != egui::Vec2::ZERO)
        .then(|| [ends(pivot.x, -drag.x), ends(1.0 - pivot.y, drag.y)])
}

pub(super) struct Canvas<'a> {
    ui: &'a Ui,
    drawing: &'a Drawing,
    pub(super) area: Rect,
    pub(super) ranges: [[f64; 2]; 2],
}

impl<'a> Canvas<'a> {
    pub(super) fn paint(ui: &'a Ui, drawing: &'a Drawing, area: Rect, has_x_labels: bool) -> Self {
        let canvas = Self { ui, drawing, area, ranges: drawing.chart.ranges() };
        canvas.legend(canvas.name_limits_out_of_view());
        canvas.grid(has_x_labels);
        for (trace, colour) in drawing.chart.traces.iter().zip(&drawing.colours) {
            canvas.trace(trace, *colour);
        }
        for (_, colour, y) in canvas.limits().filter(|(.., y)| (0.0..=1.0).contains(y)) {
            canvas.line(
                vec![canvas.at([0.0, y]), canvas.at([1.0, y])],
                Stroke::new(1.0, colour),
                true,
            );
        }
        canvas
    }

    fn at(&self, [x, y]: [f64; 2]) -> Pos2 {
        self.area.lerp_inside(vec2(x as f32, 1.0 - y as f32))
    }

    /// Where a point is on the screen, if it is in view.
    pub(super) fn place(&self, [x, y]: [f64; 2]) -> Option<Pos2> {
        let chart = &self.drawing.chart;
        let place =
            self.at([chart.x.fraction(x, self.ranges[0]), chart.y.fraction(y, self.ranges[1])]);
        self.area.expand(0.5).contains(place).then_some(place)
    }

    pub(super) fn text(&self, at: Pos2, anchor: Align2, text: &str, colour: Color32) -> Rect {
        let font = egui::TextStyle::Small.resolve(self.ui.style());
        self.ui.painter().text(at, anchor, text, font, colour)
    }

    /// Text on a patch of its own, so that no line runs through it.
    pub(super) fn tag(&self, at: Pos2, anchor: Align2, text: &str, colour: Color32) -> Rect {
        let patch = self.ui.painter().add(Shape::Noop);
        let (rect, fill) = (self.text(at, anchor, text, colour), Palette::of(self.ui).well);
        self.ui.painter().set(
            patch,
            Shape::rect_filled(rect.expand2(vec2(2.0, 0.0)), 2, fill.gamma_multiply(0.85)),
        );
        rect
    }

    /// A vertical line, whose foot it gives.
    pub(super) fn upright(&self, x: f64, colour: Color32, is_dashed: bool) -> Option<Pos2> {
        let x = Some(self.drawing.chart.x.fraction(x, self.ranges[0]))
            .filter(|x| (0.0..=1.0).contains(x))?;
        self.line(vec![self.at([x, 0.0]), self.at([x, 1.0])], Stroke::new(1.0, colour), is_dashed);
        Some(self.at([x, 0.0]))
    }

    pub(super) fn ring(&self, at: Pos2, colour: Color32) {
        self.ui.painter().circle(at, 4.0, Palette::of(self.ui).well, Stroke::new(2.0, colour));
    }

    fn line(&self, points: Vec<Pos2>, stroke: Stroke, is_dashed: bool) {
        let length =
            || points.iter().zip(points.iter().skip(1)).map(|(a, b)| a.distance(*b)).sum::<f32>();
        if is_dashed && length() < LONGEST_DASHED_PX {
            self.ui.painter().extend(Shape::dashed_line(&points, stroke, 6.0, 4.0));
        } else {
            self.ui.painter().extend(ribbon::shapes(&points, stroke));
        }
    }

    fn legend(&self, right: f32) {
        let (palette, traces) = (Palette::of(self.ui), &self.drawing.chart.traces);
        let mut at = self.area.left_top() - vec2(0.0, LEGEND_HEIGHT / 2.0);
        for (index, (trace, colour)) in traces.iter().zip(&self.drawing.colours).enumerate() {
            if index > 0 && at.x + 90.0 + 6.5 * trace.name.len() as f32 > right {
                self.text(
                    at,
                    Align2::LEFT_CENTER,
                    &format!("+{} more", traces.len() - index),
                    palette.muted,
                );
                break;
            }
            self.line(vec![at, at + vec2(16.0, 0.0)], Stroke::new(2.5, *colour), trace.is_dashed);
            let name =
                self.text(at + vec2(21.0, 0.0), Align2::LEFT_CENTER, &trace.name, palette.text);
            at.x = name.right() + 1.5 * GAP;
        }
    }

    fn grid(&self, has_x_labels: bool) {
        let (palette, chart) = (Palette::of(self.ui), &self.drawing.chart);
        let outline = Stroke::new(1.0, palette.border);
        self.ui.painter().rect(self.area, 2, palette.well, outline, egui::StrokeKind::Outside);
        let colour = |label: &str| {
            palette.well.lerp_to_gamma(palette.border, if label.is_empty() { 0.3 } else { 0.7 })
        };
        for tick in chart.x.ticks(self.ranges[0], self.area.width() as usize / 80) {
            if let Some(foot) =
                self.upright(tick.at, colour(&tick.label), false).filter(|_| has_x_labels)
            {
                let is_at_the_edge = foot.x + 3.4 * tick.label.len() as f32 > self.area.right();
                let anchor = if is_at_the_edge { Align2::RIGHT_TOP } else { Align2::CENTER_TOP };
                self.text(foot + vec2(0.0, 4.0), anchor, &tick.label, palette.muted);
            }
        }
        for tick in chart.y.ticks(self.ranges[1], (self.area.height() as usize / 20).min(12)) {
            let y = chart.y.fraction(tick.at, self.ranges[1]);
            if (0.0..=1.0).contains(&y) {
                let ends = vec![self.at([0.0, y]), self.at([1.0, y])];
                self.line(ends, Stroke::new(1.0, colour(&tick.label)), false);
                self.text(
                    self.at([0.0, y]) - vec2(6.0, 0.0),
                    Align2::RIGHT_CENTER,
                    &tick.label,
                    palette.muted,
                );
            }
        }
    }

    /// Each limit with its colour, and its height as a fraction of the axis.
    fn limits(&self) -> impl Iterator<Item = (&str, Color32, f64)> {
        let chart = &self.drawing.chart;
        let limits = chart.limits.iter().zip(&self.drawing.limit_colours);
        limits.map(|(it, colour)| {
            (it.label.as_str(), *colour, chart.y.fraction(it.at, self.ranges[1]))
        })
    }

    /// Beside the legend, where no line can pass for theirs. Gives the left end of the names.
    fn name_limits_out_of_view(&self) -> f32 {
        let mut at = self.area.right_top() - vec2(0.0, LEGEND_HEIGHT / 2.0);
        for (label, colour, y) in self.limits().filter(|(.., y)| !(0.0..=1.0).contains(y)) {
            let label =
                format!("{} {label}", if y > 1.0 { icons::ARROW_UP } else { icons::ARROW_DOWN });
            if at.x - 6.2 * label.len() as f32 > self.area.left() + self.area.width() * 0.4 {
                at.x = self.text(at, Align2::RIGHT_CENTER, &label, colour).left() - 1.5 * GAP;
            }
        }
        at.x
    }

    /// Call it after all lines have been painted, so that none runs through a name.
    pub(super) fn name_limits_in_view(&self) {
        let mut taken = Vec::<Rect>::new();
        for (label, colour, y) in self.limits().filter(|(.., y)| (0.0..=1.0).contains(y)) {
            let mut at = self.at([0.0, y]) + vec2(5.0, -9.0);
            at.y += if at.y < self.area.top() + 7.0 { 18.0 } else { 0.0 };
            let beside = taken.iter().filter(|other| (other.center().y - at.y).abs() < 13.0);
            at.x = beside.map(|other| other.right() + GAP).fold(at.x, f32::max);
            if at.x + 6.0 * (label.len() as f32) < self.area.right() {
                taken.push(self.tag(at, Align2::LEFT_CENTER, label, colour));
            }
        }
    }

    fn trace(&self, trace: &Trace, colour: Color32) {
        for part in self.drawing.chart.visible_parts(trace, self.ranges) {
            let mut points: Vec<_> = part.into_iter().map(|point| self.at(point)).collect();
            points.dedup_by(|next, kept| next.distance_sq(*kept) < 0.5);
            if trace.has_dots || points.len() == 1 {
                self.ui
                    .painter()
                    .extend(points.iter().map(|at| Shape::circle_filled(*at, DOT_RADIUS, colour)));
            }
            self.line(points, Stroke::new(1.5, colour), trace.is_dashed);
        }
    }
}

/// The values under the cursor, beside it: a title, then a name and a value for each colour.
pub(super) fn readout(ui: &Ui, pointer: Pos2, title: &str, lines: &[(Color32, String, String)]) {
    let is_on_the_right = pointer.x > ui.ctx().content_rect().right() - 320.0;
    let (pivot, shift) =
        if is_on_the_right { (Align2::RIGHT_TOP, -16.0) } else { (Align2::LEFT_TOP, 16.0) };
    let area = egui::Area::new(egui::Id::unique("readout"))
        .order(egui::Order::Tooltip)
        .interactable(false);
    area.pivot(pivot).fixed_pos(pointer + vec2(shift, 12.0)).show(ui.ctx(), |ui| {
        egui::Frame::popup(ui.style()).show(ui, |ui| {
            ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
            ui.label(widgets::strong(title));
            egui::Grid::new("values").min_row_height(0.0).spacing([2.0 * GAP, 2.0]).show(
                ui,
                |ui| {
                    for (colour, name, value) in lines.iter().take(MOST_READOUT_LINES) {
                        ui.label(RichText::new(name).color(*colour));
                        ui.monospace(value);
                        ui.end_row();
                    }
                },
            );
            ui.label(widgets::muted("Drag pans · Ctrl+wheel zooms · double-click fits").small());
        });
    });
}
