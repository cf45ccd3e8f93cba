//! This is the one wrapper round `egui_plot`, which draws a chart with the same axes and ticks as
//! an exported picture has.
//!
//! `egui_plot` is given fractions of the axes and not values. That gives it logarithmic axes, and
//! keeps it away from gaps and from numbers too large to draw.

use egui::{Align2, Color32, Pos2, Rect, Response, RichText, Shape, Stroke, Ui, Vec2, vec2};
use egui_plot::{AxisHints, Bar, BarChart, GridMark, HLine, Line, LineStyle, PlotBounds};
use egui_plot::{PlotPoint, PlotTransform, PlotUi, Points, Span, VLine};
use fieldbench_core::chart::{Axis, Chart, Tick, Trace};

use super::Curve;
use super::ribbon::Ribbon;
use crate::window::kit::theme::Palette;

/// The width of a letter of small text is about this, where it is not worth measuring.
pub(super) const LETTER_WIDTH: f32 = 6.4;
const DOT_RADIUS: f32 = 2.4;
const DASHED: LineStyle = LineStyle::Dashed { length: 6.0 };
/// Dashes on a longer line would cost more than they tell.
const LONGEST_DASHED_PX: f64 = 6000.0;
/// `egui_plot` draws grid lines that are this far apart at full strength, and closer ones fainter.
const STRONG_GRID_PX: f32 = 30.0;
const FAINT_GRID_PX: f32 = 6.0;

/// A rule is a dashed line through a whole plot, such as a limit or a mark.
#[derive(Clone)]
pub(crate) struct Rule {
    /// It stands at a value of the x axis if this is 0, and of the y axis if it is 1.
    pub(crate) axis: usize,
    pub(crate) at: f64,
    pub(crate) colour: Color32,
    pub(crate) label: String,
}

/// The cursors stay at their values when the view moves.
#[derive(Clone, Copy)]
pub(crate) struct Cursors {
    /// They stand on the x axis if this is 0. On the y axis, which is 1, they have no figures.
    pub(crate) axis: usize,
    pub(crate) at: [f64; 2],
}

/// A drawing is all that one plot shows in this frame.
pub(crate) struct Drawing<'a> {
    pub(super) chart: Chart,
    /// These are the curves that the chart's traces were made from.
    pub(super) curves: Vec<&'a Curve<'a>>,
    pub(super) ranges: [[f64; 2]; 2],
    pub(crate) ticks: [Vec<Tick>; 2],
    pub(crate) rules: Vec<Rule>,
    pub(super) cursors: Option<Cursors>,
}

impl<'a> Drawing<'a> {
    /// Reduces the curves to an area of about `size`, and fits an axis that has no range to them.
    pub(crate) fn new(mut chart: Chart, curves: Vec<&'a Curve<'a>>, size: Vec2) -> Self {
        let x_range = chart.x.range.unwrap_or([f64::MIN, f64::MAX]);
        chart.traces = curves.iter().map(|curve| curve.trace(x_range, size.x as usize)).collect();
        let ranges = chart.ranges();
        let ticks = [
            ticks(&chart.x, ranges[0], size.x as usize / 80),
            ticks(&chart.y, ranges[1], (size.y as usize / 20).min(12)),
        ];
        Self { chart, curves, ranges, ticks, rules: Vec::new(), cursors: None }
    }

    fn fraction(&self, axis: usize, value: f64) -> f64 {
        [&self.chart.x, &self.chart.y][axis].fraction(value, self.ranges[axis])
    }

    /// Gives the value at a fraction of one axis.
    pub(super) fn value(&self, axis: usize, fraction: f64) -> f64 {
        [&self.chart.x, &self.chart.y][axis].value_at(fraction, self.ranges[axis])
    }

