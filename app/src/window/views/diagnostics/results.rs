//! The results list the transactions sent so far, and show the chosen one in full.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

use egui::{Panel, Ui};
use fieldbench_core::Task;
use fieldbench_core::diagnostics::{Program, Tally, Transaction, Transcript, Verdict};
use fieldbench_core::project::Link;

use super::parts::{self, ListRow, ROW_HEIGHT, WIDE};
use crate::window::kit::background::LIVE_FRAME;
use crate::window::kit::theme::{GAP_BELOW, GAP_RIGHT, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};
use crate::window::state::model::Model;
use crate::words::milliseconds;

const KEPT: usize = 500;

/// The engine adds to it, so a series goes on while the tab is hidden.
#[derive(Clone, Default)]
struct History {
    /// Newest first.
    transcripts: VecDeque<Arc<Transcript>>,
    /// Of the last series.
    tally: Tally,
}

#[derive(Default)]
pub(super) struct Results {
    shared: Arc<Mutex<History>>,
    shown: History,
    sending: Option<Task<()>>,
    planned: u64,
    /// With none, the newest is shown.
    chosen: Option<Arc<Transcript>>,
}

fn change<R>(history: &Mutex<History>, change: impl FnOnce(&mut History) -> R) -> R {
    change(&mut history.lock().unwrap_or_else(PoisonError::into_inner))
}

impl Results {
    pub(super) fn start(&mut self, model: &Model, link: &Link, program: Program) {
        change(&self.shared, |history| history.tally = Tally::default());
        (self.planned, self.chosen) = (program.transactions(), None);
        let (id, shared) = (link.root.id.clone(), self.shared.clone());
        let keep = move |transcript: Transcript| {
            change(&shared, |history| {
                history.tally.add(&transcript);
                history.transcripts.truncate(KEPT - 1);
                history.transcripts.push_front(Arc::new(transcript));
                ControlFlow::Continue(())
            })
        };
        self.sending =
            Some(model.session.spawn(async move |lab| lab.run_program(&id, &program, keep).await));
    }

    pub(super) fn is_sending(&self) -> bool {
        self.sending.is_some()
    }

    pub(super) fn stop(&mut self) {
        self.sending = None;
    }

    pub(super) fn catch_up(&mut self) {
        self.sending.take_if(|task| task.take().is_some());
        self.shown = change(&self.shared, |history| history.clone());
    }

    /// Gives a transaction that the operator wants back in the form.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        cx: &mut Cx<'_>,
        link: &Link,
    ) -> Option<Transaction> {
        self.tally_ui(ui);
        let Some(transcript) = self.chosen.as_ref().or(self.shown.transcripts.front()).cloned()
        else {
            let advice = "Choose a station and press Send. \
                The message goes out exactly as it is, once, and is shown field by field with \
                its answer. An instrument may need SYST:REM first.";
            widgets::empty_state(ui, icons::PAPER_PLANE_RIGHT, "Nothing sent yet", advice, &[]);
            return None;
        };
        let (list, gap) = match ui.available_width() < WIDE {
            true => (Panel::top("history above").exact_size(5.0 * ROW_HEIGHT), GAP_BELOW),
            false => (Panel::left("history").exact_size(ui.available_width() * 0.42), GAP_RIGHT),
        };
        widgets::docked_card(ui, list, gap, |ui| self.list_ui(ui, &transcript));
        let details = egui::ScrollArea::vertical().id_salt("transcript").auto_shrink(false);
        let is_wanted = widgets::card(ui, |ui| {
            details.show(ui, |ui| transcript_ui(ui, cx, link, &transcript)).inner
        });
        is_wanted.inner.then(|| transcript.transaction.clone())
    }

    fn tally_ui(&self, ui: &mut Ui) {
        let tally = &self.shown.tally;
        if self.is_sending() {
            ui.ctx().request_repaint_after(LIVE_FRAME);
        }
        if self.planned > 1 && tally.total > 0 {
            ui.horizontal_wrapped(|ui| {
                if self.is_sending() {
                    let done = tally.total as f32 / self.planned as f32;
                    ui.add(widgets::progress_bar(done, 120.0));
                }
                ui.label(tally.to_string());
            });
        }
    }

    fn list_ui(&mut self, ui: &mut Ui, shown: &Arc<Transcript>) {
        let (palette, transcripts) = (Palette::of(ui), self.shown.transcripts.iter());
        let list = egui::ScrollArea::vertical().id_salt("sent").min_scrolled_height(0.0);
        widgets::long_list(ui, list, ROW_HEIGHT, transcripts, |ui, transcript| {
            let (request, verdict) =
                (request_in_brief(&transcript.transaction), &transcript.verdict);
            let name = format!("{request}: {}", verdict.word());
            let mut row = ListRow::new(ui, &name, Arc::ptr_eq(transcript, shown));
            let (icon, colour) = parts::mark(verdict.is_success(), palette);
            row.cell(ui, 22.0, icon, colour);
            let half = (row.width_left() - 76.0) / 2.0;
            row.cell(ui, half, &request, palette.text);
            let reply = transcript.reply().filter(|reply| !reply.is_empty());
            row.cell(ui, half, reply.as_deref().unwrap_or(verdict.word()), palette.muted);
            row.cell(ui, 76.0, &format!("{:>9}", milliseconds(transcript.took)), palette.muted);
            if row.response.clicked() {
                self.chosen = Some(transcript.clone());
            }
        });
    }
}

fn request_in_brief(transaction: &Transaction) -> String {
    let message = match (transaction.message.as_str(), transaction.function) {
        ("", None) => "PING".into(),
        (message, None) => message.into(),
        (message, Some(function)) => format!("function {function} {message}"),
    };
    let flaw = transaction.flaw.map(|flaw| format!("{} ", flaw.name())).unwrap_or_default();
    format!("{} {flaw}{message}", transaction.path).trim().into()
}

/// Tells whether it is wanted back in the form.
fn transcript_ui(ui: &mut Ui, cx: &mut Cx<'_>, link: &Link, transcript: &Transcript) -> bool {
    let Transcript { verdict, took, transaction, .. } = transcript;
    let (icon, colour) = parts::mark(verdict.is_success(), Palette::of(ui));
    let text = match verdict {
        Verdict::Answered(_) => format!("Answered in {}", milliseconds(*took)),
        Verdict::Exception { meaning, .. } => {
            format!("Refused after {}: {meaning}", milliseconds(*took))
        }
        other => crate::words::capitalised(other),
    };
    let mut is_wanted = false;
    widgets::banner(ui, icon, colour, &text, |ui| {
        let is_unreached = matches!(
            verdict,
            Verdict::Silent | Verdict::Inconclusive | Verdict::Exception { code: 0x0B, .. }
        );
        if is_unreached
            && !transaction.path.is_empty()
            && let Some(station) = link.station_at(&transaction.path)
            && widgets::button(ui, icons::PATH, "Test the path").clicked()
        {
            cx.send(Command::TestPath(station.id.clone()));
        }
        is_wanted =
            widgets::icon_button(ui, icons::ARROW_U_UP_LEFT, "Put it back in the form").clicked();
    });
    for (title, fields) in
        [("Request", transcript.request_fields()), ("Reply", transcript.reply_fields())]
    {
        if !fields.is_empty() {
            parts::fields_ui(ui, title, &fields);
        }
    }
    parts::hops_ui(ui, &transcript.hops);
    is_wanted
}
