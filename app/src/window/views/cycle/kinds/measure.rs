//! The Measure step is made and edited here.

use fieldbench_core::description::Description;

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::Measure,
    icon: icons::GAUGE,
    name: "Measure",
    purpose: "Takes a reading into a channel.",
    new_step,
    form: form_ui,
    channel_name,
};

fn new_step(choices: &Choices<'_>) -> Result<Step, String> {
    let (station, description) = choices.likeliest_known(Need::Quantities)?;
    Ok(Action::Measure(measure_on(station, description)).into())
}

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::Measure(measure) = action else { return };
    form(ui, "measure", |ui| {
        if let Some((station, Some(known))) =
            choices.station_row(ui, Need::Quantities, &measure.station)
        {
            let channel = std::mem::take(&mut measure.channel);
            *measure = measure_on(station, known);
            measure.channel = channel;
        }
        if let Some((_, Some(description))) = choices.station(&measure.station) {
            let all = description.quantities.iter().map(|it| (&it.id, caption(&it.label, &it.id)));
            let picked = choice_row(ui, "Quantity", &&measure.quantity, all).cloned();
            let is_new = put(&mut measure.quantity, picked);
            if let Some(quantity) = description.quantity(&measure.quantity) {
                if is_new {
                    let specs = description.options_in(quantity.messages());
                    measure.options.retain(|id, _| specs.iter().any(|spec| spec.id == *id));
                }
                option_rows(ui, description, quantity.messages(), &mut measure.options);
            }
        }
        channel_row(ui, &mut measure.channel);
    });
}

fn channel_name(choices: &Choices<'_>, action: &Action) -> Option<String> {
    let Action::Measure(measure) = action else { return None };
    let (station, description) = choices.station(&measure.station)?;
    let quantity = description?.quantity(&measure.quantity)?;
    Some(format!("{} {}", station.label(), caption(&quantity.label, &quantity.id)))
}

pub(crate) fn measure_on(station: &Station, description: &Description) -> Measure {
    let quantity = description.quantities.first().map(|it| it.id.clone()).unwrap_or_default();
    made(|it: &mut Measure| (it.station, it.quantity) = (station.id.clone(), quantity))
}