    /// Fills `rect`, of which the axes' labels take `labels`. A screen reader calls the plot `name`.
    pub(crate) fn show(self, ui: &mut Ui, rect: Rect, labels: Vec2, name: &str) -> Canvas<'a> {
        let place = egui::UiBuilder::new().scope_id(ui.make_persistent_id(("plot", name)));
        let (ui, size) = (&mut ui.new_child(place.max_rect(rect)), rect.size() - labels);
        let palette = Palette::of(ui);
        let plot = egui_plot::Plot::new("plot")
            .width(rect.width())
            .height(rect.height())
            // The view is moved before it is drawn, so that a stack moves as one and stops at the
            // ends of a run. The wheel is left to the page.
            .allow_drag(false)
            .allow_zoom(false)
            .allow_boxed_zoom(false)
            .allow_scroll(false)
            .show_x(false)
            .show_y(false)
            .show_axes([labels.y > 0.0, labels.x > 0.0])
            .custom_x_axes(vec![self.labels(ui, 0, size.x, labels)])
            .custom_y_axes(vec![self.labels(ui, 1, size.y, labels)])
            .x_grid_spacer(|_| self.grid(0, size.x))
            .y_grid_spacer(|_| self.grid(1, size.y))
            .grid_spacing(0.0..=STRONG_GRID_PX)
            .grid_color(palette.well.lerp_to_gamma(palette.border, 0.7));
        let shown = plot.show(ui, |plot| {
            plot.set_plot_bounds(PlotBounds::from_min_max([0.0; 2], [1.0; 2]));
            self.add_items(plot, size, palette);
        });
        let response = shown.response;
        response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, name));
        ui.ctx().accesskit_node_builder(response.id, |node| {
            let ([x, y], chart) = (self.ranges, &self.chart);
            let [x, y] = [x.map(|end| chart.x.describe(end)), y.map(|end| chart.y.describe(end))];
            node.set_description(format!("{}; {}", x.join(" to "), y.join(" to ")));
        });
        let painter = ui.painter().clone();
        let font = egui::TextStyle::Small.resolve(ui.style());
        let transform = shown.transform;
        let canvas = Canvas { drawing: self, response, transform, painter, font, palette };
        canvas.name_rules();
        canvas
    }

    fn grid(&self, axis: usize, length: f32) -> Vec<GridMark> {
        let mark = |tick: &Tick| GridMark {
            value: self.fraction(axis, tick.at),
            step_size: if tick.label.is_empty() { (FAINT_GRID_PX / length).into() } else { 1.0 },
        };
        self.ticks[axis].iter().map(mark).collect()
    }

    fn labels(&self, ui: &Ui, axis: usize, length: f32, labels: Vec2) -> AxisHints<'_> {
        let room = length + ui.clip_rect().right() - ui.max_rect().right();
        let label = move |mark: GridMark, _: &_| {
            let is_meant = |tick: &&Tick| self.fraction(axis, tick.at) == mark.value;
            let from_start = mark.value as f32 * length;
            let fits = |tick: &&Tick| match axis {
                // A number that the edge cuts short would read as another number.
                0 => LETTER_WIDTH * tick.label.len() as f32 / 2.0 <= room - from_start,
                // The corner belongs to the first label of the x axis.
                _ => labels.y == 0.0 || from_start > 3.0,
            };
            let tick = self.ticks[axis].iter().find(is_meant).filter(fits);
            tick.map(|tick| tick.label.clone()).unwrap_or_default()
        };
        let hints = match axis {
            0 => AxisHints::new_x().label(RichText::new(&self.chart.x.label).small()),
            _ => AxisHints::new_y(),
        };
        hints
            .formatter(label)
            .min_thickness(labels[1 - axis])
            .label_spacing(0.0..=1.0)
            .tick_label_color(Palette::of(ui).muted)
            .tick_label_font(egui::TextStyle::Small.resolve(ui.style()))
    }

    fn add_items(&self, plot: &mut PlotUi<'_>, size: Vec2, palette: &Palette) {
        for (trace, curve) in self.chart.traces.iter().zip(&self.curves) {
            match curve.bar_width() {
                Some(width) => plot.bar_chart(self.bars(trace, width, curve.colour)),
                None => self.add_lines(plot, trace, curve.colour, size),
            }
        }
        let mut line = |axis, at, colour, style| match self.fraction(axis, at) {
            at if !(0.0..=1.0).contains(&at) => {}
            at if axis == 0 => plot.vline(VLine::new("", at).color(colour).style(style)),
            at => plot.hline(HLine::new("", at).color(colour).style(style)),
        };
        self.rules.iter().for_each(|rule| line(rule.axis, rule.at, rule.colour, DASHED));
        if let Some(Cursors { axis, at }) = self.cursors {
            at.into_iter().for_each(|at| line(axis, at, palette.text, LineStyle::Solid));
            let between = Span::new("", self.fraction(axis, at[0])..=self.fraction(axis, at[1]));
            let between = between.axis([egui_plot::Axis::X, egui_plot::Axis::Y][axis]);
            plot.span(between.fill(palette.accent.gamma_multiply(0.08)).border_width(0.0));
        }
    }

    fn add_lines(&self, plot: &mut PlotUi<'_>, trace: &Trace, colour: Color32, size: Vec2) {
        let stroke = Stroke::new(1.5, colour);
        let step_px = |a: &[f64; 2], b: &[f64; 2]| {
            (b[0] - a[0]).abs() * f64::from(size.x) + (b[1] - a[1]).abs() * f64::from(size.y)
        };
        for mut part in self.chart.visible_parts(trace, self.ranges) {
            part.dedup_by(|next, kept| step_px(kept, next) < 0.7);
            if trace.has_dots || part.len() == 1 {
                plot.points(Points::new("", part.clone()).color(colour).radius(DOT_RADIUS));
            }
            let length_px = || part.array_windows().map(|[a, b]| step_px(a, b)).sum::<f64>();
            if trace.is_dashed && length_px() < LONGEST_DASHED_PX {
                plot.line(Line::new("", part).stroke(stroke).style(DASHED));
            } else if Ribbon::suits(&part, size.x) {
                plot.add(Ribbon::new(part, stroke));
            } else {
                plot.line(Line::new("", part).stroke(stroke).allow_band(false));
            }
        }
    }

    fn bars(&self, trace: &Trace, width: f64, colour: Color32) -> BarChart {
        let within = |axis, value| self.fraction(axis, value).clamp(0.0, 1.0);
        let bars = trace.lines.iter().flatten().map(|[x, height]| {
            let [left, right] = [-0.46, 0.46].map(|side| within(0, x + side * width));
            let bar = Bar::new(left.midpoint(right), within(1, *height) - within(1, 0.0));
            bar.base_offset(within(1, 0.0)).width(right - left).fill(colour).stroke(Stroke::NONE)
        });
        BarChart::new("", bars.collect()).color(colour)
    }
}

