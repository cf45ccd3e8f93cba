//! A ribbon is an item of `egui_plot` for a line that has more points than pixels, which it paints
//! as a band between each pixel's extremes. The band of `egui_plot`'s own line is mitred, so the
//! tip of a spike fades out and overshoots.

use egui::{Color32, Mesh, Pos2, Rangef, Shape, Stroke, Ui, pos2, vec2};
use egui_plot::{PlotBounds, PlotGeometry, PlotItem, PlotItemBase, PlotPoint, PlotTransform};

/// A stretch is dense if no step in it is longer than this, in points along x.
const LONGEST_STEP: f32 = 2.0;
const FEWEST_POINTS: usize = 32;
const LEAST_POINTS_A_PIXEL: f32 = 1.2;

pub(super) struct Ribbon {
    base: PlotItemBase,
    points: Vec<[f64; 2]>,
    stroke: Stroke,
}

impl Ribbon {
    /// Tells whether a line is dense, given in fractions of an area that is `width` wide.
    pub(super) fn suits(points: &[[f64; 2]], width: f32) -> bool {
        let [first, .., last] = points else { return false };
        is_dense(points.len(), (last[0] - first[0]) as f32 * width)
    }

    pub(super) fn new(points: Vec<[f64; 2]>, stroke: Stroke) -> Self {
        keep_freed_memory();
        Self { base: PlotItemBase::new(String::new()), points, stroke }
    }
}

/// Glibc hands a frame's meshes back to the system and faults them in again, which costs as much as
/// drawing them. Once it has freed a large block, it keeps up to twice that much (see `mallopt(3)`).
fn keep_freed_memory() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20))));
}

impl PlotItem for Ribbon {
    fn shapes(&self, _: &Ui, transform: &PlotTransform, out: &mut Vec<Shape>) {
        let origin = transform.position_from_point(&PlotPoint::new(0.0, 0.0));
        let [across, up] = transform.dpos_dvalue();
        let place = |[x, y]: &[f64; 2]| origin + vec2((x * across) as f32, (y * up) as f32);
        out.extend(shapes(&self.points.iter().map(place).collect::<Vec<_>>(), self.stroke));
    }

    fn initialize(&mut self, _: std::ops::RangeInclusive<f64>) {}

    fn color(&self) -> Color32 {
        self.stroke.color
    }

    fn geometry(&self) -> PlotGeometry<'_> {
        PlotGeometry::None
    }

    fn bounds(&self) -> PlotBounds {
        PlotBounds::NOTHING
    }

    fn base(&self) -> &PlotItemBase {
        &self.base
    }

    fn base_mut(&mut self) -> &mut PlotItemBase {
        &mut self.base
    }
}

/// Gives bands where the line is dense, and strokes between them.
fn shapes(points: &[Pos2], stroke: Stroke) -> Vec<Shape> {
    let (mut shapes, mut sparse) = (Vec::new(), Vec::new());
    for stretch in points.chunk_by(|a, b| (0.0..=LONGEST_STEP).contains(&(b.x - a.x))) {
        match stretch {
            [first, .., last] if is_dense(stretch.len(), last.x - first.x) => {
                sparse.push(*first);
                shapes.push(Shape::line(std::mem::replace(&mut sparse, vec![*last]), stroke));
                shapes.push(Shape::mesh(band(stretch, stroke)));
            }
            _ => sparse.extend(stretch),
        }
    }
    shapes.push(Shape::line(sparse, stroke));
    shapes
}

fn is_dense(points: usize, width: f32) -> bool {
    points >= FEWEST_POINTS
        && width >= LONGEST_STEP
        && points as f32 >= LEAST_POINTS_A_PIXEL * width
}

