//! This is the panel of an oscilloscope.

use std::collections::BTreeMap;

use egui::Ui;
use fieldbench_core::instrument::trace::{Measurement, Spectrum, Waveform, Window, waveforms_csv};
use fieldbench_core::instrument::{Reason, class};

use super::acquiring::Acquiring;
use super::cursors::Cursors;
use super::{Heights, Part, arrange, export_menu, measurements, spell, toggle};
use crate::window::panels::View;
use crate::window::panels::export::Export;
use crate::window::panels::item::Item;
use crate::window::panels::panel::Panel;
use crate::window::panels::watch::Watch;

pub(super) const CHANNELS: [u8; 4] = [1, 2, 3, 4];
const HEIGHTS: Heights = Heights { least_screen: 240.0, measurements: 120.0 };

/// A channel's trace, with what is worked out from it once.
pub(super) struct Fetched {
    pub(super) waveform: Waveform,
    pub(super) spectrum: Option<Spectrum>,
    pub(super) epoch: u64,
    measured: Vec<(Measurement, Option<f64>)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CursorKind {
    Off,
    /// Times, or frequencies on a spectrum.
    Across,
    Levels,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Page {
    Channel,
    Time,
    Trigger,
    Cursors,
}

pub(in crate::window::panels) struct Scope {
    /// The one that the controls, cursors, measurements and spectrum are for.
    pub(super) channel: u8,
    pub(super) points: u32,
    pub(super) page: Page,
    pub(super) traces: BTreeMap<u8, Fetched>,
    pub(super) shows_spectrum: bool,
    pub(super) window: Window,
    pub(super) cursor_kind: CursorKind,
    pub(super) cursors: Cursors,
    pub(super) acquiring: Acquiring,
    watch: Watch<(Waveform, u64)>,
    last_fetched: u8,
    export: Export,
}

impl Default for Scope {
    fn default() -> Self {
        Self {
            channel: 1,
            points: 500,
            page: Page::Channel,
            traces: BTreeMap::new(),
            shows_spectrum: false,
            window: Window::default(),
            cursor_kind: CursorKind::Off,
            cursors: Cursors::default(),
            acquiring: Acquiring::default(),
            watch: Watch::default(),
            last_fetched: 0,
            export: Export::default(),
        }
    }
}

pub(super) fn shown_item(channel: u8) -> Item {
    Item::new("shown").with("channel", channel)
}

pub(super) fn is_shown(panel: &mut Panel<'_, '_>, channel: u8) -> Option<bool> {
    panel.text(shown_item(channel)).map(|state| state == "VIEW")
}

impl View for Scope {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        self.fetch(panel);
        ui.horizontal_wrapped(|ui| {
            self.acquiring.buttons(ui, panel);
            toggle(ui, "FFT", &mut self.shows_spectrum);
            self.export_menu(ui, panel);
        });
        arrange(ui, HEIGHTS, |ui, part| match part {
            Part::Screen(height) => {
                self.screen(ui, panel, height);
                let summary = self.summary(panel);
                self.acquiring.status(ui, panel, self.watch.share(), &summary);
            }
            Part::Measurements => self.measurements(ui, panel),
            Part::Controls => self.controls(ui, panel),
        });
        self.export.go_on(ui, panel);
    }
}

impl Scope {
    /// The channels take turns, so that a change waits for one trace at most.
    fn fetch(&mut self, panel: &mut Panel<'_, '_>) {
        let mut shown: Vec<_> =
            CHANNELS.into_iter().filter(|n| is_shown(panel, *n) == Some(true)).collect();
        self.traces.retain(|channel, _| shown.contains(channel));
        shown.sort_by_key(|channel| *channel <= self.last_fetched);
        let (epoch, points) = (self.acquiring.epoch(panel), self.points);
        let is_outdated =
            |channel: &&u8| self.traces.get(channel).is_none_or(|it| it.epoch != epoch);
        let outdated = shown.iter().find(is_outdated);
        let Some(&channel) = outdated.or(shown.first()).filter(|_| !panel.is_held) else { return };
        let pause = self.acquiring.pause(panel, outdated.is_some());
        match self.watch.poll(panel, pause, async move |locked| {
            Ok((class::Scope::of(locked).await?.waveform(channel, points).await?, epoch))
        }) {
            Some(Ok((waveform, epoch))) => {
                let measure = |it: &Measurement| (*it, waveform.measure(*it));
                let measured = Measurement::OF_WAVEFORMS.iter().map(measure).collect();
                (self.last_fetched, self.acquiring.failure) = (waveform.channel, None);
                let spectrum = waveform.spectrum(self.window);
                self.traces
                    .insert(waveform.channel, Fetched { waveform, spectrum, epoch, measured });
            }
            // The next round of settings finds it switched off.
            Some(Err(Reason::ChannelOff(channel))) => self.last_fetched = channel,
            Some(Err(reason)) => self.acquiring.failure = Some(reason),
            None => {}
        }
    }

    /// What is most wanted of the chosen channel, for where the measurements are out of view.
    fn summary(&self, panel: &Panel<'_, '_>) -> String {
        let fetched =
            self.traces.get(&self.channel).filter(|it| !self.acquiring.is_stale(panel, it.epoch));
        let parts =
            fetched.into_iter().flat_map(|it| &it.measured).filter_map(|measured| match measured {
                (Measurement::PeakToPeak, Some(volts)) => Some(spell(*volts, "V") + "pp"),
                (Measurement::Frequency, Some(hertz)) => Some(spell(*hertz, "Hz")),
                _ => None,
            });
        parts.collect::<Vec<_>>().join("  ")
    }

    fn measurements(&self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let fetched = self.traces.get(&self.channel);
        let unknown = || Measurement::OF_WAVEFORMS.iter().map(|it| (*it, None)).collect();
        let values: Vec<_> = fetched.map_or_else(unknown, |it| it.measured.clone());
        let is_stale = fetched.is_none_or(|it| self.acquiring.is_stale(panel, it.epoch));
        measurements(ui, panel, ("channel", self.channel), values.into_iter(), is_stale);
    }

    fn export_menu(&mut self, ui: &mut Ui, panel: &Panel<'_, '_>) {
        match export_menu(ui, !self.traces.is_empty(), &["CSV", "PNG"]) {
            Some("CSV") => {
                let waveforms: Vec<_> =
                    self.traces.values().map(|it| it.waveform.clone()).collect();
                self.export.begin(ui, panel, &["csv"], move || Ok(waveforms_csv(&waveforms)));
            }
            Some(_) => {
                let figure = self.figure(panel);
                self.export
                    .begin(ui, panel, &["png"], move || figure.to_png().map_err(|e| e.to_string()));
            }
            None => {}
        }
    }
}
