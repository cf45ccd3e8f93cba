//! Operations are what can be done with a step, whether by pointer, menu or key.

use std::time::Duration;

use egui::{Key, KeyboardShortcut, Modifiers, Ui};
use fieldbench_core::project::{Action, Cycle, End, Project, Section, Step, StepAddress};

use super::arrange::{self, Direction};
use super::kinds::Kind;
use super::{CycleEditor, Editing};
use crate::window::forms::choices::Choices;
use crate::window::forms::fields;
use crate::window::kit::toasts::Toast;
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};
use crate::words::{stem, unused_name};

pub(super) enum Operation {
    /// `None` is the schedule.
    Select(Option<StepAddress>),
    Add(&'static Kind, StepAddress),
    Move {
        from: StepAddress,
        gap: StepAddress,
    },
    Duplicate(StepAddress),
    Toggle(StepAddress),
    Delete(StepAddress),
    Try(StepAddress),
}

#[derive(Clone)]
pub(super) enum Dragged {
    New(&'static Kind),
    Step(StepAddress),
}

/// An item of a step's menu. It has no operation while that cannot be done.
struct Item {
    icon: &'static str,
    text: &'static str,
    keys: KeyboardShortcut,
    operation: Option<Operation>,
}

fn items(editing: &Editing<'_>, address: &StepAddress) -> [Item; 8] {
    let item = |icon, text, modifiers, key, operation| Item {
        icon,
        text,
        keys: KeyboardShortcut::new(modifiers, key),
        operation,
    };
    let going = |icon, text, key, direction| {
        let gap = arrange::gap_towards(editing.cycle, address, direction);
        let operation = gap.map(|gap| Operation::Move { from: address.clone(), gap });
        item(icon, text, Modifiers::ALT, key, operation)
    };
    let it = |make: fn(StepAddress) -> Operation| Some(make(address.clone()));
    let is_disabled = editing.cycle.step(address).is_some_and(|step| step.disabled);
    let trial = it(Operation::Try).filter(|_| editing.model.active_run().is_none());
    let toggle = if is_disabled { "Enable" } else { "Disable" };
    [
        item(icons::PLAY, "Try this step", Modifiers::COMMAND, Key::T, trial),
        item(icons::COPY, "Duplicate", Modifiers::COMMAND, Key::D, it(Operation::Duplicate)),
        item(icons::PROHIBIT, toggle, Modifiers::COMMAND, Key::E, it(Operation::Toggle)),
        going(icons::ARROW_UP, "Move up", Key::ArrowUp, Direction::Up),
        going(icons::ARROW_DOWN, "Move down", Key::ArrowDown, Direction::Down),
        going(icons::TEXT_INDENT, "Move into the step above", Key::ArrowRight, Direction::In),
        going(icons::TEXT_OUTDENT, "Move out", Key::ArrowLeft, Direction::Out),
        item(icons::TRASH, "Delete", Modifiers::NONE, Key::Delete, it(Operation::Delete)),
    ]
}

pub(super) fn menu_ui(ui: &mut Ui, editing: &mut Editing<'_>, address: &StepAddress) {
    for Item { icon, text, keys, operation } in items(editing, address) {
        let keys = ui.ctx().format_shortcut(&keys);
        let item = |ui: &mut Ui| widgets::menu_item(ui, icon, text, &keys);
        if ui.add_enabled_ui(operation.is_some(), item).inner {
            editing.operations.extend(operation);
        }
    }
}

/// For the step that has the keyboard's focus.
pub(super) fn read_keys(ui: &Ui, editing: &mut Editing<'_>, address: &StepAddress) {
    let items = items(editing, address).into_iter();
    let pressed = items.filter(|item| ui.input_mut(|input| input.consume_shortcut(&item.keys)));
    editing.operations.extend(pressed.filter_map(|item| item.operation));
}

/// Changes the cycle that the tab shows.
pub(super) fn edit_cycle(cx: &mut Cx<'_>, name: &str, change: impl FnOnce(&mut Cycle) + 'static) {
    let index = cx.model.cycle;
    fields::edit(cx, name, move |project| {
        if let Some(cycle) = project.cycles.get_mut(index) {
            change(cycle);
        }
    });
}

/// How many steps of the project give this channel its values.
pub(super) fn source_step_count(project: &Project, channel: &str) -> usize {
    fn among(steps: &[Step], channel: &str) -> usize {
        let count = |step: &Step| {
            let inside = step.action.branches().into_iter().map(|(_, steps)| among(steps, channel));
            usize::from(step.action.channel() == Some(channel)) + inside.sum::<usize>()
        };
        steps.iter().map(count).sum()
    }
    let lists = project.cycles.iter().flat_map(|cycle| Section::ALL.map(|it| cycle.section(it)));
    lists.map(|steps| among(steps, channel)).sum()
}

fn add(cycle: &mut Cycle, gap: &StepAddress, step: Step) {
    let is_untouched = cycle.end == End::Never && cycle.period == Cycle::default().period;
    let is_all_of_it = gap.section == Section::Body && cycle.body.is_empty();
    // A cycle that is one sweep is meant to run once.
    if is_untouched && is_all_of_it && matches!(step.action, Action::Sweep(_)) {
        (cycle.end, cycle.period) = (End::Passes(1), Duration::ZERO);
    }
    arrange::insert(cycle, gap, step);
}

/// The copy gets channels of its own, and its formulas use them.
fn duplicate(cx: &mut Cx<'_>, address: StepAddress) {
    let index = cx.model.cycle;
    cx.edit("duplicate step", move |project| {
        let step = project.cycles.get(index).and_then(|it| it.step(&address));
        let Some(mut copy) = step.cloned() else { return };
        for old in copy.action.channels_within() {
            let own = copy.action.channels_within();
            let is_taken = |name: &str| {
                source_step_count(project, name) > 0 || own.iter().any(|it| it == name)
            };
            copy.action.rename_channel(&old, &unused_name(stem(&old), is_taken));
        }
        if let Some(cycle) = project.cycles.get_mut(index) {
            arrange::insert(cycle, &arrange::after(&address), copy);
        }
    });
}

/// Formulas and alarms that lose a channel are left to be marked, so that none vanishes unnoticed.
fn delete(cx: &mut Cx<'_>, address: StepAddress) {
    let index = cx.model.cycle;
    cx.edit("delete step", move |project| {
        let step = project.cycles.get_mut(index).and_then(|it| arrange::remove(it, &address));
        for channel in step.map(|step| step.action.channels_within()).unwrap_or_default() {
            if source_step_count(project, &channel) == 0 {
                project.follow_channel_in_overview(&channel, None);
            }
        }
    });
}

impl CycleEditor {
    pub(super) fn apply(&mut self, cx: &mut Cx<'_>, cycle: &Cycle, operation: Operation) {
        match operation {
            Operation::Select(step) => self.select(step),
            Operation::Add(kind, gap) => {
                match kind.new_step(&Choices { model: cx.model, channels: &self.derived.channels })
                {
                    Ok(step) => {
                        self.select(Some(gap.clone()));
                        edit_cycle(cx, "add step", move |cycle| add(cycle, &gap, step));
                    }
                    Err(advice) => cx.toast(Toast::refusal(advice)),
                }
            }
            Operation::Move { from, gap } => {
                let Some(landing) = arrange::landing(&from, &gap) else { return };
                self.select(Some(landing.clone()));
                edit_cycle(cx, "move step", move |cycle| {
                    if let Some(step) = arrange::remove(cycle, &from) {
                        arrange::insert(cycle, &landing, step);
                    }
                });
            }
            Operation::Duplicate(address) => {
                self.select(Some(arrange::after(&address)));
                duplicate(cx, address);
            }
            Operation::Toggle(address) => edit_cycle(cx, "enable or disable step", move |cycle| {
                arrange::step_mut(cycle, &address).into_iter().for_each(|it| it.disabled ^= true);
            }),
            Operation::Delete(address) => {
                let next = cycle.step(&arrange::after(&address)).map(|_| address.clone());
                let before = address.index.checked_sub(1).map(|index| address.sibling(index));
                self.select(next.or(before).or(arrange::parent(&address).map(|it| it.0)));
                delete(cx, address);
            }
            Operation::Try(address) => {
                self.select(Some(address.clone()));
                self.tried = Some(address.clone());
                cx.send(Command::Try(address));
            }
        }
    }
}
