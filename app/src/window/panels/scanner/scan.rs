//! The scan page sets a scan up, starts it and stops it. Edits stay in a draft until they are
//! applied.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::instrument::Reason;
use fieldbench_core::instrument::class::Scanner;
use fieldbench_core::instrument::scanner::{ScanPlan, Slot};
use fieldbench_core::project::Section;
use fieldbench_core::units;

use super::results::Results;
use super::table::Table;
use super::{AFTER_A_FAILURE, failure_banner};
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets::Field;
use crate::window::kit::{icons, widgets};
use crate::window::panels::item::Item;
use crate::window::panels::operations::Answer;
use crate::window::panels::panel::Panel;
use crate::window::panels::watch::Watch;
use crate::words::counted;

const LONGEST_INTERVAL_S: u64 = 359_999;
const MOST_SWEEPS: u32 = 50_000;

#[derive(Clone, Copy, PartialEq)]
enum Order {
    Apply,
    Start,
}

#[derive(Default)]
pub(super) struct ScanPage {
    /// As the instrument has it.
    plan: Option<ScanPlan>,
    /// How many readings it held when the plan was read.
    stored: usize,
    failure: Option<Reason>,
    watch: Watch<(ScanPlan, usize)>,
    draft: Option<ScanPlan>,
    /// It would cost readings, so it waits for a second click.
    unconfirmed: Option<Order>,
    done: Answer<(Order, ScanPlan)>,
    /// The channel whose details and trend are shown.
    chosen: Option<u16>,
    results: Results,
}

impl ScanPage {
    pub(super) fn is_scanning(&self) -> bool {
        self.results.is_scanning()
    }

    /// A cycle, or a loss of power, ends any scan and replaces the scan list.
    pub(super) fn forget_instrument(&mut self) {
        if self.plan.take().is_some() {
            self.results.scan_ended();
        }
    }

    /// Call it in each frame, whichever page is shown.
    pub(super) fn collect(&mut self, panel: &Panel<'_, '_>) {
        if let Some((order, plan)) = self.done.take() {
            match order {
                Order::Start => self.results.scan_started(&plan),
                Order::Apply => self.results.scan_ended(),
            }
            (self.plan, self.stored, self.draft) = (Some(plan), 0, None);
        }
        self.results.collect(panel);
    }

