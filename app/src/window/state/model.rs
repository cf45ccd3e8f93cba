//! The model holds everything that views read.

use std::collections::VecDeque;
use std::path::PathBuf;

use fieldbench_core::cycle::{ChannelStatus, Event, Run, RunOptions, RunStatus};
use fieldbench_core::description::{Description, Library, Protocol};
use fieldbench_core::project::{
    Cycle, Link, Located, Project, ProjectFile, Station, StationId, StationKind,
};
use fieldbench_core::transport::LinkState;
use fieldbench_core::{Problem, Session};

use super::document::Document;
use super::preferences::Preferences;
use crate::places::Places;
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;

const EVENTS_KEPT: usize = 5000;

/// The run in progress, or the last one, as of this frame.
pub(crate) struct LiveRun {
    pub(crate) handle: Run,
    pub(crate) status: RunStatus,
    /// Oldest first.
    pub(crate) events: VecDeque<Event>,
    /// The project as it was at Start, and the index of the cycle in it.
    pub(crate) project: std::sync::Arc<Project>,
    pub(crate) cycle: usize,
}

impl LiveRun {
    pub(crate) fn start(
        session: &Session,
        project: std::sync::Arc<Project>,
        options: RunOptions,
    ) -> Result<Self, Vec<Problem>> {
        let cycle = options.cycle;
        let handle = session.start_run(&project, options)?;
        Ok(Self { status: handle.status(), handle, events: VecDeque::new(), project, cycle })
    }

    pub(crate) fn is_active(&self) -> bool {
        self.status.outcome().is_none()
    }

    /// Whether a channel's latest value is from too long ago to be of the present pass or the last.
    pub(crate) fn is_overdue(&self, channel: &ChannelStatus, elapsed_s: f64) -> bool {
        let period = self.project.cycles.get(self.cycle).map(|cycle| cycle.period);
        let pass = period.max(self.status.pass_time).unwrap_or_default();
        let longest_s = 2.0 * pass.as_secs_f64() + 5.0;
        channel.latest.as_ref().is_some_and(|(at_s, _)| elapsed_s - at_s > longest_s)
    }

    pub(crate) fn refresh(&mut self) {
        self.status = self.handle.status();
        self.events
            .extend(self.handle.events(self.events.back().map_or(0, |last| last.number + 1)));
        self.events.drain(..self.events.len().saturating_sub(EVENTS_KEPT));
    }
}

/// What the traffic says about a station.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum StationState {
    NotAsked,
    Answering,
    /// With the cause and the likely remedy.
    Faulty(String),
}

impl StationState {
    pub(crate) fn is_faulty(&self) -> bool {
        matches!(self, Self::Faulty(_))
    }

    /// The mark beside a station's name, with its size and its colour.
    pub(crate) fn mark(&self, palette: &Palette) -> (&'static str, f32, egui::Color32) {
        match self {
            Self::NotAsked => ("○", 8.0, palette.muted),
            Self::Answering => ("●", 8.0, palette.good),
            Self::Faulty(_) => (icons::WARNING_CIRCLE, 15.0, palette.critical),
        }
    }
}

pub(crate) struct Model {
    pub(crate) document: Document,
    /// Rises with every change to the project, for views that cache what they derive from it.
    pub(crate) revision: u64,
    /// All mistakes in the project as it stands.
    pub(crate) problems: Vec<Problem>,
    /// The cycle that Start runs.
    pub(crate) cycle: usize,
    pub(crate) selected: Option<StationId>,
    pub(crate) run: Option<LiveRun>,
    /// `run` is a single step that is being tried.
    pub(crate) is_trying: bool,
    /// The last run during a trial, and afterwards the trial: they change places when it ends.
    pub(crate) set_aside: Option<LiveRun>,
    pub(crate) session: Session,
    pub(crate) places: Places,
    pub(crate) preferences: Preferences,
}

impl Model {
    pub(crate) fn new(
        file: ProjectFile,
        session: Session,
        places: Places,
        preferences: Preferences,
    ) -> Self {
        Self {
            problems: file.project.problems(session.library()),
            document: Document::of(file),
            revision: 0,
            cycle: 0,
            selected: None,
            run: None,
            is_trying: false,
            set_aside: None,
            session,
            places,
            preferences,
        }
    }

    pub(crate) fn project(&self) -> &Project {
        self.document.project()
    }

    pub(crate) fn link(&self, id: &StationId) -> Option<&Link> {
        self.project().links.iter().find(|link| link.root.id == *id)
    }

    pub(crate) fn selected_station(&self) -> Option<Located<'_>> {
        self.project().station(self.selected.as_ref()?)
    }

    pub(crate) fn library(&self) -> &Library {
        self.session.library()
    }

    pub(crate) fn description(&self, station: &Station) -> Option<&Description> {
        self.library().describe(self.project(), &station.model)
    }

    /// From the project, or else from what the instrument has called itself.
    pub(crate) fn recognised(&self, station: &Station) -> Option<&Description> {
        let identity = || self.session.instrument(&station.id).identity;
        match station.model.is_empty() {
            true => self.library().recognise(self.project(), &identity()),
            false => self.description(station),
        }
    }

    /// The models that a station of this kind can be.
    pub(crate) fn descriptions_for(&self, kind: StationKind) -> impl Iterator<Item = &Description> {
        let is_module = kind == StationKind::Module;
        let all = self.library().all(self.project());
        all.filter(move |known| (known.protocol == Protocol::Adam) == is_module)
    }

    pub(crate) fn current_cycle(&self) -> Option<&Cycle> {
        self.project().cycles.get(self.cycle)
    }

    pub(crate) fn active_run(&self) -> Option<&LiveRun> {
        self.run.as_ref().filter(|run| run.is_active())
    }

    /// Seconds since the run began, or its length once it has ended.
    pub(crate) fn elapsed_s(&self) -> f64 {
        let status = self.run.as_ref().map(|run| &run.status);
        let elapsed = status.and_then(|status| {
            Some(status.length.unwrap_or(self.session.now() - status.started?.0))
        });
        elapsed.unwrap_or_default().as_secs_f64()
    }

    pub(crate) fn runs_folder(&self) -> PathBuf {
        self.preferences.runs_folder.clone().unwrap_or_else(|| self.places.runs.clone())
    }

    pub(crate) fn station_state(&self, found: &Located<'_>) -> StationState {
        let link = &found.link.root.id;
        if let LinkState::Down(error) = self.session.link(link).state {
            return StationState::Faulty(error.to_string());
        }
        let instrument = self.session.instrument(&found.station.id);
        if let Some(reason) = instrument.offline {
            return StationState::Faulty(reason.to_string());
        }
        let health = self.session.health(link, &found.path);
        // What stands behind a silent node cannot be reached either.
        let above = std::iter::successors(found.path.parent(), |path| path.parent());
        let fault = health
            .fault
            .or_else(|| above.filter_map(|path| self.session.health(link, &path).fault).next());
        match fault {
            Some(failure) => StationState::Faulty(failure.to_string()),
            None if health.last_heard.is_some() || !instrument.identity.is_empty() => {
                StationState::Answering
            }
            None => StationState::NotAsked,
        }
    }

    /// Brings all that follows from the project up to date, after any change to it.
    pub(crate) fn project_changed(&mut self) {
        self.revision += 1;
        self.problems = self.project().problems(self.library());
        self.cycle = self.cycle.min(self.project().cycles.len().saturating_sub(1));
        self.selected = self.selected.take().filter(|id| self.project().station(id).is_some());
        self.session.update(self.project());
    }
}
