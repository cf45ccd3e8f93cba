//! This is the panel of a multimeter. It reads the meter as it finds it, and sets nothing up by
//! itself.

mod set_up;

use std::time::Duration;

use egui::{Color32, Ui};
use fieldbench_core::description::{Class, MeterFunction};
use fieldbench_core::instrument::class::Meter;
use fieldbench_core::instrument::{LockedInstrument, Reading, Reason, Samples};
use fieldbench_core::project::Value;
use fieldbench_core::wire::Instant;

use super::View;
use super::controls::{readout, sides, trailing};
use super::cycle::Shown;
use super::generated::Generated;
use super::history::History;
use super::item::Item;
use super::operations::Answer;
use super::panel::Panel;
use super::watch::Watch;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::{icons, widgets};

const BIG_DIGITS: f32 = 40.0;
const PAUSE: Duration = Duration::from_millis(100);
const FRESH_FOR: Duration = Duration::from_secs(15);

#[derive(Default)]
pub(super) struct MeterView {
    running: Watch<Samples>,
    triggered: Answer<Samples>,
    is_paused: bool,
    /// The meter is set to a measurement that starts only when asked for.
    awaits_trigger: bool,
    latest: Option<Latest>,
    history: History,
    /// When the cycle took the reading that was last put in the history.
    cycle_seen_s: Option<f64>,
    rest: Generated,
}

struct Latest {
    value: Result<f64, Reason>,
    unit: String,
    function: String,
    /// No null was subtracted, and it is not in decibels.
    is_plain: bool,
    at: Instant,
}

/// The unit of a reading, which the decibel operations replace.
fn unit_of<'a>(own: &'a str, operation: Option<&str>) -> &'a str {
    match operation {
        Some("DB") => "dB",
        Some("DBM") => "dBm",
        _ => own,
    }
}

/// Measures, and lets the tree show the result if it is of the function that `unit` belongs to.
async fn measure(
    locked: &LockedInstrument,
    plan: Plan,
    is_asked_for: bool,
) -> Result<Samples, Reason> {
    let samples = Meter::of(locked).await?.samples(plan.each, is_asked_for).await?;
    if let Some(value) = samples.values.last().filter(|_| samples.function == plan.function) {
        let unit = unit_of(&plan.unit, samples.operation.as_deref());
        locked.publish(Reading::new(samples.at, value.clone()), unit);
    }
    Ok(samples)
}

/// What the next measurement is expected to be.
#[derive(Clone)]
struct Plan {
    function: String,
    unit: String,
    each: Duration,
}

impl Plan {
    /// `None` until the settings that decide its time have been read.
    fn of(panel: &mut Panel<'_, '_>, function: &MeterFunction) -> Option<Self> {
        let (description, item) = (panel.description?, set_up::quantity(panel, function));
        let quantity = description.quantity(&function.quantity)?;
        let timing =
            ["auto_delay".into(), "delay".into(), set_up::aimed(function, &function.speed)];
        let is_known = |item: Item| {
            panel.described(&item.id).is_none_or(|it| it.read.is_empty())
                || panel.value(item).is_some()
        };
        timing.map(is_known).iter().all(|is_known| *is_known).then_some(())?;
        let delay_s = panel.number("delay").filter(|_| panel.is_on("auto_delay") != Some(true));
        let delay = Duration::try_from_secs_f64(delay_s.unwrap_or_default()).ok()?;
        let each = description.measuring_time(quantity, &item.options).saturating_add(delay);
        Some(Self { function: function.value.clone(), unit: quantity.unit.clone(), each })
    }
}

impl View for MeterView {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        // Even a query for a setting would hold up the cycle's next reading.
        if panel.is_held {
            let unit = self.follow_cycle(panel);
            widgets::card(ui, |ui| cycle_display(ui, panel));
            widgets::card(ui, |ui| self.history.show(ui, &unit));
            return;
        }
        let Some(Class::Meter(roles)) = panel.class() else { return };
        let chosen = panel.text("function");
        let function = roles.functions.iter().find(|it| Some(&it.value) == chosen.as_ref());
        let plan = function.and_then(|function| Plan::of(panel, function));
        let unit = self.follow_meter(panel, plan.as_ref());
        sides(ui, |ui, is_first| {
            if is_first {
                widgets::card(ui, |ui| self.display(ui, panel, function, plan.as_ref()));
                panel.segments(ui, "function");
                function.into_iter().for_each(|function| self.quick_settings(ui, panel, function));
                widgets::card(ui, |ui| self.history.show(ui, &unit));
            } else if let Some((function, plan)) = function.zip(plan.as_ref()) {
                set_up::more(ui, panel, function, &plan.unit);
                self.rest.rest(ui, panel, &set_up::placed_ids(panel, roles));
            }
        });
    }
}

