//! The Sweep step is made and edited here.

use fieldbench_core::description::{Setting, ValueKind};

use super::*;

pub(super) const KIND: Kind = Kind {
    id: StepKind::Sweep,
    icon: icons::STEPS,
    name: "Sweep",
    purpose: "Runs its steps at each point of a setting.",
    new_step,
    form: form_ui,
    channel_name,
};

fn new_step(choices: &Choices<'_>) -> Result<Step, String> {
    let mut sweep = Sweep::default();
    if let Ok((station, description)) = choices.likeliest_known(Need::Numbers)
        && let Some(setting) = description.settings.iter().find(|it| can_be_swept(it))
    {
        aim(&mut sweep, station, setting);
    }
    Ok(Action::Sweep(sweep).into())
}

fn form_ui(ui: &mut Ui, choices: &Choices<'_>, action: &mut Action) {
    let Action::Sweep(sweep) = action else { return };
    form(ui, "sweep", |ui| {
        let stations =
            choices.stations(Need::Numbers).map(|(it, _)| (Some(it.id.clone()), choices.title(it)));
        let stations = stations.chain([(None, "None: only count".into())]);
        let current = sweep.target.as_ref().map(|target| target.station.clone());
        if let Some(picked) = choice_row(ui, "Station", &current, stations) {
            sweep.target = None;
            if let Some((station, Some(known))) = picked.and_then(|id| choices.station(&id))
                && let Some(setting) = known.settings.iter().find(|it| can_be_swept(it))
            {
                aim(sweep, station, setting);
            }
        }
        let unit = target_rows(ui, choices, sweep).unwrap_or_else(|| sweep.unit.clone());
        points_rows(ui, &mut sweep.points, &unit);
        duration_row(ui, "Settling time", &mut sweep.settle);
        channel_row(ui, &mut sweep.channel);
        if sweep.target.is_none() {
            unit_row(ui, &mut sweep.unit);
        }
    });
}

fn channel_name(choices: &Choices<'_>, action: &Action) -> Option<String> {
    let Action::Sweep(sweep) = action else { return None };
    let known = action.station().and_then(|id| choices.station(id)?.1);
    let Some(description) = known else { return Some("Point".into()) };
    let setting = description.setting(&sweep.target.as_ref()?.setting)?;
    Some(caption(&setting.label, &setting.id).into())
}

fn aim(sweep: &mut Sweep, station: &Station, setting: &Setting) {
    sweep.points = points_for(station, setting);
    sweep.target = Some(made(|target: &mut Target| {
        (target.station, target.setting) = (station.id.clone(), setting.id.clone())
    }));
}

fn points_for(station: &Station, setting: &Setting) -> Points {
    let Some(limits) = setting.limits_at(station) else { return Points::default() };
    let nearest = |wanted: f64| wanted.min(limits.max).max(limits.min);
    let span = |from, to, count| Span::new(nearest(from), nearest(to), count);
    match setting.kind {
        ValueKind::Integer(_) => {
            let from = nearest(0.0);
            let to = nearest(from + 10.0).floor();
            Points::Linear(Span::new(from, to, (to - from) as u32 + 1))
        }
        _ if setting.unit == "Hz" => Points::Logarithmic(span(100.0, 10_000.0, 21)),
        _ if limits.max <= 0.0 => Points::Linear(span(0.0, -1.0, 11)),
        _ => Points::Linear(span(0.0, nearest(0.0) + 1.0, 11)),
    }
}

/// Gives the unit of the setting.
fn target_rows(ui: &mut Ui, choices: &Choices<'_>, sweep: &mut Sweep) -> Option<String> {
    let target = sweep.target.as_ref()?;
    let (station, Some(description)) = choices.station(&target.station)? else { return None };
    let settings = description.settings.iter().filter(|it| can_be_swept(it));
    let settings = settings.map(|it| (it.id.clone(), caption(&it.label, &it.id)));
    if let Some(id) = choice_row(ui, "Setting", &target.setting, settings) {
        aim(sweep, station, description.setting(&id)?);
    }
    let target = sweep.target.as_mut()?;
    let setting = description.setting(&target.setting)?;
    option_rows(ui, description, [setting.write.as_str()], &mut target.options);
    Some(setting.unit.clone())
}

