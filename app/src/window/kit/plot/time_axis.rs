//! The time axis is the stretch of time that all trends of a view show together.

use egui::Ui;
use fieldbench_core::chart::Scale;

use crate::window::kit::{icons, widgets};

const SHORTEST_S: f64 = 0.01;
const SPANS: [(Stretch, &str); 4] = [
    (Stretch::Last(60.0), "1 min"),
    (Stretch::Last(600.0), "10 min"),
    (Stretch::Last(3600.0), "1 h"),
    (Stretch::All, "All"),
];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Stretch {
    #[default]
    All,
    /// This many seconds up to the end, which it follows.
    Last(f64),
    Fixed([f64; 2]),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct TimeAxis {
    stretch: Stretch,
    shows_elapsed: bool,
    /// The elapsed time under the pointer, and the pass in which it was there.
    pub(super) pointer: Option<(f64, u64)>,
}

impl TimeAxis {
    /// What is in view of a run that spans these elapsed times.
    pub(crate) fn range_s(&self, [start, end]: [f64; 2]) -> [f64; 2] {
        let end = if end > start { end } else { start + 1.0 };
        match self.stretch {
            Stretch::All => [start, end],
            Stretch::Last(length) => [(end - length).max(start), end],
            Stretch::Fixed(range) => range,
        }
    }

    /// What is in view, if that is less than the run.
    pub(crate) fn part_s(&self, span_s: [f64; 2]) -> Option<[f64; 2]> {
        Some(self.range_s(span_s)).filter(|[from, to]| *from > span_s[0] || *to < span_s[1])
    }

    pub(crate) fn show_all(&mut self) {
        self.stretch = Stretch::All;
    }

    pub(super) fn follows_the_end(&self) -> bool {
        matches!(self.stretch, Stretch::Last(_))
    }

    /// Moves its ends to these fractions of what is in view, but not off the run.
    /// At the run's end it follows.
    pub(super) fn move_to(&mut self, ends: [f64; 2], span_s @ [start, end]: [f64; 2]) {
        let [from, to] = self.range_s(span_s);
        let [from, to] = ends.map(|fraction| from + fraction * (to - from));
        let length = (to - from).max(SHORTEST_S);
        self.stretch = match from.max(start) {
            _ if length >= end - start => Stretch::All,
            from if from + length >= end => Stretch::Last(length),
            from => Stretch::Fixed([from, from + length]),
        };
    }

    /// Gives the scale of a run that began at `zero`.
    pub(super) fn scale(&self, zero: Option<chrono::NaiveDateTime>) -> Scale {
        zero.filter(|_| !self.shows_elapsed).map_or(Scale::Elapsed, Scale::Clock)
    }

    /// `has_clock` offers times of day.
    pub(crate) fn controls_ui(&mut self, ui: &mut Ui, has_clock: bool) {
        ui.spacing_mut().item_spacing.x = 2.0;
        for (stretch, text) in SPANS {
            if ui.add(egui::Button::new(text).selected(self.stretch == stretch)).clicked() {
                self.stretch = stretch;
            }
        }
        let (icon, name) = match self.shows_elapsed {
            true => (icons::CLOCK, "Show the time of day"),
            false => (icons::TIMER, "Show elapsed time"),
        };
        if has_clock && widgets::icon_button(ui, icon, name).clicked() {
            self.shows_elapsed = !self.shows_elapsed;
        }
        ui.spacing_mut().item_spacing.x = crate::window::kit::theme::GAP;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_view_holds_still_in_the_past_and_follows_at_the_end() {
        let mut time = TimeAxis::default();
        time.move_to([0.1, 0.2], [0.0, 100.0]);
        assert_eq!(time.range_s([0.0, 150.0]), [10.0, 20.0]);
        time.move_to([1000.0, 1001.0], [0.0, 150.0]);
        assert_eq!(time.range_s([0.0, 200.0]), [190.0, 200.0]);
        time.move_to([-1e18, 1e18], [0.0, 200.0]);
        assert_eq!(time.part_s([0.0, 300.0]), None);
    }
}
