//! A pair of cursors can be dragged on a screen, or typed.

use egui::{Align2, Stroke, Ui, vec2};
use fieldbench_core::units;

use super::screen::Screen;
use crate::window::kit::widgets::{self, Field};

const NAMES: [&str; 2] = ["A", "B"];

pub(super) struct Cursors {
    /// Shares of the screen's width, or of its height.
    pub(super) places: [f64; 2],
    dragged: Option<usize>,
}

impl Default for Cursors {
    fn default() -> Self {
        Self { places: [0.3, 0.7], dragged: None }
    }
}

impl Cursors {
    /// Draws them. A press brings the nearer one to the pointer.
    pub(super) fn show(&mut self, screen: &Screen, are_levels: bool) {
        let pressed = screen.pressed().map(|place| place[usize::from(are_levels)]);
        let [a, b] = self.places;
        let nearer = |place: f64| usize::from((place - b).abs() < (place - a).abs());
        self.dragged = pressed.map(|place| self.dragged.unwrap_or_else(|| nearer(place)));
        for (index, (place, name)) in self.places.iter_mut().zip(NAMES).enumerate() {
            *place = pressed.filter(|_| self.dragged == Some(index)).unwrap_or(*place);
            let ends = match are_levels {
                true => [screen.at(0.0, *place), screen.at(1.0, *place)],
                false => [screen.at(*place, 1.0), screen.at(*place, 0.0)],
            };
            let colour = screen.palette.text;
            let stroke = Stroke::new(1.0, colour);
            screen.painter.extend(egui::Shape::dashed_line(&ends, stroke, 5.0, 4.0));
            screen.text(ends[0] + vec2(4.0, 2.0), Align2::LEFT_TOP, name, colour);
        }
    }

    /// The values that they stand at, on an axis that starts at `start` and covers `span`.
    pub(super) fn values(&self, start: f64, span: f64) -> [f64; 2] {
        self.places.map(|place| start + place * span)
    }

    /// Rows of a form: each cursor with what `beside` says of its value, and their distance.
    pub(super) fn rows(
        &mut self,
        ui: &mut Ui,
        axis: (f64, f64),
        unit: &str,
        beside: impl Fn(f64) -> String,
    ) {
        let (start, span) = axis;
        let values = self.values(start, span);
        for ((place, value), name) in self.places.iter_mut().zip(values).zip(NAMES) {
            let name = format!("Cursor {name}");
            widgets::form_row(ui, &name, |ui| {
                let shown = position(value, span, unit);
                let typed = Field::new(&name).width(84.0).parsed(ui, &shown, |text| {
                    let value =
                        units::parse_number(text, unit).map_err(|error| error.to_string())?;
                    let place = Some((value - start) / span).filter(|it| (0.0..=1.0).contains(it));
                    place.ok_or_else(|| "That is off the screen.".into())
                });
                *place = typed.unwrap_or(*place);
                ui.monospace(beside(value));
            });
        }
        let distance = values[1] - values[0];
        widgets::form_row(ui, "B − A", |ui| {
            ui.monospace(position(distance, span, unit));
            if unit == "s" && distance != 0.0 {
                ui.label(widgets::muted(units::rounded(distance.abs().recip(), "Hz", 4)));
            }
        });
    }
}

/// A place on an axis that covers `span`, without the residue that would hide a zero.
pub(super) fn position(value: f64, span: f64, unit: &str) -> String {
    units::rounded(if value.abs() < span * 1e-6 { 0.0 } else { value }, unit, 4)
}
