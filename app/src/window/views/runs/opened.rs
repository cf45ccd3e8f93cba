//! An opened run is being read, has been read, or has proved unreadable.

use std::path::{Path, PathBuf};

use egui::Ui;
use fieldbench_core::log::{
    DateOrder, DecimalMark, Doubt, Hints, History, Log, LogError, Progress, Selection,
};

use crate::window::kit::job::Job;
use crate::window::kit::plot::{Mark, Source};
use crate::window::kit::theme::Palette;
use crate::window::kit::{icons, widgets};

const CODE_PAGES: [(&str, &str); 6] = [
    ("Western", "windows-1252"),
    ("Central European", "windows-1250"),
    ("Cyrillic", "windows-1251"),
    ("Mac", "macintosh"),
    ("Japanese", "shift_jis"),
    ("Chinese", "gbk"),
];

pub(super) struct Loaded {
    pub(super) log: Log,
    pub(super) history: History,
    marks: Vec<Mark>,
}

impl Loaded {
    fn read(path: &Path, hints: Hints, progress: &Progress) -> Result<Box<Self>, LogError> {
        let log = Log::open(path, hints, progress)?;
        let history = log.history(&Selection::default(), progress)?;
        let events = log.events.iter();
        let marks = events.filter_map(|e| Mark::of(e.elapsed_s, e.code?, &e.subject, &e.text));
        Ok(Box::new(Self { marks: marks.collect(), history, log }))
    }

    pub(super) fn source(&self) -> Source<'_> {
        Source::read(&self.history, self.log.alarms(), &self.marks)
    }
}

enum State {
    Reading(Job<Result<Box<Loaded>, LogError>>),
    Read(Box<Loaded>),
    Failed(LogError),
}

pub(super) struct Opened {
    pub(super) path: PathBuf,
    pub(super) hints: Hints,
    state: State,
}

impl Opened {
    pub(super) fn start(context: &egui::Context, path: &Path, hints: Hints) -> Self {
        let own = path.to_owned();
        let job = Job::start(context, move |progress| Loaded::read(&own, hints, progress));
        Self { path: path.into(), hints, state: State::Reading(job) }
    }

    pub(super) fn read_again(&mut self, context: &egui::Context) {
        *self = Self::start(context, &self.path, self.hints);
    }

    /// Gives the run in the frame in which it arrives.
    pub(super) fn poll(&mut self) -> Option<&Loaded> {
        let State::Reading(job) = &self.state else { return None };
        self.state = job.take()?.map_or_else(State::Failed, State::Read);
        self.loaded()
    }

    pub(super) fn loaded(&self) -> Option<&Loaded> {
        if let State::Read(loaded) = &self.state { Some(loaded) } else { None }
    }

    /// Its progress, its warnings, or why it cannot be read and what can be done about that.
    pub(super) fn state_ui(&mut self, ui: &mut Ui) {
        let (palette, mut retry) = (Palette::of(ui), None);
        match &self.state {
            State::Reading(job) => job.progress_ui(ui, "Reading the log"),
            State::Read(loaded) => {
                for warning in loaded.history.warnings.iter().take(3) {
                    widgets::banner(ui, icons::WARNING, palette.warning, warning, |_| {});
                }
            }
            State::Failed(LogError::Ambiguous(error, doubt)) => {
                let text = format!("{error}. Which is it?");
                widgets::banner(ui, icons::QUESTION, palette.warning, &text, |_| {});
                ui.horizontal_wrapped(|ui| retry = answers_ui(ui, *doubt, self.hints));
            }
            State::Failed(error) => {
                let (icon, colour, text) = match error {
                    LogError::Cancelled => {
                        (icons::STOP, palette.muted, "Reading was cancelled.".into())
                    }
                    _ => (icons::WARNING_OCTAGON, palette.critical, error.to_string()),
                };
                widgets::banner(ui, icon, colour, &text, |ui| {
                    retry = widgets::button(ui, "", "Read it again").clicked().then(Hints::default);
                });
            }
        }
        if let Some(hints) = retry {
            self.hints = hints;
            self.read_again(ui.ctx());
        }
    }
}

/// The hints with the user's answer added, once there is one.
fn answers_ui(ui: &mut Ui, doubt: Doubt, mut hints: Hints) -> Option<Hints> {
    fn pick<T>(ui: &mut Ui, answers: impl IntoIterator<Item = (&'static str, T)>) -> Option<T> {
        let clicked =
            answers.into_iter().filter(|(text, _)| widgets::button(ui, "", text).clicked());
        clicked.fold(None, |_, (_, answer)| Some(answer))
    }
    match doubt {
        Doubt::Encoding => hints.encoding = pick(ui, CODE_PAGES)?.parse().ok(),
        Doubt::Dates => {
            let [day, month] = [DateOrder::DayFirst, DateOrder::MonthFirst];
            hints.dates = Some(pick(ui, [("Day first", day), ("Month first", month)])?)
        }
        Doubt::Decimal => {
            let [point, comma] = [DecimalMark::Point, DecimalMark::Comma];
            hints.decimal = Some(pick(ui, [("Decimal point", point), ("Decimal comma", comma)])?)
        }
    }
    Some(hints)
}
