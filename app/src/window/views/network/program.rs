//! This page edits a master's program: the variables that it polls, and the rules by which it
//! writes others.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::Priority;
use fieldbench_core::project::{Located, NodeSetup, Poll, Rule, RuleCondition, Station, StationId};
use fieldbench_core::wire::extension::MAX_PROGRAM_LINES;

use super::node_jobs::{Answer, Node, Topic};
use super::parts::choice_row;
use super::variables::{self, NARROW_FIELD, items_ui, setup_form};
use crate::window::forms::fields::put;
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets::{self, Field, form_row, muted};
use crate::window::state::command::Cx;

/// A variable of a slave, and what a person is shown of it.
type Source = ((StationId, u8), String);

fn slave_variables(master: &Station, for_writing: bool) -> Vec<Source> {
    let mut sources = Vec::new();
    for slave in &master.stations {
        for variable in
            slave.setup.variables.iter().filter(|it| !for_writing || !it.write.is_empty())
        {
            let caption = format!("{}: {}", slave.label(), variables::caption(variable));
            sources.push(((slave.id.clone(), variable.number), caption));
        }
    }
    sources
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, found: &Located<'_>, node: &mut Node<'_>) {
    let master = found.station;
    let (readable, writable) = (slave_variables(master, false), slave_variables(master, true));
    switch_ui(ui, node);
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
        let title = |_, poll: &Poll| format!("Poll into variable {}", poll.number);
        items_ui(ui, &mut setup.polls, may_edit, title, |ui, poll| {
            setup_form(ui, may_edit, |ui| poll_ui(ui, poll, &readable));
            ui.horizontal_wrapped(|ui| {
                variables::read_button_ui(ui, poll.number, node);
                node.status_ui(ui, Topic::Variable(poll.number));
            });
        });
        let watchable = watchable(setup, &readable);
        let title = |number, _: &Rule| format!("Rule {number}");
        items_ui(ui, &mut setup.rules, may_edit, title, |ui, rule| {
            setup_form(ui, may_edit, |ui| rule_ui(ui, rule, &watchable, &writable));
        });
    });
}

/// A program that the project no longer has may still be running, so its state is always shown.
fn switch_ui(ui: &mut Ui, node: &mut Node<'_>) {
    let palette = Palette::of(ui);
    node.watch(Topic::ProgramState, async |locked, _| {
        locked.node().program_runs().await.map(Answer::ProgramRuns)
    });
    let Some(&Answer::ProgramRuns(runs)) = node.answer(Topic::ProgramState) else {
        return node.status_ui(ui, Topic::ProgramState);
    };
    ui.horizontal_wrapped(|ui| {
        let (word, colour) =
            if runs { ("Running", palette.good) } else { ("Stopped", palette.muted) };
        widgets::badge(ui, word, colour);
        if node.station.setup.has_program() {
            let start = widgets::button(ui, icons::PLAY, "Load and start");
            let hint = "Edits reach the node only now, or when a run starts. \
                Its rules may change outputs.";
            if start.on_hover_text(hint).clicked() {
                load_and_start(node);
            }
        }
        if runs && widgets::button(ui, icons::STOP, "Stop program").clicked() {
            node.ask(Topic::ProgramSwitch, async |locked, _| {
                locked.node().halt_program().await?;
                Ok(Answer::Done("Stopped. Outputs stay as they are."))
            });
        }
    });
    node.status_ui(ui, Topic::ProgramSwitch);
}

fn load_and_start(node: &mut Node<'_>) {
    let NodeSetup { polls, rules, .. } = &node.station.setup;
    let used = polls.iter().map(|poll| &poll.station).chain(rules.iter().map(|rule| &rule.station));
    let slaves: Vec<_> = used.cloned().collect();
    node.ask(Topic::ProgramSwitch, async move |locked, lab| {
        for slave in &slaves {
            // Its instrument may obey only in remote mode. One that is away must not hold up the
            // rules.
            let _ = lab.instrument(slave)?.lock(Priority::Operator).await.prepare().await;
        }
        locked.node().load_setup().await.map(|()| Answer::Done("Loaded and started."))
    });
}

fn add_buttons_ui(ui: &mut Ui, setup: &mut NodeSetup, readable: &[Source], writable: &[Source]) {
    let mut button = |text: &str, is_possible: bool, needs: &str| {
        let button = ui.add_enabled_ui(is_possible, |ui| widgets::button(ui, icons::PLUS, text));
        let hint = format!("It needs {needs}, and room in the node.");
        button.inner.on_disabled_hover_text(hint).clicked()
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
        let polled = (poll.station.clone(), poll.variable);
        let caption = readable.iter().find(|source| source.0 == polled).map(|it| it.1.clone());
        (poll.number, caption.unwrap_or_else(|| poll.number.to_string()))
    });
    polled.chain(setup.variables.iter().map(|own| (own.number, variables::caption(own)))).collect()
}

fn poll_ui(ui: &mut Ui, poll: &mut Poll, readable: &[Source]) {
    let source = (poll.station.clone(), poll.variable);
    if let Some(chosen) = choice_row(ui, "Reads", &source, readable.iter().cloned()) {
        (poll.station, poll.variable) = chosen;
    }
    let field = Field::new("Poll period").width(70.0);
    let period = form_row(ui, "Every", |ui| field.duration(ui, poll.period));
    put(&mut poll.period, period);
}

fn rule_ui(ui: &mut Ui, rule: &mut Rule, watchable: &[(u8, String)], writable: &[Source]) {
    let watchable = watchable.iter().cloned();
    let watch = form_row(ui, "When", |ui| widgets::choice(ui, "Watches", &rule.watch, watchable));
    put(&mut rule.watch, watch);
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
            let field = Field::new("Rule limit").width(70.0);
            put(limit, field.number(ui, Some(*limit), "", |_| Ok(())));
        }
    });
    let target = (rule.station.clone(), rule.variable);
    if let Some(chosen) = choice_row(ui, "Writes", &target, writable.iter().cloned()) {
        (rule.station, rule.variable) = chosen;
    }
    let field = Field::new("Rule value").width(NARROW_FIELD);
    if let Some(value) = form_row(ui, "Value", |ui| field.text(ui, &rule.value)) {
        rule.value = variables::with_decimal_point(value);
    }
}
