//! These are the scope's knobs. Only the page in view is read from the instrument.

use egui::Ui;
use fieldbench_core::instrument::trace::{SCOPE_POINTS, Window};
use fieldbench_core::project::Value;
use fieldbench_core::units;

use super::scope::{CHANNELS, CursorKind, Page, Scope, is_shown, shown_item};
use super::{scale_row, timebase_rows, transfer_rows};
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets;
use crate::window::kit::widgets::tick;
use crate::window::panels::controls::key;
use crate::window::panels::item::Item;
use crate::window::panels::panel::Panel;

const TRIGGER: [&str; 8] = [
    "trigger_mode",
    "trigger_source",
    "trigger_level",
    "trigger_slope",
    "trigger_coupling",
    "trigger_reject",
    "noise_reject",
    "holdoff",
];

impl Scope {
    pub(super) fn controls(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        widgets::card(ui, |ui| {
            ui.horizontal(|ui| CHANNELS.into_iter().for_each(|n| self.channel_key(ui, panel, n)));

            let pages = [
                (Page::Channel, "Vertical"),
                (Page::Time, "Horizontal"),
                (Page::Trigger, "Trigger"),
                (Page::Cursors, "Cursors"),
            ];
            ui.spacing_mut().button_padding.x = 7.0;
            self.page = widgets::segments(ui, &self.page, pages).unwrap_or(self.page);
            widgets::form(ui, &format!("scope page {}", self.page as u8), |ui| match self.page {
                Page::Channel => channel_rows(ui, panel, self.channel),
                Page::Time => self.time_rows(ui, panel),
                Page::Trigger => TRIGGER.into_iter().for_each(|id| panel.row(ui, id)),
                Page::Cursors => self.cursor_rows(ui),
            });
        });
        if self.shows_spectrum {
            widgets::card(ui, |ui| widgets::form(ui, "spectrum", |ui| self.window_row(ui)));
        }
    }

    /// A tick box that shows the channel, and a key that chooses it.
    fn channel_key(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, channel: u8) {
        ui.spacing_mut().item_spacing.x = 0.0;
        let state = is_shown(panel, channel);
        let name = format!("Show channel {channel}");
        if let Some(shows) = panel.live(ui, false, |ui| tick(ui, &name, "", state)) {
            panel.set(shown_item(channel), Value::Text(if shows { "VIEW" } else { "BLAN" }.into()));
            self.channel = if shows { channel } else { self.channel };
        }
        let text = widgets::strong(channel.to_string())
            .color(Palette::of(ui).trace(usize::from(channel - 1)));
        if key(ui, text, &format!("Choose channel {channel}"), self.channel == channel).clicked() {
            self.channel = channel;
        }
        ui.add_space(12.0);
    }

    fn time_rows(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        timebase_rows(ui, panel);
        panel.row(ui, "acquisition");
        if panel.text("acquisition").as_deref() == Some("AVER") {
            panel.row(ui, "averages");
        }
        let before = self.points;
        transfer_rows(ui, panel, self.channel, &mut self.points, &SCOPE_POINTS);
        if self.points != before {
            self.acquiring.refresh();
        }
    }

    fn window_row(&mut self, ui: &mut Ui) {
        let windows = [
            (Window::Hann, "Hann"),
            (Window::FlatTop, "Flat top"),
            (Window::Rectangular, "Rectangular"),
        ];
        let list = |ui: &mut Ui| widgets::choice(ui, "FFT window", &self.window, windows);
        if let Some(window) = widgets::form_row(ui, "FFT window", list) {
            self.window = window;
            self.traces.values_mut().for_each(|it| it.spectrum = it.waveform.spectrum(window));
        }
    }

    fn cursor_rows(&mut self, ui: &mut Ui) {
        let across = if self.shows_spectrum { "Hz" } else { "Time" };
        let kinds =
            [(CursorKind::Off, "Off"), (CursorKind::Across, across), (CursorKind::Levels, "Level")];
        let kind =
            widgets::form_row(ui, "Measure", |ui| widgets::segments(ui, &self.cursor_kind, kinds));
        self.cursor_kind = kind.unwrap_or(self.cursor_kind);
        let Some((start, span, unit)) = self.cursor_axis() else { return };
        let Some(fetched) = self.traces.get(&self.channel) else { return };
        let beside = |value: f64| match unit {
            "s" => {
                let volts = fetched.waveform.volts(fetched.waveform.axis.sample_at(value)?)?;
                Some(units::rounded(volts, "V", 3))
            }
            "Hz" => {
                let spectrum = fetched.spectrum.as_ref()?;
                let level = spectrum.levels_dbv.get((value / spectrum.step_hz).round() as usize)?;
                Some(format!("{level:.1} dBV"))
            }
            _ => None,
        };
        self.cursors.rows(ui, (start, span), unit, |value| beside(value).unwrap_or_default());
    }
}

/// Channels 3 and 4 have two scales and no AC coupling.
fn channel_rows(ui: &mut Ui, panel: &mut Panel<'_, '_>, channel: u8) {
    let any = |id: &str| Item::new(id).with("channel", channel);
    let full = |id: &str| Item::new(id).with("full_channel", channel);
    let limited = |id: &str| Item::new(id).with("limited_channel", channel);
    if channel <= 2 {
        scale_row(ui, panel, "Volts/div", full("range"), 8.0);
        for item in
            [any("offset"), full("coupling"), any("probe"), full("bandwidth_limit"), full("invert")]
        {
            panel.row(ui, item);
        }
        return;
    }
    let rows = [
        ("Volts/div", limited("limited_range")),
        ("Offset", any("offset")),
        ("Coupling", limited("limited_coupling")),
        ("Probe", any("probe")),
    ];
    for (name, item) in rows {
        widgets::form_row(ui, name, |ui| panel.addable_control(ui, name, item));
    }
}
