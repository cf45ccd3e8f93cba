//! These dialogs open, save and leave a project, and ask before anything is lost.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fieldbench_core::Task;
use fieldbench_core::cycle::Control;
use fieldbench_core::files::FileError;
use fieldbench_core::project::{Project, ProjectFile};

use crate::window::kit::background::Background;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::{self, PathPrompt};
use crate::window::state::command::{Command, Cx, Departure};
use crate::window::state::document::Document;
use crate::window::state::model::Model;

const EXTENSIONS: &[&str] = &["ron"];

/// What comes after the open project.
enum Next {
    Loading(Background<Result<ProjectFile, FileError>>),
    Project(Document),
    Quit,
}

/// A departure under way. The next project is read first, so a bad file costs nothing.
struct Leaving {
    next: Next,
    may_stop_run: bool,
    may_lose_edits: bool,
    releasing: Option<Task<()>>,
}

impl Leaving {
    fn to(next: Next) -> Self {
        Self { next, may_stop_run: false, may_lose_edits: false, releasing: None }
    }
}

type Saved = Result<(Arc<Project>, PathBuf), FileError>;

#[derive(Default)]
pub(crate) struct ProjectFiles {
    choosing_to_open: Option<PathPrompt>,
    choosing_to_save: Option<PathPrompt>,
    saving: Option<Background<Saved>>,
    leaving: Option<Leaving>,
    may_close: bool,
    /// A signal is closing the window, so nobody was asked about unsaved edits.
    is_forced: bool,
}

fn usual_folder(model: &Model) -> PathBuf {
    let latest = model.preferences.recent.first().map(PathBuf::as_path);
    let beside = model.document.path().or(latest).and_then(Path::parent);
    let documents = || {
        directories::UserDirs::new()
            .map(|user| user.document_dir().unwrap_or(user.home_dir()).to_owned())
    };
    beside.map(Path::to_owned).or_else(documents).unwrap_or_default()
}

impl ProjectFiles {
    pub(crate) fn is_leaving(&self) -> bool {
        self.leaving.is_some()
    }

    pub(crate) fn may_close(&self) -> bool {
        self.may_close
    }

    pub(crate) fn choose_file_to_open(&mut self, context: &egui::Context, model: &Model) {
        self.choosing_to_open =
            Some(PathPrompt::open(context, "Open a project", EXTENSIONS, &usual_folder(model)));
    }

    pub(crate) fn save(&mut self, context: &egui::Context, model: &Model) {
        match model.document.path() {
            Some(path) => self.write(context, model, path.into()),
            None => self.save_as(context, model),
        }
    }

    pub(crate) fn save_as(&mut self, context: &egui::Context, model: &Model) {
        let name = crate::window::shell::top_bar::project_name(model)
            .replace(|c: char| !c.is_alphanumeric(), "-")
            .to_lowercase();
        let suggestion = usual_folder(model).join(format!("{name}.ron"));
        self.choosing_to_save =
            Some(PathPrompt::save(context, "Save the project", EXTENSIONS, &suggestion));
    }

    fn write(&mut self, context: &egui::Context, model: &Model, path: PathBuf) {
        // Two writes at once could land in the wrong order; the project stays marked as modified.
        if self.saving.is_none() {
            let project = model.document.project().clone();
            self.saving = Some(Background::start(context, move || {
                project.save(&path).map(|()| (project, path))
            }));
        }
    }

    pub(crate) fn depart(&mut self, context: &egui::Context, departure: Departure) {
        let next = match departure {
            Departure::NewProject => Next::Project(Document::new(Project::default(), None)),
            Departure::Unsaved(project, path) => Next::Project(Document::unsaved(*project, path)),
            Departure::Open(path) => {
                Next::Loading(Background::start(context, move || ProjectFile::open(path)))
            }
            Departure::Quit => Next::Quit,
        };
        self.leaving = Some(Leaving::to(next));
    }

    /// Whether the window is closing with the user's own word on any unsaved edits.
    pub(crate) fn closes_by_choice(&self) -> bool {
        self.may_close && !self.is_forced
    }

    pub(crate) fn quit_without_asking(&mut self) {
        self.is_forced = true;
        let leaving = Leaving::to(Next::Quit);
        self.leaving = Some(Leaving { may_stop_run: true, may_lose_edits: true, ..leaving });
    }

