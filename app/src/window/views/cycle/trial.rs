//! The trial of a step is started here, and what came of it is shown.

use egui::Ui;
use fieldbench_core::Problem;
use fieldbench_core::cycle::{Outcome, RunOptions, RunStatus};
use fieldbench_core::project::StepAddress;

use crate::window::kit::theme::Palette;
use crate::window::kit::{icons, widgets};
use crate::window::state::model::{LiveRun, Model};
use crate::words::{brief, sentence};

/// The trial is the model's run while it lasts, so Stop, questions and alarms work as ever.
pub(crate) fn start_trial(model: &mut Model, address: &StepAddress) -> Result<(), Vec<Problem>> {
    let trial = model.current_cycle().and_then(|cycle| cycle.trial_of(address));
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

pub(super) fn result_ui(ui: &mut Ui, model: &Model) {
    let palette = Palette::of(ui);
    let (icon, colour, lines) = match (model.is_trying, &model.run, &model.set_aside) {
        (true, Some(run), _) => {
            let lines = ["Trying…".to_owned()].into_iter().chain(values(&run.status));
            (icons::HOURGLASS, palette.accent, lines.collect())
        }
        (false, _, Some(run)) => {
            let report = run.handle.trial_report();
            let ending = run.status.outcome().filter(|outcome| **outcome != Outcome::Completed);
            let ending = ending.map(|outcome| sentence(&outcome.to_string()));
            let lines: Vec<_> = values(&run.status).chain(report.remarks).chain(ending).collect();
            match report.succeeded {
                true => (icons::CHECK_CIRCLE, palette.good, lines),
                false => (icons::WARNING, palette.warning, lines),
            }
        }
        _ => return,
    };
    widgets::banner(ui, icon, colour, &lines.join("\n"), |_| {});
}
