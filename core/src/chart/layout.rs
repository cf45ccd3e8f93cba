//! The layout turns a figure into lines, dots and text.

use super::shapes::{Anchor, Font, Point, Shape, Text, clipped};
use super::{Chart, Figure, Rgb, Tick, Trace};

const INK: Rgb = [32, 36, 42];
const FAINT_INK: Rgb = [96, 103, 114];
const FRAME: Rgb = [160, 166, 175];
const GRID: Rgb = [222, 225, 230];
const MINOR_GRID: Rgb = [240, 242, 245];
const ABNORMAL: Rgb = [190, 40, 40];
const TRACES: [Rgb; 8] = [
    [0, 104, 190],
    [214, 104, 0],
    [0, 140, 100],
    [150, 70, 190],
    [0, 150, 175],
    [200, 70, 140],
    [120, 120, 0],
    [90, 90, 100],
];

const MARGIN: f32 = 16.0;
const TEXT: f32 = 12.0;
const ROW: f32 = 18.0;
const LEGEND_ROWS: f32 = 3.0;
/// These fractions of an axis are in view, with some room for rounding.
const IN_VIEW: std::ops::RangeInclusive<f64> = -1e-6..=1.000_001;

/// An area is where one chart is plotted, with the ranges that its two axes show.
struct Area<'a> {
    chart: &'a Chart,
    ranges: [[f64; 2]; 2],
    left: f32,
    right: f32,
    top: f32,
    bottom: f32,
}

impl Area<'_> {
    fn at(&self, [x, y]: [f64; 2]) -> Point {
        let (width, height) = (self.right - self.left, self.bottom - self.top);
        [self.left + x as f32 * width, self.bottom - y as f32 * height]
    }

    /// Gives the foot and the head of a line across the area at this x, if it is in view.
    fn vertical(&self, value: f64) -> Option<[Point; 2]> {
        let x = self.chart.x.fraction(value, self.ranges[0]);
        IN_VIEW.contains(&x).then(|| [self.at([x, 0.0]), self.at([x, 1.0])])
    }

    /// Gives the left and the right end of a line across the area at this y, if it is in view.
    fn horizontal(&self, value: f64) -> Option<[Point; 2]> {
        let y = self.chart.y.fraction(value, self.ranges[1]);
        IN_VIEW.contains(&y).then(|| [self.at([0.0, y]), self.at([1.0, y])])
    }
}

struct Canvas<'a> {
    font: &'a Font,
    shapes: Vec<Shape>,
}

pub(super) fn lay_out(figure: &Figure, font: &Font) -> Vec<Shape> {
    let [width, height] = figure.bounded_size_px().map(|side| side as f32);
    let mut canvas = Canvas { font, shapes: Vec::new() };
    let mut top = MARGIN / 2.0;
    for (text, size, colour) in [(&figure.title, 16.0, INK), (&figure.caption, TEXT, FAINT_INK)] {
        if !text.is_empty() {
            top += size * 1.5;
            let text = font.fitted(text, size, width - 2.0 * MARGIN);
            canvas.text(&text, [MARGIN, top], size, colour, Anchor::Start);
        }
    }
    let each = (height - top - MARGIN / 2.0) / figure.charts.len() as f32;
    let ranges: Vec<_> = figure.charts.iter().map(Chart::ranges).collect();
    let y_ticks = figure.charts.iter().zip(&ranges);
    let y_ticks: Vec<_> =
        y_ticks.map(|(c, range)| c.y.ticks(range[1], each as usize / 36)).collect();
    // One left edge for all, so that stacked time axes line up.
    let widest = y_ticks.iter().flatten().map(|tick| font.width(&tick.label, TEXT));
    let left = MARGIN + ROW + widest.fold(0.0, f32::max).min(width / 4.0) + 8.0;
    let mut colours = TRACES.into_iter().cycle();
    for ((chart, ranges), y_ticks) in figure.charts.iter().zip(ranges).zip(y_ticks) {
        let colours =
            chart.traces.iter().zip(&mut colours).map(|(t, next)| t.colour.unwrap_or(next));
        let colours: Vec<_> = colours.collect();
        let below = if chart.x.label.is_empty() { ROW + 4.0 } else { 2.0 * ROW + 4.0 };
        let (right, bottom) = (width - 2.0 * MARGIN, top + each - below);
        let mut area = Area { chart, ranges, left, right, top, bottom };
        area.top = canvas.legend(&colours, &area).min(bottom - 1.0);
        canvas.axes(&y_ticks, &area);
        for (trace, colour) in chart.traces.iter().zip(colours) {
            canvas.trace(trace, colour, &area);
        }
        canvas.guides(&area);
        top += each;
    }
    canvas.shapes
}

