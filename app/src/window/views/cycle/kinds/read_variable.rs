//! The Read variable step is made and edited here.

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::ReadVariable,
    icon: icons::EXPORT,
    name: "Read variable",
    purpose: "Reads a node's variable.",
    new_step,
    form: form_ui,
    channel_name,
};

fn new_step(choices: &Choices<'_>) -> Result<Step, String> {
    let (station, _) = choices.likeliest(Need::Variables)?;
    let mut read = ReadVariable::default();
    (read.station, read.number) = (station.id.clone(), variable_of(station));
    Ok(Action::ReadVariable(read).into())
}

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::ReadVariable(read) = action else { return };
    form(ui, "read", |ui| {
        choices.variable_rows(ui, &mut read.station, &mut read.number);
        channel_row(ui, &mut read.channel);
    });
}

fn channel_name(choices: &Choices<'_>, action: &Action) -> Option<String> {
    let Action::ReadVariable(read) = action else { return None };
    let (station, _) = choices.station(&read.station)?;
    Some(match station.setup.variable(read.number).filter(|it| !it.name.is_empty()) {
        Some(variable) => variable.name.clone(),
        None => format!("{} V{}", station.label(), read.number),
    })
}