impl MeterView {
    /// Gives the unit of the history.
    fn follow_cycle(&mut self, panel: &Panel<'_, '_>) -> String {
        let Some(status) = panel.cycle_channels().next() else { return String::new() };
        self.history.turn_to(format!("{} from {:?}", status.channel.name, panel.run_start()));
        if let Some((at_s, value)) = &status.latest
            && self.cycle_seen_s.replace(*at_s) != Some(*at_s)
        {
            self.history.add(*at_s, value.clone().ok());
        }
        (self.latest, self.running) = (None, Watch::default());
        status.channel.unit.clone()
    }

    /// Gives the unit of the history.
    fn follow_meter(&mut self, panel: &mut Panel<'_, '_>, plan: Option<&Plan>) -> String {
        if let Some(plan) = plan {
            let next = plan.clone();
            let pause = if self.awaits_trigger { Duration::from_secs(4) } else { PAUSE };
            let work = async move |locked: &LockedInstrument| measure(locked, next, false).await;
            let polled = if self.is_paused { None } else { self.running.poll(panel, pause, work) };
            if let Some(Ok(samples)) = &polled {
                self.awaits_trigger = samples.values.is_empty();
            }
            for outcome in polled.into_iter().chain(self.triggered.take().map(Ok)) {
                match outcome {
                    Ok(samples) => self.take_in(panel, plan, samples),
                    Err(reason) => self.note_failure(plan, reason, panel.now()),
                }
            }
        }
        self.latest.as_ref().map(|latest| latest.unit.clone()).unwrap_or_default()
    }

    fn note_failure(&mut self, plan: &Plan, reason: Reason, at: Instant) {
        let unit = self.latest.take().map_or_else(|| plan.unit.clone(), |latest| latest.unit);
        let function = plan.function.clone();
        self.history.add(at.since_start().as_secs_f64(), None);
        self.latest = Some(Latest { value: Err(reason), unit, function, is_plain: false, at });
    }

    fn take_in(&mut self, panel: &mut Panel<'_, '_>, plan: &Plan, samples: Samples) {
        // The function was changed meanwhile, so the unit is not known yet.
        let Some(last) = samples.values.last().filter(|_| samples.function == plan.function) else {
            return;
        };
        let unit = unit_of(&plan.unit, samples.operation.as_deref()).to_owned();
        let is_nulled = samples.operation.as_deref() == Some("NULL");
        let null = is_nulled.then(|| panel.number("null"));
        self.history.turn_to(format!("{} {unit} {null:?}", samples.function));
        let end_s = samples.at.since_start().as_secs_f64();
        for (back, value) in samples.values.iter().rev().enumerate().rev() {
            self.history.add(end_s - back as f64 * plan.each.as_secs_f64(), value.clone().ok());
        }
        self.latest = Some(Latest {
            value: last.clone(),
            is_plain: !is_nulled && unit == plan.unit,
            unit,
            function: samples.function,
            at: samples.at,
        });
    }

    /// The latest reading, if it is of the function that the meter has now.
    fn current(&self, function: Option<&MeterFunction>) -> Option<&Latest> {
        self.latest.as_ref().filter(|latest| function.is_some_and(|it| it.value == latest.function))
    }

    fn display(
        &mut self,
        ui: &mut Ui,
        panel: &mut Panel<'_, '_>,
        function: Option<&MeterFunction>,
        plan: Option<&Plan>,
    ) {
        let quantity = function.and_then(|it| panel.quantity(&it.quantity));
        let name = quantity.map_or("Reading the meter's settings…", |quantity| &quantity.label);
        let is_standing = self.is_paused || self.awaits_trigger;
        let latest = self.current(function);
        let shown = Shown {
            value: latest.map(|latest| latest.value.clone()),
            is_stale: is_standing
                || latest.is_some_and(|latest| panel.now() - latest.at > FRESH_FOR),
        };
        let unit = latest.map(|latest| latest.unit.clone()).unwrap_or_default();
        let mark = mark(ui, panel, &shown);
        let buttons = |ui: &mut Ui| {
            let Some((function, plan)) = function.zip(plan) else { return };
            set_up::add_to_cycle(ui, panel, name, function);
            let (icon, text) = if self.is_paused {
                (icons::PLAY, "Resume readings")
            } else {
                (icons::PAUSE, "Pause readings")
            };
            if !self.awaits_trigger && widgets::icon_button(ui, icon, text).clicked() {
                (self.is_paused, self.running) = (!self.is_paused, Watch::default());
            }
            if is_standing && widgets::primary_button(ui, "", "Measure now").clicked() {
                let plan = plan.clone();
                self.triggered = panel
                    .operate("Measuring", async move |locked| measure(locked, plan, true).await);
            }
        };
        trailing(ui, buttons, |ui| {
            widgets::section_title(ui, name);
            mark.into_iter().for_each(|(text, colour)| drop(widgets::badge(ui, text, colour)));
        });
        let ranging = function.filter(|it| it.range_unit == unit);
        let range =
            ranging.and_then(|it| set_up::fixed_range(panel, it).or(it.ranges.first().copied()));
        digits(ui, &shown, &unit, range);
        match &shown.value {
            Some(Err(Reason::Overload)) => ui.label("The input is beyond the range, or open."),
            Some(Err(reason)) => ui.label(widgets::muted(reason.to_string())),
            _ if self.awaits_trigger => {
                ui.label(widgets::muted("As it is set, it measures only when asked."))
            }
            _ => return,
        };
    }

