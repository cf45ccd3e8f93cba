//! The Capture trace step is made and edited here.

use fieldbench_core::description::Class;
use fieldbench_core::instrument::trace::{LOGIC_POINTS, SCOPE_POINTS};

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::Capture,
    icon: icons::CAMERA,
    name: "Capture trace",
    purpose: "Saves a trace beside the log.",
    new_step,
    form: form_ui,
    channel_name: |_, _| None,
};

fn new_step(choices: &Choices<'_>) -> Result<Step, String> {
    let station = choices.likeliest(Need::Traces)?.0.id.clone();
    let capture = made(|it: &mut Capture| (it.name, it.station) = ("Trace".into(), station));
    Ok(Action::Capture(capture).into())
}

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::Capture(capture) = action else { return };
    form(ui, "capture", |ui| {
        if let Some((station, _)) = choices.station_row(ui, Need::Traces, &capture.station) {
            (capture.station, capture.input, capture.points) = (station.id.clone(), 0, 0);
        }
        let class = choices.station(&capture.station).and_then(|(_, known)| known?.driven_as());
        let mut lengths = LOGIC_POINTS.as_slice();
        if matches!(class, Some(Class::Scope(_))) {
            let inputs = (1..=4).map(|input| (input, format!("Channel {input}")));
            let picked = choice_row(ui, "Input", &capture.input.max(1), inputs);
            put(&mut capture.input, picked);
            lengths = &SCOPE_POINTS;
        }
        let lengths = lengths.iter().map(|points| (*points, points.to_string()));
        let lengths = [(0, "Usual".into())].into_iter().chain(lengths);
        let picked = choice_row(ui, "Points", &capture.points, lengths);
        put(&mut capture.points, picked);
        text_row(ui, "File name", &mut capture.name);
    });
}
