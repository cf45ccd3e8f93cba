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

use super::node_jobs::{Answer, NodeJobs, Topic};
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
    setup
        .variables
        .iter()
        .map(|variable| variable.number)
        .chain(setup.polls.iter().map(|poll| poll.number))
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
        let keep = ui.add_enabled(
            may_edit,
            egui::Checkbox::new(&mut setup.keep, "Keep in the node's flash"),
        );
        keep.on_hover_text(
            "The node then has its variables and program after a reset, with no PC.",
        );
    }
    if setup != found.station.setup {
        cx.edit_station("change node set-up", &found.station.id, move |station| {
            station.setup = setup
        });
    }
}

fn setup_place(model: &Model, found: &Located<'_>) -> Place {
    let index = model.project().links.iter().position(|link| link.root.id == found.link.root.id);
    let (mut place, mut above) = (
        Place::default().field("links").index(index.unwrap_or_default()).field("root"),
        &found.link.root,
    );
    for address in found.path.iter() {
        if let Some((index, below)) =
            above.stations.iter().enumerate().find(|(_, below)| below.address == *address)
        {
            (place, above) = (place.field("stations").index(index), below);
        }
    }
    place.field("setup")
}

/// A box for one item of a list, headed by its title and a button that removes it. Tells whether
/// that was clicked.
pub(super) fn item_ui(
    ui: &mut Ui,
    title: &str,
    may_edit: bool,
    contents: impl FnOnce(&mut Ui),
) -> bool {
    let item = widgets::card(ui, |ui| {
        let heading =
            |ui: &mut Ui| drop(ui.add(egui::Label::new(widgets::strong(title)).truncate()));
        let remove = |ui: &mut Ui| {
            may_edit && widgets::icon_button(ui, icons::TRASH, &format!("Remove {title}")).clicked()
        };
        let is_removed = egui::Sides::new().shrink_left().show(ui, heading, remove).1;
        contents(ui);
        is_removed
    });
    item.inner
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, found: &Located<'_>, jobs: &mut NodeJobs) {
    let (model, station) = (cx.model, found.station);
    editing(ui, cx, found, |ui, setup, may_edit| {
        if setup.variables.is_empty() {
            ui.label(muted(
                "A variable is a numbered value in the node, with a message that \
                reads it and one that writes it. \
                It lets an instrument without SCPI join, and a master's program use it.",
            ));
        }
        ui.add_enabled_ui(may_edit, |ui| {
            ui.horizontal_wrapped(|ui| add_buttons_ui(ui, model, station, setup, jobs))
        });
        if jobs.is_pending(&station.id, Topic::Bindings) {
            ui.label(muted("The slave is looking for its modules, which takes about 7 s…"));
        } else {
            jobs.status_ui(ui, model, &station.id, Topic::Bindings);
        }
        let mut index = 0;
        setup.variables.retain_mut(|variable| {
            index += 1;
            let title = format!("Variable {}", caption(variable));
            let item = ui.push_id(index, |ui| {
                item_ui(ui, &title, may_edit, |ui| {
                    actions_ui(ui, model, station, variable, jobs);
                    let is_blank = variable.read.is_empty()
                        && variable.write.is_empty()
                        && variable.mode != ReadMode::Listen;
                    egui::CollapsingHeader::new("Definition")
                        .default_open(is_blank)
                        .show_unindented(ui, |ui| {
                            ui.add_enabled_ui(may_edit, |ui| {
                                widgets::form(ui, "variable", |ui| {
                                    definition_ui(ui, station, variable)
                                })
                            });
                        });
                })
            });
            !item.inner
        });
    });
}

fn add_buttons_ui(
    ui: &mut Ui,
    model: &Model,
    station: &Station,
    setup: &mut NodeSetup,
    jobs: &mut NodeJobs,
) {
    if let Some(number) = free_number(setup)
        && widgets::button(ui, icons::PLUS, "Add variable").clicked()
    {
        let mut variable = Variable::default();
        variable.number = number;
        setup.variables.push(variable);
    }
    if station.kind == StationKind::Advantech && !jobs.is_pending(&station.id, Topic::Bindings) {
        let bind = widgets::button(ui, icons::MAGNIFYING_GLASS, "Bind modules");
        if bind
            .on_hover_text(
                "Makes variables for the inputs and outputs of the modules that the slave finds.",
            )
            .clicked()
        {
            jobs.ask(
                model,
                &station.id,
                Topic::Bindings,
                async |locked: &LockedInstrument, _: &Lab| {
                    locked.node().bind_modules().await.map(Answer::Bound)
                },
            );
        }
    }
}

