//! Discovery runs a scan or a search for settings, from the button to its result.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::discovery::{
    AddressRange, Detected, Method, Monitor, Plan, Survey, checklist, estimate,
};
use fieldbench_core::project::{Link, Mode, StationId};
use fieldbench_core::protocol::Failure;
use fieldbench_core::transport::LinkState;
use fieldbench_core::{Lab, Task};

use super::review::{Preview, Review, Verdict};
use crate::window::kit::background::LIVE_FRAME;
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::{self, Field, muted};
use crate::window::state::command::{Command, Cx};
use crate::window::state::model::Model;
use crate::words::{clock_time, counted, sentence};

enum Done {
    Scan(Survey),
    Detection(Option<Detected>),
}

struct Work {
    link: StationId,
    plan: Plan,
    is_detection: bool,
    monitor: Monitor,
    task: Option<Task<Result<Done, Failure>>>,
    is_cancelled: bool,
    /// By the time model, for the tree that the project knows.
    expected: Duration,
}

impl Drop for Work {
    /// A scan that is merely dropped would leave the nodes scanning.
    fn drop(&mut self) {
        self.monitor.cancel();
        self.task.take().into_iter().for_each(Task::detach);
    }
}

/// Why there is nothing to review.
struct ScanFailure {
    link: StationId,
    plan: Plan,
    headline: &'static str,
    details: Vec<String>,
}

#[derive(Default)]
pub(super) struct Discovery {
    method: Method,
    /// `None` is every address.
    range: Option<(Mode, AddressRange)>,
    work: Option<Work>,
    /// It fills while the scan runs.
    review: Option<Review>,
    scan_failure: Option<ScanFailure>,
    /// The link to scan once the project has taken on its new settings.
    scan_next: Option<StationId>,
}

fn about(span: Duration) -> String {
    match span.as_secs_f64() {
        seconds if seconds < 90.0 => format!("about {} s", seconds.ceil()),
        seconds => format!("about {:.0} min", seconds / 60.0),
    }
}

impl Discovery {
    pub(super) fn is_working(&self) -> bool {
        self.work.is_some()
    }

    pub(super) fn has_result(&self) -> bool {
        !self.is_working() && (self.review.is_some() || self.scan_failure.is_some())
    }

    pub(super) fn is_idle(&self) -> bool {
        !self.is_working() && !self.has_result()
    }

    pub(super) fn preview(&self) -> Option<&Preview> {
        self.review.as_ref()?.preview()
    }

    fn plan(&self, method: Method, link: &Link) -> Plan {
        let mut plan = Plan::new(method, link.mode);
        plan.range =
            self.range.filter(|(mode, _)| *mode == link.mode).map_or(plan.range, |chosen| chosen.1);
        plan
    }

    pub(super) fn discover(&mut self, model: &Model, link: &Link) {
        self.start(model, link, self.plan(self.method, link), false);
    }

    pub(super) fn discover_next(&mut self, link: StationId) {
        self.scan_next = Some(link);
    }

    pub(super) fn recheck(&mut self, model: &Model, link: &Link) {
        self.start(model, link, Plan::new(Method::Recheck, link.mode), false);
    }

    pub(super) fn detect(&mut self, model: &Model, link: &Link) {
        self.start(model, link, self.plan(self.method, link), true);
    }

    fn start(&mut self, model: &Model, link: &Link, plan: Plan, is_detection: bool) {
        let (monitor, id) = (Monitor::default(), link.root.id.clone());
        let (watched, scanned) = (monitor.clone(), id.clone());
        let task = model.session.spawn(async move |lab: Lab| match is_detection {
            true => lab.detect_settings(&scanned, plan.range, &watched).await.map(Done::Detection),
            false => lab.discover(&scanned, plan, &watched).await.map(Done::Scan),
        });
        self.review =
            (!is_detection).then(|| Review::new(id.clone(), Some(plan), Survey::default()));
        self.scan_failure = None;
        let expected = if is_detection { Duration::ZERO } else { estimate(link, plan) };
        self.work = Some(Work {
            link: id,
            plan,
            is_detection,
            monitor,
            task: Some(task),
            is_cancelled: false,
            expected,
        });
    }

    pub(super) fn review_list(&mut self, link: StationId, survey: Survey) {
        (self.work, self.scan_failure) = (None, None);
        self.review = Some(Review::new(link, None, survey));
    }

    pub(super) fn keep_up(&mut self, context: &egui::Context, cx: &mut Cx<'_>) {
        let model = cx.model;
        if let Some(link) = self.scan_next.take().and_then(|id| model.link(&id)) {
            self.discover(model, link);
        }
        if let Some(work) = &mut self.work {
            context.request_repaint_after(LIVE_FRAME);
            if let Some(review) = &mut self.review {
                review.take_survey(work.monitor.progress().survey);
            }
            if let Some(outcome) = work.task.as_mut().and_then(Task::take)
                && let Some(work) = self.work.take()
            {
                self.conclude(cx, &work, outcome);
            }
        }
        self.review.take_if(|review| !review.keep_up(context, model));
    }

