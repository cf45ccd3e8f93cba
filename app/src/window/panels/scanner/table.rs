//! The channel table shows what each channel of the scan list measures, and its latest reading.

use egui::Ui;
use fieldbench_core::description::{Description, OptionSpec, Quantity, ValueKind};
use fieldbench_core::instrument::scanner::{ChannelSetup, Scaling, ScanPlan, ScanReading, Slot};
use fieldbench_core::units;

use super::results::limit_word;
use crate::window::forms::options::option_picker;
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets::Field;
use crate::window::kit::{icons, widgets};
use crate::window::panels::controls::{folded, group, readout};
use crate::window::panels::cycle::Shown;
use crate::window::panels::item::Item;
use crate::window::panels::panel::Panel;

/// In less room, a channel's range shows only when the channel is chosen.
const ROOM_FOR_ALL: f32 = 660.0;

#[derive(Default)]
pub(super) struct Table {
    /// The channel whose details and trend are shown.
    pub(super) chosen: Option<u16>,
}

fn specs<'a>(description: &'a Description, setup: &ChannelSetup) -> Vec<&'a OptionSpec> {
    let messages = description.quantity(&setup.quantity).into_iter().flat_map(Quantity::messages);
    description.options_in(messages).into_iter().filter(|spec| spec.id != "channel").collect()
}

fn functions<'a>(
    description: &'a Description,
    slots: &'a [Slot],
    channel: u16,
) -> impl Iterator<Item = &'a Quantity> {
    description
        .quantities
        .iter()
        .filter(move |it| slots.iter().any(|slot| slot.can_measure(channel, &it.id)))
}

/// Scaling and limits are left behind, since they were in the old function's unit.
fn new_setup(description: &Description, quantity: &str) -> ChannelSetup {
    let mut setup = ChannelSetup::default();
    setup.quantity = quantity.into();
    let defaults = specs(description, &setup).into_iter();
    setup.options = defaults.map(|spec| (spec.id.clone(), spec.default.clone())).collect();
    setup
}

