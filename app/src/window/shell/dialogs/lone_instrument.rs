//! This dialog leads from a cable to a growing log: choose the port, and Fieldbench finds out the
//! rest.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::description::Library;
use fieldbench_core::discovery::{AddressRange, Detected, Method, Monitor, Plan, Survey};
use fieldbench_core::project::{Link, Mode, Project, StationId};
use fieldbench_core::protocol::Failure;
use fieldbench_core::wire::CharFormat;
use fieldbench_core::{Lab, StationPath, Task};

use super::ports::{PortList, port_row, typed_port};
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::{self, Dialog, Field, button, muted, primary_button};
use crate::window::state::command::{Command, Cx, Departure, Tab};
use crate::window::state::model::Model;
use crate::window::views::cycle;

const LINK: &str = "instrument";
/// Every usual setting has been tried by then, so these are what is left.
const LIKELY_CAUSES: [&str; 3] = [
    "Is it switched on, and is this its port?",
    "Is the cable a null-modem one, with the handshake lines?",
    "Is its interface set to RS-232, and not to GPIB?",
];

enum Stage {
    ChoosingPort(PortList, String),
    /// The new project waits for the old one to be left.
    Opening,
    /// Another port takes effect after this frame.
    Reconnecting,
    Detecting(Task<Result<Option<Detected>, Failure>>, Monitor),
    /// The detected settings take effect after this frame.
    Detected,
    Identifying(Task<Result<Survey, Failure>>),
    Found(LogSettings),
    NotFound(Vec<String>),
}

/// What to log.
#[derive(Default)]
struct LogSettings {
    quantity: Option<String>,
    period: Option<Duration>,
}

pub(crate) struct LoneInstrument {
    stage: Stage,
    /// The open project was made here, and holds only a link that is yet to prove right.
    is_on_trial: bool,
}

impl Default for LoneInstrument {
    fn default() -> Self {
        Self { stage: Stage::ChoosingPort(PortList::default(), String::new()), is_on_trial: false }
    }
}

fn id() -> StationId {
    LINK.into()
}

fn project_on(port: &str) -> Project {
    let mut link = Link::new(id(), port.trim(), Mode::Direct);
    link.root.name = "Instrument".into();
    let mut project = Project::default();
    project.links.push(link);
    project
}

/// Takes on what the instrument said it is. A receiver cannot hear how many stop bits the other end
/// needs, so that comes from the description.
fn adopt(project: &mut Project, survey: &Survey, library: &Library) {
    let Some(sighting) = survey.stations.get(&StationPath::default()) else { return };
    let description = library.describe(project, &sighting.model).cloned();
    let Some(link) = project.links.first_mut() else { return };
    (link.root.model, link.root.identity) = (sighting.model.clone(), sighting.identity.clone());
    link.root.name = description.as_ref().map_or(sighting.caption(), |known| &known.title).into();
    if description.and_then(|known| known.line).is_some_and(|line| line.format.stop_bits() == 2) {
        link.line.format = match link.line.format {
            CharFormat::F7E1 => CharFormat::F7E2,
            CharFormat::F7O1 => CharFormat::F7O2,
            CharFormat::F8N1 => CharFormat::F8N2,
            other => other,
        };
    }
    project.name = link.root.name.clone();
}

impl LoneInstrument {
    pub(crate) fn awaits_project(&self) -> bool {
        matches!(self.stage, Stage::Opening)
    }

    /// Call when another project has been opened. Tells whether it is the one asked for here.
    pub(crate) fn project_opened(&mut self, model: &Model) -> bool {
        let is_ours = self.awaits_project() && model.project().station(&id()).is_some();
        self.is_on_trial = is_ours;
        if is_ours {
            self.detect(model);
        }
        is_ours
    }

    fn detect(&mut self, model: &Model) {
        let monitor = Monitor::default();
        let watched = monitor.clone();
        let task = model.session.spawn(async move |lab| {
            lab.detect_settings(&id(), AddressRange::all(Mode::Modbus), &watched).await
        });
        self.stage = Stage::Detecting(task, monitor);
    }

