//! The kinds of step, to click or drag into the cycle.

use egui::{Button, Sense, Ui};
use fieldbench_core::project::{Action, Section, StepAddress};

use super::list::Dragged;
use super::operations::Operation;
use super::{Sheet, arrange};
use crate::window::kit::theme::{CONTROL_HEIGHT, GAP};
use crate::window::kit::{icons, widgets};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Measure,
    Set,
    Do,
    Capture,
    Wait,
    WaitUntil,
    Sweep,
    Repeat,
    If,
    Ask,
    Compute,
    Check,
    Raw,
    ReadVariable,
    WriteVariable,
}

pub(super) const GROUPS: [(&str, &[Kind]); 4] = [
    ("Instruments", &[Kind::Measure, Kind::Set, Kind::Do, Kind::Capture]),
    ("Flow", &[Kind::Sweep, Kind::Wait, Kind::WaitUntil, Kind::Repeat, Kind::If, Kind::Ask]),
    ("Results", &[Kind::Compute, Kind::Check]),
    ("Direct I/O", &[Kind::Raw, Kind::ReadVariable, Kind::WriteVariable]),
];

impl Kind {
    pub(super) fn of(action: &Action) -> Self {
        match action {
            Action::Measure(_) => Self::Measure,
            Action::Set(_) => Self::Set,
            Action::Do(_) => Self::Do,
            Action::Capture(_) => Self::Capture,
            Action::Wait(_) => Self::Wait,
            Action::WaitUntil(_) => Self::WaitUntil,
            Action::Sweep(_) => Self::Sweep,
            Action::Repeat(_) => Self::Repeat,
            Action::If(_) => Self::If,
            Action::Ask(_) => Self::Ask,
            Action::Compute(_) => Self::Compute,
            Action::Check(_) => Self::Check,
            Action::ReadVariable(_) => Self::ReadVariable,
            Action::WriteVariable(_) => Self::WriteVariable,
            _ => Self::Raw,
        }
    }

    /// Its icon, its name, and what it is for.
    pub(super) fn look(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Measure => (icons::GAUGE, "Measure", "Takes a reading into a channel."),
            Self::Set => (icons::SLIDERS, "Set", "Changes one of an instrument's settings."),
            Self::Do => {
                (icons::HAND_TAP, "Action", "Has an instrument act: trigger, autoscale, beep.")
            }
            Self::Capture => (icons::CAMERA, "Capture trace", "Saves a trace beside the log."),
            Self::Wait => (icons::HOURGLASS, "Wait", "Waits for a fixed time."),
            Self::WaitUntil => {
                (icons::TIMER, "Wait until", "Repeats its steps until a condition holds.")
            }
            Self::Sweep => (icons::STEPS, "Sweep", "Runs its steps at each point of a setting."),
            Self::Repeat => (icons::REPEAT, "Repeat", "Runs its steps several times."),
            Self::If => (icons::GIT_BRANCH, "If", "Chooses between two lists of steps."),
            Self::Ask => (icons::CHAT_TEXT, "Ask operator", "Waits for a go-ahead or a number."),
            Self::Compute => (icons::FUNCTION, "Compute", "Scales, combines or averages channels."),
            Self::Check => (icons::SEAL_CHECK, "Pass/fail check", "Judges a value against limits."),
            Self::Raw => (icons::TERMINAL, "Raw command", "Sends a message as it is written."),
            Self::ReadVariable => (icons::EXPORT, "Read variable", "Reads a node's variable."),
            Self::WriteVariable => {
                (icons::PENCIL_SIMPLE, "Write variable", "Writes a node's variable.")
            }
        }
    }
}

/// Inside the selected step if it holds steps, else after it, else at the end of the body.
fn gap_for_click(sheet: &Sheet<'_>) -> StepAddress {
    match sheet.selected {
        Some(step) => arrange::end_of_branch(sheet.cycle, step, 0).unwrap_or(arrange::after(step)),
        None => arrange::end_of_section(sheet.cycle, Section::Body),
    }
}

pub(super) fn show(ui: &mut Ui, sheet: &Sheet<'_>, operations: &mut Vec<Operation>) {
    egui::ScrollArea::vertical().id_salt("palette").show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 1.0;
        ui.spacing_mut().button_padding.x = 6.0;
        for (title, kinds) in GROUPS {
            widgets::section_title(ui, title);
            for kind in kinds.iter().copied() {
                let (icon, name, purpose) = kind.look();
                let button = Button::new((format!("{icon}  {name}"), egui::Atom::grow()))
                    .frame_when_inactive(false)
                    .min_size(egui::vec2(ui.available_width() - GAP, CONTROL_HEIGHT));
                let response = ui.add(button.sense(Sense::click_and_drag()));
                let response = widgets::named(response, &format!("Add step: {name}"));
                response.dnd_set_drag_payload(Dragged::New(kind));
                if response
                    .on_hover_text(format!("{purpose}\nClick, or drag it into place."))
                    .clicked()
                {
                    operations.push(Operation::Add(kind, gap_for_click(sheet)));
                }
            }
            ui.add_space(GAP);
        }
    });
}

/// The same as the items of a menu.
pub(super) fn menu_ui(ui: &mut Ui, gap: &StepAddress, operations: &mut Vec<Operation>) {
    ui.spacing_mut().item_spacing.y = 0.0;
    for kind in GROUPS.iter().flat_map(|(_, kinds)| kinds.iter().copied()) {
        let (icon, name, _) = kind.look();
        if widgets::menu_item(ui, icon, name, "") {
            operations.push(Operation::Add(kind, gap.clone()));
        }
    }
}
