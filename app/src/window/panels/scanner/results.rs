//! The results are the readings and alarms that have been moved out of the instrument.

use std::collections::BTreeMap;
use std::time::Duration;

use egui::Ui;
use fieldbench_core::instrument::Reason;
use fieldbench_core::instrument::class::Scanner;
use fieldbench_core::instrument::scanner::{
    ChannelSetup, Limit, ScanAlarm, ScanPlan, ScanReading, readings_csv,
};
use fieldbench_core::units;
use fieldbench_core::wire::Instant;

use super::failure_banner;
use crate::window::kit::theme::Palette;
use crate::window::kit::{icons, widgets};
use crate::window::panels::controls::trailing;
use crate::window::panels::export::Export;
use crate::window::panels::history::History;
use crate::window::panels::operations::Answer;
use crate::window::panels::panel::Panel;
use crate::window::panels::watch::Watch;
use crate::words::counted;

const READINGS_KEPT: usize = 200_000;
const ALARMS_SHOWN: usize = 20;
const PAUSE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    #[default]
    Idle,
    Scanning,
    /// No more are coming, and those in the instrument's memory are being fetched.
    Draining,
}

#[derive(Default)]
pub(super) struct Results {
    phase: Phase,
    /// What the readings were taken with.
    plan: ScanPlan,
    readings: Vec<ScanReading>,
    /// How many of them the last export held.
    exported: usize,
    /// How many are being exported.
    exporting: usize,
    channels: BTreeMap<u16, (ScanReading, History)>,
    alarms: Vec<ScanAlarm>,
    last_arrival: Option<Instant>,
    /// It stays until the next scan, since the readings of that transfer may be lost.
    failure: Option<Reason>,
    /// With whether the scan was over when they were asked for.
    watch: Watch<(Vec<ScanReading>, Vec<ScanAlarm>, bool)>,
    stopped: Answer<()>,
    export: Export,
}

pub(super) fn limit_word(limit: Limit) -> &'static str {
    if limit == Limit::High { "High" } else { "Low" }
}

impl Results {
    pub(super) fn is_scanning(&self) -> bool {
        self.phase == Phase::Scanning
    }

    pub(super) fn is_collecting(&self) -> bool {
        self.phase != Phase::Idle
    }

    pub(super) fn unsaved(&self) -> usize {
        self.readings.len().saturating_sub(self.exported)
    }

    pub(super) fn latest(&self, channel: u16) -> Option<&ScanReading> {
        self.channels.get(&channel).map(|entry| &entry.0)
    }

    pub(super) fn was_scanned_as(&self, channel: u16, setup: &ChannelSetup) -> bool {
        self.plan.channels.get(&channel) == Some(setup)
    }

    pub(super) fn scan_started(&mut self, plan: &ScanPlan) {
        *self = Self { phase: Phase::Scanning, plan: plan.clone(), ..Self::default() };
    }

    /// Fetches the readings of a scan that was not started here. They join those on hand.
    pub(super) fn adopt(&mut self, plan: ScanPlan) {
        (self.phase, self.plan) = (Phase::Draining, plan);
        self.channels.clear();
    }

    pub(super) fn scan_ended(&mut self) {
        if self.is_scanning() {
            self.phase = Phase::Draining;
        }
    }

    pub(super) fn stop(&mut self, panel: &mut Panel<'_, '_>) {
        self.stopped = panel.operate("Stopping the scan", async |locked| {
            Scanner::of(locked).await?.stop_scan().await
        });
    }

