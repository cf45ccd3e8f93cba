//! This form saves the settings block for a station's board, as a file to flash.

use std::path::PathBuf;

use egui::Ui;
use fieldbench_core::files::FileError;
use fieldbench_core::node_settings::{self, Role, SettingsBlock};
use fieldbench_core::project::{Located, StationId};
use fieldbench_core::wire::LineSettings;

use super::files::folder;
use super::parts::FIELD_WIDTH;
use super::station_rows::{parse_line, switch_row_ui};
use crate::window::kit::background::Background;
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::{self, Field, PathPrompt, form_row, muted};
use crate::window::state::command::Cx;
use crate::words::sentence;

/// What the project does not know about a board. It lasts while the same station is shown.
#[derive(Default)]
struct BoardOptions {
    station: StationId,
    down: Option<LineSettings>,
    handshake: Option<bool>,
    has_switches: bool,
    /// The last file saved, and what it holds.
    saved: Option<(PathBuf, SettingsBlock)>,
}

#[derive(Default)]
pub(super) struct BoardSettings {
    choices: BoardOptions,
    prompt: Option<PathPrompt>,
    to_save: SettingsBlock,
    writing: Option<Background<Result<PathBuf, FileError>>>,
}

impl BoardSettings {
    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, found: &Located<'_>) {
        widgets::section_title(ui, "Settings for its board");
        let id = &found.station.id;
        if self.choices.station != *id {
            self.choices = BoardOptions { station: id.clone(), ..BoardOptions::default() };
        }
        let mut block =
            match node_settings::for_station(cx.model.project(), cx.model.library(), found) {
                Ok(block) => block,
                Err(reason) => return drop(ui.label(muted(sentence(&reason)))),
            };
        widgets::form(ui, "board", |ui| self.choices.rows_ui(ui, &mut block));
        ui.label(format!("{block}."));
        if let Err(refusal) = block.encode() {
            let colour = Palette::of(ui).critical;
            widgets::banner(ui, icons::WARNING_CIRCLE, colour, &sentence(&refusal), |_| {});
        } else if widgets::button(ui, icons::FLOPPY_DISK, "Save settings file…").clicked() {
            let suggestion = folder(cx.model).join(format!("{id}.hex"));
            let title = "Save the board's settings";
            self.prompt = Some(PathPrompt::save(ui.ctx(), title, &["hex", "bin"], &suggestion));
            self.to_save = block;
        }
        if let Some((path, _)) = self.choices.saved.as_ref().filter(|saved| saved.1 == block) {
            ui.label(muted("Flash it with this command, then reset the board:"));
            let command = egui::RichText::new(node_settings::flash_command(path)).monospace();
            ui.add(egui::Label::new(command).selectable(true));
        }
    }

    pub(super) fn keep_up(&mut self, context: &egui::Context, cx: &mut Cx<'_>) {
        let block = self.to_save;
        if let Some(path) = PathPrompt::answer(&mut self.prompt, context) {
            let write = move || node_settings::write(&block, &path).map(|()| path);
            self.writing = Some(Background::start(context, write));
        }
        match Background::finish(&mut self.writing) {
            Some(Ok(path)) => {
                cx.toast(Toast::done(format!("Saved {}", path.display())));
                self.choices.saved = Some((path, block));
            }
            Some(Err(error)) => cx.toast(Toast::error(format!("Not saved. {error}"))),
            None => {}
        }
    }
}

impl BoardOptions {
    fn rows_ui(&mut self, ui: &mut Ui, block: &mut SettingsBlock) {
        let settings = &mut block.settings;
        if matches!(settings.role, Role::InstrumentSlave | Role::AdvantechSlave) {
            let usual = settings.down;
            let shown = self.down.unwrap_or(usual).to_string();
            let field = Field::new("Down port").width(FIELD_WIDTH);
            let parse = |text: &str| parse_line(text, usual.format);
            let entered = form_row(ui, "Down port", |ui| field.parsed(ui, &shown, parse));
            self.down = entered.unwrap_or(self.down);
            settings.down = self.down.unwrap_or(usual);
        }
        if settings.role == Role::InstrumentSlave {
            let hint = "The board sends only while the instrument's DTR is high.";
            let is_on = self.handshake.unwrap_or(settings.handshake);
            self.handshake = switch_row_ui(ui, "DTR handshake", hint, is_on).or(self.handshake);
            settings.handshake = self.handshake.unwrap_or(is_on);
        }
        if SettingsBlock::has_address(settings.role) {
            let hint = "The board's switches give the address whenever they show 1 to 247.";
            let changed = switch_row_ui(ui, "Address on switches", hint, self.has_switches);
            self.has_switches = changed.unwrap_or(self.has_switches);
            block.address_on_switches = self.has_switches;
        }
    }
}
