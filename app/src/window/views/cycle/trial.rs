//! A trial runs one step by itself.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::cycle::{Outcome, RunOptions, RunStatus};
use fieldbench_core::formula::Formula;
use fieldbench_core::project::{Action, Compute, Cycle, End, Step, StepAddress};
use fieldbench_core::{EventKind, Problem, units};

use super::operations::channels_in;
use crate::window::kit::theme::Palette;
use crate::window::kit::{icons, widgets};
use crate::window::state::model::{LiveRun, Model};
use crate::words::{brief, sentence};

fn names_used_by(action: &mut Action) -> Vec<String> {
    let mut names = Vec::new();
    action.visit_mut(&mut |action| {
        if let Some(formula) = action.formula_mut().and_then(|text| Formula::parse(text).ok()) {
            names.extend(formula.names().map(str::to_owned));
        }
    });
    names
}

/// The step that gives the channel a value. A sweep stands still at its first point, and sets
/// nothing.
fn giver(cycle: &Cycle, channel: &str) -> Option<Step> {
    let mut steps = cycle.enabled_steps().into_iter().map(|(_, step)| step);
    let step = steps.find(|step| step.action.channel() == Some(channel))?;
    let Action::Sweep(sweep) = &step.action else { return Some(step.action.clone().into()) };
    let mut point = Compute::default();
    (point.channel, point.formula) = (channel.into(), units::exact(sweep.points.values().next()?));
    Some(Action::Compute(point).into())
}

/// Adds the step, after the readings and results that its formulas need.
fn add_with_needs(cycle: &Cycle, mut step: Step, given: &mut Vec<String>, body: &mut Vec<Step>) {
    given.extend(channels_in(&mut step.action));
    for name in names_used_by(&mut step.action) {
        if let Some(giver) = giver(cycle, &name).filter(|_| !given.contains(&name)) {
            add_with_needs(cycle, giver, given, body);
        }
    }
    body.push(step);
}

/// A cycle of one pass with this step, and no set-up or clean-up.
fn cycle_for(cycle: &Cycle, address: &StepAddress) -> Option<Cycle> {
    let mut step = cycle.step(address)?.clone();
    step.disabled = false;
    let mut trial = Cycle::default();
    (trial.name, trial.period, trial.end) = ("Trial".into(), Duration::ZERO, End::Passes(1));
    add_with_needs(cycle, step, &mut Vec::new(), &mut trial.body);
    Some(trial)
}

/// The trial is the model's run while it lasts, so Stop, questions and alarms work as ever.
pub(crate) fn start_trial(model: &mut Model, address: &StepAddress) -> Result<(), Vec<Problem>> {
    let trial = model.current_cycle().and_then(|cycle| cycle_for(cycle, address));
    let Some(trial) = trial.filter(|_| model.active_run().is_none()) else { return Ok(()) };
    let mut project = model.project().clone();
    let mut options = RunOptions::default();
    (options.cycle, options.keep_history) = (project.cycles.len(), true);
    project.cycles.push(trial);
    model.set_aside = None;
    let run = LiveRun::start(&model.session, project.into(), options)?;
    (model.set_aside, model.is_trying) = (model.run.replace(run), true);
    Ok(())
}

fn values(status: &RunStatus) -> impl Iterator<Item = String> {
    status.channels.iter().filter_map(|status| {
        let (name, (_, value)) = (&status.channel.name, status.latest.as_ref()?);
        Some(match value {
            Ok(_) => format!("{name} = {}", brief(value, &status.channel.unit)),
            Err(reason) => format!("{name}: {reason}"),
        })
    })
}

/// Whether all went well, and a line for each thing that came of it.
fn findings(run: &LiveRun) -> (bool, Vec<String>) {
    let status = &run.status;
    let of_kind = |kind| run.events.iter().filter(move |event| event.kind == kind);
    let told =
        [EventKind::Failure, EventKind::Check, EventKind::Alarm].into_iter().flat_map(of_kind);
    let told = told.map(|event| format!("{}: {}", event.subject, event.text)).take(6);
    let mut lines: Vec<_> = values(status).chain(told).collect();
    let is_good =
        status.missed() + status.checks_failed == 0 && of_kind(EventKind::Failure).count() == 0;
    match (status.outcome(), status.pass_time) {
        (Some(Outcome::Completed), Some(time)) if is_good => {
            let last_row = run.handle.rows(status.rows.saturating_sub(1)).pop();
            lines.extend(last_row.map(|row| row.notes).filter(|notes| !notes.is_empty()));
            lines.push(format!("Done in {}.", units::rough_duration(time)));
            return (true, lines);
        }
        (Some(Outcome::Completed) | None, _) => {}
        (Some(outcome), _) => lines.push(sentence(&outcome.to_string())),
    }
    (false, lines)
}

pub(super) fn result_ui(ui: &mut Ui, model: &Model) {
    let palette = Palette::of(ui);
    let (icon, colour, lines) = match (model.is_trying, &model.run, &model.set_aside) {
        (true, Some(run), _) => {
            let lines = ["Trying…".to_owned()].into_iter().chain(values(&run.status));
            (icons::HOURGLASS, palette.accent, lines.collect())
        }
        (false, _, Some(run)) => match findings(run) {
            (true, lines) => (icons::CHECK_CIRCLE, palette.good, lines),
            (false, lines) => (icons::WARNING, palette.warning, lines),
        },
        _ => return,
    };
    widgets::banner(ui, icon, colour, &lines.join("\n"), |_| {});
}