    pub(super) fn collect(&mut self, panel: &Panel<'_, '_>) {
        if self.stopped.take().is_some() {
            self.scan_ended();
        }
        if self.phase == Phase::Idle || self.readings.len() >= READINGS_KEPT {
            return;
        }
        let is_over = self.phase == Phase::Draining;
        let result = self.watch.poll(panel, PAUSE, async move |locked| {
            let scanner = Scanner::of(locked).await?;
            let readings = scanner.take_readings().await?;
            let has_alarms = readings.iter().any(|reading| reading.alarm.is_some());
            // The readings are no longer in the instrument, and each carries its own alarm.
            let alarms = if has_alarms {
                scanner.take_alarms().await.unwrap_or_default()
            } else {
                Vec::new()
            };
            Ok((readings, alarms, is_over))
        });
        match result {
            Some(Ok((readings, _, true))) if readings.is_empty() => self.phase = Phase::Idle,
            Some(Ok((readings, alarms, _))) => {
                readings.into_iter().for_each(|reading| self.add(reading, panel.now()));
                self.alarms.extend(alarms);
                self.alarms.drain(..self.alarms.len().saturating_sub(ALARMS_SHOWN));
            }
            Some(Err(reason)) => self.failure = Some(reason),
            None => {}
        }
    }

    fn add(&mut self, reading: ScanReading, now: Instant) {
        let entry = self.channels.entry(reading.channel);
        let (latest, history) = entry.or_insert_with(|| (reading.clone(), History::default()));
        history.add(reading.elapsed_s, reading.value.as_ref().ok().copied());
        *latest = reading.clone();
        self.readings.push(reading);
        self.last_arrival = Some(now);
        if self.expected().is_some_and(|expected| self.readings.len() >= expected) {
            self.scan_ended();
        }
    }

    fn expected(&self) -> Option<usize> {
        Some(self.plan.sweeps? as usize * self.plan.channels.len())
    }

    fn status(&self, now: Instant) -> String {
        let count = self.readings.len();
        let of = self.expected().map(|expected| format!(" of {expected}")).unwrap_or_default();
        let age = self.last_arrival.map(|at| format!(", the last {} s ago", (now - at).as_secs()));
        match self.phase {
            Phase::Scanning => format!("Scanning: {count}{of} readings{}", age.unwrap_or_default()),
            Phase::Draining => format!("Fetching: {}", counted(count, "reading")),
            Phase::Idle => counted(count, "reading"),
        }
    }

    pub(super) fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, channel: Option<u16>) {
        if self.export.go_on(ui, panel) {
            self.exported = self.exporting;
        }
        if let Some(reason) = &self.failure {
            failure_banner(ui, "Readings may be missing", reason);
        }
        if self.readings.len() >= READINGS_KEPT {
            let text = "The panel is full, so readings stay in the instrument, which keeps the \
                last 50,000. For long logs use a cycle.";
            widgets::banner(ui, icons::WARNING, Palette::of(ui).warning, text, |_| {});
        }
        if self.readings.is_empty() && self.phase == Phase::Idle {
            return;
        }
        widgets::card(ui, |ui| {
            let status = self.status(panel.now());
            trailing(
                ui,
                |ui| self.export_button(ui, panel),
                |ui| drop(ui.add(egui::Label::new(status).truncate())),
            );
            let first = self.channels.keys().next().copied();
            let channel = channel.filter(|it| self.channels.contains_key(it)).or(first);
            if let Some((latest, history)) =
                channel.and_then(|channel| self.channels.get_mut(&channel))
            {
                widgets::section_title(ui, &format!("Channel {}", latest.channel));
                history.show(ui, &latest.unit);
            }
        });
        if !self.alarms.is_empty() {
            widgets::card(ui, |ui| self.alarm_list(ui));
        }
    }

    fn export_button(&mut self, ui: &mut Ui, panel: &Panel<'_, '_>) {
        if widgets::button(ui, icons::EXPORT, "Export CSV").clicked() {
            let readings = self.readings.clone();
            self.exporting = readings.len();
            self.export.begin(ui, panel, &["csv"], move || Ok(readings_csv(&readings)));
        }
    }

    fn alarm_list(&self, ui: &mut Ui) {
        widgets::section_title(ui, "The instrument's alarms, newest first, by its own clock");
        for ScanAlarm { channel, value, unit, time, limit, .. } in self.alarms.iter().rev() {
            let value = value
                .as_ref()
                .map_or_else(|reason| reason.word().into(), |it| units::rounded(*it, unit, 6));
            ui.label(format!("{time}   {} limit passed on {channel}: {value}", limit_word(*limit)));
        }
    }
}