    fn is_saving(&self) -> bool {
        self.saving.is_some() || self.choosing_to_save.is_some()
    }

    /// Takes in finished work, and moves a departure on. Tells whether another project is open now.
    pub(crate) fn advance(
        &mut self,
        context: &egui::Context,
        model: &mut Model,
        commands: &mut Vec<Command>,
    ) -> bool {
        match Background::finish(&mut self.saving) {
            Some(Ok((project, path))) => {
                model.document.mark_saved(project, path.clone());
                commands.push(Command::Toast(Toast::done(format!("Saved {}", path.display()))));
                commands.push(Command::remember(&path));
            }
            Some(Err(error)) => {
                commands.push(Command::Toast(Toast::error(format!("Not saved. {error}"))))
            }
            None => {}
        }
        let Some(mut leaving) = self.leaving.take() else { return false };
        if let Next::Loading(work) = &leaving.next {
            match work.take() {
                Some(Ok(file)) => leaving.next = Next::Project(Document::of(file)),
                Some(Err(error)) => {
                    commands.push(Command::Toast(Toast::error(format!("Not opened. {error}"))));
                    return false;
                }
                None => {}
            }
        }
        if self.saving.is_some() || !leaving.is_free_to_go(model) {
            self.leaving = Some(leaving);
            return false;
        }
        let Next::Project(document) = leaving.next else {
            self.may_close = true;
            context.send_viewport_cmd(egui::ViewportCommand::Close);
            return false;
        };
        commands.extend(document.path().map(Command::remember));
        // Through an empty project, so that nothing of the old links is kept for the new ones.
        model.session.update(&Project::default());
        (model.document, model.run, model.cycle) = (document, None, 0);
        model.project_changed();
        true
    }

    pub(crate) fn show(&mut self, context: &egui::Context, cx: &mut Cx<'_>) {
        if let Some(path) = PathPrompt::answer(&mut self.choosing_to_open, context) {
            cx.send(Command::Depart(Departure::Open(path)));
        }
        if let Some(path) = PathPrompt::answer(&mut self.choosing_to_save, context) {
            self.write(context, cx.model, path);
        }
        let is_saving = self.is_saving();
        self.leaving.take_if(|leaving| !is_saving && leaving.ask(context, cx).is_closed());
    }
}

impl Leaving {
    fn is_free_to_go(&mut self, model: &Model) -> bool {
        if matches!(self.next, Next::Loading(_))
            || (model.document.is_modified() && !self.may_lose_edits)
        {
            return false;
        }
        if let Some(run) = model.active_run() {
            if self.may_stop_run {
                run.handle.control(Control::Stop);
            }
            return false;
        }
        let release = || model.session.spawn(async |lab| lab.return_to_local().await);
        self.releasing.get_or_insert_with(release).take().is_some()
    }

    /// Asks whatever stands in the way. The dialog is closed if the user would rather stay.
    fn ask(&mut self, context: &egui::Context, cx: &mut Cx<'_>) -> widgets::Dialog {
        if matches!(self.next, Next::Loading(_)) {
            widgets::Dialog::Open
        } else if cx.model.active_run().is_some() && !self.may_stop_run {
            widgets::dialog(context, "Stop the run?", 400.0, |ui| {
                ui.label(
                    "A run is in progress. Stopping it runs its clean-up. \
                    Its readings are already on disk.",
                );
                widgets::dialog_buttons(ui, |ui| {
                    self.may_stop_run = widgets::primary_button(ui, "", "Stop the run").clicked();
                    widgets::cancel_button(ui);
                });
            })
        } else if cx.model.document.is_modified() && !self.may_lose_edits {
            widgets::dialog(context, "Save the project?", 400.0, |ui| {
                ui.label(
                    "Its stations, cycles or alarms have changed. \
                    Logged readings are kept either way.",
                );
                widgets::dialog_buttons(ui, |ui| {
                    if widgets::primary_button(ui, "", "Save").clicked() {
                        cx.send(Command::Save);
                    }
                    widgets::cancel_button(ui);
                    self.may_lose_edits = widgets::button(ui, "", "Discard changes").clicked();
                });
            })
        } else {
            widgets::Dialog::Open
        }
    }
}
