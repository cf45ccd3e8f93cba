//! Marks show on trends when alarms were raised and notes were made.

use egui::Color32;
use fieldbench_core::EventCode;
use fieldbench_core::log::plots;
use fieldbench_core::project::Severity;

use super::Rule;
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;

/// Marks closer together than this are drawn as one, and this near the pointer are read out.
const SPACING_PX: f64 = 6.0;

/// A mark is a raised alarm, or with no severity a note.
#[derive(Clone)]
pub(crate) struct Mark {
    elapsed_s: f64,
    label: String,
    severity: Option<Severity>,
}

impl Mark {
    /// Gives the mark that an event leaves on trends, if it leaves one.
    pub(crate) fn of(elapsed_s: f64, code: EventCode, subject: &str, text: &str) -> Option<Self> {
        let severity = match code {
            EventCode::WarningRaised => Some(Severity::Warning),
            EventCode::CriticalRaised => Some(Severity::Critical),
            _ => None,
        };
        Some(Self { elapsed_s, label: plots::event_label(code, subject, text)?.into(), severity })
    }

    pub(super) fn colour(&self, palette: &Palette) -> Color32 {
        self.severity.map_or(palette.accent, |severity| palette.severity(severity))
    }

    pub(super) fn rule(&self, palette: &Palette, has_label: bool) -> Rule {
        let label = if has_label { self.caption(28) } else { String::new() };
        Rule { axis: 0, at: self.elapsed_s, colour: self.colour(palette), label }
    }

    pub(super) fn caption(&self, most_letters: usize) -> String {
        let icon = if self.severity.is_some() { icons::BELL } else { icons::NOTE_PENCIL };
        let cut = if self.label.chars().count() > most_letters { "…" } else { "" };
        format!("{icon} {}{cut}", self.label.chars().take(most_letters).collect::<String>())
    }
}

pub(super) fn spacing_s([from_s, to_s]: [f64; 2], width: f32) -> f64 {
    (to_s - from_s) / f64::from(width) * SPACING_PX
}

/// Skips ahead by searching, so that a million marks cost no more than a screenful.
pub(super) fn spaced(
    mut marks: &[Mark],
    [mut from_s, to_s]: [f64; 2],
    spacing_s: f64,
) -> impl Iterator<Item = &Mark> {
    std::iter::from_fn(move || {
        let first = marks.partition_point(|mark| mark.elapsed_s < from_s);
        let (mark, later) = marks[first..].split_first()?;
        (marks, from_s) = (later, mark.elapsed_s + spacing_s);
        (mark.elapsed_s <= to_s).then_some(mark)
    })
}
