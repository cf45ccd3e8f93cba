//! The Compute step is made and edited here.

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::Compute,
    icon: icons::FUNCTION,
    name: "Compute",
    purpose: "Scales, combines or averages channels.",
    new_step,
    form: form_ui,
    channel_name: |_, _| Some("Result".into()),
};

fn new_step(choices: &Choices<'_>) -> Result<Step, String> {
    Ok(Action::Compute(made(|it: &mut Compute| it.formula = choices.last_channel())).into())
}

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::Compute(compute) = action else { return };
    formula::show(ui, "Formula", &mut compute.formula, &choices.all_but(&compute.channel));
    form(ui, "compute", |ui| {
        channel_row(ui, &mut compute.channel);
        unit_row(ui, &mut compute.unit);
        let (label, count) = (("Average of", "latest results"), compute.average.max(1));
        put(&mut compute.average, count_row(ui, label, count, 1..=100_000));
    });
}
