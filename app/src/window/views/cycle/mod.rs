//! The Cycle tab has a palette, the steps, the selected step's form, and the timeline.

mod arrange;
mod inspector;
mod kinds;
mod list;
mod lone_log;
mod operations;
mod palette;
mod row;
mod schedule;
#[cfg(test)]
mod tests;
mod timeline;
mod toolbar;
mod trial;
#[cfg(test)]
mod whole_job;

pub(crate) use lone_log::log_of_lone_instrument;
pub(crate) use trial::start_trial;

use std::collections::HashMap;

use egui::Ui;
use fieldbench_core::Problem;
use fieldbench_core::cycle::{Timeline, UnswitchedOutput};
use fieldbench_core::project::{Channel, Cycle, StepAddress};

use self::operations::Operation;
use crate::window::forms::fields;
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};
use crate::window::state::model::{LiveRun, Model};

/// Narrower than this, the palette is left to the "Add step" menus.
const PALETTE_NEEDS: f32 = 900.0;

/// What follows from the cycle, worked out once for each edit.
#[derive(Default)]
struct Derived {
    /// The project's revision and the cycle's index.
    of: Option<(u64, usize)>,
    channels: Vec<Channel>,
    mistakes: HashMap<StepAddress, String>,
    end_mistake: Option<String>,
    timeline: Timeline,
    lanes: timeline::Lanes,
    unswitched: Vec<UnswitchedOutput>,
}

impl Derived {
    fn new(model: &Model, cycle: &Cycle) -> Self {
        let (project, library) = (model.project(), model.library());
        let text_at = |place| {
            let problem = model.problems.iter().find(|problem| problem.place == place);
            problem.map(|problem| crate::words::sentence(&problem.text))
        };
        let steps = cycle.enabled_steps().into_iter();
        let mistakes = steps.filter_map(|(address, _)| {
            text_at(cycle.place_of(model.cycle, &address)).map(|text| (address, text))
        });
        let timeline = Timeline::predict(project, library, cycle);
        Self {
            of: Some((model.revision, model.cycle)),
            channels: project.channels(cycle, library),
            mistakes: mistakes.collect(),
            end_mistake: text_at(place_of_cycle(model.cycle).field("end")),
            lanes: timeline::lanes(cycle, &timeline),
            timeline,
            unswitched: project.unswitched_outputs(cycle, library),
        }
    }
}

fn place_of_cycle(index: usize) -> fieldbench_core::files::Place {
    fieldbench_core::files::Place::default().field("cycles").index(index)
}

/// The parts of the tab read this in one frame, and leave here what the operator asks for.
struct Editing<'a> {
    model: &'a Model,
    cycle: &'a Cycle,
    derived: &'a Derived,
    /// With none, the schedule is selected.
    selected: Option<&'a StepAddress>,
    /// The run in progress, if it is of these very steps.
    run: Option<&'a LiveRun>,
    /// The selection has just moved, so the list must bring it into view.
    follows_selection: bool,
    /// They are applied once the whole tab is drawn.
    operations: Vec<Operation>,
}

#[derive(Default)]
pub(crate) struct CycleEditor {
    selected: Option<StepAddress>,
    follows_selection: bool,
    derived: Derived,
    /// A new name is only for the selected step, and not for others that share its channel.
    renames_alone: bool,
    /// The step that was tried, while it stays selected.
    tried: Option<StepAddress>,
}

impl CycleEditor {
    /// Selects what has the mistake. `false` if it is not in the cycle that Start runs.
    pub(crate) fn point_to(&mut self, model: &Model, problem: &Problem) -> bool {
        let is_ours = problem.place.is_within(&place_of_cycle(model.cycle));
        if let Some(cycle) = model.current_cycle().filter(|_| is_ours) {
            self.keep_up(model, cycle);
            let mut steps = cycle.enabled_steps().into_iter().map(|(address, _)| address);
            self.select(steps.find(|step| cycle.place_of(model.cycle, step) == problem.place));
        }
        is_ours
    }

    fn select(&mut self, step: Option<StepAddress>) {
        (self.selected, self.tried) = (step, None);
        (self.follows_selection, self.renames_alone) = (true, false);
    }