    fn conclude(&mut self, cx: &mut Cx<'_>, work: &Work, outcome: Result<Done, Failure>) {
        let review = self.review.take();
        let Some(link) = cx.model.link(&work.link) else { return };
        let mut fail = |headline, details| {
            let (link, plan) = (work.link.clone(), work.plan);
            self.scan_failure = Some(ScanFailure { link, plan, headline, details });
        };
        match outcome {
            Err(failure) => {
                fail("The link failed", vec![format!("{}: {failure}", link.root.label())])
            }
            Ok(Done::Scan(survey)) if survey.stations.is_empty() && work.is_cancelled => {}
            Ok(Done::Scan(survey)) if survey.stations.is_empty() => {
                let findings = survey.findings.iter().map(sentence);
                fail("Nothing answered", findings.chain(checklist(link, work.plan)).collect());
            }
            Ok(Done::Scan(survey))
                if work.plan.method == Method::Recheck
                    && survey.is_complete()
                    && survey.findings.is_empty()
                    && survey.difference(link).is_empty() =>
            {
                let (count, seconds) =
                    (counted(survey.stations.len(), "station"), survey.took.as_secs_f64());
                cx.toast(Toast::done(format!("None missing: {count} answered in {seconds:.1} s.")));
            }
            Ok(Done::Scan(survey)) => {
                self.review = review;
                if let Some(review) = &mut self.review {
                    review.take_survey(survey);
                }
            }
            Ok(Done::Detection(Some(detected))) => {
                cx.toast(Toast::done(format!("Detected {detected}.")));
                cx.edit_link("use detected settings", &work.link, move |link| {
                    detected.apply_to(link)
                });
                self.scan_next = Some(work.link.clone());
            }
            Ok(Done::Detection(None)) if work.is_cancelled => {}
            Ok(Done::Detection(None)) => {
                let mut causes = checklist(link, work.plan);
                let range = "Detection tries only the first addresses of the range. \
                    Are the stations' addresses higher?";
                causes.push(range.into());
                fail("Nothing answered at any usual setting", causes);
            }
        }
    }

    pub(super) fn progress_ui(&mut self, ui: &mut Ui) {
        let Some(work) = &mut self.work else { return };
        let progress = work.monitor.progress();
        let took = progress.survey.took;
        // The scan knows only of the subnets that it has found so far.
        let left = progress.time_left.max(work.expected.saturating_sub(took));
        let fraction = took.div_duration_f32((took + left).max(Duration::from_millis(1)));
        let found = counted(progress.survey.stations.len(), "station");
        let text = match work.is_detection {
            _ if work.is_cancelled => "Stopping…".into(),
            true => {
                format!("{}; at most {} left", progress.activity, clock_time(left.as_secs_f64()))
            }
            false => format!("{}: {found} found, {} left", progress.activity, about(left)),
        };
        ui.horizontal_wrapped(|ui| {
            let bar = widgets::progress_bar(fraction, 160.0).fill(Palette::of(ui).accent);
            widgets::named(ui.add(bar), "Discovery progress");
            if widgets::button(ui, "", "Cancel").clicked() {
                work.is_cancelled = true;
                work.monitor.cancel();
            }
            ui.label(text);
        });
    }

    pub(super) fn options_ui(&mut self, ui: &mut Ui, link: &Link) {
        ui.set_width(340.0);
        for (method, name, about_it) in [
            (Method::Fast, "Fast", "All masters scan at once. A slow classic node can be missed."),
            (
                Method::Broadcast,
                "Thorough",
                "The broadcast method: the same, with the full timeout.",
            ),
            (Method::Simple, "One by one", "The simple method: the PC pings every address itself."),
        ] {
            let text = format!("{name}, {}", about(estimate(link, self.plan(method, link))));
            widgets::named(ui.radio_value(&mut self.method, method, text), name);
            ui.indent(name, |ui| ui.label(muted(about_it).small()));
        }
        ui.horizontal(|ui| {
            ui.label("Addresses");
            let parse =
                |text: &str| AddressRange::parse(text, link.mode).map_err(|it| sentence(&it));
            let shown = self.plan(self.method, link).range.to_string();
            if let Some(range) = Field::new("Address range").width(80.0).parsed(ui, &shown, parse) {
                self.range = Some((link.mode, range));
            }
        });
    }

    pub(super) fn result_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let Some(review) = &mut self.review else { return self.scan_failure_ui(ui, cx) };
        match (review.show(ui, cx), cx.model.link(&review.link)) {
            (Verdict::Undecided, _) => {}
            (Verdict::LookThoroughly, Some(link)) => self.look_thoroughly(cx.model, link),
            _ => self.review = None,
        }
    }

    fn look_thoroughly(&mut self, model: &Model, link: &Link) {
        self.start(model, link, self.plan(Method::Broadcast, link), false);
    }

    fn scan_failure_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let Some(scan_failure) = self.scan_failure.take() else { return };
        let Some(link) = cx.model.link(&scan_failure.link) else { return };
        let mut is_closed = super::parts::heading_ui(ui, scan_failure.headline);
        ui.horizontal_wrapped(|ui| {
            if matches!(cx.model.session.link(&scan_failure.link).state, LinkState::Down(_)) {
                if widgets::primary_button(ui, icons::PLUGS, "Another port…").clicked() {
                    cx.send(Command::EditLink(Some(scan_failure.link.clone())));
                    is_closed = true;
                }
                return;
            }
            if cx.model.active_run().is_none()
                && widgets::primary_button(ui, "", "Detect settings").clicked()
            {
                self.detect(cx.model, link);
            }
            if widgets::button(ui, icons::PLUGS_CONNECTED, "Link settings…").clicked() {
                cx.send(Command::EditLink(Some(link.root.id.clone())));
                is_closed = true;
            }
            if scan_failure.plan.method == Method::Fast
                && link.abilities().is_addressed
                && widgets::button(ui, "", "Thorough scan").clicked()
            {
                self.look_thoroughly(cx.model, link);
            }
        });
        egui::ScrollArea::vertical().show(ui, |ui| {
            for detail in &scan_failure.details {
                ui.horizontal_top(|ui| {
                    ui.label(muted("•"));
                    ui.add(egui::Label::new(detail).wrap());
                });
            }
        });
        if !is_closed && !self.is_working() {
            self.scan_failure = Some(scan_failure);
        }
    }
}
