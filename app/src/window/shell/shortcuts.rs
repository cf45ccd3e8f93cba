//! These keys work anywhere in the window.

use egui::{Key, KeyboardShortcut, Modifiers};
use fieldbench_core::cycle::Control;

use super::tabs;
use crate::window::state::command::{Command, Departure};
use crate::window::state::model::Model;

const fn plain(key: Key) -> KeyboardShortcut {
    KeyboardShortcut::new(Modifiers::NONE, key)
}

/// The key with Ctrl, or with Cmd on a Mac.
pub(super) const fn command(key: Key) -> KeyboardShortcut {
    KeyboardShortcut::new(Modifiers::COMMAND, key)
}

pub(super) const START: KeyboardShortcut = plain(Key::F5);
pub(super) const STOP: KeyboardShortcut = KeyboardShortcut::new(Modifiers::SHIFT, Key::F5);
pub(super) const OUTPUTS_OFF: KeyboardShortcut = plain(Key::F12);

pub(super) fn pressed(context: &egui::Context, model: &Model) -> Vec<Command> {
    let shifted = |key| KeyboardShortcut::new(Modifiers::COMMAND | Modifiers::SHIFT, key);
    // Those with Shift come first, since a plain shortcut would match them too.
    let mut shortcuts = vec![
        (OUTPUTS_OFF, Command::AllOutputsOff),
        (STOP, Command::Control(Control::Stop)),
        (shifted(Key::S), Command::SaveAs),
        (command(Key::S), Command::Save),
        (command(Key::O), Command::ChooseFileToOpen),
        (command(Key::N), Command::Depart(Departure::NewProject)),
        (plain(Key::F1), Command::ShowHelp),
    ];
    let digits = [Key::Num1, Key::Num2, Key::Num3, Key::Num4, Key::Num5, Key::Num6];
    let tabs = digits.into_iter().zip(tabs::FIXED);
    shortcuts.extend(tabs.map(|(digit, tab)| (command(digit), Command::Show(tab.clone()))));
    // A text field has an undo of its own, and what is being typed is not part of the project yet.
    if !context.text_edit_focused() {
        shortcuts.extend([
            (START, Command::Start { paused: false }),
            (shifted(Key::Z), Command::Redo),
            (command(Key::Y), Command::Redo),
            (command(Key::Z), Command::Undo),
        ]);
        shortcuts.extend(model.selected.clone().map(|id| (plain(Key::F2), Command::Rename(id))));
    }
    shortcuts.retain(|(keys, _)| context.input_mut(|input| input.consume_shortcut(keys)));
    shortcuts.into_iter().map(|(_, command)| command).collect()
}
