//! A monitor's records are shown as a list, with the chosen one taken apart below it.

use std::collections::VecDeque;
use std::sync::Arc;

use chrono::{DateTime, Local};
use egui::Ui;
use fieldbench_core::Task;
use fieldbench_core::diagnostics::{Monitor, Record, TrafficLog, to_hex};
use fieldbench_core::project::{Link, StationId};
use fieldbench_core::transport::Leg;

use super::parts::{self, ListRow, ROW_HEIGHT, WIDE};
use crate::window::kit::background::LIVE_FRAME;
use crate::window::kit::theme::{CONTROL_HEIGHT, GAP_ABOVE, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::model::Model;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    AtThePort,
    EveryHop,
    Sent,
    Received,
    Faults,
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct Filter {
    pub(super) kind: Kind,
    pub(super) words: String,
}

impl Filter {
    fn passes(&self, record: &Record) -> bool {
        let is_of_kind = match self.kind {
            Kind::AtThePort => !record.is_hop(),
            Kind::EveryHop => true,
            Kind::Sent => record.leg == Leg::Sent,
            Kind::Received => record.leg == Leg::Received,
            Kind::Faults => record.is_faulty,
        };
        is_of_kind && record.matches(self.words.trim())
    }
}

#[derive(Default)]
pub(super) struct Traffic {
    monitor: Monitor,
    recording: Option<(StationId, Task<()>)>,
    /// The list stands still, while recording goes on.
    pub(super) is_paused: bool,
    log: TrafficLog,
    filter: Filter,
    /// The records of `log` that pass the filter.
    rows: VecDeque<Arc<Record>>,
    chosen: Option<Arc<Record>>,
    /// The row to scroll to at the next frame.
    wanted_row: Option<usize>,
}

impl Traffic {
    /// Starts recording this link, unless that is going on.
    pub(super) fn record(&mut self, model: &Model, link: &Link) {
        let id = link.root.id.clone();
        match &self.recording {
            Some((recorded, _)) if *recorded == id => return,
            Some(_) => self.clear(),
            None => {}
        }
        let (link, monitor) = (id.clone(), self.monitor.clone());
        self.recording =
            Some((id, model.session.spawn(async move |lab| lab.monitor(&link, &monitor).await)));
    }

    pub(super) fn stop(&mut self) {
        self.recording = None;
    }

    pub(super) fn clear(&mut self) {
        self.monitor.clear();
        (self.log, self.rows, self.chosen) = (self.monitor.log(), VecDeque::new(), None);
    }

    pub(super) fn rows(&self) -> &VecDeque<Arc<Record>> {
        &self.rows
    }

    /// How many records have come since the list was paused.
    pub(super) fn unseen(&self) -> u64 {
        self.monitor.next_number() - self.log.next_number()
    }

    /// Only new records are put to the filter, unless it has changed.
    pub(super) fn catch_up(&mut self, filter: &Filter) {
        let mut next = self.log.next_number();
        if !self.is_paused && self.unseen() > 0 {
            self.log = self.monitor.log();
        }
        if self.filter != *filter {
            (self.filter, self.rows, next) = (filter.clone(), VecDeque::new(), 0);
        }
        self.rows.extend(self.log.since(next).filter(|record| filter.passes(record)).cloned());
        let oldest = self.log.since(0).next().map_or(u64::MAX, |record| record.number);
        self.rows.drain(..self.rows.partition_point(|record| record.number < oldest));
    }

    /// Goes to the next row that holds the words, round the ends, and pauses there.
    pub(super) fn find(&mut self, words: &str, is_forward: bool) -> bool {
        let count = self.rows.len();
        let from = self.rows.iter().position(|row| Some(row) == self.chosen.as_ref());
        let place = |step: usize| match is_forward {
            true => (from.map_or(0, |row| row + 1) + step) % count,
            false => (from.unwrap_or(0) + 2 * count - 1 - step) % count,
        };
        let fits = |row: &usize| self.rows.get(*row).is_some_and(|record| record.matches(words));
        self.wanted_row = (0..count).map(place).find(fits);
        if let Some(row) = self.wanted_row {
            (self.chosen, self.is_paused) = (self.rows.get(row).cloned(), true);
        }
        self.wanted_row.is_some()
    }

    /// `advice` is shown while the list is empty.
    pub(super) fn show(&mut self, ui: &mut Ui, advice: &str) {
        if self.recording.is_some() {
            ui.ctx().request_repaint_after(LIVE_FRAME * 2);
        }
        if let Some(record) = self.chosen.clone() {
            let panel = egui::Panel::bottom("record").exact_size(ui.available_height() * 0.42);
            widgets::docked_card(ui, panel, GAP_ABOVE, |ui| self.record_ui(ui, &record));
        }
        widgets::card(ui, |ui| {
            if self.rows.is_empty() {
                ui.set_min_height(ui.available_height());
                widgets::empty_state(ui, icons::EAR, "No messages", advice, &[]);
            } else {
                self.list_ui(ui);
            }
        });
    }

    fn list_ui(&mut self, ui: &mut Ui) {
        let mut list = egui::ScrollArea::vertical().min_scrolled_height(0.0);
        if let Some(row) = self.wanted_row.take() {
            let offset = row as f32 * ROW_HEIGHT - ui.available_height() / 2.0;
            list = list.vertical_scroll_offset(offset.max(0.0));
        }
        let list = list.stick_to_bottom(!self.is_paused);
        widgets::long_list(ui, list, ROW_HEIGHT, self.rows.iter(), |ui, record| {
            let is_chosen = self.chosen.as_ref() == Some(record);
            if row_ui(ui, record, is_chosen).clicked() {
                self.chosen = (!is_chosen).then(|| record.clone());
            }
        });
    }

    fn record_ui(&mut self, ui: &mut Ui, record: &Record) {
        let corner = ui.max_rect().right_top() - egui::vec2(38.0, 4.0);
        let corner = egui::Rect::from_min_size(corner, egui::Vec2::splat(CONTROL_HEIGHT));
        let fields_ui = |ui: &mut Ui| {
            parts::fields_ui(ui, "Field by field", &record.fields());
            let hex = parts::digits(to_hex(&record.bytes)).weak();
            ui.add(egui::Label::new(hex).wrap().selectable(true));
        };
        let journey = self.log.journey(record.number);
        let area = egui::ScrollArea::vertical().id_salt("record").auto_shrink(false);
        area.min_scrolled_height(0.0).show(ui, |ui| {
            if ui.available_width() < WIDE {
                fields_ui(ui);
                parts::hops_ui(ui, &journey);
            } else {
                ui.columns_const(|[left, right]| {
                    left.vertical(fields_ui);
                    right.vertical(|ui| parts::hops_ui(ui, &journey));
                });
            }
        });
        let mut corner = ui.new_child(egui::UiBuilder::new().max_rect(corner));
        if widgets::icon_button(&mut corner, icons::X, "Close the message").clicked() {
            self.chosen = None;
        }
    }
}

fn row_ui(ui: &mut Ui, record: &Record, is_chosen: bool) -> egui::Response {
    let (palette, direction) = (Palette::of(ui), record.direction());
    let mut row = ListRow::new(ui, &format!("{direction} {}", record.text), is_chosen);
    let time = DateTime::<Local>::from(record.time).format("%H:%M:%S%.3f").to_string();
    row.cell(ui, 100.0, &time, palette.muted);
    let arrow = if matches!(record.leg, Leg::Sent | Leg::Down(_)) { "→" } else { "←" };
    row.cell(ui, 138.0, &format!("{arrow} {direction}"), palette.muted);
    let has_hex = row.width_left() > WIDE / 2.0;
    let colour = match (record.is_faulty, record.is_hop()) {
        (true, _) => palette.critical,
        (_, true) => palette.muted,
        _ => palette.text,
    };
    row.cell(ui, row.width_left() * if has_hex { 0.6 } else { 1.0 }, &record.text, colour);
    if has_hex {
        let hex = to_hex(record.bytes.get(..64).unwrap_or(&record.bytes));
        row.cell(ui, row.width_left(), &hex, palette.muted);
    }
    row.response
}