/// A longer span becomes a list of its two ends.
const MOST_LISTED: usize = 50;

#[derive(Clone, Copy, PartialEq)]
enum Spacing {
    Linear,
    Logarithmic,
    List,
}

/// Points are apart by semicolons, or by blanks, since a comma may be a decimal one.
fn parse_list(text: &str, unit: &str) -> Result<Vec<f64>, String> {
    let text = text.replace(", ", ";");
    let read = |parts: Vec<&str>| -> Result<Vec<f64>, String> {
        let points = parts.into_iter().map(str::trim).filter(|part| !part.is_empty());
        points.map(|point| units::parse_number(point, unit).map_err(|e| e.to_string())).collect()
    };
    match text.contains(';') {
        true => read(text.split(';').collect()),
        false => read(text.split_whitespace().collect()).or_else(|_| read(vec![&text])),
    }
    .map_err(|mistake| format!("{mistake}. Put a semicolon between points."))
}

fn respaced(points: &Points, spacing: Spacing) -> Points {
    let span = match points {
        Points::Linear(span) | Points::Logarithmic(span) => span.clone(),
        _ => {
            let [from, to] = [points.values().next(), points.values().last()];
            let count = u32::try_from(points.count()).unwrap_or(u32::MAX);
            Span::new(from.unwrap_or(0.0), to.unwrap_or(0.0), count.max(2))
        }
    };
    match spacing {
        Spacing::Linear => Points::Linear(span),
        Spacing::Logarithmic => Points::Logarithmic(span),
        Spacing::List if points.count() > MOST_LISTED => Points::List(vec![span.from, span.to]),
        Spacing::List => Points::List(points.values().filter(|it| it.is_finite()).collect()),
    }
}

fn points_rows(ui: &mut Ui, points: &mut Points, unit: &str) {
    let spacing = match points {
        Points::Linear(_) => Spacing::Linear,
        Points::Logarithmic(_) => Spacing::Logarithmic,
        _ => Spacing::List,
    };
    let spacings = [
        (Spacing::Linear, "Linear"),
        (Spacing::Logarithmic, "Logarithmic"),
        (Spacing::List, "List"),
    ];
    let picked = choice_row(ui, "Spacing", &spacing, spacings);
    put(points, picked.map(|spacing| respaced(points, spacing)));
    match points {
        Points::Linear(span) | Points::Logarithmic(span) => {
            number_row(ui, "From", &mut span.from, unit);
            number_row(ui, "To", &mut span.to, unit);
            let count = count_row(ui, ("Points", "with both ends"), span.count, 1..=1_000_000);
            put(&mut span.count, count);
        }
        Points::List(list) => {
            let shown: Vec<_> = list.iter().map(|point| units::short(*point, unit)).collect();
            let field = Field::new("Points").width(WIDE).hint("1; 2.5; 1k");
            let parse = |text: &str| parse_list(text, unit);
            put(list, form_row(ui, "Points", |ui| field.parsed(ui, &shown.join("; "), parse)));
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::parse_list;

    #[test]
    fn lists_are_read_as_people_type_them() {
        for text in ["0,5; 2; 1k", "0.5, 2, 1000", "0,5 2 1k", "500 mV; 2 V; 1 kV;"] {
            assert_eq!(parse_list(text, "V"), Ok(vec![0.5, 2.0, 1000.0]), "{text}");
        }
        assert_eq!(parse_list("10 mV", "V"), Ok(vec![0.01]));
        assert!(parse_list("1,2,3", "V").is_err());
    }
}
