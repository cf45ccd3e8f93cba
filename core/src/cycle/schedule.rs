//! The schedule starts a run's passes on a fixed grid.

use std::time::Duration;

use fieldbench_wire::Instant;

use super::Outcome;
use super::steps::Sequencer;
use crate::base::event::EventCode;
use crate::project::{Channel, Cycle, End, Section};
use crate::units;

/// With no period, a pass that fails at once must still not spin.
const SHORTEST_FAILED_PASS: Duration = Duration::from_millis(100);

pub(super) fn to_the_millisecond(span: Duration) -> String {
    units::format_duration(Duration::from_millis(
        u64::try_from(span.as_millis()).unwrap_or(u64::MAX),
    ))
}

/// Runs the cycle's body until its end is reached.
pub(super) async fn run_passes(steps: &Sequencer, cycle: &Cycle) -> Result<(), Outcome> {
    let (lab, live) = (&steps.journal.lab, &steps.journal.live);
    let first = lab.now();
    let end = match cycle.end {
        End::After(span) => Some(first + span),
        _ => None,
    };
    let (mut slot, mut last_took, buses) = (first, None, lab.all_buses());
    for pass in 1.. {
        steps.rows.pass.set(pass);
        live.lock().status.pass = pass;
        for bus in &buses {
            bus.spare_time.begin_pass(lab.now(), last_took, cycle.period);
            bus.await_free_wire().await;
        }
        let began = lab.now();
        steps.run_section(cycle, Section::Body).await?;
        let took = lab.now() - began;
        {
            let status = &mut live.lock().status;
            (status.passes_done, status.pass_time) = (pass, Some(took));
        }
        let is_last = match &cycle.end {
            End::Passes(count) => pass >= *count,
            End::When(condition) => steps.channels.evaluate(condition).is_ok_and(|it| it != 0.0),
            End::Never | End::After(_) => false,
        };
        if is_last {
            break;
        }
        slot = next_slot(steps, cycle, slot, began, took);
        last_took = Some(took);
        buses.iter().for_each(|bus| bus.spare_time.end_pass(lab.now(), slot));
        lab.clock().sleep_until(end.map_or(slot, |end| end.min(slot))).await;
        if end.is_some_and(|end| lab.now() >= end) {
            break;
        }
    }
    Ok(())
}

/// Slots lie on a fixed grid, so the schedule cannot drift. A pass that is a little late starts
/// at once; slots that are long gone are left out, not caught up.
fn next_slot(
    steps: &Sequencer,
    cycle: &Cycle,
    slot: Instant,
    began: Instant,
    took: Duration,
) -> Instant {
    let Sequencer { journal, channels, controls, .. } = steps;
    let (period, now) = (cycle.period, journal.lab.now());
    let was_held_up = controls.was_held_up.take();
    if period.is_zero() {
        let was_read = |it: &Channel| it.station.is_some() && channels.value_of(&it.name).is_some();
        return if channels.all.iter().any(was_read) { now } else { began + SHORTEST_FAILED_PASS };
    }
    let missed = (now - (slot + period / 2)).as_nanos() / period.as_nanos();
    let missed = u32::try_from(missed).unwrap_or(u32::MAX);
    if (took > period || missed > 0) && !was_held_up {
        journal.live.lock().status.overruns += 1;
        let skipped = if missed > 0 { format!("; {missed} skipped") } else { String::new() };
        let (pass, [took, period]) =
            (steps.rows.pass.get(), [took, period].map(to_the_millisecond));
        let text = format!("pass {pass} took {took}, with a period of {period}{skipped}");
        journal.event(EventCode::Overrun, &cycle.name, &text);
    }
    slot + period.saturating_mul(missed.saturating_add(1))
}