    pub(crate) fn show(&mut self, context: &egui::Context, cx: &mut Cx<'_>) -> Dialog {
        if self.awaits_project() {
            return Dialog::Open;
        }
        if self.advance(cx).is_closed() {
            return Dialog::Closed;
        }
        let dialog =
            widgets::dialog(context, "Connect one instrument", 520.0, |ui| self.stage_ui(ui, cx));
        if dialog.is_closed() && self.is_on_trial {
            cx.edit("remove link", |project| project.links.clear());
        }
        dialog
    }

    fn stage_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        match &mut self.stage {
            Stage::ChoosingPort(ports, typed) => {
                match port_ui(ui, ports, typed).map(|it| project_on(&it)) {
                    Some(other) if self.is_on_trial => {
                        cx.edit("change link", |project| *project = other);
                        self.stage = Stage::Reconnecting;
                    }
                    Some(first) => {
                        cx.send(Command::Depart(Departure::Unsaved(Box::new(first), None)));
                        self.stage = Stage::Opening;
                    }
                    None => {}
                }
            }
            Stage::Opening | Stage::Reconnecting => waiting_ui(ui, ""),
            Stage::Detecting(_, monitor) => waiting_ui(ui, &monitor.progress().activity),
            Stage::Detected | Stage::Identifying(_) => waiting_ui(ui, "Asking what it is"),
            Stage::Found(log_settings) => found_ui(ui, cx, log_settings),
            Stage::NotFound(causes) => {
                causes_ui(ui, causes);
                widgets::dialog_buttons(ui, |ui| self.ways_on_ui(ui, cx));
            }
        }
    }

    fn ways_on_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        if primary_button(ui, "", "Try again").clicked() {
            self.detect(cx.model);
        }
        if button(ui, "", "Another port").clicked() {
            let port = cx.model.project().links.first().map(|link| link.port.clone());
            self.stage = Stage::ChoosingPort(PortList::default(), port.unwrap_or_default());
        }
        if button(ui, "", "Set it up by hand").clicked() {
            cx.send(Command::EditLink(Some(id())));
            self.is_on_trial = false;
            ui.close();
        }
        widgets::cancel_button(ui);
    }

    fn advance(&mut self, cx: &mut Cx<'_>) -> Dialog {
        let checklist = || LIKELY_CAUSES.map(String::from).into();
        self.stage = match &mut self.stage {
            Stage::Detecting(task, _) => match task.take() {
                None => return Dialog::Open,
                Some(Err(failure)) => Stage::NotFound(vec![failure.to_string()]),
                Some(Ok(None)) => Stage::NotFound(checklist()),
                Some(Ok(Some(found))) => {
                    let is_network = found.mode.abilities().is_addressed;
                    cx.edit("detect settings", move |project| {
                        project.links.iter_mut().for_each(|link| found.apply_to(link))
                    });
                    if is_network {
                        cx.toast(Toast::done(
                            "That port leads to a whole bus, which is being scanned.",
                        ));
                        cx.send(Command::Discover(id()));
                        return Dialog::Closed;
                    }
                    Stage::Detected
                }
            },
            Stage::Reconnecting => {
                self.detect(cx.model);
                return Dialog::Open;
            }
            Stage::Detected => {
                let (plan, monitor) = (Plan::new(Method::Fast, Mode::Direct), Monitor::default());
                let identify = async move |lab: Lab| lab.discover(&id(), plan, &monitor).await;
                Stage::Identifying(cx.model.session.spawn(identify))
            }
            Stage::Identifying(task) => match task.take() {
                None => return Dialog::Open,
                Some(Err(failure)) => Stage::NotFound(vec![failure.to_string()]),
                Some(Ok(survey)) if survey.stations.is_empty() => Stage::NotFound(checklist()),
                Some(Ok(survey)) => {
                    let library = cx.model.library().clone();
                    cx.edit("identify instrument", move |project| {
                        adopt(project, &survey, &library)
                    });
                    self.is_on_trial = false;
                    Stage::Found(LogSettings::default())
                }
            },
            _ => return Dialog::Open,
        };
        Dialog::Open
    }
}

