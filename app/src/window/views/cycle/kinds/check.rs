//! The Pass/fail check step is made and edited here.

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::Check,
    icon: icons::SEAL_CHECK,
    name: "Pass/fail check",
    purpose: "Judges a value against limits.",
    new_step,
    form: form_ui,
    channel_name: |_, _| Some("Verdict".into()),
};

fn new_step(choices: &Choices<'_>) -> Result<Step, String> {
    let check = made(|it: &mut Check| (it.formula, it.low) = (choices.last_channel(), Some(0.0)));
    Ok(Action::Check(check).into())
}

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::Check(check) = action else { return };
    formula::show(ui, "Value to check", &mut check.formula, &choices.all_but(&check.channel));
    let unit = choices.unit_of(&check.formula);
    form(ui, "check", |ui| {
        for (label, limit) in [("Low limit", &mut check.low), ("High limit", &mut check.high)] {
            let show = |number: &f64| units::short(*number, unit);
            optional_row(ui, (label, "none"), limit, show, |text| units::parse_number(text, unit));
        }
        channel_row(ui, &mut check.channel);
    });
    if check.low.or(check.high).is_none() {
        ui.label(widgets::muted("With no limits, it passes when it is true, or not zero."));
    }
}
