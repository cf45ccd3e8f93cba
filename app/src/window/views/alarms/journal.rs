//! The journal lists the run's events, newest first, as `events.csv` has them.

use chrono::{DateTime, Local};
use egui::{RichText, Ui};
use fieldbench_core::EventKind;
use fieldbench_core::cycle::Event;

use crate::window::kit::theme::{GAP_ABOVE, Palette};
use crate::window::kit::widgets;
use crate::window::state::model::{LiveRun, Model};
use crate::words::{clock_time, counted, event_text};

const ROW_HEIGHT: f32 = 18.0;

#[derive(Default)]
pub(super) struct Journal {
    /// `None` shows every kind.
    kind: Option<EventKind>,
    search: String,
}

impl Journal {
    pub(super) fn show(&mut self, ui: &mut Ui, model: &Model) {
        let Some(run) = &model.run else { return };
        let frame = egui::Frame::new().inner_margin(GAP_ABOVE);
        let height = ui.available_height();
        let panel = egui::Panel::bottom("journal").frame(frame).show_separator_line(false);
        let panel = panel.default_size(height * 0.42).size_range(96.0..=(height * 0.8).max(96.0));
        panel.resizable(true).show(ui, |ui| widgets::card(ui, |ui| self.events_ui(ui, run)));
    }

    fn events_ui(&mut self, ui: &mut Ui, run: &LiveRun) {
        let search = self.search.trim().to_lowercase();
        let has = |text: &str| text.to_lowercase().contains(&search);
        let is_wanted = |event: &&Event| {
            self.kind.is_none_or(|kind| kind == event.kind)
                && (search.is_empty() || has(&event.subject) || has(&event.text))
        };
        let events: Vec<_> = run.events.iter().rev().filter(is_wanted).collect();
        self.filter_ui(ui, events.len(), run.events.back().map_or(0, |last| last.number + 1));
        ui.spacing_mut().interact_size.y = ROW_HEIGHT;
        let area = egui::ScrollArea::vertical().id_salt("journal").min_scrolled_height(ROW_HEIGHT);
        widgets::long_list(ui, area, ROW_HEIGHT, events.into_iter(), event_ui);
    }

    fn filter_ui(&mut self, ui: &mut Ui, shown: usize, in_all: u64) {
        ui.horizontal(|ui| {
            ui.label(widgets::strong("Journal"));
            let kinds = EventKind::ALL.iter().map(|kind| (Some(*kind), kind.name()));
            let kinds = [(None, "all kinds")].into_iter().chain(kinds);
            self.kind =
                widgets::choice(ui, "Kind of event", &self.kind, kinds).unwrap_or(self.kind);
            let field = widgets::text_edit(&mut self.search, "Search").desired_width(130.0);
            widgets::named(ui.add(field), "Search the journal");
            let count = widgets::muted(format!("{shown} of {}", counted(in_all, "event")));
            widgets::cut_label(ui, count).on_hover_text("All of them are in the run's events.csv.");
        });
    }
}

fn event_ui(ui: &mut Ui, event: &Event) {
    let palette = Palette::of(ui);
    let colour = match event.kind {
        _ if event.code.is_failure() => palette.critical,
        EventKind::Alarm => palette.warning,
        _ => palette.muted,
    };
    ui.horizontal(|ui| {
        let time = DateTime::<Local>::from(event.time);
        let (date, elapsed) = (time.format("%Y-%m-%d"), clock_time(event.elapsed_s));
        ui.label(RichText::new(time.format("%H:%M:%S").to_string()).monospace().weak())
            .on_hover_text(format!("{date}, {elapsed} into the run"));
        ui.label(RichText::new(format!("{:<10}", event.kind.name())).monospace().color(colour));
        widgets::cut_label(ui, event_text(event));
    });
}
