//! The Set step shares its form with the actions of alarms.

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::Set,
    icon: icons::SLIDERS,
    name: "Set",
    purpose: "Changes one of an instrument's settings.",
    new_step: |choices| Ok(Action::Set(choices.new_set()?).into()),
    form: form_ui,
    channel_name: |_, _| None,
};

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::Set(set) = action else { return };
    choices.set_ui(ui, set);
}
