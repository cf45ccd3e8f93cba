//! The channel table shows what each channel of the scan list measures, and its latest reading.

use egui::Ui;
use fieldbench_core::description::{Description, OptionSpec, Quantity, ValueKind};
use fieldbench_core::instrument::scanner::{ChannelSetup, Scaling, ScanPlan, ScanReading, Slot};
use fieldbench_core::units;

use super::results::{Results, limit_word};
use crate::window::forms::fields::put;
use crate::window::forms::options::option_picker;
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets::Field;
use crate::window::kit::{icons, widgets};
use crate::window::panels::controls::{folded, group, key, readout};
use crate::window::panels::cycle::Shown;
use crate::window::panels::item::Item;
use crate::window::panels::panel::Panel;

/// In less room, a channel's range shows only when the channel is chosen.
const ROOM_FOR_ALL: f32 = 660.0;

/// The table lasts for one frame.
pub(super) struct Table<'a> {
    pub(super) description: &'a Description,
    pub(super) slots: &'a [Slot],
    pub(super) is_editable: bool,
    /// The channel whose details and trend are shown.
    pub(super) chosen: Option<u16>,
}

impl<'a> Table<'a> {
    fn specs(&self, setup: &ChannelSetup) -> Vec<&'a OptionSpec> {
        let quantity = self.description.quantity(&setup.quantity);
        let specs = self.description.options_in(quantity.into_iter().flat_map(Quantity::messages));
        specs.into_iter().filter(|spec| spec.id != "channel").collect()
    }

    fn functions(&self, channel: u16) -> impl Iterator<Item = &'a Quantity> {
        let can_measure = move |id| self.slots.iter().any(|slot| slot.can_measure(channel, id));
        self.description.quantities.iter().filter(move |it| can_measure(&it.id))
    }

    /// Scaling and limits are left behind, since they were in the old function's unit.
    fn new_setup(&self, quantity: &str) -> ChannelSetup {
        let mut setup = ChannelSetup::default();
        setup.quantity = quantity.into();
        let defaults = self.specs(&setup).into_iter();
        setup.options = defaults.map(|spec| (spec.id.clone(), spec.default.clone())).collect();
        setup
    }

    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        panel: &mut Panel<'_, '_>,
        plan: &mut ScanPlan,
        results: &Results,
    ) {
        if plan.channels.is_empty() {
            ui.label(widgets::muted("The scan list is empty. Add a channel to begin."));
            return;
        }
        let is_wide = ui.available_width() > ROOM_FOR_ALL;
        let grid = egui::Grid::new("channels").striped(true).min_col_width(0.0);
        egui::ScrollArea::horizontal().show(ui, |ui| {
            grid.show(ui, |ui| {
                for title in ["Channel", "Reading", "", "Function"] {
                    widgets::section_title(ui, title);
                }
                ui.end_row();
                plan.channels.retain(|&channel, setup| {
                    let name = format!("Choose channel {channel}");
                    if key(ui, channel.to_string(), &name, self.chosen == Some(channel)).clicked() {
                        self.chosen = Some(channel);
                    }
                    // A reading must not stand beside a function that it was not taken with.
                    let latest =
                        results.latest(channel).filter(|_| results.was_scanned_as(channel, setup));
                    // The table is editable only between scans, when its readings are old.
                    reading_cells(ui, latest, self.is_editable);
                    ui.add_enabled_ui(self.is_editable, |ui| {
                        self.function_cell(ui, channel, setup)
                    });
                    let is_kept = ui.horizontal(|ui| self.buttons(ui, panel, channel, setup)).inner;
                    if is_wide {
                        ui.label(widgets::muted(self.summary(setup)));
                    }
                    ui.end_row();
                    is_kept
                });
            });
        });
    }

    /// A new channel measures as the one before it does, where it can.
    pub(super) fn add_list(&mut self, ui: &mut Ui, plan: &mut ScanPlan) {
        let senses = |channel: u16| {
            let mut four_wire = plan.channels.iter().filter(|it| it.1.quantity.ends_with("_4w"));
            four_wire
                .any(|(own, _)| self.slots.iter().any(|it| it.sense_channel(*own) == Some(channel)))
        };
        let all = self.slots.iter().flat_map(Slot::channels);
        let free: Vec<_> =
            all.filter(|it| !plan.channels.contains_key(it) && !senses(*it)).collect();
        let button = |ui: &mut Ui| widgets::button(ui, icons::PLUS, "Add channel");
        let why = "No card has a free channel, or a scan is going on.";
        let button = ui.add_enabled_ui(!free.is_empty(), button).inner.on_disabled_hover_text(why);
        let menu = egui::Popup::menu(&button).width(300.0).show(|ui| {
            ui.set_width(300.0);
            let keys = ui.horizontal_wrapped(|ui| {
                let clicked =
                    free.iter().filter(|it| widgets::button(ui, "", &it.to_string()).clicked());
                clicked.fold(None, |_, channel| Some(*channel))
            });
            keys.inner
        });
        let Some(channel) = menu.and_then(|menu| menu.inner) else { return };
        let is_possible = |id: &str| self.functions(channel).any(|it| it.id == id);
        let before = plan.channels.range(..channel).next_back().map(|entry| entry.1);
        let setup = match before.filter(|before| is_possible(&before.quantity)) {
            Some(before) => Some(before.clone()),
            None if is_possible("dc_volts") => Some(self.new_setup("dc_volts")),
            None => self.functions(channel).next().map(|it| self.new_setup(&it.id)),
        };
        plan.channels.extend(setup.map(|setup| (channel, setup)));
        self.chosen = Some(channel);
    }

    pub(super) fn details(&self, ui: &mut Ui, plan: &mut ScanPlan) {
        let Some(channel) = self.chosen else { return };
        let Some(setup) = plan.channels.get_mut(&channel).filter(|setup| setup.is_analog()) else {
            return;
        };
        ui.push_id(channel, |ui| {
            ui.add_enabled_ui(self.is_editable, |ui| {
                group(ui, &format!("Channel {channel}"), |ui| self.option_rows(ui, setup))
            });
        });
        folded(ui, "Scaling and limits", |ui| {
            ui.push_id(channel, |ui| {
                ui.add_enabled_ui(self.is_editable, |ui| {
                    widgets::form(ui, "details", |ui| arithmetic_rows(ui, setup))
                });
            });
            ui.small(widgets::muted("A cycle logs the unscaled value, and has alarms of its own."));
        });
    }

    fn function_cell(&mut self, ui: &mut Ui, channel: u16, setup: &mut ChannelSetup) {
        ui.set_width(150.0);
        ui.spacing_mut().combo_width = 150.0;
        let choices = self.functions(channel).map(|it| (it.id.as_str(), &it.label));
        let name = format!("Function of {channel}");
        if let Some(id) = widgets::choice(ui, &name, &setup.quantity.as_str(), choices) {
            *setup = self.new_setup(id);
            self.chosen = Some(channel);
        }
    }

    fn summary(&self, setup: &ChannelSetup) -> String {
        let options = self.specs(setup).into_iter().filter_map(|spec| {
            let ValueKind::Choice(choices) = &spec.kind else { return None };
            Some(choices.iter().find(|it| it.value == spec.chosen(&setup.options))?.caption())
        });
        let marks =
            [setup.scaling.as_ref().map(|_| "scaled"), setup.low.or(setup.high).map(|_| "limits")];
        options.chain(marks.into_iter().flatten()).collect::<Vec<_>>().join(", ")
    }

    /// Tells whether the channel stays in the list.
    fn buttons(
        &self,
        ui: &mut Ui,
        panel: &mut Panel<'_, '_>,
        channel: u16,
        setup: &ChannelSetup,
    ) -> bool {
        ui.spacing_mut().item_spacing.x = 0.0;
        let item = Item { id: setup.quantity.clone(), options: setup.options_for(channel) };
        panel.add_reading_button(ui, &channel.to_string(), item);
        let name = format!("Remove channel {channel}");
        let remove = |ui: &mut Ui| widgets::icon_button(ui, icons::TRASH, &name);
        !ui.add_enabled_ui(self.is_editable, remove).inner.clicked()
    }

    fn option_rows(&self, ui: &mut Ui, setup: &mut ChannelSetup) {
        for spec in self.specs(setup) {
            widgets::form_row(ui, &spec.label, |ui| {
                option_picker(ui, &spec.label, spec, &mut setup.options)
            });
        }
    }
}

