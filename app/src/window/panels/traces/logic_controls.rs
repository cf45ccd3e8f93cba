//! These are the logic analyser's knobs. It has no known queries for labels, thresholds and the
//! trigger's edge or pattern, so those show what was sent from here.

use egui::Ui;
use fieldbench_core::description::ValueKind;
use fieldbench_core::instrument::trace::{LOGIC_POINTS, Lanes};
use fieldbench_core::project::Value;

use super::{timebase_rows, toggle, transfer_rows};
use crate::window::kit::widgets;
use crate::window::panels::controls::key;
use crate::window::panels::item::Item;
use crate::window::panels::panel::Panel;

pub(super) fn label_item(lane: u8) -> Item {
    Item::new("label").with("lane", lane)
}

/// Neighbouring lanes read as one number.
#[derive(Clone, Copy)]
pub(super) struct Bus {
    pub(super) lowest: u8,
    pub(super) highest: u8,
    is_decimal: bool,
}

impl Bus {
    pub(super) fn mask(self) -> u16 {
        (self.lowest..=self.highest).map(|lane| 1 << lane).sum()
    }

    pub(super) fn spell(self, value: u16) -> String {
        let digits = usize::from((self.highest - self.lowest) / 4 + 1);
        if self.is_decimal { value.to_string() } else { format!("{value:0digits$X}") }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Page {
    Time,
    Lanes,
    Trigger,
}

pub(super) struct Knobs {
    /// The one that is labelled and measured.
    pub(super) lane: u8,
    pub(super) lanes: Lanes,
    pub(super) points: u32,
    pub(super) bus: Bus,
    page: Page,
    /// For each group of eight: whether its threshold is given in volts.
    is_custom: [bool; 2],
    edge: (u8, &'static str),
    /// Lane 15 first.
    pattern: [char; 16],
}

impl Default for Knobs {
    fn default() -> Self {
        Self {
            lane: 0,
            lanes: Lanes::All,
            points: 512,
            bus: Bus { lowest: 0, highest: 7, is_decimal: false },
            page: Page::Time,
            is_custom: [false; 2],
            edge: (0, "RIS"),
            pattern: ['X'; 16],
        }
    }
}

fn lane_list(ui: &mut Ui, name: &str, lane: &mut u8, among: impl Iterator<Item = u8>) {
    ui.spacing_mut().combo_width = 60.0;
    *lane = widgets::choice(ui, name, lane, among.map(|lane| (lane, format!("D{lane}"))))
        .unwrap_or(*lane);
}

impl Knobs {
    pub(super) fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        widgets::card(ui, |ui| {
            let pages =
                [(Page::Time, "Horizontal"), (Page::Lanes, "Lanes"), (Page::Trigger, "Trigger")];
            self.page = widgets::segments(ui, &self.page, pages).unwrap_or(self.page);
            match self.page {
                Page::Time => widgets::form(ui, "time", |ui| self.time_rows(ui, panel)),
                Page::Lanes => {
                    widgets::form(ui, "lanes", |ui| self.lane_rows(ui, panel));
                    ui.small(widgets::muted(
                        "Labels and thresholds cannot be read back: these \
                        are the ones sent from here.",
                    ));
                }
                Page::Trigger => self.trigger(ui, panel),
            }
        });
    }

    fn time_rows(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        timebase_rows(ui, panel);
        panel.row(ui, "acquisition");
        widgets::form_row(ui, "Fetch", |ui| {
            let all =
                [(Lanes::All, "All lanes"), (Lanes::Low, "D0 to D7"), (Lanes::High, "D8 to D15")];
            self.lanes = widgets::choice(ui, "Fetch", &self.lanes, all).unwrap_or(self.lanes);
        });
        transfer_rows(ui, panel, 0, &mut self.points, &LOGIC_POINTS);
    }

    fn lane_rows(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        widgets::form_row(ui, "Lane", |ui| lane_list(ui, "Lane", &mut self.lane, 0..16));
        panel.row(ui, label_item(self.lane));
        let option = panel.description.and_then(|it| it.options.iter().find(|it| it.id == "group"));
        let groups = match option.map(|it| &it.kind) {
            Some(ValueKind::Choice(groups)) => groups.as_slice(),
            _ => &[],
        };
        for (group, is_custom) in groups.iter().zip(&mut self.is_custom) {
            let (group, name) = (&group.value, group.caption());
            widgets::form_row(ui, name, |ui| {
                let item = Item::new(if *is_custom { "threshold" } else { "logic_family" });
                panel.control(ui, &format!("Threshold of {name}"), item.with("group", group));
                let key = toggle(ui, "Volts", is_custom);
                widgets::named(key, &format!("Threshold of {name} in volts"));
            });
        }
        let bus = &mut self.bus;
        widgets::form_row(ui, "Bus", |ui| {
            lane_list(ui, "Lowest lane of the bus", &mut bus.lowest, 0..=bus.highest);
            ui.label("to");
            lane_list(ui, "Highest lane of the bus", &mut bus.highest, bus.lowest..16);
        });
        widgets::form_row(ui, "Base", |ui| {
            let bases = [(false, "Hex"), (true, "Decimal")];
            bus.is_decimal =
                widgets::segments(ui, &bus.is_decimal, bases).unwrap_or(bus.is_decimal);
        });
    }

    fn trigger(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        widgets::form(ui, "trigger", |ui| {
            panel.row(ui, "trigger_mode");
            panel.row(ui, "trigger_type");
        });
        let (item, value) = match panel.text("trigger_type").as_deref() {
            Some("EDGE") => {
                ui.horizontal(|ui| {
                    lane_list(ui, "Trigger lane", &mut self.edge.0, 0..16);
                    let slopes = [("RIS", "Rising"), ("FALL", "Falling"), ("EITH", "Either")];
                    self.edge.1 =
                        widgets::segments(ui, &self.edge.1, slopes).unwrap_or(self.edge.1);
                });
                (Item::new("trigger_edge").with("lane", self.edge.0), self.edge.1.to_owned())
            }
            Some("PATTERN") => {
                self.pattern_keys(ui);
                (Item::new("trigger_pattern"), self.pattern.iter().collect())
            }
            _ => return,
        };
        ui.horizontal(|ui| {
            let apply =
                panel.live(ui, false, |ui| widgets::primary_button(ui, "", "Apply trigger"));
            if apply.clicked() {
                panel.set(&item, Value::Text(value));
            }
            panel.add_setting_button(ui, "trigger", item);
        });
        ui.small(widgets::muted("The analyser's own edge and pattern cannot be read back."));
    }

    fn pattern_keys(&mut self, ui: &mut Ui) {
        egui::Grid::new("pattern").spacing([4.0, 2.0]).min_col_width(30.0).show(ui, |ui| {
            for (levels, first) in self.pattern.chunks_mut(8).zip([8u8, 0]) {
                let lanes = || (first..first + 8).rev();
                lanes().for_each(|lane| drop(ui.small(widgets::muted(format!("D{lane}")))));
                ui.end_row();
                for (level, lane) in levels.iter_mut().zip(lanes()) {
                    let text = egui::RichText::new(*level).monospace();
                    let key = key(ui, text, &format!("Pattern D{lane}"), *level != 'X');
                    if key.on_hover_text("X: either level, H: high, L: low").clicked() {
                        *level = match level {
                            'X' => 'H',
                            'H' => 'L',
                            _ => 'X',
                        };
                    }
                }
                ui.end_row();
            }
        });
    }
}
