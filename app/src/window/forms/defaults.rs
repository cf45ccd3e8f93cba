//! These are the values that a new step or setting starts with. A new setting is as near to off as
//! it goes.

use fieldbench_core::description::{Description, Limits, Setting, ValueKind};
use fieldbench_core::instrument::Family;
use fieldbench_core::project::{Do, Measure, Points, Set, Span, Station, Sweep, Target, Value};

pub(crate) fn made<T: Default>(fill: impl FnOnce(&mut T)) -> T {
    let mut value = T::default();
    fill(&mut value);
    value
}

/// The limits, narrowed by the user's ceiling.
fn allowed(station: &Station, setting: &Setting) -> Option<Limits> {
    let (ValueKind::Number(limits) | ValueKind::Integer(limits)) = setting.kind else {
        return None;
    };
    let ceiling = setting.ceiling(station).map_or(f64::MAX, f64::abs);
    Some(Limits { min: limits.min.max(-ceiling), max: limits.max.min(ceiling) })
}

fn nearest(limits: Limits, wanted: f64) -> f64 {
    wanted.min(limits.max).max(limits.min)
}

pub(crate) fn value_for(station: &Station, setting: &Setting) -> Value {
    match (&setting.kind, allowed(station, setting)) {
        (_, Some(limits)) if setting.unit == "Hz" => Value::Number(nearest(limits, 1000.0)),
        (_, Some(limits)) => Value::Number(nearest(limits, 0.0)),
        (ValueKind::Switch, _) => Value::Switch(false),
        (ValueKind::Choice(choices), _) => {
            Value::Text(choices.first().map(|choice| choice.value.clone()).unwrap_or_default())
        }
        _ => Value::Text(String::new()),
    }
}

pub(crate) fn points_for(station: &Station, setting: &Setting) -> Points {
    let Some(limits) = allowed(station, setting) else { return Points::default() };
    let span = |from, to, count| Span::new(nearest(limits, from), nearest(limits, to), count);
    match setting.kind {
        ValueKind::Integer(_) => {
            let from = nearest(limits, 0.0);
            let to = nearest(limits, from + 10.0).floor();
            Points::Linear(Span::new(from, to, (to - from) as u32 + 1))
        }
        _ if setting.unit == "Hz" => Points::Logarithmic(span(100.0, 10_000.0, 21)),
        _ if limits.max <= 0.0 => Points::Linear(span(0.0, -1.0, 11)),
        _ => Points::Linear(span(0.0, nearest(limits, 0.0) + 1.0, 11)),
    }
}

pub(crate) fn can_be_swept(setting: &Setting) -> bool {
    matches!(setting.kind, ValueKind::Number(_) | ValueKind::Integer(_))
}

pub(crate) fn measure_on(station: &Station, description: &Description) -> Measure {
    made(|measure: &mut Measure| {
        measure.station = station.id.clone();
        measure.quantity =
            description.quantities.first().map(|it| it.id.clone()).unwrap_or_default();
    })
}

pub(crate) fn set_on(station: &Station, description: &Description) -> Set {
    made(|set: &mut Set| {
        set.station = station.id.clone();
        if let Some(setting) = description.settings.first() {
            (set.setting, set.value) = (setting.id.clone(), value_for(station, setting));
        }
    })
}

pub(crate) fn do_on(station: &Station, description: &Description) -> Do {
    made(|act: &mut Do| {
        act.station = station.id.clone();
        act.action = description.actions.first().map(|it| it.id.clone()).unwrap_or_default();
    })
}

pub(crate) fn aim(sweep: &mut Sweep, station: &Station, setting: &Setting) {
    sweep.points = points_for(station, setting);
    sweep.target = Some(made(|target: &mut Target| {
        (target.station, target.setting) = (station.id.clone(), setting.id.clone())
    }));
}

pub(crate) fn variable_of(station: &Station) -> u8 {
    let polls = station.setup.polls.iter().map(|poll| poll.number);
    station.setup.variables.iter().map(|variable| variable.number).chain(polls).next().unwrap_or(1)
}

pub(crate) fn gives_traces(description: &Description) -> bool {
    Family::of(description).is_some_and(Family::gives_traces)
}