    pub(super) fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, slots: &[Slot]) {
        self.read(panel);
        if let Some(reason) = &self.failure {
            failure_banner(ui, "The scan list could not be read", reason);
        }
        let Some((plan, description)) = self.plan.as_ref().zip(panel.description) else {
            return drop(ui.label(widgets::muted("Reading the scan list…")));
        };
        let mut edited = self.draft.as_ref().unwrap_or(plan).clone();
        ui.horizontal_wrapped(|ui| self.toolbar(ui, panel, &mut edited));
        self.notices(ui, panel, &edited);
        let is_editable = !self.is_scanning() && !panel.is_busy();
        let mut table = Table { description, slots, is_editable, chosen: self.chosen };
        widgets::card(ui, |ui| {
            table.show(ui, panel, &mut edited, &self.results);
            ui.horizontal_wrapped(|ui| {
                ui.add_enabled_ui(is_editable, |ui| table.add_list(ui, &mut edited));
                if !edited.channels.is_empty()
                    && widgets::button(ui, icons::LIST_PLUS, "Add all to cycle").clicked()
                {
                    add_all_to_cycle(panel, &edited);
                }
            });
        });
        if !self.is_scanning() {
            table.details(ui, &mut edited);
        }
        self.chosen = table.chosen;
        self.results.show(ui, panel, self.chosen);
        if self.plan.is_some() {
            self.draft = Some(edited).filter(|edited| Some(edited) != self.plan.as_ref());
        }
    }

    fn read(&mut self, panel: &Panel<'_, '_>) {
        let pause = match (&self.plan, &self.failure) {
            _ if self.is_scanning() => return,
            (_, Some(_)) => AFTER_A_FAILURE,
            (None, None) => Duration::ZERO,
            (Some(_), None) => Duration::MAX,
        };
        match self.watch.poll(panel, pause, async |locked| {
            let scanner = Scanner::of(locked).await?;
            Ok((scanner.scan_plan().await?, scanner.stored_readings().await?))
        }) {
            Some(Ok((plan, stored))) => {
                (self.plan, self.stored, self.failure) = (Some(plan), stored, None)
            }
            Some(Err(reason)) => self.failure = Some(reason),
            None => {}
        }
    }

    fn toolbar(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, plan: &mut ScanPlan) {
        if self.is_scanning() {
            if widgets::primary_button(ui, icons::STOP, "Stop scan").clicked() {
                self.results.stop(panel);
            }
        } else {
            let can_start =
                !plan.channels.is_empty() && !panel.is_used_by_run() && !panel.is_busy();
            let start = ui.add_enabled_ui(can_start, |ui| {
                widgets::primary_button(ui, icons::PLAY, "Start scan")
            });
            let why = "A scan needs a channel, and cannot share the instrument with a run.";
            if start.inner.on_disabled_hover_text(why).clicked() {
                self.ask(panel, Order::Start, plan);
            }
        }
        ui.add_enabled_ui(!self.is_scanning(), |ui| ui.horizontal(|ui| timing(ui, plan)));
        if self.draft.is_some() && !panel.is_busy() {
            if widgets::button(ui, "", "Apply").clicked() {
                self.ask(panel, Order::Apply, plan);
            }
            if let (true, Some(held)) = (widgets::button(ui, "", "Revert").clicked(), &self.plan) {
                *plan = held.clone();
            }
            widgets::badge(ui, "Not applied", Palette::of(ui).warning);
        } else if !self.is_scanning() && widgets::button(ui, "", "Read again").clicked() {
            self.plan = None;
        }
    }

    fn at_stake(&self) -> usize {
        self.stored + self.results.unsaved()
    }

    fn notices(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, plan: &ScanPlan) {
        let palette = Palette::of(ui);
        if let Some(order) = self.unconfirmed {
            let readings = counted(self.at_stake(), "reading");
            let text = format!("This would discard {readings}, not yet exported.");
            widgets::banner(ui, icons::WARNING, palette.warning, &text, |ui| {
                if widgets::button(ui, "", "Discard them").clicked() {
                    self.carry_out(panel, order, plan.clone());
                }
                if widgets::button(ui, "", "Keep them").clicked() {
                    self.unconfirmed = None;
                }
            });
        } else if self.stored > 0 && !self.results.is_collecting() {
            let text = format!("The instrument holds {}.", counted(self.stored, "reading"));
            widgets::banner(ui, icons::STACK, palette.accent, &text, |ui| {
                if widgets::button(ui, "", "Move them here").clicked() {
                    self.results.adopt(self.plan.clone().unwrap_or_default());
                    self.stored = 0;
                }
            });
        }
    }

    fn ask(&mut self, panel: &mut Panel<'_, '_>, order: Order, plan: &ScanPlan) {
        let at_stake = if order == Order::Start { self.at_stake() } else { self.stored };
        if at_stake > 0 {
            self.unconfirmed = Some(order)
        } else {
            self.carry_out(panel, order, plan.clone())
        }
    }

    fn carry_out(&mut self, panel: &mut Panel<'_, '_>, order: Order, plan: ScanPlan) {
        self.unconfirmed = None;
        self.done = panel.operate("Setting the scan up", async move |locked| {
            let scanner = Scanner::of(locked).await?;
            scanner.set_scan_plan(&plan).await?;
            let taken = scanner.scan_plan().await?;
            if order == Order::Start {
                scanner.start_scan().await?;
            }
            Ok((order, taken))
        });
    }
}

fn timing(ui: &mut Ui, plan: &mut ScanPlan) {
    ui.label(widgets::muted("Every"));
    let shown =
        units::format_duration(Duration::try_from_secs_f64(plan.interval_s).unwrap_or_default());
    let interval = Field::new("Scan interval").width(60.0).parsed(ui, &shown, |text| {
        let span = units::parse_duration(text).map_err(|error| error.to_string())?;
        let seconds = (span.as_secs() < LONGEST_INTERVAL_S).then_some(span.as_secs_f64());
        seconds.ok_or_else(|| "The interval must be under 100 hours.".into())
    });
    plan.interval_s = interval.unwrap_or(plan.interval_s);
    ui.label(widgets::muted("Sweeps"));
    let (field, shown) = (Field::new("Sweeps").width(60.0), plan.sweeps.map(|it| it.to_string()));
    let sweeps = field.hint("endless").optional(ui, shown, |text| {
        let count = text.parse().ok().filter(|count| (1..=MOST_SWEEPS).contains(count));
        count.ok_or_else(|| {
            format!("Enter a number from 1 to {MOST_SWEEPS}, or nothing to scan until stopped.")
        })
    });
    plan.sweeps = sweeps.unwrap_or(plan.sweeps);
}

fn add_all_to_cycle(panel: &mut Panel<'_, '_>, plan: &ScanPlan) {
    let steps = plan.channels.iter().map(|(channel, setup)| {
        let item = Item { id: setup.quantity.clone(), options: setup.options_for(*channel) };
        panel.measure_step(&panel.new_channel(&channel.to_string()), item)
    });
    let steps = steps.collect();
    panel.add_steps(Section::Body, steps);
}
