//! The Ask operator step is made and edited here.

use super::*;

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
        let words = ("The answer is a number", "Answer");
        choices.number_rows(ui, words, &mut ask.channel, &mut ask.unit);
    });
}
