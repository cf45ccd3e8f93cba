//! The [`App`] lays the window out, and applies the commands that its views emit.

use egui::ViewportCommand;
use fieldbench_core::cycle::{Control, Outcome, RunOptions};
use fieldbench_core::project::{Link, Project};
use fieldbench_core::{OutputsOff, Problem, Task};

use super::dialogs::{self, LinkDialog, ProjectFiles, RenameDialog};
use super::gateway::GatewaySwitch;
use super::recovery::Recovery;
use super::repaint::RepaintTimer;
use super::status_bar::StatusBar;
use super::tabs::Tabs;
use super::welcome::Welcome;
use super::{shortcuts, top_bar, tree};
use crate::interrupt::Interrupts;
use crate::window::kit::background::Background;
use crate::window::kit::theme;
use crate::window::kit::toasts::{Toast, Toasts};
use crate::window::state::command::{Command, Cx, Departure, Tab};
use crate::window::state::document::{Document, Snapshot};
use crate::window::state::model::{LiveRun, Model};
use crate::window::views::alarms::Siren;
use crate::window::views::cycle;

pub(crate) struct App {
    /// Before the model, so that clients are gone when the instruments are given back.
    pub(super) gateway: GatewaySwitch,
    pub(crate) model: Model,
    pub(crate) tabs: Tabs,
    pub(crate) siren: Siren,
    commands: Vec<Command>,
    tree: tree::Tree,
    status_bar: StatusBar,
    toasts: Toasts,
    files: ProjectFiles,
    recovery: Recovery,
    welcome: Welcome,
    link_dialog: Option<LinkDialog>,
    rename_dialog: Option<RenameDialog>,
    shows_help: bool,
    question: dialogs::QuestionDialog,
    presence: Option<Task<()>>,
    repaint: RepaintTimer,
    outputs_off: Option<Task<OutputsOff>>,
    saving_preferences: Option<Background<anyhow::Result<()>>>,
    preferences_are_unsaved: bool,
    interrupts: Option<Interrupts>,
    alarms_raised: u64,
    title: String,
}

/// Whether the two differ in anything but what a run can take on as it goes.
fn needs_new_links(old: &Project, new: &Project) -> bool {
    let wiring = |link: &Link| {
        let stations = link
            .stations()
            .map(|found| (found.station.id.clone(), found.path, found.station.model.clone()));
        let port = (link.port.clone(), link.simulated, link.listen_only);
        (port, link.mode, link.line, stations.collect::<Vec<_>>())
    };
    !old.links.iter().map(wiring).eq(new.links.iter().map(wiring))
}

impl App {
    pub(crate) fn new(context: &egui::Context, model: Model) -> Self {
        theme::install(context);
        theme::choose(context, model.preferences.dark);
        let mut app = Self {
            files: ProjectFiles::default(),
            recovery: Recovery::new(&model),
            welcome: Welcome::default(),
            model,
            gateway: GatewaySwitch::default(),
            tabs: Tabs::default(),
            siren: Siren::default(),
            commands: Vec::new(),
            tree: tree::Tree::default(),
            status_bar: StatusBar::default(),
            toasts: Toasts::default(),
            link_dialog: None,
            rename_dialog: None,
            shows_help: false,
            question: dialogs::QuestionDialog::default(),
            presence: None,
            repaint: RepaintTimer::default(),
            outputs_off: None,
            saving_preferences: None,
            preferences_are_unsaved: false,
            interrupts: None,
            alarms_raised: 0,
            title: String::new(),
        };
        for fault in app.model.library().faults().to_vec() {
            app.toast(Toast::error(format!("An instrument description was left out. {fault}")));
        }
        app.commands.extend(app.model.document.path().map(Command::remember));
        app
    }

    /// Has Ctrl-C stop any run, with its clean-up, and then close the window.
    pub(crate) fn quit_on(&mut self, interrupts: Interrupts) {
        self.interrupts = Some(interrupts);
    }

    pub(crate) fn offer_welcome(&mut self) {
        self.welcome.is_offered = true;
    }

    pub(crate) fn toast(&mut self, toast: Toast) {
        self.toasts.add(toast);
    }

