//! The If step is made and edited here.

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::If,
    icon: icons::GIT_BRANCH,
    name: "If",
    purpose: "Chooses between two lists of steps.",
    new_step,
    form: form_ui,
    channel_name: |_, _| None,
};

fn new_step(choices: &Choices<'_>) -> Result<Step, String> {
    let condition = format!("{} > 0", choices.last_channel());
    Ok(Action::If(made(|it: &mut If| it.condition = condition)).into())
}

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::If(choice) = action else { return };
    formula::show(ui, "Condition", &mut choice.condition, choices.channels);
}