    fn keep_up(&mut self, model: &Model, cycle: &Cycle) {
        if self.derived.of.is_some_and(|(_, index)| index != model.cycle) {
            self.selected = None;
        }
        if self.derived.of != Some((model.revision, model.cycle)) {
            self.derived = Derived::new(model, cycle);
        }
        self.selected.take_if(|address| cycle.step(address).is_none());
    }

    pub(crate) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let model = cx.model;
        let Some(cycle) = model.current_cycle() else { return empty_ui(ui, cx) };
        self.keep_up(model, cycle);
        let is_of_these_steps = |run: &&LiveRun| {
            run.cycle == model.cycle && run.project.cycles.get(run.cycle) == Some(cycle)
        };
        let mut editing = Editing {
            model,
            cycle,
            derived: &self.derived,
            selected: self.selected.as_ref(),
            run: model.active_run().filter(is_of_these_steps),
            follows_selection: std::mem::take(&mut self.follows_selection),
            operations: Vec::new(),
        };
        let has_palette = ui.available_width() >= PALETTE_NEEDS;
        toolbar::show(ui, cx, &mut editing);
        // The form comes first, so that what was being typed goes to the step that it was typed
        // for.
        fields::form_panel(ui, "step form", |ui| match editing.selected {
            Some(address) => {
                let was_tried = self.tried.as_ref() == Some(address);
                inspector::show(ui, cx, &mut editing, address, &mut self.renames_alone, was_tried)
            }
            None => schedule::show(ui, cx, &editing),
        });
        if has_palette {
            let panel = egui::Panel::left("palette").resizable(false).exact_size(146.0);
            panel.frame(egui::Frame::new()).show_separator_line(false).show(ui, |ui| {
                palette::show(ui, &mut editing);
            });
        }
        timeline::show(ui, cx, &mut editing, has_palette);
        if editing.run.is_none() && model.active_run().is_some() && !model.is_trying {
            let text =
                "The run in progress does not have these changes. They apply from the next start.";
            widgets::banner(ui, icons::INFO, Palette::of(ui).accent, text, |_| {});
            ui.add_space(GAP / 2.0);
        }
        if let Some(output) = editing.derived.unswitched.first() {
            unswitched_ui(ui, cx, output);
        }
        list::show(ui, &mut editing);
        editing.operations.into_iter().for_each(|operation| self.apply(cx, cycle, operation));
    }
}

/// Adds the cycle to the project, starts it, and shows its run.
pub(crate) fn start_new(cx: &mut Cx<'_>, cycle: Cycle) {
    toolbar::add_cycle(cx, cycle);
    cx.send(Command::Start { paused: false });
    cx.send(Command::Show(crate::window::state::command::Tab::Overview));
}

fn unswitched_ui(ui: &mut Ui, cx: &mut Cx<'_>, output: &UnswitchedOutput) {
    let text = format!("This cycle {output}.");
    widgets::banner(ui, icons::WARNING, Palette::of(ui).warning, &text, |ui| {
        if widgets::button(ui, "", "Add those steps").clicked() {
            let output = output.clone();
            operations::edit_cycle(cx, "add steps", move |cycle| output.mend(cycle));
        }
    });
    ui.add_space(GAP / 2.0);
}

fn empty_ui(ui: &mut Ui, cx: &mut Cx<'_>) {
    let model = cx.model;
    if model.project().links.is_empty() {
        let advice = "A cycle measures and sets instruments, so connect them first.";
        let buttons = [(icons::PLUS, "Connect instruments")];
        if widgets::empty_state(ui, icons::REPEAT, "No cycle yet", advice, &buttons).is_some() {
            cx.send(Command::EditLink(None));
        }
        return;
    }
    let log = log_of_lone_instrument(model, None, None);
    let label = log.as_ref().map(|(label, _)| format!("Log {label}"));
    let offers = label.iter().map(|label| (icons::PLAY, label.as_str()));
    let buttons: Vec<_> = offers.chain([(icons::PLUS, "Build a cycle")]).collect();
    let advice = "A cycle is the list of steps that Start repeats: measure, set, sweep, check.";
    match (widgets::empty_state(ui, icons::REPEAT, "No cycle yet", advice, &buttons), log) {
        (Some(0), Some((_, log))) => start_new(cx, log),
        (Some(_), _) => toolbar::add_cycle(cx, Cycle::default()),
        (None, _) => {}
    }
}
