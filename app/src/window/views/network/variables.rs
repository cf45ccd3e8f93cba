//! This page defines, triggers, reads and writes a node's variables.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::Lab;
use fieldbench_core::files::Place;
use fieldbench_core::instrument::{LockedInstrument, Reason};
use fieldbench_core::project::{Located, NodeSetup, ReadMode, Station, StationKind, Variable};
use fieldbench_core::protocol::Failure;
use fieldbench_core::wire::extension::variable::USER_VARIABLES;
use fieldbench_core::wire::extension::{MAX_VARIABLES, SampleState};

use super::node_jobs::{Answer, Node, Topic};
use super::parts::titled_row;
use crate::window::forms::fields::put;
use crate::window::forms::station;
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets::{self, Field, form_row, muted};
use crate::window::state::command::Cx;
use crate::window::state::model::Model;
use crate::words::sentence;

pub(super) const NARROW_FIELD: f32 = 160.0;
const BUSY_PAUSE: Duration = Duration::from_millis(100);

/// The numbers of a node's own variables and of those that it polls.
pub(super) fn numbers(setup: &NodeSetup) -> impl Iterator<Item = u8> {
    let own = setup.variables.iter().map(|variable| variable.number);
    own.chain(setup.polls.iter().map(|poll| poll.number))
}

/// `None` if the node is full.
pub(super) fn free_number(setup: &NodeSetup) -> Option<u8> {
    let mut free = USER_VARIABLES.filter(|number| !numbers(setup).any(|taken| taken == *number));
    free.next().filter(|_| numbers(setup).count() < MAX_VARIABLES)
}

/// A decimal comma would reach the instrument as two values.
pub(super) fn with_decimal_point(value: String) -> String {
    Some(value.replace(',', ".")).filter(|dotted| dotted.parse::<f64>().is_ok()).unwrap_or(value)
}

pub(super) fn caption(variable: &Variable) -> String {
    format!("{} {}", variable.number, variable.name).trim_end().into()
}

/// Changes a copy of the set-up in `edit`, and makes that an edit of the project if it differs.
/// A run keeps the set-up that it started with, so `edit` is told whether it may change anything.
pub(super) fn editing(
    ui: &mut Ui,
    cx: &mut Cx<'_>,
    found: &Located<'_>,
    edit: impl FnOnce(&mut Ui, &mut NodeSetup, bool),
) {
    let (model, palette) = (cx.model, Palette::of(ui));
    let place = setup_place(model, found);
    for problem in model.problems.iter().filter(|problem| problem.place.is_within(&place)) {
        widgets::banner(ui, icons::WARNING_OCTAGON, palette.critical, &sentence(problem), |_| {});
    }
    let (mut setup, may_edit) = (found.station.setup.clone(), model.active_run().is_none());
    if !may_edit {
        ui.label(muted("Stop the run to change the definitions."));
    }
    ui.spacing_mut().combo_width = NARROW_FIELD;
    edit(ui, &mut setup, may_edit);
    if !setup.is_empty() {
        let keep = egui::Checkbox::new(&mut setup.keep, "Keep in the node's flash");
        let hint = "The node then has its variables and program after a reset, with no PC.";
        ui.add_enabled(may_edit, keep).on_hover_text(hint);
    }
    if setup != found.station.setup {
        cx.edit_station("change node set-up", &found.station.id, move |station| {
            station.setup = setup
        });
    }
}

fn setup_place(model: &Model, found: &Located<'_>) -> Place {
    let index = model.project().links.iter().position(|link| link.root.id == found.link.root.id);
    let mut place = Place::default().field("links").index(index.unwrap_or_default()).field("root");
    let mut above = &found.link.root;
    for address in found.path.iter() {
        let mut stations = above.stations.iter().enumerate();
        if let Some((index, below)) = stations.find(|(_, below)| below.address == *address) {
            (place, above) = (place.field("stations").index(index), below);
        }
    }
    place.field("setup")
}

