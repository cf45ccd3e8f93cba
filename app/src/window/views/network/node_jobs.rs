//! The inspector's requests to nodes are kept here, with their latest answers.

use std::collections::HashMap;
use std::time::Duration;

use egui::Ui;
use fieldbench_core::instrument::{LockedInstrument, Reason};
use fieldbench_core::project::{Station, StationId, Variable};
use fieldbench_core::wire::Instant;
use fieldbench_core::wire::extension::{Counters, Identity};
use fieldbench_core::{Lab, Priority, Task};

use crate::window::kit::background::LIVE_FRAME;
use crate::window::kit::theme::Palette;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::muted;
use crate::window::state::command::Cx;
use crate::window::state::model::Model;
use crate::words::{counted, sentence};

const WATCH_PAUSE: Duration = Duration::from_secs(2);

/// What a request is about. Each has one request at a time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Topic {
    Identity,
    ProgramState,
    ProgramSwitch,
    Variable(u8),
    Bindings,
}

pub(super) enum Answer {
    /// `None` for a classic node.
    Node(Option<(Identity, Counters)>),
    ProgramRuns(bool),
    /// With the time it was measured, if the node tells.
    Value(String, Option<Instant>),
    Done(&'static str),
    Bound(Vec<Variable>),
}

type Key = (StationId, Topic);

#[derive(Default)]
pub(super) struct NodeJobs {
    pending: HashMap<Key, Task<Result<Answer, Reason>>>,
    answers: HashMap<Key, (Instant, Result<Answer, Reason>)>,
    revision: u64,
}

impl NodeJobs {
    pub(super) fn keep_up(&mut self, context: &egui::Context, cx: &mut Cx<'_>) {
        // An answer may be about a definition or an address that is no more.
        if std::mem::replace(&mut self.revision, cx.model.revision) != cx.model.revision {
            self.answers.clear();
        }
        self.pending.retain(|key, task| {
            match task.take() {
                Some(Ok(Answer::Bound(variables))) => adopt(cx, &key.0, variables),
                Some(answer) => {
                    drop(self.answers.insert(key.clone(), (cx.model.session.now(), answer)))
                }
                None => return true,
            }
            false
        });
        if !self.pending.is_empty() {
            context.request_repaint_after(LIVE_FRAME);
        } else if self.answers.values().any(|(at, _)| cx.model.session.now() - *at < WATCH_PAUSE) {
            context.request_repaint_after(WATCH_PAUSE);
        }
    }
}

/// The node that is shown, with the requests to it.
pub(super) struct Node<'a> {
    pub(super) model: &'a Model,
    pub(super) station: &'a Station,
    pub(super) jobs: &'a mut NodeJobs,
}

impl Node<'_> {
    fn key(&self, topic: Topic) -> Key {
        (self.station.id.clone(), topic)
    }

    fn start(
        &mut self,
        topic: Topic,
        priority: Priority,
        work: impl AsyncFnOnce(&LockedInstrument, &Lab) -> Result<Answer, Reason> + Send + 'static,
    ) {
        let (id, session) = (self.station.id.clone(), &self.model.session);
        let task = session
            .spawn(async move |lab| work(&lab.instrument(&id)?.lock(priority).await, &lab).await);
        // What the user has asked for is seen through, even when more is asked.
        self.jobs.pending.insert(self.key(topic), task).into_iter().for_each(Task::detach);
    }

    /// Does what the user has asked for.
    pub(super) fn ask(
        &mut self,
        topic: Topic,
        work: impl AsyncFnOnce(&LockedInstrument, &Lab) -> Result<Answer, Reason> + Send + 'static,
    ) {
        self.jobs.answers.remove(&self.key(topic));
        self.start(topic, Priority::Operator, work);
    }

    /// Keeps an answer fresh for as long as this is called.
    pub(super) fn watch(
        &mut self,
        topic: Topic,
        work: impl AsyncFnOnce(&LockedInstrument, &Lab) -> Result<Answer, Reason> + Send + 'static,
    ) {
        let answer = self.jobs.answers.get(&self.key(topic));
        let is_fresh = answer.is_some_and(|(at, _)| self.model.session.now() - *at < WATCH_PAUSE);
        if !is_fresh && !self.is_pending(topic) {
            self.start(topic, Priority::Background, work);
        }
    }

    pub(super) fn is_pending(&self, topic: Topic) -> bool {
        self.jobs.pending.contains_key(&self.key(topic))
    }

    pub(super) fn answer(&self, topic: Topic) -> Option<&Answer> {
        self.jobs.answers.get(&self.key(topic))?.1.as_ref().ok()
    }

    /// One line on how the request stands: waiting, its value, or why it failed.
    pub(super) fn status_ui(&self, ui: &mut Ui, topic: Topic) {
        let session = &self.model.session;
        match self.jobs.answers.get(&self.key(topic)).map(|(_, answer)| answer) {
            None if self.is_pending(topic) => drop(ui.label(muted("Asking the node…"))),
            Some(Err(reason)) => drop(ui.colored_label(Palette::of(ui).critical, sentence(reason))),
            Some(Ok(Answer::Done(text))) => drop(ui.label(muted(*text))),
            Some(Ok(Answer::Value(text, at))) => {
                ui.horizontal_wrapped(|ui| {
                    ui.monospace(text);
                    if let Some(at) = at {
                        ui.ctx().request_repaint_after_secs(1.0);
                        ui.label(muted(format!("{} s old", (session.now() - *at).as_secs())));
                    }
                });
            }
            _ => {}
        }
    }
}

fn adopt(cx: &mut Cx<'_>, id: &StationId, variables: Vec<Variable>) {
    cx.toast(Toast::done(match variables.len() {
        0 => "The slave found no module that needs further variables.".into(),
        count => format!("Added {} for the modules found.", counted(count, "variable")),
    }));
    cx.edit_station("bind modules", id, move |station| station.setup.variables.extend(variables));
}