/// Gives about `most` labelled ticks, but two if it can, since one alone tells no scale.
fn ticks(axis: &Axis, range: [f64; 2], most: usize) -> Vec<Tick> {
    let tells_the_scale =
        |ticks: &Vec<Tick>| ticks.iter().filter(|it| !it.label.is_empty()).count() > 1;
    let mut tries = (most..most + 5).map(|most| axis.ticks(range, most));
    tries.find(tells_the_scale).unwrap_or_else(|| axis.ticks(range, most))
}

/// A canvas is a plot that has been drawn, to be written on and asked about the pointer.
pub(crate) struct Canvas<'a> {
    pub(super) drawing: Drawing<'a>,
    /// Its rectangle is the plotting area.
    pub(super) response: Response,
    pub(super) transform: PlotTransform,
    pub(super) painter: egui::Painter,
    font: egui::FontId,
    pub(super) palette: &'static Palette,
}

impl Canvas<'_> {
    /// Gives the coordinate on the screen of a value of one axis, in view or not.
    pub(super) fn position(&self, axis: usize, value: f64) -> f32 {
        let fraction = self.drawing.fraction(axis, value).clamp(-1e3, 1e3);
        self.transform.position_from_point(&PlotPoint::new(fraction, fraction))[axis]
    }

    /// Gives where a point is on the screen, if it is in view.
    pub(super) fn place(&self, [x, y]: [f64; 2]) -> Option<Pos2> {
        let place = Pos2::new(self.position(0, x), self.position(1, y));
        self.response.rect.expand(0.5).contains(place).then_some(place)
    }

    /// Gives a place on the screen as fractions of the two axes.
    pub(super) fn fractions(&self, place: Pos2) -> [f64; 2] {
        let point = self.transform.value_from_position(place);
        [point.x, point.y]
    }

    pub(super) fn text(&self, at: Pos2, anchor: Align2, text: &str, colour: Color32) -> Rect {
        self.painter.text(at, anchor, text, self.font.clone(), colour)
    }

    /// Writes text on a patch of its own, so that no line runs through it.
    fn tag(&self, at: Pos2, anchor: Align2, text: &str, colour: Color32) -> Rect {
        let patch = self.painter.add(Shape::Noop);
        let (rect, fill) = (self.text(at, anchor, text, colour), self.palette.well);
        let shape = Shape::rect_filled(rect.expand2(vec2(2.0, 0.0)), 2, fill.gamma_multiply(0.85));
        self.painter.set(patch, shape);
        rect
    }

    /// Writes the labels that have room: a limit's over its line, and a mark's at its foot.
    fn name_rules(&self) {
        let (area, mut taken) = (self.response.rect, Vec::<Rect>::new());
        for Rule { axis, at, colour, label } in &self.drawing.rules {
            let size = vec2(LETTER_WIDTH * label.chars().count() as f32 + 8.0, 13.0);
            let mut corner = area.left_bottom();
            corner[*axis] = self.position(*axis, *at);
            if label.is_empty() || !area.expand(0.5).contains(corner) {
                continue;
            }
            // It goes to the other side of its line, or further along, if the first place is taken.
            let shifts =
                [[vec2(-size.x, 0.0); 2], [vec2(0.0, 18.0), vec2(area.width() / 3.0, 0.0)]];
            let first = Align2::LEFT_BOTTOM.anchor_size(corner + vec2(0.0, -2.0), size);
            let mut places = [first].into_iter().chain(shifts[*axis].map(|it| first.translate(it)));
            let is_free = |place: &Rect| !taken.iter().any(|other| other.intersects(*place));
            if let Some(place) = places.find(|place| area.contains_rect(*place) && is_free(place)) {
                self.tag(place.left_center() + vec2(5.0, 0.0), Align2::LEFT_CENTER, label, *colour);
                taken.push(place);
            }
        }
    }

    /// Writes text in a corner of the plotting area.
    pub(crate) fn note(&self, corner: Align2, text: &str, colour: Color32) {
        let inside = self.response.rect.shrink2(vec2(7.0, 3.0));
        self.tag(corner.pos_in_rect(&inside), corner, text, colour);
    }

    /// Writes text just over a point, if that is in view.
    pub(crate) fn write_above(&self, point: [f64; 2], text: &str) {
        if let Some(at) = self.place(point) {
            self.text(at, Align2::CENTER_BOTTOM, text, self.palette.text);
        }
    }

    /// Draws a ring round a point, if it is in view.
    pub(super) fn ring(&self, point: [f64; 2], colour: Color32) {
        if let Some(at) = self.place(point) {
            self.painter.circle(at, 4.0, self.palette.well, Stroke::new(2.0, colour));
        }
    }
}
