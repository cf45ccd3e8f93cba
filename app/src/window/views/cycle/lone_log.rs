//! A project with just one instrument that measures is offered a cycle that logs it.

use std::time::Duration;

use fieldbench_core::cycle::Timeline;
use fieldbench_core::project::{Action, Cycle};

use super::kinds::measure_on;
use crate::window::forms::choices::{Choices, Need};
use crate::window::forms::defaults::made;
use crate::window::state::model::Model;

/// Gives what would be logged, and the cycle. A period that cannot be met is lengthened.
pub(crate) fn log_of_lone_instrument(
    model: &Model,
    quantity: Option<&str>,
    period: Option<Duration>,
) -> Option<(String, Cycle)> {
    let choices = Choices { model, channels: &[] };
    let lone = choices.stations(Need::Quantities).nth(1).is_none();
    let (station, description) = choices.likeliest_known(Need::Quantities).ok().filter(|_| lone)?;
    let mut measure = measure_on(station, description);
    measure.quantity = quantity.map_or(measure.quantity, str::to_owned);
    let step = choices.named(Action::Measure(measure).into());
    let label = step.action.channel()?.to_owned();
    let mut cycle = made(|cycle: &mut Cycle| (cycle.name, cycle.body) = ("Log".into(), vec![step]));
    cycle.period = period.unwrap_or(cycle.period);
    let needed = Timeline::predict(model.project(), model.library(), &cycle).period_needed();
    cycle.period = needed.unwrap_or(cycle.period);
    Some((label, cycle))
}
