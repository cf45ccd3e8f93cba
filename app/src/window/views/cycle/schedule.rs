//! The schedule is the cycle's own form: its name, its period, and when it starts and ends.

use std::mem::discriminant;
use std::time::Duration;

use chrono::NaiveTime;
use egui::Ui;
use fieldbench_core::formula::Formula;
use fieldbench_core::project::{Cycle, End};
use fieldbench_core::units::format_duration;

use super::Editing;
use super::operations::edit_cycle;
use crate::window::forms::fields::{
    NARROW, WIDE, choice_row, duration_row, form, optional_row, put,
};
use crate::window::forms::formula;
use crate::window::kit::icons;
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::widgets::{self, Field, form_row};
use crate::window::state::command::Cx;
use crate::words::counted;

/// The schedule in a few words.
pub(super) fn summary(cycle: &Cycle) -> String {
    let pace = match cycle.period {
        Duration::ZERO => "Without a pause".into(),
        period => format!("Every {}", format_duration(period)),
    };
    let words = match &cycle.end {
        End::Passes(1) => "Once".into(),
        End::Passes(count) => format!("{pace}, {}", counted(*count, "pass")),
        End::After(span) => format!("{pace}, for {}", format_duration(*span)),
        End::When(_) => format!("{pace}, until a condition"),
        _ => format!("{pace}, until stopped"),
    };
    cycle.start_at.map_or(words.clone(), |time| format!("{words}, from {}", clock(&time)))
}

fn clock(time: &NaiveTime) -> String {
    let text = time.format("%H:%M:%S").to_string();
    text.strip_suffix(":00").unwrap_or(&text).into()
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, editing: &Editing<'_>) {
    ui.horizontal(|ui| ui.label(widgets::strong(format!("{}  Schedule", icons::CLOCK))));
    ui.separator();
    let mut cycle = editing.cycle.clone();
    ui.push_id(editing.model.cycle, |ui| {
        form(ui, "schedule", |ui| {
            name_row(ui, editing, &mut cycle.name);
            duration_row(ui, "Period", &mut cycle.period);
            let parse = |text: &str| {
                text.replace('.', ":").parse().map_err(|_| "Enter a time of day, like 18:30.")
            };
            optional_row(ui, ("Start at", "at once"), &mut cycle.start_at, clock, parse);
            end_rows(ui, editing, &mut cycle.end);
        });
        if let End::When(condition) = &mut cycle.end {
            formula::show(ui, "Condition", condition, &editing.derived.channels);
        }
        form(ui, "files", |ui| {
            form_row(ui, "Log", |ui| ui.checkbox(&mut cycle.daily_files, "A new file each day"));
        });
    });
    ui.add_space(GAP);
    if let Some(mistake) = &editing.derived.end_mistake {
        widgets::banner(ui, icons::WARNING_CIRCLE, Palette::of(ui).critical, mistake, |_| {});
    }
    ui.label(widgets::muted(match editing.cycle.body.is_empty() {
        true => "Add a step to \"Each pass\" to begin. Measure is the usual first one.",
        false => {
            "The period runs from the start of one pass to the start of the next. \
            With 0 they follow without a pause."
        }
    }));
    if cycle != *editing.cycle {
        edit_cycle(cx, "change schedule", move |old| *old = cycle);
    }
}

fn name_row(ui: &mut Ui, editing: &Editing<'_>, name: &mut String) {
    let cycles = editing.model.project().cycles.iter().enumerate();
    let others: Vec<_> = cycles.filter(|(index, _)| *index != editing.model.cycle).collect();
    let parse = |text: &str| match text.trim() {
        "" => Err("A cycle needs a name.".to_owned()),
        name if others.iter().any(|(_, other)| other.name.eq_ignore_ascii_case(name)) => {
            Err("Another cycle has this name.".into())
        }
        name => Ok(name.to_owned()),
    };
    let field = Field::new("Cycle name").width(WIDE);
    put(name, form_row(ui, "Cycle name", |ui| field.parsed(ui, name, parse)));
}

fn end_rows(ui: &mut Ui, editing: &Editing<'_>, end: &mut End) {
    let latest = editing.derived.channels.last().map(|channel| Formula::reference(&channel.name));
    let condition = latest.map(|name| format!("{name} > 0")).unwrap_or_default();
    let ends = [
        (End::Never, "When I stop it"),
        (End::Passes(10), "After a number of passes"),
        (End::After(Duration::from_mins(10)), "After a time"),
        (End::When(condition), "When a condition holds"),
    ];
    let kinds = ends.iter().map(|(end, text)| (discriminant(end), text));
    if let Some(kind) = choice_row(ui, "End", &discriminant(end), kinds) {
        put(end, ends.into_iter().map(|(end, _)| end).find(|end| discriminant(end) == kind));
    }
    match end {
        End::Passes(count) => {
            let field = Field::new("Passes").width(NARROW);
            put(count, form_row(ui, "Passes", |ui| field.integer(ui, *count, 1..=1_000_000_000)));
        }
        End::After(span) => duration_row(ui, "Duration", span),
        _ => {}
    }
}
