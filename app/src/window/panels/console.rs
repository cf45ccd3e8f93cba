//! The console sends typed messages to any station. It is all that an unknown instrument gets.

use std::collections::VecDeque;
use std::time::Duration;

use egui::{Key, Modifiers, RichText, Ui};
use fieldbench_core::description::Protocol;
use fieldbench_core::instrument::{LockedInstrument, Reason};
use fieldbench_core::project::{Action, Raw, Section, StationKind};
use fieldbench_core::protocol::Request;
use fieldbench_core::wire::scpi;

use super::add_to_cycle::add_button;
use super::controls::trailing;
use super::errors::in_words;
use super::operations::Answer;
use super::panel::Panel;
use super::watch::Watch;
use crate::window::forms::defaults::identity_query;
use crate::window::forms::fields::warning_banner;
use crate::window::kit::theme::{CONTROL_HEIGHT, GAP, Palette};
use crate::window::kit::widgets::tick;
use crate::window::kit::{icons, widgets};

const EXCHANGES_KEPT: usize = 200;
const CHARACTERS_SHOWN: usize = 2000;

#[derive(Default)]
struct Outcome {
    reply: Option<String>,
    faults: Vec<String>,
}

struct Exchange {
    message: String,
    answer: Answer<Outcome>,
    outcome: Option<Outcome>,
}

#[derive(Default)]
pub(super) struct Console {
    typed: String,
    exchanges: VecDeque<Exchange>,
    /// How many messages back the arrow keys have gone.
    recalled: usize,
    awaits_reply: bool,
    introduction: Watch<()>,
}

/// The error queue is read after a command, and after a query that went unanswered.
async fn exchange(locked: &LockedInstrument, request: Request) -> Outcome {
    let has_reply = request.has_reply();
    let mut outcome = Outcome::default();
    match locked.send(request).await {
        Ok(reply) if has_reply => {
            let mut text = reply.text();
            if text.len() > CHARACTERS_SHOWN {
                text = format!("{text:.CHARACTERS_SHOWN$}… ({} bytes)", reply.bytes.len());
            }
            return Outcome { reply: Some(text), faults: Vec::new() };
        }
        Ok(_) => {}
        Err(reason) => outcome.faults.push(reason.to_string()),
    }
    match locked.errors().await {
        Ok(errors) => {
            outcome.faults.extend(errors.into_iter().map(|it| in_words(&Reason::Rejected(it))))
        }
        Err(reason) if outcome.faults.is_empty() => {
            outcome.faults.push(format!("sent, but its error queue could not be read: {reason}"))
        }
        Err(_) => {}
    }
    outcome
}