fn definition_ui(ui: &mut Ui, station: &Station, variable: &mut Variable) {
    let text_row = |ui: &mut Ui, label: &str, name: &str, hint: &str, text: &mut String| {
        if let Some(new) =
            form_row(ui, label, |ui| Field::new(name).hint(hint).width(NARROW_FIELD).text(ui, text))
        {
            *text = new;
        }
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
    variable.mode =
        form_row(ui, "Measures", |ui| widgets::choice(ui, "Measures", &variable.mode, modes))
            .unwrap_or(variable.mode);
    variable.takes = form_row(ui, "Takes", |ui| {
        Field::new("Measuring time").width(70.0).duration(ui, variable.takes)
    })
    .unwrap_or(variable.takes);
    form_row(ui, "Field", |ui| {
        variable.field = Field::new("Reply field")
            .width(40.0)
            .integer(ui, variable.field, 0..=u8::MAX)
            .unwrap_or(variable.field);
        ui.label(muted("0 keeps all"))
            .on_hover_text("Which number of the reply to keep, counted from 1.");
    });
    variable.number = form_row(ui, "Number", |ui| {
        Field::new("Variable number").width(40.0).integer(ui, variable.number, USER_VARIABLES)
    })
    .unwrap_or(variable.number);
}

/// Gives the node the project's definitions. Loading a program would start it, so that is left
/// to its own button.
async fn make_ready(locked: &LockedInstrument, has_program: bool) -> Result<(), Reason> {
    locked.prepare().await?;
    if has_program { Ok(()) } else { locked.node().load_setup().await }
}

fn actions_ui(
    ui: &mut Ui,
    model: &Model,
    station: &Station,
    variable: &Variable,
    jobs: &mut NodeJobs,
) {
    let (id, number, has_program) = (&station.id, variable.number, station.setup.has_program());
    let topic = Topic::Variable(number);
    ui.horizontal_wrapped(|ui| {
        if !variable.read.is_empty()
            && variable.mode == ReadMode::Stored
            && widgets::named(
                widgets::button(ui, "", "Trigger"),
                &format!("Trigger variable {number}"),
            )
            .clicked()
        {
            jobs.ask(model, id, topic, async move |locked: &LockedInstrument, _: &Lab| {
                make_ready(locked, has_program).await?;
                locked
                    .node()
                    .trigger(number)
                    .await
                    .map(|()| Answer::Done("Triggered. Read gives the result."))
            });
        }
        read_button_ui(ui, model, station, number, jobs);
        let name = format!("Write variable {number}");
        let is_writable = !variable.write.is_empty()
            || variable.read.is_empty() && variable.mode != ReadMode::Listen;
        if is_writable
            && let Some(value) = Field::new(&name)
                .hint("value, Enter")
                .width(100.0)
                .enter_only()
                .text(ui, "")
                .filter(|value| !value.is_empty())
        {
            let value = with_decimal_point(value);
            jobs.ask(model, id, topic, async move |locked: &LockedInstrument, _: &Lab| {
                make_ready(locked, has_program).await?;
                locked
                    .node()
                    .write_variable(number, &value)
                    .await
                    .map(|()| Answer::Done("Written."))
            });
        }
    });
    jobs.status_ui(ui, model, id, topic);
}

pub(super) fn read_button_ui(
    ui: &mut Ui,
    model: &Model,
    station: &Station,
    number: u8,
    jobs: &mut NodeJobs,
) {
    if widgets::named(widgets::button(ui, "", "Read"), &format!("Read variable {number}")).clicked()
    {
        let has_program = station.setup.has_program();
        let is_live =
            station.setup.variable(number).is_some_and(|variable| variable.mode == ReadMode::Live);
        jobs.ask(
            model,
            &station.id,
            Topic::Variable(number),
            async move |locked: &LockedInstrument, lab: &Lab| {
                make_ready(locked, has_program).await?;
                match is_live {
                    true => locked
                        .node()
                        .variable_text(number)
                        .await
                        .map(|(text, at)| Answer::Value(text, Some(at))),
                    false => stored_value(locked, lab, number).await,
                }
            },
        );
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
