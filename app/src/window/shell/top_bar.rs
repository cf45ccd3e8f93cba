//! The top bar shows the project, its links, and the buttons that must always be in reach.

use std::sync::LazyLock;

use egui::{Align, Key, Layout, RichText, Ui};
use fieldbench_core::cycle::{Control, Phase};
use fieldbench_core::project::{Link, ProjectFile};
use fieldbench_core::transport::LinkState;

use super::shortcuts;
use crate::window::kit::icons;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::widgets::{self, menu_item};
use crate::window::state::command::{Command, Cx, Departure};
use crate::window::state::model::Model;
use crate::words::clock_time;

pub(super) fn project_name(model: &Model) -> String {
    let file_name =
        model.document.path().and_then(|path| path.file_stem()).map(|stem| stem.to_string_lossy());
    match model.project().name.as_str() {
        "" => file_name.map_or_else(|| "New project".into(), Into::into),
        name => name.into(),
    }
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, is_switching_off: bool) {
    egui::Panel::top("top bar").frame(theme::bar(Palette::of(ui))).show(ui, |ui| {
        let size = egui::vec2(ui.available_width(), 32.0);
        ui.allocate_ui_with_layout(size, Layout::right_to_left(Align::Center), |ui| {
            widgets::above_dialogs(ui, "off", |ui| outputs_off_ui(ui, cx, is_switching_off));
            run_ui(ui, cx);
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.set_clip_rect(ui.max_rect().expand(2.0));
                project_menu_ui(ui, cx);
                history_ui(ui, cx);
                ui.separator();
                links_ui(ui, cx);
            });
        });
    });
}

fn project_menu_ui(ui: &mut Ui, cx: &mut Cx<'_>) {
    let model = cx.model;
    let name: String = project_name(model).chars().take(32).collect();
    let mark = if model.document.is_modified() { " •" } else { "" };
    let caption = widgets::strong(format!("{}  {name}{mark}  {}", icons::LIST, icons::CARET_DOWN));
    let button = egui::Button::new(caption).frame_when_inactive(false);
    let (button, _) = egui::containers::menu::MenuButton::from_button(button).ui(ui, |ui| {
        ui.set_min_width(230.0);
        let keys = |key| ui.ctx().format_shortcut(&shortcuts::command(key));
        let items = [
            (icons::FILE_PLUS, "New project", keys(Key::N), Command::Depart(Departure::NewProject)),
            (icons::PLUGS, "Connect one instrument…", String::new(), Command::ConnectOneInstrument),
            (icons::TREE_STRUCTURE, "Discover a network…", String::new(), Command::DiscoverNetwork),
            (icons::FOLDER_OPEN, "Open…", keys(Key::O), Command::ChooseFileToOpen),
            (icons::FLOPPY_DISK, "Save", keys(Key::S), Command::Save),
            (icons::FLOPPY_DISK_BACK, "Save as…", String::new(), Command::SaveAs),
        ];
        for (icon, text, shortcut, command) in items {
            if menu_item(ui, icon, text, &shortcut) {
                cx.send(command);
            }
        }
        ui.separator();
        ui.add_enabled_ui(!model.preferences.recent.is_empty(), |ui| {
            submenu(ui, icons::CLOCK_COUNTER_CLOCKWISE, "Recent projects", |ui| {
                for path in &model.preferences.recent {
                    if menu_item(ui, "", &path.display().to_string(), "") {
                        cx.send(Command::Depart(Departure::Open(path.clone())));
                    }
                }
            });
        });
        submenu(ui, icons::FLASK, "Examples", |ui| examples_ui(ui, cx));
        submenu(ui, icons::CIRCLE_HALF, "Theme", |ui| {
            for (dark, text) in
                [(None, "As the system"), (Some(false), "Light"), (Some(true), "Dark")]
            {
                if ui.radio(model.preferences.dark == dark, text).clicked() {
                    cx.prefer(move |preferences| preferences.dark = dark);
                }
            }
        });
        ui.separator();
        if menu_item(ui, icons::QUESTION, "Keys and version", "F1") {
            cx.send(Command::ShowHelp);
        }
        if menu_item(ui, icons::SIGN_OUT, "Quit", "") {
            cx.send(Command::Depart(Departure::Quit));
        }
    });
    widgets::named(button, "Project menu");
}

fn submenu(ui: &mut Ui, icon: &str, text: &str, contents: impl FnOnce(&mut Ui)) {
    widgets::named(ui.menu_button(format!("{icon}  {text}"), contents).response, text);
}

/// The built-in projects, as the items of a menu.
pub(crate) fn examples_ui(ui: &mut Ui, cx: &mut Cx<'_>) {
    static EXAMPLES: LazyLock<Vec<(&str, ProjectFile)>> = LazyLock::new(|| {
        let open = |name| Some((name, ProjectFile::open(name).ok()?));
        ProjectFile::builtin_names().filter_map(open).collect()
    });
    for (name, file) in EXAMPLES.iter() {
        if ui.button(&file.project.name).on_hover_text(&file.project.about).clicked() {
            cx.send(Command::Depart(Departure::Open(name.into())));
        }
    }
}

fn history_ui(ui: &mut Ui, cx: &mut Cx<'_>) {
    let document = &cx.model.document;
    let moves = [
        (icons::ARROW_U_UP_LEFT, "Undo", document.next_undo(), Command::Undo),
        (icons::ARROW_U_UP_RIGHT, "Redo", document.next_redo(), Command::Redo),
    ];
    for (icon, verb, next, command) in moves {
        let button =
            ui.add_enabled_ui(next.is_some(), |ui| widgets::icon_button(ui, icon, verb)).inner;
        if button.on_hover_text(next.map_or("", |(edit, _)| edit)).clicked() {
            cx.send(command);
        }
    }
}