impl Console {
    pub(super) fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let is_equipment =
            matches!(panel.station.kind, StationKind::Instrument | StationKind::Module);
        if panel.description.is_none() && is_equipment {
            // Its identity may bring a description, and with that a panel.
            self.introduction.poll(panel, Duration::MAX, async |locked| locked.prepare().await);
            unknown(ui, panel);
        }
        let may_lack_question_marks =
            panel.description.is_none_or(|it| it.protocol == Protocol::Text);
        let rows = if may_lack_question_marks { 2.0 } else { 1.0 };
        let height = (ui.available_height() - rows * (CONTROL_HEIGHT + GAP) - 26.0).max(60.0);
        widgets::card(ui, |ui| {
            let log = egui::ScrollArea::vertical().auto_shrink(false).stick_to_bottom(true);
            log.max_height(height).show(ui, |ui| self.log(ui, panel));
        });
        self.entry(ui, panel);
        if may_lack_question_marks {
            let name = "Expect a reply even without a ?";
            self.awaits_reply =
                tick(ui, name, name, Some(self.awaits_reply)).unwrap_or(self.awaits_reply);
        }
    }

    fn log(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        if self.exchanges.is_empty() {
            let example = identity_query(panel.station);
            let hint = format!("Type a message such as {example} below, and press Enter.");
            ui.label(widgets::muted(hint));
        }
        let palette = Palette::of(ui);
        ui.spacing_mut().item_spacing.y = 2.0;
        let line = |ui: &mut Ui, text: RichText| {
            drop(ui.add(egui::Label::new(text).wrap().selectable(true)))
        };
        for exchange in &mut self.exchanges {
            exchange.outcome = exchange.answer.take().or(exchange.outcome.take());
            let has_worked = exchange.outcome.as_ref().filter(|outcome| outcome.faults.is_empty());
            let add = |ui: &mut Ui| {
                if let Some(outcome) = has_worked
                    && add_button(ui, &exchange.message).clicked()
                {
                    add_to_cycle(panel, &exchange.message, outcome.reply.is_some());
                }
            };
            trailing(ui, add, |ui| {
                let text = RichText::new(format!("› {}", exchange.message)).monospace().weak();
                ui.add(egui::Label::new(text).truncate().selectable(true));
            });
            let Some(outcome) = &exchange.outcome else { continue };
            outcome.reply.iter().for_each(|reply| line(ui, RichText::new(reply).monospace()));
            for fault in &outcome.faults {
                let text = format!("{} {fault}", icons::WARNING);
                line(ui, RichText::new(text).color(palette.warning));
            }
        }
    }

    fn entry(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let id = ui.make_persistent_id("message");
        if ui.memory(|memory| memory.has_focus(id)) {
            self.recall(ui);
        }
        let (mut is_clicked, mut is_entered) = (false, false);
        let send = |ui: &mut Ui| is_clicked = widgets::primary_button(ui, "", "Send").clicked();
        let field = |ui: &mut Ui| {
            let edit = egui::TextEdit::singleline(&mut self.typed).font(egui::TextStyle::Monospace);
            let edit = edit.id(id).margin(egui::Margin::symmetric(7, 4));
            let field = widgets::named(ui.add(edit.desired_width(f32::INFINITY)), "Message");
            is_entered = widgets::was_entered(&field);
        };
        panel.live(ui, false, |ui| trailing(ui, send, field));
        if (is_clicked || is_entered) && !self.typed.trim().is_empty() {
            self.send(panel);
            ui.memory_mut(|memory| memory.request_focus(id));
        }
    }

    fn recall(&mut self, ui: &Ui) {
        let pressed = |key| ui.input_mut(|input| input.consume_key(Modifiers::NONE, key));
        self.recalled = match (pressed(Key::ArrowUp), pressed(Key::ArrowDown)) {
            (true, _) => (self.recalled + 1).min(self.exchanges.len()),
            (_, true) => self.recalled.saturating_sub(1),
            _ => return,
        };
        let earlier =
            self.recalled.checked_sub(1).and_then(|back| self.exchanges.iter().nth_back(back));
        self.typed = earlier.map(|exchange| exchange.message.clone()).unwrap_or_default();
    }

    fn send(&mut self, panel: &mut Panel<'_, '_>) {
        let message = std::mem::take(&mut self.typed).trim().to_owned();
        let mut request = Request::new(message.as_str());
        if self.awaits_reply {
            request = request.expecting_reply();
        } else if scpi::is_query(message.as_bytes()) {
            request = request.with_long_reply();
        }
        let answer =
            panel.operate("Sending", async move |locked| Ok(exchange(locked, request).await));
        if self.exchanges.len() == EXCHANGES_KEPT {
            self.exchanges.pop_front();
        }
        self.exchanges.push_back(Exchange { message, answer, outcome: None });
        self.recalled = 0;
    }
}

fn add_to_cycle(panel: &mut Panel<'_, '_>, message: &str, gives_a_value: bool) {
    let mut raw = Raw::default();
    (raw.station, raw.message) = (panel.station.id.clone(), message.into());
    if gives_a_value {
        raw.channel = panel.new_channel("reading");
    }
    let section = if gives_a_value { Section::Body } else { Section::Setup };
    panel.add_steps(section, vec![Action::Raw(raw)]);
}

/// How to get a panel, and the descriptions that were meant to give one but are faulty.
fn unknown(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    let model = panel.cx.model;
    widgets::card(ui, |ui| {
        ui.label(widgets::strong("No description fits this instrument"));
        let folder = model.places.instruments();
        ui.label(widgets::muted(format!(
            "For a panel, choose a model, or put a description in {} and start Fieldbench again.",
            folder.display()
        )));
        let suited = model.descriptions_for(panel.station.kind);
        let models =
            suited.map(|known| (known.model.clone(), format!("{}  {}", known.model, known.title)));
        if let Some(chosen) = widgets::choice(ui, "Model", &panel.station.model, models) {
            panel.cx.edit_station("choose model", &panel.station.id, |it| it.model = chosen);
        }
    });
    for fault in model.library().faults().iter().take(3) {
        warning_banner(ui, &format!("This description was left out. {fault}"));
    }
}
