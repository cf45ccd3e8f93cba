//! The Repeat step is made and edited here.

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::Repeat,
    icon: icons::REPEAT,
    name: "Repeat",
    purpose: "Runs its steps several times.",
    new_step: |_| Ok(Action::Repeat(made(|it: &mut Repeat| it.times = 3)).into()),
    form: form_ui,
    channel_name: |_, _| None,
};

fn form_ui(ui: &mut Ui, _: &Choices<'_>, action: &mut Action) {
    let Action::Repeat(repeat) = action else { return };
    let row = |ui: &mut Ui| count_row(ui, ("Repeats", "times"), repeat.times, 1..=1_000_000);
    let times = form(ui, "repeat", row);
    put(&mut repeat.times, times);
}
