//! This is the panel of a counter. It listens to one that only talks, and commands any other.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::description::{Class, Protocol, ValueKind};
use fieldbench_core::instrument::class::Counter;
use fieldbench_core::instrument::{LockedInstrument, Reading, Reason};
use fieldbench_core::project::Options;
use fieldbench_core::wire::Instant;

use super::View;
use super::controls::{folded_form, group, readout, sides, trailing};
use super::cycle::Shown;
use super::errors::in_words;
use super::generated::{self, Generated};
use super::history::History;
use super::item::Item;
use super::panel::Panel;
use super::watch::Watch;
use crate::window::forms::fields::{put, warning_banner};
use crate::window::forms::options::option_picker;
use crate::window::kit::widgets;

const DIGITS_SIZE: f32 = 40.0;
const FEWEST_DIGITS: usize = 6;
const BETWEEN_READINGS: Duration = Duration::from_millis(50);
const STALE_AFTER: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct CounterView {
    talker: Talker,
    commanded: Commanded,
    rest: Generated,
}

impl View for CounterView {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let Some(description) = panel.description else { return };
        let Some(Class::Counter(roles)) = panel.class() else { return };
        if description.protocol == Protocol::TalkOnly {
            return self.talker.show(ui, panel, &roles.advice);
        }
        sides(ui, |ui, is_first| {
            if is_first {
                return self.commanded.measurement(ui, panel);
            }
            inputs(ui, panel);
            panel.folded_rows(ui, "Reference oscillator", &OSCILLATOR);
            let functions = description.quantities.iter().map(|it| it.id.as_str());
            let placed: Vec<_> = functions.chain(INPUT).chain(OSCILLATOR).collect();
            self.rest.rest(ui, panel, &placed);
        });
    }
}

/// A display shows the readings of one function.
#[derive(Default)]
struct Display {
    subject: String,
    latest: Option<(Instant, Result<f64, Reason>)>,
    /// The most that a reading has had, since a number does not keep its trailing zeros.
    digits: usize,
    history: History,
}

impl Display {
    fn turn_to(&mut self, subject: String) {
        if subject != self.subject {
            (self.latest, self.digits) = (None, 0);
            self.history.turn_to(subject.clone());
            self.subject = subject;
        }
    }

    fn add(&mut self, at: Instant, value: Result<f64, Reason>) {
        if let Ok(number) = value {
            let mantissa = format!("{number:e}");
            let digits = mantissa.chars().take_while(|c| *c != 'e').filter(char::is_ascii_digit);
            self.digits = self.digits.max(digits.count());
            self.history.digits = self.digits.max(FEWEST_DIGITS);
        }
        self.history.add(at.since_start().as_secs_f64(), value.as_ref().ok().copied());
        self.latest = Some((at, value));
    }

    /// Follows the running cycle's readings instead of taking any.
    fn follow_cycle(&mut self, panel: &Panel<'_, '_>) -> String {
        let latest = panel.cx.model.session.instrument(&panel.station.id).latest;
        let Some((Reading { at, value, .. }, unit)) = latest else { return String::new() };
        if value.is_ok() {
            self.turn_to(format!("cycle {unit}"));
        }
        if self.latest.as_ref().is_none_or(|latest| latest.0 != at) {
            self.add(at, value);
        }
        unit
    }

    fn show(&self, ui: &mut Ui, unit: &str, is_stale: bool, buttons: impl FnOnce(&mut Ui)) {
        let shown = Shown { value: self.latest.clone().map(|latest| latest.1), is_stale };
        let digits = self.digits.max(FEWEST_DIGITS);
        let size = DIGITS_SIZE.min(ui.available_width() / (digits as f32 * 0.6 + 4.0));
        trailing(ui, buttons, |ui| readout(ui, &shown, unit, digits, size));
    }

    fn is_older_than(&self, age: Duration, panel: &Panel<'_, '_>) -> bool {
        self.latest.as_ref().is_some_and(|latest| panel.now() - latest.0 > age)
    }

    fn failure(&self) -> Option<&Reason> {
        self.latest.as_ref()?.1.as_ref().err()
    }
}

#[derive(Default)]
struct Talker {
    display: Display,
    unit: String,
    watch: Watch<(Reading, &'static str)>,
}

impl Talker {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, advice: &str) {
        self.listen(panel);
        let mut quantities = panel.description.into_iter().flat_map(|known| &known.quantities);
        let has_printed = self.display.digits > 0;
        let quantity = quantities.find(|known| known.unit == self.unit && has_printed);
        widgets::card(ui, |ui| {
            widgets::section_title(ui, quantity.map_or("Listening", |known| &known.label));
            let is_stale = self.display.is_older_than(STALE_AFTER, panel);
            self.display.show(ui, &self.unit, is_stale, |ui| {
                if let Some(quantity) = quantity {
                    panel.add_reading_button(ui, &quantity.label, quantity.id.as_str());
                }
            });
        });
        if self.display.failure().is_some() {
            warning_banner(ui, &format!("The counter has printed no reading lately. {advice}"));
        }
        widgets::card(ui, |ui| self.display.history.show(ui, &self.unit));
        ui.label(widgets::muted(
            "This port only talks: choose the function and the gate time on the counter's own \
                panel.",
        ));
    }