    /// All that must go on while the window is hidden.
    fn keep_up(&mut self, context: &egui::Context) {
        self.follow_run(context);
        if let Some(cause) = self.siren.keep_up(context, &self.model) {
            self.toast(Toast::error(format!("The alarm made no sound: {cause}.")));
        }
        if let Some(report) = self.outputs_off.as_mut().and_then(Task::take) {
            self.outputs_off = None;
            self.toast(Toast::for_outputs_off(&report));
        }
        if self.interrupts.take_if(|interrupts| interrupts.count() > 0).is_some() {
            self.files.quit_without_asking();
        }
        if context.input(|input| input.viewport().close_requested()) && !self.files.may_close() {
            context.send_viewport_cmd(ViewportCommand::CancelClose);
            self.commands.push(Command::Depart(Departure::Quit));
        }
        if self.files.advance(context, &mut self.model, &mut self.commands) {
            self.tabs = Tabs::default();
            self.link_dialog = self.welcome.project_opened(&self.model);
            (self.gateway, self.repaint) = Default::default();
            (self.presence, self.rename_dialog) = (None, None);
        } else if !self.files.is_leaving() {
            self.welcome.stop_waiting();
        }
        self.apply_commands(context);
        self.save_preferences(context);
        if let Some(complaint) = self.recovery.keep_up(context, &self.model) {
            self.toast(complaint);
        }
        if self.model.active_run().is_some() {
            self.presence = None;
        } else if self.presence.is_none() {
            self.presence = Some(self.model.session.spawn(fieldbench_core::Lab::watch_presence));
        }
        self.repaint.keep_up(context, &self.model);
    }

    fn follow_run(&mut self, context: &egui::Context) {
        let Some(run) = self.model.run.as_mut().filter(|run| run.is_active()) else { return };
        run.refresh();
        let raised = run.status.alarms.iter().map(|alarm| alarm.times_raised).sum();
        let is_unseen = run.status.alarms.iter().any(|alarm| alarm.state.needs_acknowledging());
        if std::mem::replace(&mut self.alarms_raised, raised) < raised && is_unseen {
            context.send_viewport_cmd(ViewportCommand::RequestUserAttention(
                egui::UserAttentionType::Critical,
            ));
        }
        if let Some(outcome @ (Outcome::Failed(_) | Outcome::Tripped(_))) = run.status.outcome() {
            self.toasts.add(Toast::error(format!("Run {outcome}")));
        }
        if !run.is_active() && std::mem::take(&mut self.model.is_trying) {
            std::mem::swap(&mut self.model.run, &mut self.model.set_aside);
        }
    }

    fn save_preferences(&mut self, context: &egui::Context) {
        if let Some(Err(error)) = Background::finish(&mut self.saving_preferences) {
            self.toast(Toast::error(format!("Your preferences were not saved: {error}")));
        }
        if self.saving_preferences.is_none() && std::mem::take(&mut self.preferences_are_unsaved) {
            let (preferences, places) = (self.model.preferences.clone(), self.model.places.clone());
            self.saving_preferences =
                Some(Background::start(context, move || preferences.save(&places)));
        }
    }

    fn apply_commands(&mut self, context: &egui::Context) {
        // The click on Start also enters what was being typed in a view that is drawn after it.
        self.commands.sort_by_key(|it| matches!(it, Command::Start { .. } | Command::Try(_)));
        for command in std::mem::take(&mut self.commands) {
            self.apply(context, command);
            context.request_repaint();
        }
    }

    fn apply(&mut self, context: &egui::Context, command: Command) {
        let model = &mut self.model;
        match command {
            Command::Edit(name, change) => {
                let mut edited = model.project().clone();
                change(&mut edited);
                if edited != *model.project() && self.may_become(&edited) {
                    self.model.document.edit(name, edited);
                    self.project_changed();
                }
            }
            Command::Undo => self.travel(Document::next_undo, Document::undo),
            Command::Redo => self.travel(Document::next_redo, Document::redo),
            Command::ChooseFileToOpen => self.files.choose_file_to_open(context, model),
            Command::ConnectOneInstrument => self.welcome.connect_one_instrument(),
            Command::DiscoverNetwork => {
                self.welcome.expect_network();
                self.files.depart(context, Departure::NewProject);
            }
            Command::Discover(link) => {
                self.tabs.views.network.discover_next(link);
                self.tabs.bring_up(Tab::Network);
            }
            Command::Rename(id) => {
                self.rename_dialog =
                    model.project().station(&id).map(|it| RenameDialog::new(it.station))
            }
            Command::AddAlarm(channel) => {
                self.tabs.views.alarms.add_next(channel);
                self.tabs.bring_up(Tab::Alarms);
            }
            Command::OpenOutside(path) => self.toasts.open_outside(context, path),
            Command::ShowHelp => self.shows_help = true,
            Command::Save => self.files.save(context, model),
            Command::SaveAs => self.files.save_as(context, model),
            Command::Depart(departure) => self.files.depart(context, departure),
            Command::EditLink(link) => {
                self.link_dialog = Some(LinkDialog::new(model, link.as_ref()))
            }
            Command::SelectCycle(cycle) => model.cycle = cycle,
            Command::Start { paused } => self.start(paused),
            Command::Try(step) => match cycle::start_trial(model, &step) {
                Ok(()) => self.alarms_raised = 0,
                Err(problems) => self.refuse("The step cannot be tried", &problems),
            },
            Command::Control(control) => {
                model.run.iter().for_each(|run| run.handle.control(control.clone()))
            }
            Command::AllOutputsOff => {
                // An earlier press is seen through, not cancelled.
                let task = model.session.spawn(async |lab| lab.all_outputs_off().await);
                self.outputs_off.replace(task).into_iter().for_each(Task::detach);
            }
            Command::Select(station) => model.selected = station,
            Command::Show(tab) => self.tabs.bring_up(tab),
            Command::TestPath(station) => {
                self.tabs.views.diagnostics.test_path(model, &station);
                self.tabs.bring_up(Tab::Diagnostics);
            }
            Command::Prefer(change) => {
                change(&mut model.preferences);
                theme::choose(context, model.preferences.dark);
                self.preferences_are_unsaved = true;
            }
            Command::Toast(toast) => self.toast(toast),
        }
    }

