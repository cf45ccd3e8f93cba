//! The Write variable step is made and edited here.

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::WriteVariable,
    icon: icons::PENCIL_SIMPLE,
    name: "Write variable",
    purpose: "Writes a node's variable.",
    new_step,
    form: form_ui,
    channel_name: |_, _| None,
};

fn new_step(choices: &Choices<'_>) -> Result<Step, String> {
    let writable = choices.stations(Need::Variables).find_map(|(station, _)| {
        let variable = station.setup.variables.iter().find(|it| !it.write.is_empty())?;
        Some((station, variable.number))
    });
    let (station, number) = writable.unwrap_or((choices.likeliest(Need::Variables)?.0, 1));
    let write =
        made(|it: &mut WriteVariable| (it.station, it.number) = (station.id.clone(), number));
    Ok(Action::WriteVariable(write).into())
}

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::WriteVariable(write) = action else { return };
    form(ui, "write", |ui| {
        choices.variable_rows(ui, &mut write.station, &mut write.number);
        if !matches!(write.value, Value::Formula(_)) {
            let shown = match &write.value {
                Value::Number(number) => units::exact(*number),
                other => other.in_words(""),
            };
            let typed =
                form_row(ui, "Value", |ui| Field::new("Value").width(NARROW).text(ui, &shown));
            let value = |text: String| {
                units::parse_number(&text, "").map_or(Value::Text(text), Value::Number)
            };
            put(&mut write.value, typed.map(value));
        }
        choices.formula_switch_row(ui, &mut write.value, Value::default());
    });
    choices.value_formula_ui(ui, &mut write.value);
}