    fn listen(&mut self, panel: &Panel<'_, '_>) {
        // Each line can be taken once only, and the cycle needs them.
        if panel.is_used_by_run() {
            let unit = self.display.follow_cycle(panel);
            if self.display.failure().is_none() {
                self.unit = unit;
            }
            return;
        }
        let listen = async |locked: &LockedInstrument| Counter::of(locked).await?.listen().await;
        match self.watch.poll(panel, BETWEEN_READINGS, listen) {
            Some(Ok((reading, unit))) => {
                if reading.value.is_ok() {
                    self.unit = unit.into();
                    self.display.turn_to(format!("printed {unit}"));
                }
                self.display.add(reading.at, reading.value);
            }
            Some(Err(reason)) => self.display.add(panel.now(), Err(reason)),
            None => {}
        }
    }
}

#[derive(Default)]
struct Commanded {
    /// Nothing is measured, and so nothing set up, until the operator has chosen one.
    function: Option<String>,
    options: Options,
    display: Display,
    watch: Watch<(Item, Reading)>,
}

impl Commanded {
    fn measurement(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let Some(description) = panel.description else { return };
        let function = self.function.as_ref().filter(|_| !panel.is_held);
        let quantity = function.and_then(|id| description.quantity(id));
        let specs = description.options_in(quantity.into_iter().flat_map(|known| known.messages()));
        let item =
            quantity.map(|it| generated::item(description, &it.id, it.messages(), &self.options));
        let unit = match (&item, quantity) {
            (Some(item), Some(quantity)) => {
                self.measure(panel, item);
                quantity.unit.clone()
            }
            _ if panel.is_held => self.display.follow_cycle(panel),
            _ => {
                self.display.turn_to(String::new());
                String::new()
            }
        };
        let takes = quantity.map(|known| description.measuring_time(known, &self.options));
        let is_stale = self.display.is_older_than(takes.unwrap_or_default() + STALE_AFTER, panel);
        widgets::card(ui, |ui| {
            let idle = if panel.is_held {
                "The cycle's latest reading"
            } else {
                "Choose a function to start measuring"
            };
            widgets::section_title(ui, quantity.map_or(idle, |known| &known.label));
            self.display.show(ui, &unit, is_stale, |ui| {
                if let Some((quantity, item)) = quantity.zip(item) {
                    panel.add_reading_button(ui, &quantity.label, item);
                }
            });
            if let Some(reason) = self.display.failure() {
                let text = format!("{}. Check the signal and the trigger level.", in_words(reason));
                warning_banner(ui, &text);
            }
            let functions =
                description.quantities.iter().map(|it| (Some(it.id.clone()), it.label.as_str()));
            let functions = std::iter::once((None, "None")).chain(functions);
            let picked =
                panel.live(ui, false, |ui| widgets::segments(ui, &self.function, functions));
            put(&mut self.function, picked);
            widgets::form(ui, "options", |ui| {
                for spec in specs {
                    widgets::form_row(ui, &spec.label, |ui| {
                        option_picker(ui, &spec.label, spec, &mut self.options)
                    });
                }
            });
        });
        widgets::card(ui, |ui| self.display.history.show(ui, &unit));
    }

    fn measure(&mut self, panel: &Panel<'_, '_>, item: &Item) {
        self.display.turn_to(format!("{item:?}"));
        let asked = item.clone();
        let result = self.watch.poll(panel, BETWEEN_READINGS, async move |locked| {
            let reading = locked.measure(&asked.id, &asked.options).await;
            Ok((asked, reading))
        });
        // One that was under way when the function changed is of the old function.
        if let Some((_, reading)) = result.and_then(Result::ok).filter(|result| result.0 == *item) {
            self.display.add(reading.at, reading.value);
        }
    }
}

const INPUT: [&str; 7] =
    ["impedance", "coupling", "attenuation", "filter", "auto_level", "level", "slope"];
const OSCILLATOR: [&str; 2] = ["auto_timebase", "timebase"];

/// There is a card for each value of the option `input`, and only the first is open.
fn inputs(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    let Some(description) = panel.description else { return };
    let writes = INPUT.iter().filter_map(|id| Some(description.setting(id)?.write.as_str()));
    let option = description.options_in(writes).into_iter().find(|spec| spec.id == "input");
    let Some(ValueKind::Choice(inputs)) = option.map(|spec| &spec.kind) else {
        return panel.folded_rows(ui, "Input", &INPUT);
    };
    for (index, input) in inputs.iter().enumerate() {
        let title = format!("Input {}", input.caption());
        let rows = |ui: &mut Ui| {
            INPUT.iter().for_each(|id| panel.row(ui, Item::new(*id).with("input", &input.value)))
        };
        ui.push_id(index, |ui| {
            if index == 0 { group(ui, &title, rows) } else { folded_form(ui, &title, rows) }
        });
    }
}