    fn may_become(&mut self, project: &Project) -> bool {
        let is_refused =
            self.model.active_run().is_some() && needs_new_links(self.model.project(), project);
        if is_refused {
            self.toast(Toast::error("Stop the run before changing links or stations."));
        }
        !is_refused
    }

    fn travel(&mut self, next: fn(&Document) -> Option<&Snapshot>, go: fn(&mut Document)) {
        if next(&self.model.document).cloned().is_some_and(|(_, it)| self.may_become(&it)) {
            go(&mut self.model.document);
            self.project_changed();
        }
    }

    fn project_changed(&mut self) {
        self.model.project_changed();
        self.presence = None;
    }

    fn start(&mut self, paused: bool) {
        if self.model.active_run().is_some() {
            return;
        }
        if self.tabs.views.diagnostics.is_acting_as_slave() {
            return self.toast(Toast::error(
                "The PC is acting as a slave. Stop that under Diagnostics first.",
            ));
        }
        let mut options = RunOptions::default();
        (options.cycle, options.out) = (self.model.cycle, Some(self.model.runs_folder()));
        (options.keep_history, options.start_paused) = (true, paused);
        match LiveRun::start(&self.model.session, self.model.document.project().clone(), options) {
            Ok(run) => (self.model.run, self.alarms_raised) = (Some(run), 0),
            Err(problems) => return self.refuse("The run cannot start", &problems),
        }
        let assumptions = std::mem::take(&mut self.model.document.assumptions);
        if !assumptions.is_empty() {
            let lines =
                assumptions.iter().take(5).map(|it| format!("In the project's file, {it}."));
            self.toast(Toast::error(lines.collect::<Vec<_>>().join("\n")));
        }
    }

    fn refuse(&mut self, what: &str, problems: &[Problem]) {
        if let Some(first) = problems.first() {
            self.toast(Toast::refusal(format!("{what}: {first}.")));
            self.tabs.point_to(&self.model, first);
        }
    }

    fn show_title(&mut self, context: &egui::Context) {
        let mark = if self.model.document.is_modified() { "• " } else { "" };
        let title = format!("{mark}{} — Fieldbench", top_bar::project_name(&self.model));
        if title != self.title {
            context.send_viewport_cmd(ViewportCommand::Title(title.clone()));
            self.title = title;
        }
    }
}

impl eframe::App for App {
    fn logic(&mut self, context: &egui::Context, _: &mut eframe::Frame) {
        self.keep_up(context);
    }

    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        let context = ui.ctx().clone();
        self.commands.extend(shortcuts::pressed(&context, &self.model));
        self.show_title(&context);
        let cx = &mut Cx::new(&self.model, &mut self.commands);
        top_bar::show(ui, cx, self.outputs_off.is_some());
        self.status_bar.show(ui, cx, &mut self.gateway);
        self.tree.show(ui, cx);
        self.welcome.show(ui, cx);
        self.tabs.show(ui, cx);
        self.link_dialog.take_if(|dialog| dialog.show(&context, cx).is_closed());
        self.rename_dialog.take_if(|dialog| dialog.show(&context, cx).is_closed());
        if self.shows_help && dialogs::help(&context, cx.model).is_closed() {
            self.shows_help = false;
        }
        self.gateway.show(&context, cx);
        self.question.show(&context, cx);
        self.files.show(&context, cx);
        self.recovery.show(&context, cx);
        self.toasts.show(&context);
        self.apply_commands(&context);
    }
}

impl Drop for App {
    /// However the window goes, a run gets its clean-up.
    fn drop(&mut self) {
        if self.files.closes_by_choice() {
            self.recovery.discard();
        }
        if let Some(run) = self.model.active_run() {
            run.handle.control(Control::Stop);
            self.model.session.wait(self.model.session.run_finished(&run.handle));
        }
        if let Some(task) = self.outputs_off.take() {
            self.model.session.wait(task);
        }
    }
}
