//! A description's options and choices are picked alike in panels and in steps.

use egui::Ui;
use fieldbench_core::description::{Choice, OptionSpec, ValueKind};
use fieldbench_core::project::{Options, Value};
use fieldbench_core::units;

use crate::window::kit::widgets::{self, Field, tick};

pub(crate) const FIELD_WIDTH: f32 = 104.0;

pub(crate) fn pick(ui: &mut Ui, name: &str, current: &str, choices: &[Choice]) -> Option<String> {
    ui.spacing_mut().combo_width = FIELD_WIDTH;
    let choices = choices.iter().map(|choice| (choice.value.as_str(), choice.caption()));
    widgets::choice(ui, name, &current, choices).map(str::to_owned)
}

/// Lets the operator choose an option, such as a channel or a range. Nothing is sent.
pub(crate) fn option_picker(ui: &mut Ui, name: &str, spec: &OptionSpec, options: &mut Options) {
    let current = spec.chosen(options);
    let check =
        |value: Value| spec.kind.spell(&value, &spec.unit).map_err(|error| error.to_string());
    let field = Field::new(name).width(FIELD_WIDTH);
    let picked = match &spec.kind {
        ValueKind::Choice(choices) => pick(ui, name, current, choices),
        ValueKind::Switch => tick(ui, name, "", Some(current.eq_ignore_ascii_case("ON")))
            .map(|on| if on { "ON" } else { "OFF" }.into()),
        ValueKind::Text(_) => {
            field.parsed(ui, current, |text| check(Value::Text(text.into())).map(|_| text.into()))
        }
        _ => {
            let current = units::parse_number(current, &spec.unit).ok();
            let check = |number| check(Value::Number(number)).map(drop);
            field.number(ui, current, &spec.unit, check).map(units::exact)
        }
    };
    options.extend(picked.map(|value| (spec.id.clone(), value)));
}