/// A box for each item of a list, headed by a title and a button that removes it. `title` is told
/// the item's number, from 1.
pub(super) fn items_ui<T>(
    ui: &mut Ui,
    items: &mut Vec<T>,
    may_edit: bool,
    title: impl Fn(usize, &T) -> String,
    mut contents: impl FnMut(&mut Ui, &mut T),
) {
    let mut number = 0;
    items.retain_mut(|item| {
        number += 1;
        let title = title(number, item);
        let remove = |ui: &mut Ui| {
            may_edit && widgets::icon_button(ui, icons::TRASH, &format!("Remove {title}")).clicked()
        };
        let item_ui = |ui: &mut Ui| {
            let is_removed = titled_row(ui, &title, remove);
            contents(ui, item);
            is_removed
        };
        // Polls and rules stand on one page, so the number alone is not unique.
        let id = (std::any::type_name::<T>(), number);
        !ui.push_id(id, |ui| widgets::card(ui, item_ui).inner).inner
    });
}

/// A form of the set-up, which is greyed during a run.
pub(super) fn setup_form(ui: &mut Ui, may_edit: bool, rows: impl FnOnce(&mut Ui)) {
    ui.add_enabled_ui(may_edit, |ui| widgets::form(ui, "set-up", rows));
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, found: &Located<'_>, node: &mut Node<'_>) {
    editing(ui, cx, found, |ui, setup, may_edit| {
        if setup.variables.is_empty() {
            ui.label(muted(
                "A variable is a numbered value in the node, with a message that \
                reads it and one that writes it. \
                It lets an instrument without SCPI join, and a master's program use it.",
            ));
        }
        ui.add_enabled_ui(may_edit, |ui| {
            ui.horizontal_wrapped(|ui| add_buttons_ui(ui, setup, node))
        });
        if node.is_pending(Topic::Bindings) {
            ui.label(muted("The slave is looking for its modules, which takes about 7 s…"));
        } else {
            node.status_ui(ui, Topic::Bindings);
        }
        let title = |_, variable: &Variable| format!("Variable {}", caption(variable));
        items_ui(ui, &mut setup.variables, may_edit, title, |ui, variable| {
            actions_ui(ui, variable, node);
            let is_blank = variable.read.is_empty()
                && variable.write.is_empty()
                && variable.mode != ReadMode::Listen;
            let header = egui::CollapsingHeader::new("Definition").default_open(is_blank);
            header.show_unindented(ui, |ui| {
                setup_form(ui, may_edit, |ui| definition_ui(ui, found.station, variable));
            });
        });
    });
}

fn add_buttons_ui(ui: &mut Ui, setup: &mut NodeSetup, node: &mut Node<'_>) {
    if let Some(number) = free_number(setup)
        && widgets::button(ui, icons::PLUS, "Add variable").clicked()
    {
        let mut variable = Variable::default();
        variable.number = number;
        setup.variables.push(variable);
    }
    if node.station.kind == StationKind::Advantech && !node.is_pending(Topic::Bindings) {
        let bind = widgets::button(ui, icons::MAGNIFYING_GLASS, "Bind modules");
        let hint =
            "Makes variables for the inputs and outputs of the modules that the slave finds.";
        if bind.on_hover_text(hint).clicked() {
            node.ask(Topic::Bindings, async |locked, _| {
                locked.node().bind_modules().await.map(Answer::Bound)
            });
        }
    }
}

fn definition_ui(ui: &mut Ui, station: &Station, variable: &mut Variable) {
    let text_row = |ui: &mut Ui, label: &str, name: &str, hint: &str, text: &mut String| {
        let field = Field::new(name).hint(hint).width(NARROW_FIELD);
        put(text, form_row(ui, label, |ui| field.text(ui, text)));
    };
    let (read, write) = match station.kind {
        StationKind::Advantech => ("like #050", "like #02{}"),
        kind if kind.has_subnet() => ("like DEV3:VAR5?", "like DEV3:VAR6 {}"),
        _ => ("like READ?", "like VOLT {}"),
    };
    text_row(ui, "Name", "Variable name", "", &mut variable.name);
    text_row(ui, "Read with", "Read message", read, &mut variable.read);
    text_row(ui, "Write with", "Write message", write, &mut variable.write);
    text_row(ui, "Unit", "Variable unit", "", &mut variable.unit);
    let modes = [
        (ReadMode::Stored, "On a trigger"),
        (ReadMode::Live, "On every read"),
        (ReadMode::Listen, "Listens to a talker"),
    ];
    let modes = modes
        .into_iter()
        .filter(|(mode, _)| *mode != ReadMode::Listen || station::has_panel(station));
    let mode =
        form_row(ui, "Measures", |ui| widgets::choice(ui, "Measures", &variable.mode, modes));
    put(&mut variable.mode, mode);
    let field = Field::new("Measuring time").width(70.0);
    let takes = form_row(ui, "Takes", |ui| field.duration(ui, variable.takes));
    put(&mut variable.takes, takes);
    form_row(ui, "Field", |ui| {
        let field = Field::new("Reply field").width(40.0).integer(ui, variable.field, 0..=u8::MAX);
        put(&mut variable.field, field);
        ui.label(muted("0 keeps all"))
            .on_hover_text("Which number of the reply to keep, counted from 1.");
    });
    let field = Field::new("Variable number").width(40.0);
    let number = form_row(ui, "Number", |ui| field.integer(ui, variable.number, USER_VARIABLES));
    put(&mut variable.number, number);
}

