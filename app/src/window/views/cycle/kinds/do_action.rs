//! The Action step is made and edited here.

use fieldbench_core::description::Description;

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::Do,
    icon: icons::HAND_TAP,
    name: "Action",
    purpose: "Has an instrument act: trigger, autoscale, beep.",
    new_step,
    form: form_ui,
    channel_name: |_, _| None,
};

fn new_step(choices: &Choices<'_>) -> Result<Step, String> {
    let (station, description) = choices.likeliest_known(Need::Actions)?;
    Ok(Action::Do(do_on(station, description)).into())
}

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::Do(act) = action else { return };
    form(ui, "action", |ui| {
        if let Some((station, Some(known))) = choices.station_row(ui, Need::Actions, &act.station) {
            *act = do_on(station, known);
        }
        let Some((_, Some(description))) = choices.station(&act.station) else { return };
        let all = description.actions.iter().map(|it| (&it.id, caption(&it.label, &it.id)));
        if let Some(id) = choice_row(ui, "Action", &&act.action, all).cloned() {
            (act.action, act.options) = (id, Options::new());
        }
        if let Some(action) = description.action(&act.action) {
            option_rows(ui, description, [action.send.as_str()], &mut act.options);
        }
    });
}

fn do_on(station: &Station, description: &Description) -> Do {
    let action = description.actions.first().map(|it| it.id.clone()).unwrap_or_default();
    made(|it: &mut Do| (it.station, it.action) = (station.id.clone(), action))
}
