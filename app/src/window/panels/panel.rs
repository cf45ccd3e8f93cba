//! A [`Panel`] is a view's way to its instrument, for one frame.

use std::time::Duration;

use fieldbench_core::description::{Class, Description, Quantity, Setting};
use fieldbench_core::instrument::{LockedInstrument, Reason};
use fieldbench_core::project::{Station, StationId, Value};
use fieldbench_core::wire::Instant;
use fieldbench_core::{Lab, Priority};

use super::item::Item;
use super::operations::{Answer, Operation, Progress, turn_with};
use super::polling::{Kind, Polling};
use crate::window::kit::widgets;
use crate::window::state::command::Cx;
use crate::words::caption;

/// Between frames while a panel is in view. A finished job brings one sooner.
const FRAME: Duration = Duration::from_millis(250);

/// Anything quicker than this would only flicker.
const SHOWN_AFTER: Duration = Duration::from_millis(1500);

/// What a panel remembers of its dealings with the instrument.
#[derive(Default)]
pub(super) struct PanelState {
    pub(super) polling: Polling,
    pub(super) operations: Vec<Operation>,
    /// Of the last operation, until another is started or it is dismissed.
    pub(super) failure: Option<String>,
    /// Rises when an operation ends, or others may have changed the instrument unseen. Anything
    /// read before that may be out of date.
    pub(super) changes: u64,
    /// The operator has taken the instrument over from the run that started at this time.
    pub(super) taken_from: Option<Instant>,
    pub(super) was_hidden: bool,
    was_held: bool,
}

impl PanelState {
    /// Takes in the operations that have ended, and gives the failure if there is a new one.
    pub(super) fn collect(&mut self) -> Option<&str> {
        let mut has_failed = false;
        self.operations.retain_mut(|operation| {
            let Some(outcome) = operation.task.take() else { return true };
            self.changes += 1;
            if let Err(reason) = outcome {
                let cause = super::errors::in_words(&reason);
                (self.failure, has_failed) = (Some(format!("{}: {cause}.", operation.name)), true);
            }
            false
        });
        self.failure.as_deref().filter(|_| has_failed)
    }
}

pub(super) struct Panel<'a, 'm> {
    pub(super) cx: &'a mut Cx<'m>,
    pub(super) station: &'m Station,
    pub(super) description: Option<&'m Description>,
    pub(super) state: &'a mut PanelState,
    /// A running cycle depends on the instrument, and the operator has not taken it over. Nothing
    /// is sent that could disturb it; views disable the controls that would.
    pub(super) is_held: bool,
}

impl<'a, 'm> Panel<'a, 'm> {
    pub(super) fn new(
        cx: &'a mut Cx<'m>,
        station: &'m Station,
        description: Option<&'m Description>,
        state: &'a mut PanelState,
    ) -> Self {
        state.collect();
        let mut panel = Self { cx, station, description, state, is_held: false };
        panel.is_held = panel.is_used_by_run() && !panel.is_taken_over();
        panel.note_absence();
        panel
    }

    fn note_absence(&mut self) {
        let is_released =
            std::mem::replace(&mut self.state.was_held, self.is_held) && !self.is_held;
        let is_back = std::mem::take(&mut self.state.was_hidden);
        // Fetching a trace anew would make a run's readings late.
        let is_source = self.description.is_some_and(Description::is_source);
        let may_read_anew = is_source || self.cx.model.active_run().is_none();
        self.state.changes += u64::from(is_released || (is_back && may_read_anew));
    }

    pub(super) fn finish(self, context: &egui::Context) {
        let PanelState { polling, changes, operations, .. } = self.state;
        // What is about to change is read afterwards.
        let is_paused = !operations.is_empty();
        polling.go_on(self.cx.model, &self.station.id, *changes, self.is_held, is_paused);
        context.request_repaint_after(FRAME);
    }

    pub(super) fn now(&self) -> Instant {
        self.cx.model.session.now()
    }

