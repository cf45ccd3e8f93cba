//! This page edits a master's program: the variables that it polls, and the rules by which it
//! writes others.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::instrument::LockedInstrument;
use fieldbench_core::project::{Located, NodeSetup, Poll, Rule, RuleCondition, Station, StationId};
use fieldbench_core::wire::extension::MAX_PROGRAM_LINES;
use fieldbench_core::{Lab, Priority};

use super::node_jobs::{Answer, NodeJobs, Topic};
use super::variables::{self, NARROW_FIELD, item_ui};
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets::{self, Field, form_row, muted};
use crate::window::state::command::Cx;
use crate::window::state::model::Model;

/// A variable of a slave, and what a person is shown of it.
type Source = ((StationId, u8), String);

fn slave_variables(master: &Station, for_writing: bool) -> Vec<Source> {
    let of_slaves = master.stations.iter().flat_map(|slave| {
        let suitable =
            slave.setup.variables.iter().filter(move |it| !for_writing || !it.write.is_empty());
        suitable.map(|it| {
            (
                (slave.id.clone(), it.number),
                format!("{}: {}", slave.label(), variables::caption(it)),
            )
        })
    });
    of_slaves.collect()
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, found: &Located<'_>, jobs: &mut NodeJobs) {
    let (model, master) = (cx.model, found.station);
    let (readable, writable) = (slave_variables(master, false), slave_variables(master, true));
    switch_ui(ui, model, master, jobs);
    variables::editing(ui, cx, found, |ui, setup, may_edit| {
        if !setup.has_program() {
            ui.label(muted(
                "A master can poll its slaves' variables, and write others when a \
                value passes a limit. That goes on while the PC is away.",
            ));
        }
        if readable.is_empty() {
            ui.label("First select a station on this subnet, and add a variable to it.");
        }
        ui.add_enabled_ui(may_edit, |ui| {
            ui.horizontal(|ui| add_buttons_ui(ui, setup, &readable, &writable))
        });
        let mut index = 0;
        setup.polls.retain_mut(|poll| {
            index += 1;
            let title = format!("Poll into variable {}", poll.number);
            let item = ui.push_id(("poll", index), |ui| {
                item_ui(ui, &title, may_edit, |ui| {
                    ui.add_enabled_ui(may_edit, |ui| {
                        widgets::form(ui, "poll", |ui| poll_ui(ui, poll, &readable))
                    });
                    ui.horizontal_wrapped(|ui| {
                        variables::read_button_ui(ui, model, master, poll.number, jobs);
                        jobs.status_ui(ui, model, &master.id, Topic::Variable(poll.number));
                    });
                })
            });
            !item.inner
        });
        let (watchable, mut index) = (watchable(setup, &readable), 0);
        setup.rules.retain_mut(|rule| {
            index += 1;
            let item = ui.push_id(("rule", index), |ui| {
                item_ui(ui, &format!("Rule {index}"), may_edit, |ui| {
                    ui.add_enabled_ui(may_edit, |ui| {
                        widgets::form(ui, "rule", |ui| rule_ui(ui, rule, &watchable, &writable))
                    });
                })
            });
            !item.inner
        });
    });
}

/// A program that the project no longer has may still be running, so its state is always shown.
fn switch_ui(ui: &mut Ui, model: &Model, master: &Station, jobs: &mut NodeJobs) {
    let (id, palette) = (&master.id, Palette::of(ui));
    jobs.watch(model, id, Topic::ProgramState, async |locked: &LockedInstrument, _: &Lab| {
        locked.node().program_runs().await.map(Answer::ProgramRuns)
    });
    let runs = match jobs.answer(id, Topic::ProgramState) {
        Some(Answer::ProgramRuns(runs)) => *runs,
        _ => return jobs.status_ui(ui, model, id, Topic::ProgramState),
    };
    ui.horizontal_wrapped(|ui| {
        let (word, colour) =
            if runs { ("Running", palette.good) } else { ("Stopped", palette.muted) };
        widgets::badge(ui, word, colour);
        if master.setup.has_program() {
            let start = widgets::button(ui, icons::PLAY, "Load and start");
            let hint = "Edits reach the node only now, or when a run starts. \
                Its rules may change outputs.";
            if start.on_hover_text(hint).clicked() {
                load_and_start(model, master, jobs);
            }
        }
        if runs && widgets::button(ui, icons::STOP, "Stop program").clicked() {
            jobs.ask(
                model,
                id,
                Topic::ProgramSwitch,
                async |locked: &LockedInstrument, _: &Lab| {
                    locked.node().halt_program().await?;
                    Ok(Answer::Done("Stopped. Outputs stay as they are."))
                },
            );
        }
    });
    jobs.status_ui(ui, model, id, Topic::ProgramSwitch);
}