fn links_ui(ui: &mut Ui, cx: &mut Cx<'_>) {
    let (links, palette) = (&cx.model.project().links, Palette::of(ui));
    if links.iter().any(Link::is_virtual) {
        let hint =
            "These readings come from the built-in virtual bench, not from real instruments.";
        widgets::badge(ui, "SIMULATED", palette.simulated).on_hover_text(hint);
    }
    if links.iter().any(|link| link.listen_only) {
        let hint = "Nothing is sent on that link, not even by All outputs off.";
        widgets::badge(ui, "LISTEN ONLY", palette.warning).on_hover_text(hint);
    }
    for link in links {
        let port = if link.simulated { "Virtual bench" } else { &link.port };
        let (icon, colour, text, detail) = match cx.model.session.link(&link.root.id).state {
            LinkState::Up => {
                let settings = format!("{}, {} mode", link.line, link.mode.name());
                (icons::PLUGS_CONNECTED, palette.text, port.to_owned(), settings)
            }
            LinkState::Opening => {
                (icons::PLUGS, palette.muted, format!("{port}: opening"), String::new())
            }
            LinkState::Down(error) => {
                (icons::PLUGS, palette.critical, format!("{port} not connected"), error.to_string())
            }
        };
        let caption = RichText::new(format!("{icon}  {}", text.trim())).color(colour);
        let name = format!("Link settings of {}", link.root.label());
        let hint = format!("{detail}\nClick for the link's settings.");
        if widgets::flat_button(ui, caption, &name).on_hover_text(hint.trim()).clicked() {
            cx.send(Command::EditLink(Some(link.root.id.clone())));
        }
    }
}

fn outputs_off_ui(ui: &mut Ui, cx: &mut Cx<'_>, is_switching_off: bool) {
    let critical = Palette::of(ui).critical;
    let text = if is_switching_off { "Switching off…" } else { "All outputs off" };
    let button =
        egui::Button::new(widgets::strong(format!("{}  {text}", icons::POWER)).color(critical));
    let button =
        ui.add(button.stroke(egui::Stroke::new(1.0, critical)).min_size(egui::vec2(142.0, 32.0)));
    let keys = ui.ctx().format_shortcut(&shortcuts::OUTPUTS_OFF);
    let hint = format!("Puts every source in its safe state, ahead of all other traffic ({keys})");
    if widgets::named(button, "All outputs off").on_hover_text(hint).clicked() {
        cx.send(Command::AllOutputsOff);
    }
}

fn big_button(ui: &mut Ui, icon: &str, text: &str, fill: egui::Color32) -> egui::Response {
    let button = ui.scope(|ui| {
        ui.spacing_mut().button_padding = egui::vec2(24.0, 7.5);
        widgets::filled_button(ui, icon, text, fill)
    });
    button.inner
}

fn run_ui(ui: &mut Ui, cx: &mut Cx<'_>) {
    let (model, palette) = (cx.model, Palette::of(ui));
    let Some(run) = model.active_run() else {
        let start = |ui: &mut Ui| big_button(ui, icons::PLAY, "Start", palette.accent);
        let start = ui.add_enabled_ui(model.current_cycle().is_some(), start).inner;
        let hint =
            format!("Runs the cycle and logs it ({})", ui.ctx().format_shortcut(&shortcuts::START));
        if start.on_hover_text(hint).on_disabled_hover_text("Build a cycle first.").clicked() {
            cx.send(Command::Start { paused: false });
        }
        let names = model.project().cycles.iter().map(|cycle| &cycle.name);
        if names.len() > 1
            && let Some(cycle) =
                widgets::choice(ui, "Cycle to run", &model.cycle, names.enumerate())
        {
            cx.send(Command::SelectCycle(cycle));
        }
        return;
    };
    let status = &run.status;
    let is_ending = status.phase == Phase::CleaningUp;
    ui.add_enabled_ui(!is_ending, |ui| {
        let keys = ui.ctx().format_shortcut(&shortcuts::STOP);
        let hint = format!("Ends the run and runs its clean-up ({keys})");
        let stop = |ui: &mut Ui| big_button(ui, icons::STOP, "Stop", palette.text);
        if widgets::above_dialogs(ui, "stop", stop).on_hover_text(hint).clicked() {
            cx.control(Control::Stop);
        }
        let (icon, text, control) = if status.is_paused {
            (icons::PLAY, "Resume", Control::Resume)
        } else {
            (icons::PAUSE, "Pause", Control::Pause)
        };
        if widgets::icon_button(ui, icon, text).clicked() {
            cx.control(control);
        }
    });
    if is_ending && widgets::icon_button(ui, icons::SKIP_FORWARD, "Skip the clean-up").clicked() {
        cx.control(Control::Abandon);
    }
    ui.monospace(clock_time(model.elapsed_s()));
    ui.label(widgets::muted(match status.phase {
        _ if status.is_paused => "Paused".into(),
        Phase::Starting => "Identifying instruments…".into(),
        Phase::Scheduled => "Waiting for the start time".into(),
        Phase::SettingUp => "Setting up…".into(),
        Phase::CleaningUp => "Cleaning up…".into(),
        _ => format!("Pass {}", status.pass),
    }));
}