impl Table {
    pub(super) fn show<'r>(
        &mut self,
        ui: &mut Ui,
        panel: &mut Panel<'_, '_>,
        slots: &[Slot],
        plan: &mut ScanPlan,
        is_editable: bool,
        latest: impl Fn(u16, &ChannelSetup) -> Option<&'r ScanReading>,
    ) {
        let Some(description) = panel.description else { return };
        if plan.channels.is_empty() {
            return drop(
                ui.label(widgets::muted("The scan list is empty. Add a channel to begin.")),
            );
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
                    let key = ui.add(
                        egui::Button::new(channel.to_string())
                            .selected(self.chosen == Some(channel)),
                    );
                    if widgets::named(key, &format!("Choose channel {channel}")).clicked() {
                        self.chosen = Some(channel);
                    }
                    // The table is editable only between scans, when its readings are old.
                    reading_cells(ui, latest(channel, setup), is_editable);
                    ui.add_enabled_ui(is_editable, |ui| {
                        if function_cell(ui, description, slots, channel, setup) {
                            self.chosen = Some(channel);
                        }
                    });
                    let is_kept = buttons(ui, panel, channel, setup, is_editable);
                    if is_wide {
                        ui.label(widgets::muted(summary(description, setup)));
                    }
                    ui.end_row();
                    is_kept
                });
            });
        });
    }

    /// A new channel measures as the one before it does, where it can.
    pub(super) fn add_list(
        &mut self,
        ui: &mut Ui,
        slots: &[Slot],
        panel: &Panel<'_, '_>,
        plan: &mut ScanPlan,
    ) {
        let Some(description) = panel.description else { return };
        let senses = |channel: u16| {
            let mut four_wire = plan.channels.iter().filter(|it| it.1.quantity.ends_with("_4w"));
            four_wire
                .any(|(own, _)| slots.iter().any(|slot| slot.sense_channel(*own) == Some(channel)))
        };
        let free: Vec<_> = slots
            .iter()
            .flat_map(Slot::channels)
            .filter(|it| !plan.channels.contains_key(it) && !senses(*it))
            .collect();
        let button = ui
            .add_enabled_ui(!free.is_empty(), |ui| widgets::button(ui, icons::PLUS, "Add channel"));
        let button = button
            .inner
            .on_disabled_hover_text("No card has a free channel, or a scan is going on.");
        let menu = egui::Popup::menu(&button).width(300.0).show(|ui| {
            ui.set_width(300.0);
            let keys = ui.horizontal_wrapped(|ui| {
                let clicked = free
                    .iter()
                    .filter(|channel| widgets::button(ui, "", &channel.to_string()).clicked());
                clicked.fold(None, |_, channel| Some(*channel))
            });
            keys.inner
        });
        let Some(channel) = menu.and_then(|menu| menu.inner) else { return };
        let is_possible = |id: &str| functions(description, slots, channel).any(|it| it.id == id);
        let before = plan.channels.range(..channel).next_back().map(|entry| entry.1);
        let setup = match before.filter(|before| is_possible(&before.quantity)) {
            Some(before) => Some(before.clone()),
            None if is_possible("dc_volts") => Some(new_setup(description, "dc_volts")),
            None => functions(description, slots, channel)
                .next()
                .map(|it| new_setup(description, &it.id)),
        };
        plan.channels.extend(setup.map(|setup| (channel, setup)));
        self.chosen = Some(channel);
    }

    pub(super) fn details(
        &self,
        ui: &mut Ui,
        panel: &Panel<'_, '_>,
        plan: &mut ScanPlan,
        is_editable: bool,
    ) {
        let Some((description, channel)) = panel.description.zip(self.chosen) else { return };
        let Some(setup) = plan.channels.get_mut(&channel).filter(|setup| setup.is_analog()) else {
            return;
        };
        ui.push_id(channel, |ui| {
            ui.add_enabled_ui(is_editable, |ui| {
                group(ui, &format!("Channel {channel}"), |ui| option_rows(ui, description, setup))
            });
        });
        folded(ui, "Scaling and limits", |ui| {
            ui.push_id(channel, |ui| {
                ui.add_enabled_ui(is_editable, |ui| {
                    widgets::form(ui, "details", |ui| arithmetic_rows(ui, setup))
                });
            });
            ui.small(widgets::muted("A cycle logs the unscaled value, and has alarms of its own."));
        });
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

/// Tells whether the function was changed.
fn function_cell(
    ui: &mut Ui,
    description: &Description,
    slots: &[Slot],
    channel: u16,
    setup: &mut ChannelSetup,
) -> bool {
    ui.set_width(150.0);
    ui.spacing_mut().combo_width = 150.0;
    let choices = functions(description, slots, channel).map(|it| (it.id.as_str(), &it.label));
    let name = format!("Function of {channel}");
    let Some(id) = widgets::choice(ui, &name, &setup.quantity.as_str(), choices) else {
        return false;
    };
    *setup = new_setup(description, id);
    true
}

fn summary(description: &Description, setup: &ChannelSetup) -> String {
    let options = specs(description, setup).into_iter().filter_map(|spec| match &spec.kind {
        ValueKind::Choice(choices) => {
            Some(choices.iter().find(|it| it.value == spec.chosen(&setup.options))?.caption())
        }
        _ => None,
    });
    let marks =
        [setup.scaling.as_ref().map(|_| "scaled"), setup.low.or(setup.high).map(|_| "limits")];
    options.chain(marks.into_iter().flatten()).collect::<Vec<_>>().join(", ")
}

/// Tells whether the channel stays in the list.
fn buttons(
    ui: &mut Ui,
    panel: &mut Panel<'_, '_>,
    channel: u16,
    setup: &ChannelSetup,
    is_editable: bool,
) -> bool {
    let row = ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 0.0;
        let item = Item { id: setup.quantity.clone(), options: setup.options_for(channel) };
        panel.add_reading_button(ui, &channel.to_string(), item);
        let remove = |ui: &mut Ui| {
            widgets::icon_button(ui, icons::TRASH, &format!("Remove channel {channel}"))
        };
        let is_removed = ui.add_enabled_ui(is_editable, remove).inner.clicked();

        !is_removed
    });
    row.inner
}

fn option_rows(ui: &mut Ui, description: &Description, setup: &mut ChannelSetup) {
    for spec in specs(description, setup) {
        widgets::form_row(ui, &spec.label, |ui| {
            option_picker(ui, &spec.label, spec, &mut setup.options)
        });
    }
}

fn arithmetic_rows(ui: &mut Ui, setup: &mut ChannelSetup) {
    let mut is_scaled = setup.scaling.is_some();
    if widgets::form_row(ui, "Scaling", |ui| {
        widgets::named(ui.checkbox(&mut is_scaled, "gain × reading + offset"), "Scaling")
    })
    .changed()
    {
        setup.scaling = is_scaled.then(|| Scaling { gain: 1.0, offset: 0.0, unit: String::new() });
    }
    if let Some(Scaling { gain, offset, unit }) = &mut setup.scaling {
        for (name, value) in [("Gain", gain), ("Offset", offset)] {
            let entered = widgets::form_row(ui, name, |ui| {
                Field::new(name).number(ui, Some(*value), "", |_| Ok(()))
            });
            *value = entered.unwrap_or(*value);
        }
        let entered = widgets::form_row(ui, "Unit", |ui| {
            Field::new("Unit").parsed(ui, unit, |text| {
                let fits = text.len() <= 3 && text.bytes().all(|byte| byte.is_ascii_alphanumeric());
                fits.then(|| text.to_owned())
                    .ok_or_else(|| "A unit is up to three letters or digits.".into())
            })
        });
        *unit = entered.unwrap_or(unit.clone());
    }
    for (name, limit) in [("Low limit", &mut setup.low), ("High limit", &mut setup.high)] {
        let shown = limit.map(units::exact);
        let entered = widgets::form_row(ui, name, |ui| {
            Field::new(name).hint("none").optional(ui, shown, |text| units::parse_number(text, ""))
        });
        *limit = entered.unwrap_or(*limit);
    }
}
