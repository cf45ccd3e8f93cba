//! A new Wait until step comes with the reading that it waits for.

use std::time::Duration;

use fieldbench_core::formula::Formula;

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::WaitUntil,
    icon: icons::TIMER,
    name: "Wait until",
    purpose: "Repeats its steps until a condition holds.",
    new_step,
    form: form_ui,
    channel_name: |_, _| None,
};

fn new_step(choices: &Choices<'_>) -> Result<Step, String> {
    let reading = measure::KIND.new_step(choices)?;
    let channel = Formula::reference(reading.action.channel().unwrap_or_default());
    let mut step = Step::from(Action::WaitUntil(made(|wait: &mut WaitUntil| {
        (wait.condition, wait.steps) = (format!("{channel} > 0"), vec![reading]);
        wait.interval = Duration::from_secs(1);
    })));
    step.timeout = Some(Duration::from_mins(10));
    Ok(step)
}

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::WaitUntil(wait) = action else { return };
    formula::show(ui, "Condition", &mut wait.condition, choices.channels);
    form(ui, "wait until", |ui| duration_row(ui, "Look every", &mut wait.interval));
}