impl Canvas<'_> {
    fn text(&mut self, text: &str, at: Point, size: f32, colour: Rgb, anchor: Anchor) {
        let text = Text { text: text.into(), at, size, colour, anchor, is_upright: false };
        self.shapes.extend((!text.text.is_empty()).then_some(Shape::Text(text)));
    }

    fn line(&mut self, points: impl Into<Vec<Point>>, colour: Rgb, width: f32, is_dashed: bool) {
        self.shapes.push(Shape::Line { points: points.into(), colour, width, is_dashed });
    }

    /// Gives the top of what is left of the area.
    fn legend(&mut self, colours: &[Rgb], area: &Area<'_>) -> f32 {
        let [mut x, mut y] = [area.left, area.top + ROW];
        let traces = area.chart.traces.iter().zip(colours);
        for (trace, &colour) in traces.filter(|(trace, _)| !trace.name.is_empty()) {
            let name = self.font.fitted(&trace.name, TEXT, (area.right - area.left) / 2.0);
            let width = 24.0 + self.font.width(&name, TEXT);
            if x + width > area.right && y >= area.top + LEGEND_ROWS * ROW {
                self.text("…", [x, y], TEXT, INK, Anchor::Start);
                break;
            } else if x + width > area.right {
                [x, y] = [area.left, y + ROW];
            }
            self.line(vec![[x, y - 4.0], [x + 18.0, y - 4.0]], colour, 2.0, trace.is_dashed);
            self.text(&name, [x + 24.0, y], TEXT, INK, Anchor::Start);
            x += width + MARGIN;
        }
        y + 8.0
    }

    fn axes(&mut self, y_ticks: &[Tick], area: &Area<'_>) {
        let chart = area.chart;
        let grid = |tick: &Tick| if tick.label.is_empty() { MINOR_GRID } else { GRID };
        for tick in chart.x.ticks(area.ranges[0], (area.right - area.left) as usize / 90) {
            let Some(ends @ [[x, y], _]) = area.vertical(tick.at) else { continue };
            self.line(ends, grid(&tick), 1.0, false);
            self.text(&tick.label, [x, y + 16.0], TEXT, FAINT_INK, Anchor::Middle);
        }
        for tick in y_ticks {
            let Some(ends @ [[x, y], _]) = area.horizontal(tick.at) else { continue };
            self.line(ends, grid(tick), 1.0, false);
            self.text(&tick.label, [x - 6.0, y + 4.0], TEXT, FAINT_INK, Anchor::End);
        }
        let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]];
        self.line(corners.map(|corner| area.at(corner)), FRAME, 1.0, false);
        let [x, y] = area.at([0.5, 0.5]);
        self.text(&chart.x.label, [x, area.bottom + 34.0], TEXT, INK, Anchor::Middle);
        self.shapes.push(Shape::Text(Text {
            text: self.font.fitted(&chart.y.label, TEXT, area.bottom - area.top),
            at: [MARGIN + 8.0, y],
            size: TEXT,
            colour: INK,
            anchor: Anchor::Middle,
            is_upright: true,
        }));
    }

    fn trace(&mut self, trace: &Trace, colour: Rgb, area: &Area<'_>) {
        for line in area.chart.visible_parts(trace, area.ranges) {
            let points: Vec<_> = line.into_iter().map(|point| area.at(point)).collect();
            if trace.has_dots || points.len() == 1 {
                self.shapes.extend(points.iter().map(|&centre| Shape::Dot { centre, colour }));
            }
            self.line(points, colour, 1.5, trace.is_dashed);
        }
    }

    fn guides(&mut self, area: &Area<'_>) {
        for limit in &area.chart.limits {
            let Some(ends @ [_, [x, y]]) = area.horizontal(limit.at) else { continue };
            self.line(ends, ABNORMAL, 1.0, true);
            let baseline = if y - area.top < ROW { y + 13.0 } else { y - 4.0 };
            self.text(&limit.label, [x - 4.0, baseline], 11.0, ABNORMAL, Anchor::End);
        }
        let mut free_from = area.left;
        for mark in &area.chart.marks {
            let Some(ends @ [[x, y], _]) = area.vertical(mark.at) else { continue };
            self.line(ends, FAINT_INK, 1.0, true);
            // Where marks crowd, only the first has its label.
            let room = (area.right - x - 6.0).min(200.0);
            if x >= free_from && room > 30.0 {
                let label = self.font.fitted(&mark.label, 11.0, room);
                self.text(&label, [x + 4.0, y - 6.0], 11.0, FAINT_INK, Anchor::Start);
                free_from = x + self.font.width(&label, 11.0) + 8.0;
            }
        }
    }
}

impl Chart {
    /// Gives what is in view of a trace, as fractions of the two axes.
    pub fn visible_parts(&self, trace: &Trace, [x, y]: [[f64; 2]; 2]) -> Vec<Vec<[f64; 2]>> {
        let (across, up) = (self.x.fractions(x), self.y.fractions(y));
        let place = |point: &[f64; 2]| [across(point[0]), up(point[1])];
        trace.lines.iter().flat_map(|line| clipped(line.iter().map(place))).collect()
    }
}