fn reading_cells(ui: &mut Ui, latest: Option<&ScanReading>, is_stale: bool) {
    ui.horizontal(|ui| {
        ui.set_width(110.0);
        let shown = Shown { value: latest.map(|it| it.value.clone()), is_stale };
        readout(ui, &shown, latest.map_or("", |it| &it.unit), 6, 15.0);
    });
    ui.horizontal(|ui| {
        if let Some(limit) = latest.and_then(|it| it.alarm) {
            widgets::badge(ui, limit_word(limit), Palette::of(ui).critical);
        }
    });
}

fn arithmetic_rows(ui: &mut Ui, setup: &mut ChannelSetup) {
    let is_scaled = Some(setup.scaling.is_some());
    let tick = |ui: &mut Ui| widgets::tick(ui, "Scaling", "gain × reading + offset", is_scaled);
    if let Some(is_scaled) = widgets::form_row(ui, "Scaling", tick) {
        setup.scaling = is_scaled.then(|| Scaling { gain: 1.0, offset: 0.0, unit: String::new() });
    }
    if let Some(Scaling { gain, offset, unit }) = &mut setup.scaling {
        for (name, value) in [("Gain", gain), ("Offset", offset)] {
            let field = |ui: &mut Ui| Field::new(name).number(ui, Some(*value), "", |_| Ok(()));
            *value = widgets::form_row(ui, name, field).unwrap_or(*value);
        }
        let parse = |text: &str| {
            let fits = text.len() <= 3 && text.bytes().all(|byte| byte.is_ascii_alphanumeric());
            fits.then(|| text.into()).ok_or("A unit is up to three letters or digits.".into())
        };
        put(unit, widgets::form_row(ui, "Unit", |ui| Field::new("Unit").parsed(ui, unit, parse)));
    }
    for (name, limit) in [("Low limit", &mut setup.low), ("High limit", &mut setup.high)] {
        let (field, shown) = (Field::new(name).hint("none"), limit.map(units::exact));
        let parse = |text: &str| units::parse_number(text, "");
        put(limit, widgets::form_row(ui, name, |ui| field.optional(ui, shown, parse)));
    }
}
