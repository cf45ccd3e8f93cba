//! A figure's shapes are painted here as a PNG picture.

use ab_glyph::{Font as _, OutlineCurve};
use tiny_skia::{
    Color, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform,
};

use super::shapes::{Anchor, DASHES, DOT_RADIUS, Font, Point, Shape, Text};
use super::{DrawError, Rgb};

/// Pixels for each layout pixel, which keeps text sharp in print.
const DENSITY: u32 = 2;
/// The cost of filling a path grows with the square of its crossings, so a long line goes in pieces.
const POINTS_A_STROKE: usize = 64;

pub(super) fn paint(
    shapes: &[Shape],
    size_px: [u32; 2],
    font: &Font,
) -> Result<Vec<u8>, DrawError> {
    let [width, height] = size_px.map(|side| side * DENSITY);
    let mut pixmap = Pixmap::new(width, height).ok_or_else(|| DrawError("too large".into()))?;
    pixmap.fill(Color::WHITE);
    let zoom = Transform::from_scale(DENSITY as f32, DENSITY as f32);
    for shape in shapes {
        match shape {
            Shape::Line { points, colour, width, is_dashed } => {
                let dash = StrokeDash::new(DASHES.into(), 0.0).filter(|_| *is_dashed);
                let stroke =
                    Stroke { width: *width, line_join: LineJoin::Round, dash, ..Stroke::default() };
                let starts = (0..points.len()).step_by(POINTS_A_STROKE);
                for path in starts.filter_map(|start| polyline(points.get(start..)?)) {
                    pixmap.stroke_path(&path, &ink(*colour), &stroke, zoom, None);
                }
            }
            Shape::Dot { centre: [x, y], colour } => {
                if let Some(path) = PathBuilder::from_circle(*x, *y, DOT_RADIUS) {
                    pixmap.fill_path(&path, &ink(*colour), FillRule::Winding, zoom, None);
                }
            }
            Shape::Text(text) => {
                if let Some(path) = lettering(text, font) {
                    pixmap.fill_path(&path, &ink(text.colour), FillRule::Winding, zoom, None);
                }
            }
        }
    }
    encode(&pixmap).map_err(|error| DrawError(error.to_string()))
}

fn ink([red, green, blue]: Rgb) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

fn polyline(points: &[Point]) -> Option<Path> {
    let ([x, y], rest) = points.split_first()?;
    let mut path = PathBuilder::new();
    path.move_to(*x, *y);
    rest.iter().take(POINTS_A_STROKE).for_each(|[x, y]| path.line_to(*x, *y));
    path.finish()
}

fn lettering(text: &Text, font: &Font) -> Option<Path> {
    let (mut path, mut pen) = (PathBuilder::new(), 0.0);
    for (glyph, advance) in font.glyphs(&text.text) {
        let mut reached = None;
        for curve in font.0.outline(glyph).map(|outline| outline.curves).unwrap_or_default() {
            let (OutlineCurve::Line(from, to)
            | OutlineCurve::Quad(from, _, to)
            | OutlineCurve::Cubic(from, _, _, to)) = curve;
            if reached.replace(to) != Some(from) {
                path.move_to(pen + from.x, from.y);
            }
            match curve {
                OutlineCurve::Line(..) => path.line_to(pen + to.x, to.y),
                OutlineCurve::Quad(_, a, _) => path.quad_to(pen + a.x, a.y, pen + to.x, to.y),
                OutlineCurve::Cubic(_, a, b, _) => {
                    path.cubic_to(pen + a.x, a.y, pen + b.x, b.y, pen + to.x, to.y)
                }
            }
        }
        pen += advance;
    }
    let shift = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => pen / 2.0,
        Anchor::End => pen,
    };
    let scale = font.scale(text.size);
    let place = Transform::from_translate(-shift, 0.0)
        .post_scale(scale, -scale)
        .post_rotate(if text.is_upright { -90.0 } else { 0.0 })
        .post_translate(text.at[0], text.at[1]);
    path.finish()?.transform(place)
}

fn encode(pixmap: &Pixmap) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, pixmap.width(), pixmap.height());
    // Every pixel is opaque, so premultiplied and straight alpha are the same.
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixmap.data())?;
    writer.finish()?;
    Ok(bytes)
}