/// Gives the node the project's definitions. Loading a program would start it, so that is left
/// to its own button.
async fn make_ready(locked: &LockedInstrument, has_program: bool) -> Result<(), Reason> {
    locked.prepare().await?;
    if has_program { Ok(()) } else { locked.node().load_setup().await }
}

/// Tells whether it was clicked. Its name says which variable it is for.
fn variable_button(ui: &mut Ui, verb: &str, number: u8) -> bool {
    widgets::named(widgets::button(ui, "", verb), &format!("{verb} variable {number}")).clicked()
}

fn actions_ui(ui: &mut Ui, variable: &Variable, node: &mut Node<'_>) {
    let (number, has_program) = (variable.number, node.station.setup.has_program());
    let topic = Topic::Variable(number);
    ui.horizontal_wrapped(|ui| {
        let has_trigger = !variable.read.is_empty() && variable.mode == ReadMode::Stored;
        if has_trigger && variable_button(ui, "Trigger", number) {
            node.ask(topic, async move |locked, _| {
                make_ready(locked, has_program).await?;
                locked.node().trigger(number).await?;
                Ok(Answer::Done("Triggered. Read gives the result."))
            });
        }
        read_button_ui(ui, number, node);
        let name = format!("Write variable {number}");
        let field = Field::new(&name).hint("value, Enter").width(100.0).enter_only();
        let is_writable = !variable.write.is_empty()
            || variable.read.is_empty() && variable.mode != ReadMode::Listen;
        if is_writable && let Some(value) = field.text(ui, "").filter(|value| !value.is_empty()) {
            let value = with_decimal_point(value);
            node.ask(topic, async move |locked, _| {
                make_ready(locked, has_program).await?;
                locked.node().write_variable(number, &value).await?;
                Ok(Answer::Done("Written."))
            });
        }
    });
    node.status_ui(ui, topic);
}

pub(super) fn read_button_ui(ui: &mut Ui, number: u8, node: &mut Node<'_>) {
    if variable_button(ui, "Read", number) {
        let setup = &node.station.setup;
        let has_program = setup.has_program();
        let is_live = setup.variable(number).is_some_and(|it| it.mode == ReadMode::Live);
        node.ask(Topic::Variable(number), async move |locked, lab| {
            make_ready(locked, has_program).await?;
            if !is_live {
                return stored_value(locked, lab, number).await;
            }
            let (text, at) = locked.node().variable_text(number).await?;
            Ok(Answer::Value(text, Some(at)))
        });
    }
}

/// What the node holds, once any measurement has ended. The node's own limit ends that.
async fn stored_value(locked: &LockedInstrument, lab: &Lab, number: u8) -> Result<Answer, Reason> {
    loop {
        let sample = match locked.node().sample(number).await {
            Err(Reason::ClassicNode) => {
                return Ok(Answer::Value(locked.node().read_builtin(number).await?, None));
            }
            outcome => outcome?,
        };
        match sample.state {
            SampleState::Busy => lab.sleep(BUSY_PAUSE).await,
            SampleState::Good(text) => {
                return Ok(Answer::Value(text.to_string(), Some(lab.now() - sample.age)));
            }
            SampleState::Empty => {
                return Ok(Answer::Done("It has no value yet. Trigger or write it first."));
            }
            SampleState::Failed(exception) => return Err(Failure::Refused(exception).into()),
        }
    }
}
