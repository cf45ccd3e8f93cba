//! "Add to cycle" makes the steps that would do what a panel shows.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::project::{Action, Cycle, Measure, Section, Set, Value};

use super::item::Item;
use super::panel::Panel;
use crate::window::kit::toasts::Toast;
use crate::window::kit::{icons, widgets};
use crate::words::{caption, unused_name};

impl Panel<'_, '_> {
    /// A name that no channel of the cycle has, like "Meter DC voltage 2".
    pub(super) fn new_channel(&self, label: &str) -> String {
        let model = self.cx.model;
        let taken =
            model.current_cycle().map(|cycle| model.project().channels(cycle, model.library()));
        let taken = taken.unwrap_or_default();
        let stem = format!("{} {label}", self.station.label());
        unused_name(&stem, |name| taken.iter().any(|channel| channel.name == name))
    }

    pub(super) fn measure_step(&self, channel: &str, item: Item) -> Action {
        let mut measure = Measure::default();
        (measure.channel, measure.station) = (channel.into(), self.station.id.clone());
        (measure.quantity, measure.options) = (item.id, item.options);
        Action::Measure(measure)
    }

    pub(super) fn set_step(&self, item: Item, value: Value) -> Action {
        let mut set = Set::default();
        (set.station, set.setting) = (self.station.id.clone(), item.id);
        (set.options, set.value) = (item.options, value);
        Action::Set(set)
    }

    /// Appends steps to the cycle that Start runs, making one if the project has none.
    pub(super) fn add_steps(&mut self, section: Section, actions: Vec<Action>) {
        let model = self.cx.model;
        let steps = actions.iter().map(|action| action.summary(model.project(), model.library()));
        let place = if section == Section::Setup { "cycle's set-up" } else { "cycle" };
        let when = if model.active_run().is_some() { ", from the next start" } else { "" };
        let steps = steps.collect::<Vec<_>>().join("; ");
        self.cx.toast(Toast::done(format!("Added to the {place}{when}: {steps}.")));
        let (index, id) = (model.cycle, self.station.id.clone());
        let recognised = self.description.map(|known| known.model.clone()).unwrap_or_default();
        self.cx.edit("add to cycle", move |project| {
            if let Some(station) = project.station_mut(&id).filter(|it| it.model.is_empty()) {
                station.model = recognised;
            }
            if project.cycles.is_empty() {
                let mut cycle = Cycle::default();
                (cycle.name, cycle.period) = ("Cycle".into(), Duration::from_secs(1));
                project.cycles.push(cycle);
            }
            if let Some(cycle) = project.cycles.get_mut(index) {
                cycle.section_mut(section).extend(actions.into_iter().map(Into::into));
            }
        });
    }

    /// The button that has the cycle measure this quantity in each pass.
    pub(super) fn add_reading_button(&mut self, ui: &mut Ui, label: &str, item: impl Into<Item>) {
        if add_button(ui, label).clicked() {
            let step = self.measure_step(&self.new_channel(label), item.into());
            self.add_steps(Section::Body, vec![step]);
        }
    }

    /// The button that has the cycle's set-up give this setting its present value.
    pub(super) fn add_setting_button(&mut self, ui: &mut Ui, label: &str, item: impl Into<Item>) {
        let item = item.into();
        let value = self.value(&item);
        self.add_value_button(ui, label, item, value);
    }

    /// The same for a setting whose value is known in some other way.
    pub(super) fn add_value_button(
        &mut self,
        ui: &mut Ui,
        label: &str,
        item: Item,
        value: Option<Value>,
    ) {
        let button =
            ui.add_enabled_ui(value.is_some(), |ui| add_button(ui, caption(label, &item.id)));
        if let Some(value) = value.filter(|_| button.inner.clicked()) {
            self.add_steps(Section::Setup, vec![self.set_step(item, value)]);
        }
    }
}

pub(super) fn add_button(ui: &mut Ui, label: &str) -> egui::Response {
    widgets::icon_button(ui, icons::LIST_PLUS, &format!("Add {label} to cycle"))
}
