//! The forms of several kinds of step have these parts in common.

use egui::Ui;
use fieldbench_core::formula::Formula;
use fieldbench_core::project::{Channel, StationId};

use crate::window::forms::choices::{Choices, Need};
use crate::window::forms::defaults;
use crate::window::forms::fields::{NARROW, WIDE, choice_row, put};
use crate::window::kit::widgets::{Field, form_row};
use crate::words::unused_name;

/// A name with a brace in it could not be written in a formula.
pub(super) fn channel_row(ui: &mut Ui, channel: &mut String) {
    let parse = |text: &str| match text.trim() {
        "" => Err("A channel needs a name.".to_owned()),
        name if name.contains(['{', '}']) => Err("A channel's name has no braces.".into()),
        name => Ok(name.to_owned()),
    };
    let field = Field::new("Channel name").width(WIDE);
    put(channel, form_row(ui, "Channel name", |ui| field.parsed(ui, channel, parse)));
}

pub(super) fn unit_row(ui: &mut Ui, unit: &mut String) {
    let field = Field::new("Unit").width(NARROW).hint("none");
    put(unit, form_row(ui, "Unit", |ui| field.text(ui, unit)));
}

impl Choices<'_> {
    pub(crate) fn unused_channel(&self, stem: &str) -> String {
        unused_name(stem, |name| self.channels.iter().any(|channel| channel.name == name))
    }

    /// Gives a formula for the cycle's last channel, for a new step to start with.
    pub(super) fn last_channel(&self) -> String {
        self.channels.last().map_or("1".into(), |channel| Formula::reference(&channel.name))
    }

    pub(super) fn all_but(&self, own: &str) -> Vec<Channel> {
        self.channels.iter().filter(|channel| channel.name != own).cloned().collect()
    }

    /// These rows are for a channel that the step need not have.
    pub(super) fn number_rows(
        &self,
        ui: &mut Ui,
        (text, stem): (&str, &str),
        channel: &mut String,
        unit: &mut String,
    ) {
        let mut has_channel = !channel.is_empty();
        if form_row(ui, "", |ui| ui.checkbox(&mut has_channel, text).changed()) {
            *channel = if has_channel { self.unused_channel(stem) } else { String::new() };
        }
        if has_channel {
            channel_row(ui, channel);
            unit_row(ui, unit);
        }
    }

    pub(super) fn variable_rows(&self, ui: &mut Ui, id: &mut StationId, number: &mut u8) {
        if let Some((station, _)) = self.station_row(ui, Need::Variables, id) {
            (*id, *number) = (station.id.clone(), defaults::variable_of(station));
        }
        let Some((station, _)) = self.station(id) else { return };
        let own = station.setup.variables.iter().map(|it| (it.number, it.name.clone()));
        let polled = station.setup.polls.iter().map(|poll| {
            let slave = self.station(&poll.station).map(|(slave, _)| slave);
            let variable = slave.and_then(|slave| slave.setup.variable(poll.variable));
            (poll.number, variable.map(|it| it.name.clone()).unwrap_or_default())
        });
        let known: Vec<_> =
            own.chain(polled).map(|(n, name)| (n, format!("{n}  {name}"))).collect();
        if !known.is_empty() {
            put(number, choice_row(ui, "Variable", number, known));
        }
        let field = Field::new("Number").width(NARROW / 2.0);
        put(number, form_row(ui, "Number", |ui| field.integer(ui, *number, 1..=u8::MAX)));
    }
}
