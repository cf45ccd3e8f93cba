//! Each kind of step has an icon, a name, a purpose and a group in the palette.

use fieldbench_core::project::Action;

use crate::window::kit::icons;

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
