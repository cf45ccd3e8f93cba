//! This module draws plots as pictures: describe a [`Figure`], then ask it for PNG or SVG.

mod axis;
mod layout;
mod png;
mod shapes;
mod svg;

pub use axis::{Axis, Scale, Tick};

pub use crate::base::series::RangeStatistics;

/// A colour is given as red, green and blue.
pub type Rgb = [u8; 3];

/// The least and the greatest width or height of a figure.
const SIDE_PX: (u32, u32) = (240, 8192);

/// A draw error says why a figure could not be made into a picture.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the plot could not be drawn: {0}")]
pub struct DrawError(String);

/// A figure holds charts one above the other, on white.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Figure {
    pub title: String,
    /// A line of smaller text under the title.
    pub caption: String,
    pub charts: Vec<Chart>,
    /// Width and height in layout pixels. A PNG has twice as many each way.
    pub size_px: [u32; 2],
}

/// A chart shows traces against two axes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub traces: Vec<Trace>,
    /// Dashed horizontal lines. One far from the traces is left out, so that it cannot flatten them.
    pub limits: Vec<Guide>,
    /// Dashed vertical lines.
    pub marks: Vec<Guide>,
}

/// A trace is one curve of a chart.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// What the legend calls it. Without a name it is not in the legend.
    pub name: String,
    /// Each is drawn unbroken, except at a point that its axes cannot show, such as NaN.
    pub lines: Vec<Vec<[f64; 2]>>,
    /// `None` takes the next of the usual colours.
    pub colour: Option<Rgb>,
    pub is_dashed: bool,
    /// Shows each point as a dot.
    pub has_dots: bool,
}

/// A guide is a labelled line across a chart, at one value of an axis.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Guide {
    pub at: f64,
    pub label: String,
}

impl Figure {
    /// Makes a figure of a size that suits the number of charts.
    pub fn new(title: &str, charts: Vec<Chart>) -> Self {
        let height = (80 + 240 * charts.len().min(32) as u32).max(540);
        Self { title: title.into(), caption: String::new(), charts, size_px: [1000, height] }
    }

    /// Draws the figure, and gives the bytes of a PNG file.
    pub fn to_png(&self) -> Result<Vec<u8>, DrawError> {
        let font = shapes::Font::embedded()?;
        png::paint(&layout::lay_out(self, &font), self.bounded_size_px(), &font)
    }

    /// An `<svg>` element, fit to be a file or to stand in HTML.
    pub(crate) fn to_svg(&self) -> Result<String, DrawError> {
        let shapes = layout::lay_out(self, &shapes::Font::embedded()?);
        Ok(svg::write(&shapes, self.bounded_size_px(), &self.title))
    }

    fn bounded_size_px(&self) -> [u32; 2] {
        self.size_px.map(|side| side.clamp(SIDE_PX.0, SIDE_PX.1))
    }
}

impl Chart {
    /// Makes a chart with no limits or marks.
    pub fn new(x: Axis, y: Axis, traces: Vec<Trace>) -> Self {
        Self { x, y, traces, limits: Vec::new(), marks: Vec::new() }
    }

    /// Tells whether any of its traces has a point.
    pub fn has_points(&self) -> bool {
        self.traces.iter().flat_map(|trace| &trace.lines).any(|line| !line.is_empty())
    }

    /// Gives what the two axes show: their own ranges, or else all points and the limits near them.
    pub fn ranges(&self) -> [[f64; 2]; 2] {
        let points = || self.traces.iter().flat_map(|trace| trace.lines.iter().flatten());
        let x = self.x.range_for(points().map(|point| point[0]), 0.0);
        let in_view = points().filter(|point| (x[0]..=x[1]).contains(&point[0]));
        let extremes = self.y.extremes(in_view.map(|point| point[1])).into_iter().flatten();
        let data = self.y.range_for(extremes.clone(), 0.0);
        let is_near = |at: &f64| (-2.0..=3.0).contains(&self.y.fraction(*at, data));
        let limits = self.limits.iter().map(|limit| limit.at).filter(is_near);
        [x, self.y.range_for(extremes.chain(limits), 0.06)]
    }
}

impl Trace {
    /// Makes a solid trace with no dots, in the next of the usual colours.
    pub fn new(name: &str, lines: Vec<Vec<[f64; 2]>>) -> Self {
        Self { name: name.into(), lines, ..Self::default() }
    }
}

impl Guide {
    /// Makes a guide at this value.
    pub fn new(at: f64, label: &str) -> Self {
        Self { at, label: label.into() }
    }
}

/// Escapes text so that it stays text in HTML and SVG.
pub fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace('"', "&quot;").replace(char::is_control, " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    const RED: Rgb = [255, 0, 0];

    fn figure(y: Axis, line: Vec<[f64; 2]>) -> Figure {
        let trace = Trace { colour: Some(RED), ..Trace::new("", vec![line]) };
        Figure::new("<b>&", vec![Chart::new(Axis::linear("Time", "s"), y, vec![trace])])
    }

    /// For each column of the PNG, whether the trace passes through it.
    fn red_columns(figure: &Figure) -> Vec<bool> {
        let decoder = ::png::Decoder::new(std::io::Cursor::new(figure.to_png().unwrap()));
        let mut reader = decoder.read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut pixels).unwrap().width as usize;
        let mut columns = vec![false; width];
        for (index, pixel) in pixels.as_chunks::<4>().0.iter().enumerate() {
            columns[index % width] |= pixel[..3] == RED;
        }
        columns
    }

    #[test]
    fn a_line_breaks_where_it_has_no_value() {
        let line = vec![[0.0, 1.0], [1.0, 2.0], [2.0, f64::NAN], [3.0, 2.0], [4.0, 1.0]];
        let columns = red_columns(&figure(Axis::linear("Out", "V"), line));
        assert_eq!([columns[400], columns[1050], columns[1800]], [true, false, true]);
    }

    #[test]
    fn a_title_stays_text_in_svg() {
        let svg = figure(Axis::linear("", ""), vec![]).to_svg().unwrap();
        assert!(svg.contains("&lt;b&gt;&amp;") && !svg.contains("<b>"));
    }

    #[test]
    fn absurd_values_still_give_a_picture() {
        for axis in [Axis::linear("", "V"), Axis::new("", "V", Scale::Logarithmic)] {
            for [a, b] in [[0.0, 0.0], [f64::MIN, f64::MAX], [5e-324, 1e308], [1e18, 1e18 + 256.0]]
            {
                let svg = figure(axis.clone(), vec![[a, a], [b, b]]).to_svg().unwrap();
                assert!(!svg.contains("NaN") && !svg.contains("inf"), "{a} {b}");
            }
        }
    }

    #[test]
    fn a_distant_limit_does_not_flatten_the_trace() {
        let mut chart =
            figure(Axis::linear("", ""), vec![[0.0, 20.0], [1.0, 40.0]]).charts.remove(0);
        chart.limits = vec![Guide::new(50.0, "near"), Guide::new(1000.0, "far")];
        assert!((50.0..55.0).contains(&chart.ranges()[1][1]));
    }
}
