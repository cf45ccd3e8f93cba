//! The Repeat step is made and edited here.

use egui::Ui;
use fieldbench_core::project::{Action, Repeat, StepKind};

use super::Kind;
use crate::window::forms::choices::Choices;
use crate::window::forms::defaults::made;
use crate::window::forms::fields::{count_row, form, put};
use crate::window::kit::icons;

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
