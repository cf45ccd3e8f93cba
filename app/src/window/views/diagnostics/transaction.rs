//! This form sends one raw transaction, or a series of them.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::diagnostics::{
    Flaw, Framing, Mistake, Program, Suggestion, Transaction, suggestions,
};
use fieldbench_core::project::StationKind;
use fieldbench_core::units;

use super::Target;
use super::entry::Entry;
use super::parts::{self, captioned};
use super::results::Results;
use crate::parse;
use crate::window::kit::icons;
use crate::window::kit::widgets::{self, Field};
use crate::window::state::command::Cx;
use crate::window::state::model::Model;

const FRAMINGS: [(Framing, &str, &str); 5] = [
    (
        Framing::Modbus,
        "Modbus, text data",
        "*IDN?, or nothing for a PING. Tab completes; ↑ recalls.",
    ),
    (Framing::ModbusHex, "Modbus, hex data", "The function and the data, like 03 006B 0003"),
    (Framing::Text, "Text with CR LF", "*IDN?   Tab completes; ↑ recalls."),
    (Framing::Advantech, "Advantech", "$05M"),
    (Framing::Hex, "Raw hex", "3A 30 32 30 32 46 43 0D 0A"),
];
const DAMAGE: [(&[Flaw], &str); 6] = [
    (&[], "None"),
    (&[Flaw::WrongLrc], "Wrong LRC"),
    (&[Flaw::CutShort], "Cut short"),
    (&[Flaw::BadCharacter], "Bad character"),
    (&[Flaw::LongGap], "Long gap"),
    (Flaw::ALL, "All four in turn"),
];
const SERIES_HINT: &str = "One message on each line. \
    A path like :dev1:dev2: goes on from the station.\nwait 500ms\n// a comment";
/// Beside the message: the list's button, and Send.
const BUTTONS_WIDTH: f32 = 140.0;

#[derive(Default)]
pub(super) struct TransactionView {
    /// With none, it is what the link speaks.
    framing: Option<Framing>,
    function: Option<u8>,
    flaws: &'static [Flaw],
    timeout: Option<Duration>,
    /// How many times it is sent after the first.
    repeats: u64,
    period: Duration,
    is_series: bool,
    entry: Entry,
    series: String,
    mistake: Option<Mistake>,
    results: Results,
}

/// A field that may be left empty, for a choice that the program then makes.
fn optional<T>(
    ui: &mut Ui,
    name: &str,
    value: &mut Option<T>,
    show: impl Fn(&T) -> String,
    parse: impl Fn(&str) -> Result<T, String>,
) {
    let shown = value.as_ref().map(show);
    let field = Field::new(name).hint("auto").width(64.0);
    if let Some(entered) = captioned(ui, name, 64.0, |ui| field.optional(ui, shown, parse)) {
        *value = entered;
    }
}

impl TransactionView {
    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, target: &mut Target<'_>) {
        self.results.catch_up();
        let framing = self.framing.unwrap_or(Framing::of(target.link.mode));
        widgets::card(ui, |ui| {
            parts::row(ui, |ui| {
                target.picker_ui(ui);
                self.framing_ui(ui, framing);
                self.timing_ui(ui);
            });
            if self.message_ui(ui, cx.model, target, framing) && !self.results.is_sending() {
                self.mistake = self.send(cx.model, target, framing).err();
            }
            self.mistake.iter().for_each(|mistake| parts::mistake_ui(ui, mistake));
        });
        if let Some(again) = self.results.show(ui, cx, target.link) {
            (self.framing, self.function) = (Some(again.framing), again.function);
            (*target.path, self.entry.text, self.is_series) = (again.path, again.message, false);
        }
    }

    fn framing_ui(&mut self, ui: &mut Ui, framing: Framing) {
        let options = FRAMINGS.map(|(framing, name, _)| (framing, name));
        let picked =
            captioned(ui, "Framing", 156.0, |ui| widgets::choice(ui, "Framing", &framing, options));
        self.framing = picked.or(self.framing);
        if framing.is_modbus() {
            let code = |text: &str| Ok(parse::function_code(text)?);
            optional(ui, "Function", &mut self.function, u8::to_string, code);
            let picked = captioned(ui, "Damage", 130.0, |ui| {
                widgets::choice(ui, "Damage", &self.flaws, DAMAGE)
            });
            self.flaws = picked.unwrap_or(self.flaws);
        }
    }

    fn timing_ui(&mut self, ui: &mut Ui) {
        let show = |span: &Duration| units::format_duration(*span);
        optional(ui, "Timeout", &mut self.timeout, show, parse::timeout);
        let field = Field::new("Repeat").width(64.0);
        let passes =
            captioned(ui, "Repeat", 64.0, |ui| field.integer(ui, self.repeats + 1, 1..=1_000_000));
        self.repeats = passes.map_or(self.repeats, |passes| passes - 1);
        if self.repeats > 0 {
            let field = Field::new("Every").width(64.0);
            let period = captioned(ui, "Every", 64.0, |ui| field.duration(ui, self.period));
            self.period = period.unwrap_or(self.period);
        }
        captioned(ui, "", 70.0, |ui| ui.checkbox(&mut self.is_series, "Series"));
    }

    /// Tells whether to send.
    fn message_ui(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        target: &Target<'_>,
        framing: Framing,
    ) -> bool {
        if self.is_series {
            parts::lines_editor(ui, "Series of messages", &mut self.series, SERIES_HINT, 4);
        }
        let row = ui.horizontal(|ui| {
            let hint = FRAMINGS.iter().find(|known| known.0 == framing).map_or("", |known| known.2);
            let width = ui.available_width() - BUTTONS_WIDTH;
            let is_entered =
                !self.is_series && self.entry.show(ui, width, hint, &known(model, target, framing));
            if self.results.is_sending() {
                let stop = widgets::button(ui, icons::STOP, "Stop");
                if widgets::named(stop, "Stop sending").clicked() {
                    self.results.stop();
                }
                return false;
            }
            let send = widgets::primary_button(ui, icons::PAPER_PLANE_RIGHT, "Send");
            widgets::named(send, "Send raw").clicked() || is_entered
        });
        row.inner
    }

    fn send(
        &mut self,
        model: &Model,
        target: &Target<'_>,
        framing: Framing,
    ) -> Result<(), Mistake> {
        let mut pattern = Transaction::default();
        // A module's messages go to the slave above it, and name the module themselves.
        let is_module = target.station().is_some_and(|station| station.kind == StationKind::Module);
        pattern.path =
            target.path.parent().filter(|_| is_module).unwrap_or_else(|| target.path.clone());
        (pattern.framing, pattern.timeout) = (framing, self.timeout);
        pattern.function = self.function.filter(|_| framing.is_modbus());
        let lines = if self.is_series { &self.series } else { &self.entry.text };
        let program = Program::parse(lines, &pattern, target.link)?;
        let mut program = program.damaged(if framing.is_modbus() { self.flaws } else { &[] });
        (program.passes, program.period) = (self.repeats + 1, self.period);
        if !self.is_series {
            self.entry.remember();
        }
        self.results.start(model, target.link, program);
        Ok(())
    }
}

fn known(model: &Model, target: &Target<'_>, framing: Framing) -> Vec<Suggestion> {
    let is_text = !matches!(framing, Framing::ModbusHex | Framing::Hex);
    let Some(station) = target.station().filter(|_| is_text) else { return Vec::new() };
    let has_node = target.link.abilities().has_system_master
        || target.link.abilities().sends_frames() && !target.path.is_empty();
    suggestions(station, model.description(station), has_node)
}
