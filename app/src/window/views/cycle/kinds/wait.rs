//! The Wait step is made and edited here.

use std::time::Duration;

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::Wait,
    icon: icons::HOURGLASS,
    name: "Wait",
    purpose: "Waits for a fixed time.",
    new_step: |_| Ok(Action::Wait(Duration::from_millis(100)).into()),
    form: form_ui,
    channel_name: |_, _| None,
};

fn form_ui(ui: &mut Ui, _: &Choices<'_>, action: &mut Action) {
    let Action::Wait(span) = action else { return };
    form(ui, "wait", |ui| duration_row(ui, "Time", span));
}