fn load_and_start(model: &Model, master: &Station, jobs: &mut NodeJobs) {
    let NodeSetup { polls, rules, .. } = &master.setup;
    let used = polls.iter().map(|poll| &poll.station).chain(rules.iter().map(|rule| &rule.station));
    let slaves: Vec<_> = used.cloned().collect();
    jobs.ask(
        model,
        &master.id,
        Topic::ProgramSwitch,
        async move |locked: &LockedInstrument, lab: &Lab| {
            for slave in &slaves {
                // Its instrument may obey only in remote mode. One that is away must not hold up the
                // rules.
                let _ = lab.instrument(slave)?.lock(Priority::Operator).await.prepare().await;
            }
            locked.node().load_setup().await.map(|()| Answer::Done("Loaded and started."))
        },
    );
}

fn add_buttons_ui(ui: &mut Ui, setup: &mut NodeSetup, readable: &[Source], writable: &[Source]) {
    let mut button = |text: &str, is_possible: bool, needs: &str| {
        let response =
            ui.add_enabled_ui(is_possible, |ui| widgets::button(ui, icons::PLUS, text)).inner;
        response
            .on_disabled_hover_text(format!("It needs {needs}, and room in the node."))
            .clicked()
    };
    let new_poll = variables::free_number(setup)
        .zip(readable.first())
        .filter(|_| setup.polls.len() < MAX_PROGRAM_LINES);
    if button("Add poll", new_poll.is_some(), "a slave with a variable")
        && let Some((number, (source, _))) = new_poll
    {
        let mut poll = Poll::default();
        (poll.number, poll.period, (poll.station, poll.variable)) =
            (number, Duration::from_secs(1), source.clone());
        setup.polls.push(poll);
    }
    let new_rule = variables::numbers(setup)
        .last()
        .zip(writable.first())
        .filter(|_| setup.rules.len() < MAX_PROGRAM_LINES);
    if button("Add rule", new_rule.is_some(), "a poll, a slave's variable with a write message")
        && let Some((watch, (target, _))) = new_rule
    {
        let mut rule = Rule::default();
        (rule.watch, rule.value, (rule.station, rule.variable)) =
            (watch, "0".into(), target.clone());
        setup.rules.push(rule);
    }
}

/// The master's own variables, each polled one under its slave's name.
fn watchable(setup: &NodeSetup, readable: &[Source]) -> Vec<(u8, String)> {
    let polled = setup.polls.iter().map(|poll| {
        let source = readable
            .iter()
            .find(|((id, number), _)| (id, *number) == (&poll.station, poll.variable));
        (
            poll.number,
            source.map_or_else(|| poll.number.to_string(), |(_, caption)| caption.clone()),
        )
    });
    polled.chain(setup.variables.iter().map(|own| (own.number, variables::caption(own)))).collect()
}

fn source_row_ui(
    ui: &mut Ui,
    name: &str,
    station: &mut StationId,
    variable: &mut u8,
    sources: &[Source],
) {
    let current = (station.clone(), *variable);
    if let Some(chosen) =
        form_row(ui, name, |ui| widgets::choice(ui, name, &current, sources.iter().cloned()))
    {
        (*station, *variable) = chosen;
    }
}

fn poll_ui(ui: &mut Ui, poll: &mut Poll, readable: &[Source]) {
    source_row_ui(ui, "Reads", &mut poll.station, &mut poll.variable, readable);
    poll.period =
        form_row(ui, "Every", |ui| Field::new("Poll period").width(70.0).duration(ui, poll.period))
            .unwrap_or(poll.period);
}

fn rule_ui(ui: &mut Ui, rule: &mut Rule, watchable: &[(u8, String)], writable: &[Source]) {
    rule.watch = form_row(ui, "When", |ui| {
        widgets::choice(ui, "Watches", &rule.watch, watchable.iter().cloned())
    })
    .unwrap_or(rule.watch);
    form_row(ui, "Is", |ui| {
        let limit = match rule.when {
            RuleCondition::Above(limit) | RuleCondition::Below(limit) => limit,
            RuleCondition::Failed => 0.0,
        };
        let conditions = [
            (RuleCondition::Above(limit), "above"),
            (RuleCondition::Below(limit), "below"),
            (RuleCondition::Failed, "failed"),
        ];
        ui.spacing_mut().combo_width = 70.0;
        rule.when = widgets::choice(ui, "Condition", &rule.when, conditions).unwrap_or(rule.when);
        if let RuleCondition::Above(limit) | RuleCondition::Below(limit) = &mut rule.when {
            *limit = Field::new("Rule limit")
                .width(70.0)
                .number(ui, Some(*limit), "", |_| Ok(()))
                .unwrap_or(*limit);
        }
    });
    source_row_ui(ui, "Writes", &mut rule.station, &mut rule.variable, writable);
    if let Some(value) = form_row(ui, "Value", |ui| {
        Field::new("Rule value").width(NARROW_FIELD).text(ui, &rule.value)
    }) {
        rule.value = variables::with_decimal_point(value);
    }
}
