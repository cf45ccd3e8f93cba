//! This page makes the PC a slave, and shows its address, its answers and its traffic.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::Task;
use fieldbench_core::diagnostics::{Answer, Slave, SlaveError};
use fieldbench_core::project::Link;
use fieldbench_core::wire::frame::LAST_ADDRESS;

use super::parts::{self, captioned};
use super::traffic::{Filter, Traffic};
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets::Field;
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};
use crate::window::state::model::Model;

const EXAMPLE: &str = "\
1 \"*IDN?\" => \"Fieldbench,Stand-in,0,1\"
3 006B0003 => 06 022B 0000 0064
6 * => echo
4 * => exception 02";
const SYNTAX: &str = "Each line is FUNCTION DATA => REPLY. \
    Data is \"text\" or hex, and * fits any request. \
    A reply may also be echo, silence, or an exception with its code.";

pub(super) struct SlaveView {
    address: u8,
    delay: Duration,
    answers: String,
    answering: Option<Task<SlaveError>>,
    mistake: Option<String>,
    traffic: Traffic,
}

impl Default for SlaveView {
    fn default() -> Self {
        Self {
            address: 17,
            delay: Duration::ZERO,
            answers: EXAMPLE.into(),
            answering: None,
            mistake: None,
            traffic: Traffic::default(),
        }
    }
}

impl SlaveView {
    pub(super) fn is_answering(&mut self) -> bool {
        if let Some(error) = self.answering.as_mut().and_then(Task::take) {
            self.stop();
            self.mistake = Some(error.to_string());
        }
        self.answering.is_some()
    }

    pub(super) fn stop(&mut self) {
        self.answering = None;
        self.traffic.stop();
    }

    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, link: &Link) {
        let is_answering = self.is_answering();
        if !link.abilities().sends_frames() && !is_answering {
            let mode = link.mode.name();
            let advice = format!("A slave sits on an RS-485 bus, and this link is in {mode} mode.");
            let (title, buttons) = ("It needs a Modbus link", [(icons::PLUGS, "Link settings")]);
            if widgets::empty_state(ui, icons::ROBOT, title, &advice, &buttons).is_some() {
                cx.send(Command::EditLink(Some(link.root.id.clone())));
            }
            return;
        }
        widgets::card(ui, |ui| {
            parts::row(ui, |ui| self.controls_ui(ui, cx.model, link, is_answering));
            ui.add_enabled_ui(!is_answering, |ui| {
                parts::lines_editor(ui, "Answers", &mut self.answers, "", 5)
            });
            match (&self.mistake, is_answering) {
                (Some(mistake), _) => parts::mistake_ui(ui, mistake),
                (_, false) => drop(ui.label(widgets::muted(SYNTAX))),
                (_, true) => {
                    let text = format!(
                        "Answering at address {}. Nothing else is sent on this link.",
                        self.address
                    );
                    widgets::banner(ui, icons::ROBOT, Palette::of(ui).accent, &text, |_| {});
                }
            }
        });
        self.traffic.catch_up(&Filter::default());
        let advice = match link.is_virtual() {
            true => {
                "The simulator has no other master. \
                    Choose the port of a real bus in the link's settings."
            }
            false => "The master's requests and the answers appear here once the PC is answering.",
        };
        self.traffic.show(ui, advice);
    }

    fn controls_ui(&mut self, ui: &mut Ui, model: &Model, link: &Link, is_answering: bool) {
        let address = captioned(ui, "Address", 70.0, |ui| {
            let field = Field::new("Slave address").width(70.0);
            ui.add_enabled_ui(!is_answering, |ui| field.integer(ui, self.address, 1..=LAST_ADDRESS))
                .inner
        });
        let delay = captioned(ui, "Delay", 70.0, |ui| {
            let field = Field::new("Delay of each answer").width(70.0);
            ui.add_enabled_ui(!is_answering, |ui| field.duration(ui, self.delay)).inner
        });
        (self.address, self.delay) = (address.unwrap_or(self.address), delay.unwrap_or(self.delay));
        captioned(ui, "", 160.0, |ui| {
            if is_answering {
                if widgets::button(ui, icons::STOP, "Stop answering").clicked() {
                    self.stop();
                }
            } else if widgets::primary_button(ui, icons::PLAY, "Start answering").clicked() {
                self.start(model, link);
            }
        });
    }

    fn start(&mut self, model: &Model, link: &Link) {
        let answers = Answer::parse_all(&self.answers);
        self.mistake = answers.as_ref().err().map(ToString::to_string);
        let Ok(answers) = answers else { return };
        let (mut slave, id) = (Slave::new(self.address, answers), link.root.id.clone());
        slave.delay = self.delay;
        self.traffic.record(model, link);
        self.answering =
            Some(model.session.spawn(async move |lab| lab.act_as_slave(&id, &slave, || {}).await));
    }
}
