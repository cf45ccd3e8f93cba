//! Each kind of step has its form here.

use egui::Ui;
use fieldbench_core::instrument::Family;
use fieldbench_core::instrument::trace::{LOGIC_POINTS, SCOPE_POINTS};
use fieldbench_core::project::{
    Action, Ask, Capture, Check, Do, Measure, Options, Raw, StationId, Value, WriteVariable,
};
use fieldbench_core::units;

use crate::window::forms::choices::{Choices, Need};
use crate::window::forms::fields::{
    NARROW, WIDE, choice_row, count_row, duration_row, form, option_rows, optional_row, put,
    text_row,
};
use crate::window::forms::{defaults, formula};
use crate::window::kit::widgets::{self, Field, form_row};
use crate::words::caption;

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
    pub(super) fn action_ui(&self, ui: &mut Ui, action: &mut Action) {
        match action {
            Action::Measure(measure) => form(ui, "measure", |ui| self.measure_rows(ui, measure)),
            Action::Set(set) => self.set_ui(ui, set),
            Action::Do(act) => form(ui, "action", |ui| self.do_rows(ui, act)),
            Action::Capture(capture) => form(ui, "capture", |ui| self.capture_rows(ui, capture)),
            Action::Wait(span) => form(ui, "wait", |ui| duration_row(ui, "Time", span)),
            Action::WaitUntil(wait) => {
                formula::show(ui, "Condition", &mut wait.condition, self.channels);
                form(ui, "wait until", |ui| duration_row(ui, "Look every", &mut wait.interval));
            }
            Action::Sweep(sweep) => form(ui, "sweep", |ui| self.sweep_rows(ui, sweep)),
            Action::Repeat(repeat) => form(ui, "repeat", |ui| {
                let times = count_row(ui, ("Repeats", "times"), repeat.times, 1..=1_000_000);
                put(&mut repeat.times, times);
            }),
            Action::If(it) => formula::show(ui, "Condition", &mut it.condition, self.channels),
            Action::Compute(compute) => {
                formula::show(ui, "Formula", &mut compute.formula, &self.all_but(&compute.channel));
                form(ui, "compute", |ui| {
                    channel_row(ui, &mut compute.channel);
                    unit_row(ui, &mut compute.unit);
                    let (label, count) = (("Average of", "latest results"), compute.average.max(1));
                    put(&mut compute.average, count_row(ui, label, count, 1..=100_000));
                });
            }
            Action::Check(check) => self.check_ui(ui, check),
            Action::Raw(raw) => form(ui, "raw", |ui| self.raw_rows(ui, raw)),
            Action::ReadVariable(read) => form(ui, "read", |ui| {
                self.variable_rows(ui, &mut read.station, &mut read.number);
                channel_row(ui, &mut read.channel);
            }),
            Action::WriteVariable(write) => self.write_ui(ui, write),
            Action::Ask(ask) => form(ui, "ask", |ui| self.ask_rows(ui, ask)),
            _ => {}
        }
    }

    fn all_but(&self, own: &str) -> Vec<fieldbench_core::project::Channel> {
        self.channels.iter().filter(|channel| channel.name != own).cloned().collect()
    }

    fn measure_rows(&self, ui: &mut Ui, measure: &mut Measure) {
        if let Some((station, Some(known))) =
            self.station_row(ui, Need::Quantities, &measure.station)
        {
            let channel = std::mem::take(&mut measure.channel);
            *measure = defaults::measure_on(station, known);
            measure.channel = channel;
        }
        if let Some((_, Some(description))) = self.station(&measure.station) {
            let all = description.quantities.iter().map(|it| (&it.id, caption(&it.label, &it.id)));
            let picked = choice_row(ui, "Quantity", &&measure.quantity, all).cloned();
            let is_new = put(&mut measure.quantity, picked);
            if let Some(quantity) = description.quantity(&measure.quantity) {
                if is_new {
                    let specs = description.options_in(quantity.messages());
                    measure.options.retain(|id, _| specs.iter().any(|spec| spec.id == *id));
                }
                option_rows(ui, description, quantity.messages(), &mut measure.options);
            }
        }
        channel_row(ui, &mut measure.channel);
    }

    fn do_rows(&self, ui: &mut Ui, act: &mut Do) {
        if let Some((station, Some(known))) = self.station_row(ui, Need::Actions, &act.station) {
            *act = defaults::do_on(station, known);
        }
        let Some((_, Some(description))) = self.station(&act.station) else { return };
        let all = description.actions.iter().map(|it| (&it.id, caption(&it.label, &it.id)));
        if let Some(id) = choice_row(ui, "Action", &&act.action, all).cloned() {
            (act.action, act.options) = (id, Options::new());
        }
        if let Some(action) = description.action(&act.action) {
            option_rows(ui, description, [action.send.as_str()], &mut act.options);
        }
    }

    fn capture_rows(&self, ui: &mut Ui, capture: &mut Capture) {
        if let Some((station, _)) = self.station_row(ui, Need::Traces, &capture.station) {
            (capture.station, capture.input, capture.points) = (station.id.clone(), 0, 0);
        }
        let family = self.station(&capture.station).and_then(|(_, known)| Family::of(known?));
        let mut lengths = LOGIC_POINTS.as_slice();
        if family == Some(Family::Scope) {
            let inputs = (1..=4).map(|input| (input, format!("Channel {input}")));
            let picked = choice_row(ui, "Input", &capture.input.max(1), inputs);
            put(&mut capture.input, picked);
            lengths = &SCOPE_POINTS;
        }
        let lengths = lengths.iter().map(|points| (*points, points.to_string()));
        let picked = choice_row(
            ui,
            "Points",
            &capture.points,
            [(0, "Usual".into())].into_iter().chain(lengths),
        );
        put(&mut capture.points, picked);
        text_row(ui, "File name", &mut capture.name);
    }

    fn check_ui(&self, ui: &mut Ui, check: &mut Check) {
        formula::show(ui, "Value to check", &mut check.formula, &self.all_but(&check.channel));
        let unit = self.unit_of(&check.formula);
        form(ui, "check", |ui| {
            for (label, limit) in [("Low limit", &mut check.low), ("High limit", &mut check.high)] {
                let show = |number: &f64| units::short(*number, unit);
                optional_row(ui, (label, "none"), limit, show, |text| {
                    units::parse_number(text, unit)
                });
            }
            channel_row(ui, &mut check.channel);
        });
        if check.low.or(check.high).is_none() {
            ui.label(widgets::muted("With no limits, it passes when it is true, or not zero."));
        }
    }

    fn raw_rows(&self, ui: &mut Ui, raw: &mut Raw) {
        let picked = self.station_row(ui, Need::Messages, &raw.station);
        put(&mut raw.station, picked.map(|(station, _)| station.id.clone()));
        text_row(ui, "Message", &mut raw.message);
        self.number_rows(ui, ("The reply is a number", "Reply"), &mut raw.channel, &mut raw.unit);
        if !raw.channel.is_empty() {
            let field =
                count_row(ui, ("Field", "0 if it is the only one"), raw.field.into(), 0..=255);
            put(&mut raw.field, field.and_then(|field| u8::try_from(field).ok()));
        }
    }

    fn ask_rows(&self, ui: &mut Ui, ask: &mut Ask) {
        text_row(ui, "Question", &mut ask.prompt);
        self.number_rows(ui, ("The answer is a number", "Answer"), &mut ask.channel, &mut ask.unit);
    }

    /// A channel that the step need not have.
    fn number_rows(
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

    fn variable_rows(&self, ui: &mut Ui, id: &mut StationId, number: &mut u8) {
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

    fn write_ui(&self, ui: &mut Ui, write: &mut WriteVariable) {
        form(ui, "write", |ui| {
            self.variable_rows(ui, &mut write.station, &mut write.number);
            if !matches!(write.value, Value::Formula(_)) {
                let shown = match &write.value {
                    Value::Number(number) => units::exact(*number),
                    other => other.in_words(""),
                };
                let typed =
                    form_row(ui, "Value", |ui| Field::new("Value").width(NARROW).text(ui, &shown));
                let value = |text: String| {
                    units::parse_number(&text, "").map_or(Value::Text(text), Value::Number)
                };
                put(&mut write.value, typed.map(value));
            }
            self.formula_switch_row(ui, &mut write.value, Value::default());
        });
        self.value_formula_ui(ui, &mut write.value);
    }
}