    fn quick_settings(&self, ui: &mut Ui, panel: &mut Panel<'_, '_>, function: &MeterFunction) {
        if function.ranges.is_empty() && function.speed.is_empty() {
            return;
        }
        ui.horizontal(|ui| {
            if !function.ranges.is_empty() {
                set_up::range(ui, panel, function);
            }
            if panel.described("null").and(panel.described("math")).is_some() {
                self.null_button(ui, panel, function);
            }
            let name = panel.described(&function.speed).map_or("", |setting| &setting.label);
            panel.control(ui, name, set_up::aimed(function, &function.speed));
        });
    }

    fn null_button(&self, ui: &mut Ui, panel: &mut Panel<'_, '_>, function: &MeterFunction) {
        let null = set_up::null(panel);
        let plain = self.current(Some(function)).filter(|latest| latest.is_plain);
        let reading = plain.and_then(|latest| latest.value.clone().ok());
        let button = egui::Button::new("Null").selected(null.is_some());
        let button = ui.add_enabled(!panel.is_busy() && null.or(reading).is_some(), button);
        if button.on_hover_text("Subtract the present reading").clicked() {
            match reading.filter(|_| null.is_none()) {
                Some(reading) => panel.set("null", Value::Number(reading)),
                None => panel.set("math", Value::Switch(false)),
            }
        }
    }
}

/// Six and a half digits of the range, as on the meter. What it sends beyond those is noise.
fn digits(ui: &mut Ui, shown: &Shown, unit: &str, least_range: Option<f64>) {
    let size = (ui.available_width() / 8.5).min(BIG_DIGITS);
    let (Some(Ok(value)), Some(range)) = (&shown.value, least_range) else {
        return readout(ui, shown, unit, 7, size);
    };
    // A range reads a fifth past its name.
    let decade = (value.abs() / 1.2).max(range * 0.999).log10().ceil().clamp(-2.0, 8.0) as i32;
    let (prefix, exponent) = match decade {
        ..0 => ("m", -3),
        3..6 if unit == "Ω" => ("k", 3),
        6.. => ("M", 6),
        _ => ("", 0),
    };
    let decimals = usize::try_from(6 - (decade - exponent)).unwrap_or_default();
    let text = format!("{:+.decimals$}", value / 10f64.powi(exponent));
    let palette = Palette::of(ui);
    let colour = if shown.is_stale { palette.muted } else { palette.text };
    widgets::figures(ui, &text, &format!("{prefix}{unit}"), size, colour);
}

/// Gives the word that qualifies a reading.
fn mark(ui: &Ui, panel: &mut Panel<'_, '_>, shown: &Shown) -> Option<(&'static str, Color32)> {
    let palette = Palette::of(ui);
    match (set_up::limits(panel), &shown.value) {
        (Some((low, _)), Some(Ok(value))) if *value < low => Some(("LOW", palette.critical)),
        (Some((_, high)), Some(Ok(value))) if *value > high => Some(("HIGH", palette.critical)),
        (Some(_), Some(Ok(_))) => Some(("PASS", palette.good)),
        (Some(_), Some(Err(_))) => Some(("FAIL", palette.critical)),
        _ => set_up::null(panel).map(|_| ("NULL", palette.accent)),
    }
}

fn cycle_display(ui: &mut Ui, panel: &Panel<'_, '_>) {
    let mut size = BIG_DIGITS;
    for status in panel.cycle_channels() {
        widgets::section_title(ui, &format!("{}, from the cycle", status.channel.name));
        readout(ui, &panel.cycle_value(status), &status.channel.unit, 7, size);
        size = theme::DIGITS;
    }
    if size == BIG_DIGITS {
        ui.label(widgets::muted("The cycle logs no reading of this meter's own."));
    }
}
