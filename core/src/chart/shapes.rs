//! A figure is drawn from these shapes, in layout pixels from the top left.

use ab_glyph::{Font as _, FontRef, GlyphId};

use super::{DrawError, Rgb};

pub(super) type Point = [f32; 2];

pub(super) enum Shape {
    Line { points: Vec<Point>, colour: Rgb, width: f32, is_dashed: bool },
    Dot { centre: Point, colour: Rgb },
    Text(Text),
}

pub(super) const DOT_RADIUS: f32 = 2.2;
pub(super) const DASHES: [f32; 2] = [5.0, 4.0];

pub(super) struct Text {
    pub(super) text: String,
    /// On the baseline.
    pub(super) at: Point,
    pub(super) size: f32,
    pub(super) colour: Rgb,
    pub(super) anchor: Anchor,
    /// Reads from bottom to top.
    pub(super) is_upright: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

pub(super) struct Font(pub(super) FontRef<'static>);

impl Font {
    pub(super) fn embedded() -> Result<Self, DrawError> {
        let font =
            FontRef::try_from_slice(include_bytes!("../../../assets/fonts/Inter-Regular.otf"));
        font.map(Self).map_err(|error| DrawError(error.to_string()))
    }

    /// Layout pixels for each of the font's own units.
    pub(super) fn scale(&self, size: f32) -> f32 {
        size / self.0.units_per_em().unwrap_or(1000.0)
    }

    /// Each glyph with its width in the font's units.
    pub(super) fn glyphs(&self, text: &str) -> impl Iterator<Item = (GlyphId, f32)> {
        text.chars().map(|c| self.0.glyph_id(c)).map(|id| (id, self.0.h_advance_unscaled(id)))
    }

    pub(super) fn width(&self, text: &str, size: f32) -> f32 {
        self.glyphs(text).map(|(_, advance)| advance).sum::<f32>() * self.scale(size)
    }

    /// The text, cut short with an ellipsis if it is wider than `room`.
    pub(super) fn fitted(&self, text: &str, size: f32, room: f32) -> String {
        if self.width(text, size) <= room {
            return text.into();
        }
        let mut left = room - self.width("…", size);
        let kept = text.chars().zip(self.glyphs(text)).map_while(|(letter, (_, advance))| {
            left -= advance * self.scale(size);
            (left >= 0.0).then_some(letter)
        });
        kept.chain(['…']).collect()
    }
}

/// The parts of a line that lie within the unit square. A point that is not finite breaks it.
pub(super) fn clipped(line: impl Iterator<Item = [f64; 2]>) -> Vec<Vec<[f64; 2]>> {
    let mut parts: Vec<Vec<[f64; 2]>> = Vec::new();
    let mut previous = None;
    for point in line {
        if !point.iter().all(|value| value.is_finite()) {
            previous = None;
            continue;
        }
        let from = previous.replace(point);
        let Some([start, end]) = clipped_segment(from.unwrap_or(point), point) else { continue };
        match parts.last_mut().filter(|part| from == Some(start) && part.last() == Some(&start)) {
            Some(part) => part.push(end),
            None if start == end => parts.push(vec![end]),
            None => parts.push(vec![start, end]),
        }
    }
    parts
}

fn clipped_segment(from: [f64; 2], to: [f64; 2]) -> Option<[[f64; 2]; 2]> {
    // Nearly all segments are wholly in view, and need no division.
    if from.iter().chain(&to).all(|share| (0.0..=1.0).contains(share)) {
        return Some([from, to]);
    }
    let (mut enter, mut leave) = (0.0f64, 1.0f64);
    for (from, to) in from.into_iter().zip(to) {
        if from.max(to) < 0.0 || from.min(to) > 1.0 {
            return None;
        } else if from != to {
            let [a, b] = [0.0, 1.0].map(|edge| (edge - from) / (to - from));
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
    }
    let along = |share: f64| match share {
        0.0 => from,
        1.0 => to,
        _ => [0, 1].map(|axis| (from[axis] + share * (to[axis] - from[axis])).clamp(0.0, 1.0)),
    };
    (enter <= leave).then(|| [along(enter), along(leave)])
}
