//! The Raw command step is made and edited here.

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::Raw,
    icon: icons::TERMINAL,
    name: "Raw command",
    purpose: "Sends a message as it is written.",
    new_step,
    form: form_ui,
    channel_name: |_, _| None,
};

fn new_step(choices: &Choices<'_>) -> Result<Step, String> {
    let (station, _) = choices.likeliest(Need::Messages)?;
    let message = identity_query(station);
    let raw = made(|it: &mut Raw| (it.station, it.message) = (station.id.clone(), message));
    Ok(Action::Raw(raw).into())
}

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::Raw(raw) = action else { return };
    form(ui, "raw", |ui| {
        let picked = choices.station_row(ui, Need::Messages, &raw.station);
        put(&mut raw.station, picked.map(|(station, _)| station.id.clone()));
        text_row(ui, "Message", &mut raw.message);
        let words = ("The reply is a number", "Reply");
        choices.number_rows(ui, words, &mut raw.channel, &mut raw.unit);
        if !raw.channel.is_empty() {
            let field =
                count_row(ui, ("Field", "0 if it is the only one"), raw.field.into(), 0..=255);
            put(&mut raw.field, field.and_then(|field| u8::try_from(field).ok()));
        }
    });
}