fn port_ui(ui: &mut Ui, ports: &mut PortList, typed: &mut String) -> Option<String> {
    ui.label("Switch it on and click its port. Fieldbench finds its baud rate and model.");
    let mut is_simulated = false;
    let clicked = ports.show(ui, "", |ui| {
        is_simulated =
            port_row(ui, icons::FLASK, "Simulated multimeter", "no hardware needed", false)
    });
    let field = ui.horizontal(|ui| {
        ui.label(muted("Or type it"));
        typed_port(ui, typed)
    });
    let mut is_entered = widgets::focus_until_entered(ui, &field.inner, typed);
    let is_typed = !typed.trim().is_empty();
    widgets::dialog_buttons(ui, |ui| {
        if ui.add_enabled_ui(is_typed, |ui| primary_button(ui, "", "Connect")).inner.clicked() {
            is_entered = true;
        }
        widgets::cancel_button(ui);
    });
    clicked
        .or(is_simulated.then(|| "sim:demo".into()))
        .or((is_entered && is_typed).then(|| typed.clone()))
}

fn waiting_ui(ui: &mut Ui, activity: &str) {
    ui.horizontal(|ui| {
        ui.spinner();
        ui.label(format!("{}…", if activity.is_empty() { "Opening the port" } else { activity }));
    });
    widgets::dialog_buttons(ui, widgets::cancel_button);
}

fn found_ui(ui: &mut Ui, cx: &mut Cx<'_>, log_settings: &mut LogSettings) {
    let model = cx.model;
    let Some(link) = model.project().links.first() else { return };
    let name = crate::words::caption(&link.root.identity, link.root.label());
    let text = format!("Found {name} at {}.", link.line);
    widgets::banner(ui, icons::CHECK_CIRCLE, Palette::of(ui).good, &text, |_| {});
    let quantities =
        model.description(&link.root).map(|known| known.quantities.as_slice()).unwrap_or_default();
    // Read first, so that the Enter which ends a field's typing does not start the run as well.
    let is_entered = ui.memory(|memory| memory.focused().is_none())
        && ui.input(|input| input.key_pressed(egui::Key::Enter));
    let log_for = |wanted: &LogSettings| {
        cycle::log_of_lone_instrument(model, wanted.quantity.as_deref(), wanted.period)
    };
    let log = log_for(log_settings);
    match (&log, quantities.first()) {
        (Some((_, cycle)), Some(first)) => widgets::form(ui, "log", |ui| {
            let chosen = log_settings.quantity.as_ref().unwrap_or(&first.id);
            let options = quantities.iter().map(|known| (&known.id, &known.label));
            let picked = widgets::form_row(ui, "Log", |ui| {
                ui.spacing_mut().combo_width = 260.0;
                widgets::choice(ui, "Quantity to log", &chosen, options).cloned()
            });
            let field = Field::new("Time between readings").width(80.0);
            let period = widgets::form_row(ui, "Every", |ui| {
                let period = field.duration(ui, cycle.period);
                if log_settings.period.is_some_and(|wanted| wanted < cycle.period) {
                    ui.label(muted("It cannot be read more often."));
                }
                period
            });
            (log_settings.quantity, log_settings.period) =
                (picked.or(log_settings.quantity.take()), period.or(log_settings.period));
            let folder = model.runs_folder().display().to_string();
            widgets::form_row(ui, "Into", |ui| widgets::cut_label(ui, folder));
        }),
        _ => drop(ui.label("There is nothing known to measure on it. Its panel has a console.")),
    }
    widgets::dialog_buttons(ui, |ui| {
        // Made again, since this very click may have entered the period.
        if log.is_some()
            && (primary_button(ui, icons::PLAY, "Start logging").clicked() || is_entered)
            && let Some((_, log)) = log_for(log_settings)
        {
            cycle::start_new(cx, log);
            ui.close();
        }
        if button(ui, "", "Open its panel").clicked() {
            cx.send(Command::Show(Tab::Panel(id())));
            ui.close();
        }
    });
}

fn causes_ui(ui: &mut Ui, causes: &[String]) {
    widgets::banner(ui, icons::WARNING, Palette::of(ui).warning, "No instrument answered.", |_| {});
    for cause in causes {
        ui.label(format!("•  {cause}"));
    }
}
