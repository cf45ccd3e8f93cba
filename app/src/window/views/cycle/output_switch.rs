//! A banner warns of a cycle that sets a supply and never switches it: it would log a dead output,
//! or leave a live one.

use egui::Ui;
use fieldbench_core::description::{Description, Protocol, Setting, ValueKind};
use fieldbench_core::project::{Action, Cycle, Section, Set, Station, StationId, Step, Value};

use super::Snapshot;
use super::operations::edit_cycle;
use crate::window::forms::defaults;
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::Cx;
use crate::window::state::model::Model;

/// The id that a description gives to the switch of all its outputs.
const SWITCH: &str = "output";

/// The steps that such a cycle lacks for one station.
pub(super) struct Remedy {
    station: String,
    setup: Vec<Step>,
    cleanup: Step,
}

fn setting_changed_by(action: &Action) -> Option<&str> {
    match action {
        Action::Set(set) => Some(&set.setting),
        Action::Sweep(sweep) => Some(&sweep.target.as_ref()?.setting),
        _ => None,
    }
}

fn set_step(station: &StationId, setting: &str, value: Value) -> Step {
    let mut set = Set::default();
    (set.station, set.setting, set.value) = (station.clone(), setting.into(), value);
    Action::Set(set).into()
}

impl Remedy {
    pub(super) fn of(model: &Model, cycle: &Cycle) -> Option<Self> {
        let mut sources = model.project().stations().filter_map(|found| {
            let known =
                model.description(found.station).filter(|it| it.protocol == Protocol::Scpi)?;
            matches!(known.setting(SWITCH)?.kind, ValueKind::Switch)
                .then_some((found.station, known))
        });
        sources.find_map(|(station, known)| Self::for_station(cycle, station, known))
    }

    fn for_station(cycle: &Cycle, station: &Station, known: &Description) -> Option<Self> {
        let mut steps = cycle.enabled_steps();
        steps.retain(|(_, step)| step.action.station() == Some(&station.id));
        let is_changed_in = |section, setting: &Setting| {
            let mut there = steps.iter().filter(|(address, _)| address.section == section);
            there.any(|(_, step)| setting_changed_by(&step.action) == Some(&setting.id))
        };
        let may_switch = |action: &Action| {
            matches!(action, Action::Raw(_) | Action::Do(_))
                || setting_changed_by(action) == Some(SWITCH)
        };
        let levels = || known.settings.iter().filter(|it| it.output && defaults::can_be_swept(it));
        let sets_a_level = levels().any(|level| {
            is_changed_in(Section::Setup, level) || is_changed_in(Section::Body, level)
        });
        if !sets_a_level || steps.iter().any(|(_, step)| may_switch(&step.action)) {
            return None;
        }
        // Switching on must not bring back the level that an earlier run left.
        let unset = levels().filter(|level| {
            is_changed_in(Section::Body, level) && !is_changed_in(Section::Setup, level)
        });
        let lowered =
            unset.map(|it| set_step(&station.id, &it.id, defaults::value_for(station, it)));
        let [on, off] = [true, false].map(|it| set_step(&station.id, SWITCH, Value::Switch(it)));
        Some(Self {
            station: station.label().into(),
            setup: lowered.chain([on]).collect(),
            cleanup: off,
        })
    }
}

pub(super) fn banner_ui(ui: &mut Ui, cx: &mut Cx<'_>, snapshot: &Snapshot<'_>) {
    let Some(Remedy { station, setup, cleanup }) = &snapshot.derived.output_switch else { return };
    let text = format!("This cycle sets {station}, but never switches its output on or off.");
    widgets::banner(ui, icons::WARNING, Palette::of(ui).warning, &text, |ui| {
        if widgets::button(ui, "", "Add those steps").clicked() {
            let (setup, cleanup) = (setup.clone(), cleanup.clone());
            edit_cycle(cx, "add steps", move |cycle| {
                cycle.setup.extend(setup);
                cycle.cleanup.insert(0, cleanup);
            });
        }
    });
    ui.add_space(GAP / 2.0);
}
