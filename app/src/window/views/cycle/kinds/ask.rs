//! The Ask operator step is made and edited here.

use egui::Ui;
use fieldbench_core::project::{Action, Ask, StepKind};

use super::Kind;
use crate::window::forms::choices::Choices;
use crate::window::forms::defaults::made;
use crate::window::forms::fields::{form, text_row};
use crate::window::kit::icons;

pub(super) const KIND: Kind = Kind {
    id: StepKind::Ask,
    icon: icons::CHAT_TEXT,
    name: "Ask operator",
    purpose: "Waits for a go-ahead or a number.",
    new_step: |_| Ok(Action::Ask(made(|it: &mut Ask| it.prompt = "Ready to go on?".into())).into()),
    form: form_ui,
    channel_name: |_, _| None,
};

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::Ask(ask) = action else { return };
    form(ui, "ask", |ui| {
        text_row(ui, "Question", &mut ask.prompt);
        choices.number_rows(
            ui,
            ("The answer is a number", "Answer"),
            &mut ask.channel,
            &mut ask.unit,
        );
    });
}