    pub(super) fn class(&self) -> Option<&'m Class> {
        self.description?.class.as_ref()
    }

    pub(super) fn described(&self, id: &str) -> Option<&'m Setting> {
        self.description?.setting(id)
    }

    pub(super) fn quantity(&self, id: &str) -> Option<&'m Quantity> {
        self.description?.quantity(id)
    }

    /// A setting as the instrument last gave it. Asking for it keeps it fresh.
    pub(super) fn value(&mut self, item: impl Into<Item>) -> Option<Value> {
        self.setting_state(&item.into()).0
    }

    /// The value, and whether it is stale.
    pub(super) fn setting_state(&mut self, item: &Item) -> (Option<Value>, bool) {
        let can_be_read = self.described(&item.id).is_some_and(|setting| !setting.read.is_empty());
        if can_be_read {
            self.state.polling.want(Kind::Setting, item);
        }
        let entry = self.state.polling.entry(Kind::Setting, item);
        let is_stale = can_be_read && entry.is_stale(Kind::Setting, self.now());
        (entry.value, is_stale)
    }

    pub(super) fn number(&mut self, item: impl Into<Item>) -> Option<f64> {
        match self.value(item)? {
            Value::Number(number) => Some(number),
            _ => None,
        }
    }

    pub(super) fn is_on(&mut self, item: impl Into<Item>) -> Option<bool> {
        self.value(item).map(|value| value == Value::Switch(true))
    }

    /// Gives a choice's value, or a text.
    pub(super) fn text(&mut self, item: impl Into<Item>) -> Option<String> {
        match self.value(item)? {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Changes a setting and reads it back, also after a refusal: the instrument may have adjusted
    /// it.
    pub(super) fn set(&mut self, item: impl Into<Item>, value: Value) {
        let (item, values) = (item.into(), self.state.polling.values());
        let Some(setting) = self.described(&item.id) else { return };
        let can_be_read = !setting.read.is_empty();
        let name = format!("Setting {}", caption(&setting.label, &setting.id));
        self.start(&name, async move |lab, station, _| {
            let locked = turn_with(&lab, &station, Priority::Operator).await?;
            let outcome = locked.set(&item.id, &item.options, &value).await;
            // A module that is deaf for a while must not keep its neighbours waiting.
            drop(locked);
            if can_be_read && !outcome.as_ref().is_err_and(Reason::is_loss_of_contact) {
                let locked = turn_with(&lab, &station, Priority::Operator).await?;
                let read = locked.get(&item.id, &item.options).await;
                values.put(Kind::Setting, &item, read, lab.now());
            } else if outcome.is_ok() {
                values.put(Kind::Setting, &item, Ok(value), lab.now());
            }
            outcome
        });
    }

    /// Carries out an action of the description.
    pub(super) fn act(&mut self, item: impl Into<Item>) {
        let item = item.into();
        let Some(action) = self.description.and_then(|known| known.action(&item.id)) else {
            return;
        };
        let name = caption(&action.label, &action.id);
        self.operate(name, async move |locked| locked.act(&item.id, &item.options).await);
    }

    /// Gives `work` the instrument at the operator's priority, unless the panel is held. The panel
    /// shows its progress under `name`, with Cancel, and its failure; then it reads everything
    /// anew.
    pub(super) fn operate<T: Send + 'static>(
        &mut self,
        name: &str,
        work: impl AsyncFnOnce(&LockedInstrument) -> Result<T, Reason> + Send + 'static,
    ) -> Answer<T> {
        let (result, answer) = std::sync::mpsc::channel();
        self.start(name, async move |lab, station, progress| {
            let mut locked = turn_with(&lab, &station, Priority::Operator).await?;
            progress.follow(&mut locked);
            // The view may have stopped waiting for the answer.
            work(&locked).await.map(|value| drop(result.send(value)))
        });
        Answer(Some(answer))
    }

    pub(super) fn start(
        &mut self,
        name: &str,
        job: impl AsyncFnOnce(Lab, StationId, Progress) -> Result<(), Reason> + Send + 'static,
    ) {
        if self.is_held {
            self.state.failure =
                Some(format!("{name}: not sent, as the running cycle has the instrument."));
            return;
        }
        let (progress, started) = (Progress::default(), self.now());
        let (station, reported) = (self.station.id.clone(), progress.clone());
        let task = self.cx.model.session.spawn(async move |lab| job(lab, station, reported).await);
        self.state.failure = None;
        self.state.operations.push(Operation { name: name.into(), task, started, progress });
    }

    pub(super) fn is_busy(&self) -> bool {
        !self.state.operations.is_empty()
    }

    pub(super) fn is_slow(&self) -> bool {
        let oldest = self.state.operations.first();
        oldest.is_some_and(|oldest| self.now() - oldest.started > SHOWN_AFTER)
    }

    /// The oldest operation's progress, once it has proved slow. Cancel ends those behind it too.
    pub(super) fn show_progress(&mut self, ui: &mut egui::Ui) {
        let oldest = self.state.operations.first();
        let Some(operation) = oldest.filter(|_| self.is_slow()) else { return };
        let (now, share) = (self.now(), operation.progress.share());
        let text = match share {
            Some(share) => format!("{}: {:.0} %", operation.name, share * 100.0),
            None => format!("{}: {} s", operation.name, (now - operation.started).as_secs()),
        };
        let row = ui.horizontal(|ui| {
            let is_cancelled = widgets::button(ui, "", "Cancel").clicked();
            ui.vertical(|ui| {
                ui.spacing_mut().item_spacing.y = 2.0;
                widgets::cut_label(ui, text);
                ui.add(egui::ProgressBar::new(share.unwrap_or_default()).desired_height(4.0));
            });
            is_cancelled
        });
        if row.inner {
            self.state.operations.clear();
            self.state.changes += 1;
        }
    }
}