/// Each edge between two pixels takes the extremes of both, so a spike is a whole pixel wide.
fn band(points: &[Pos2], stroke: Stroke) -> Mesh {
    let mut last_point = None;
    let columns = points.chunk_by(|a, b| a.x as i32 == b.x as i32).filter_map(|column| {
        // A lone point takes in the way to it, or it would leave a notch in a band of noise.
        let way_in = last_point.replace(column.last()?).filter(|_| column.len() == 1);
        let heights =
            column.iter().chain(way_in).map(|point| Rangef::point(point.y)).reduce(union)?;
        Some((column.first()?.x as i32 as f32, heights))
    });
    let (mut mesh, mut before) = (Mesh::default(), None);
    mesh.reserve_vertices(2 * points.len());
    mesh.reserve_triangles(3 * points.len());
    for (left, heights) in columns {
        add_edge(&mut mesh, left, before.map_or(heights, |(_, it)| union(it, heights)), stroke);
        before = Some((left, heights));
    }
    if let Some((left, heights)) = before {
        add_edge(&mut mesh, left + 1.0, heights, stroke);
    }
    mesh
}

fn union(a: Rangef, b: Rangef) -> Rangef {
    Rangef::new(a.min.min(b.min), a.max.max(b.max))
}

/// Four vertices one above the other, of which the outer two fade the band out over a point.
fn add_edge(mesh: &mut Mesh, x: f32, heights: Rangef, stroke: Stroke) {
    let solid = heights.expand(((stroke.width - 1.0 - heights.span()) / 2.0).max(0.0));
    let first = mesh.vertices.len() as u32;
    mesh.colored_vertex(pos2(x, solid.min - 1.0), Color32::TRANSPARENT);
    mesh.colored_vertex(pos2(x, solid.min), stroke.color);
    mesh.colored_vertex(pos2(x, solid.max), stroke.color);
    mesh.colored_vertex(pos2(x, solid.max + 1.0), Color32::TRANSPARENT);
    if let Some(before) = first.checked_sub(4) {
        for (left, right) in (before..before + 3).zip(first..) {
            mesh.indices.extend([left, right, left + 1, right, right + 1, left + 1]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PEN: Stroke = Stroke { width: 1.5, color: Color32::RED };

    fn dense_line() -> impl Iterator<Item = Pos2> {
        (0..400).map(|n| pos2(n as f32 / 4.0, if n == 201 { 3.0 } else { 50.0 }))
    }

    #[test]
    fn a_spike_of_one_sample_is_solid_for_a_whole_pixel() {
        let mesh = band(&dense_line().collect::<Vec<_>>(), PEN);
        let solid = mesh.vertices.iter().filter(|vertex| vertex.color == PEN.color);
        let tip: Vec<_> = solid.map(|vertex| vertex.pos).filter(|at| at.y < 49.0).collect();
        assert_eq!(tip, [pos2(50.0, 3.0), pos2(51.0, 3.0)]);
        assert!(mesh.is_valid());
    }

    #[test]
    fn lone_points_leave_no_notch_in_noise() {
        let points = [(0.2, 0.0), (0.8, 9.0), (1.5, 0.0), (2.5, 0.0), (3.2, 9.0), (3.8, 0.0)];
        let mesh = band(&points.map(Pos2::from), PEN);
        let lower_edge = mesh.vertices.iter().skip(2).step_by(4).map(|vertex| vertex.pos.y);
        assert_eq!(lower_edge.collect::<Vec<_>>(), [9.0; 5]);
    }

    #[test]
    fn strokes_join_a_band_at_both_ends() {
        let (start, end) = (pos2(-40.0, 0.0), pos2(140.0, 0.0));
        let points: Vec<_> = [start].into_iter().chain(dense_line()).chain([end]).collect();
        let [Shape::Path(lead), Shape::Mesh(_), Shape::Path(tail)] = &shapes(&points, PEN)[..]
        else {
            panic!("not a stroke, a band and a stroke");
        };
        assert_eq!(lead.points, [start, pos2(0.0, 50.0)]);
        assert_eq!(tail.points, [pos2(99.75, 50.0), end]);
    }
}
