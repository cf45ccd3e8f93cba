//! Commands are what views can ask for.

use std::path::{Path, PathBuf};

use fieldbench_core::cycle::Control;
use fieldbench_core::project::{Link, Project, Station, StationId, StepAddress};

use super::model::Model;
use super::preferences::Preferences;
use crate::window::kit::toasts::Toast;

/// A tab in the middle of the window.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Tab {
    Overview,
    Network,
    Cycle,
    Alarms,
    Runs,
    Diagnostics,
    /// A station's panel.
    Panel(StationId),
}

/// Something that ends the work on the open project, and so may need asking about first.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Departure {
    NewProject,
    /// A file, or the name of a built-in project.
    Open(PathBuf),
    /// A project that is in no file as it stands, and the file that it belongs in, if any.
    Unsaved(Box<Project>, Option<PathBuf>),
    Quit,
}

pub(crate) enum Command {
    /// The one way to change the project. The name is what Undo shows, like "rename station".
    Edit(String, Box<dyn FnOnce(&mut Project)>),
    Undo,
    Redo,
    ChooseFileToOpen,
    ConnectOneInstrument,
    /// Starts a new project at the choice of a port to scan.
    DiscoverNetwork,
    /// Shows the Network tab, and scans the link.
    Discover(StationId),
    Rename(StationId),
    /// Shows the Alarms tab with a new alarm on this channel.
    AddAlarm(String),
    /// Opens a folder in the file manager, or a file in its usual program.
    OpenOutside(PathBuf),
    ShowHelp,
    Save,
    SaveAs,
    Depart(Departure),
    /// Opens the link dialog on a link, or with `None` on a new one.
    EditLink(Option<StationId>),
    SelectCycle(usize),
    Start {
        paused: bool,
    },
    /// Runs one step of the current cycle by itself.
    Try(StepAddress),
    Control(Control),
    AllOutputsOff,
    Select(Option<StationId>),
    Show(Tab),
    /// Shows Diagnostics, and starts a path test to the station.
    TestPath(StationId),
    Prefer(Box<dyn FnOnce(&mut Preferences)>),
    Toast(Toast),
}

impl Command {
    /// Puts a project's file first among the recent ones.
    pub(crate) fn remember(project: &Path) -> Self {
        let project = project.to_owned();
        Self::Prefer(Box::new(move |preferences| preferences.remember(&project)))
    }
}

/// A view's way to the rest of the program: the model to read, and a queue for commands.
pub(crate) struct Cx<'a> {
    pub(crate) model: &'a Model,
    commands: &'a mut Vec<Command>,
}

impl<'a> Cx<'a> {
    pub(crate) fn new(model: &'a Model, commands: &'a mut Vec<Command>) -> Self {
        Self { model, commands }
    }

    /// Commands are applied after the frame, oldest first.
    pub(crate) fn send(&mut self, command: Command) {
        self.commands.push(command);
    }

    pub(crate) fn edit(&mut self, name: &str, change: impl FnOnce(&mut Project) + 'static) {
        self.send(Command::Edit(name.into(), Box::new(change)));
    }

    pub(crate) fn edit_station(
        &mut self,
        name: &str,
        id: &StationId,
        change: impl FnOnce(&mut Station) + 'static,
    ) {
        let id = id.clone();
        self.edit(name, move |project| project.station_mut(&id).map(change).unwrap_or_default());
    }

    pub(crate) fn edit_link(
        &mut self,
        name: &str,
        id: &StationId,
        change: impl FnOnce(&mut Link) + 'static,
    ) {
        let id = id.clone();
        self.edit(name, move |project| {
            project.links.iter_mut().find(|link| link.root.id == id).map(change).unwrap_or_default()
        });
    }

    pub(crate) fn control(&mut self, control: Control) {
        self.send(Command::Control(control));
    }

    pub(crate) fn prefer(&mut self, change: impl FnOnce(&mut Preferences) + 'static) {
        self.send(Command::Prefer(Box::new(change)));
    }

    pub(crate) fn toast(&mut self, toast: Toast) {
        self.send(Command::Toast(toast));
    }
}
