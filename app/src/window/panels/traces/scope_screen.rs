//! The scope's traces and spectrum are drawn here, on the screen and as a picture.

use egui::{Align2, Color32, Ui, vec2};
use fieldbench_core::chart::{Axis, Chart, Figure, Guide, Trace};
use fieldbench_core::instrument::trace::{Spectrum, Waveform};
use fieldbench_core::units;

use super::cursors::position;
use super::scope::{CHANNELS, CursorKind, Fetched, Scope, is_shown};
use super::screen::{STALE_OPACITY, Screen};

use crate::window::kit::plot::{self, Curve, Samples, Stack, View};
use crate::window::kit::theme::Palette;
use crate::window::panels::panel::Panel;

const DIVISIONS: u8 = 8;
const DECIBELS_ON_SCREEN: f64 = 80.0;

fn span_hz(spectrum: &Spectrum) -> f64 {
    spectrum.levels_dbv.len().saturating_sub(1) as f64 * spectrum.step_hz
}

/// The level at the bottom of the screen, and the levels that the screen covers.
fn level_axis(spectrum: &Spectrum) -> (f64, f64) {
    let top_dbv = spectrum.peak().map_or(0.0, |(_, level)| (level / 10.0 + 0.2).ceil() * 10.0);
    (top_dbv - DECIBELS_ON_SCREEN, DECIBELS_ON_SCREEN)
}

fn caption(waveform: &Waveform) -> String {
    let scale = units::rounded(waveform.full_scale_volts() / f64::from(DIVISIONS), "V", 3);
    let clipped = if waveform.is_clipped() { " clipped" } else { "" };
    format!("{}: {scale}{clipped}", waveform.channel)
}

impl Scope {
    pub(super) fn screen(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, height: f32) {
        let chosen = self.traces.get(&self.channel);
        if let Some(fetched @ Fetched { spectrum: Some(spectrum), .. }) = chosen
            && self.shows_spectrum
        {
            let stack =
                spectrum_plot(self.channel, spectrum, self.colour(Palette::of(ui), panel, fetched));
            return View::remembered(ui, ui.make_persistent_id("spectrum"), |ui, view| {
                view.cursors = self.plot_cursors();
                stack.show(ui, height + view.figures_height(), view);
                self.take_cursors(view.cursors);
            });
        }
        let screen = Screen::new(ui, "Scope screen", height, 20.0, DIVISIONS);
        match chosen {
            _ if self.traces.is_empty() => {
                let is_blank = CHANNELS.into_iter().all(|n| is_shown(panel, n) == Some(false));
                screen.notice(if is_blank {
                    "No channel is shown. Tick one, or press Autoscale."
                } else {
                    "No trace yet."
                });
            }
            _ if !self.shows_spectrum => self.draw_waveforms(&screen, panel),
            Some(_) => screen
                .notice("A spectrum needs the whole signal on the screen, without peak detection."),
            None => screen.notice("The chosen channel has no trace. Show it, or choose another."),
        }
        if self.cursor_kind != CursorKind::Off {
            self.cursors.show(&screen, self.cursor_kind == CursorKind::Levels);
        }
    }

    /// The spectrum's cursors are the scope's own, so that they can be typed and exported too.
    fn plot_cursors(&self) -> Option<plot::Cursors> {
        let (start, span, _) = self.cursor_axis()?;
        let axis = usize::from(self.cursor_kind == CursorKind::Levels);
        Some(plot::Cursors { axis, at: self.cursors.values(start, span) })
    }

    fn take_cursors(&mut self, cursors: Option<plot::Cursors>) {
        self.cursor_kind = match cursors {
            None => CursorKind::Off,
            Some(plot::Cursors { axis: 0, .. }) => CursorKind::Across,
            Some(_) => CursorKind::Levels,
        };
        if let Some((cursors, (start, span, _))) = cursors.zip(self.cursor_axis()) {
            self.cursors.places = cursors.at.map(|at| ((at - start) / span).clamp(0.0, 1.0));
        }
    }

    fn colour(&self, palette: &Palette, panel: &Panel<'_, '_>, fetched: &Fetched) -> Color32 {
        let colour = palette.trace(usize::from(fetched.waveform.channel - 1));
        colour.gamma_multiply(if self.acquiring.is_stale(panel, fetched.epoch) {
            STALE_OPACITY
        } else {
            1.0
        })
    }

    fn draw_waveforms(&self, screen: &Screen, panel: &mut Panel<'_, '_>) {
        let Some(newest) = self.traces.values().max_by_key(|fetched| fetched.epoch) else { return };
        let axis = newest.waveform.axis;
        let trigger = panel.text("trigger_source").zip(panel.number("trigger_level"));
        let mut captions = Vec::new();
        // One that was taken with another timebase would be drawn at the wrong times.
        let fits = |it: &&Fetched| {
            (it.waveform.axis.span_s() / axis.span_s() - 1.0).abs() < 1e-6
                && it.waveform.axis.start_s == axis.start_s
        };
        for fetched in self.traces.values().filter(fits) {
            let (waveform, colour) =
                (&fetched.waveform, self.colour(screen.palette, panel, fetched));
            screen.curve(waveform.heights(), 1.0 / waveform.axis.samples as f64, colour);
            let ground = screen.at(0.0, waveform.height_of(0.0)) - vec2(4.0, 0.0);
            screen.text(ground, Align2::RIGHT_CENTER, &waveform.channel.to_string(), colour);
            if let Some((_, level)) =
                trigger.as_ref().filter(|it| it.0 == format!("CHAN{}", waveform.channel))
            {
                let at = screen.at(1.0, waveform.height_of(*level)) + vec2(4.0, 0.0);
                screen.text(at, Align2::LEFT_CENTER, "T", colour);
            }
            captions.push((caption(waveform), colour));
        }
        let division = units::rounded(axis.span_s() / 10.0, "s", 3);
        captions.insert(0, (format!("Div: {division}"), screen.palette.muted));
        screen.captions(captions);
        screen.mark_trigger(-axis.start_s / axis.span_s());
        screen
            .label_axis(|share| position(axis.start_s + share * axis.span_s(), axis.span_s(), "s"));
    }

    /// All channels on one scale of volts, and the spectrum under them if it is shown.
    pub(super) fn figure(&self, panel: &Panel<'_, '_>) -> Figure {
        let traces = self.traces.values().map(|Fetched { waveform, .. }| {
            let point = |i| [waveform.axis.time_s(i), waveform.volts(i).unwrap_or(f64::NAN)];
            let line = (0..waveform.axis.samples).map(point).collect();
            Trace::new(&format!("Channel {}", waveform.channel), vec![line])
        });
        let (x, y) = (Axis::linear("Time", "s"), Axis::linear("Voltage", "V"));
        let mut charts = vec![Chart::new(x, y, traces.collect())];
        let spectrum = self.traces.get(&self.channel).and_then(|it| it.spectrum.as_ref());
        if let Some(spectrum) = spectrum.filter(|_| self.shows_spectrum) {
            let trace = Trace::new(&format!("Channel {}", self.channel), vec![levels(spectrum)]);
            let (x, y) = (Axis::linear("Frequency", "Hz"), Axis::linear("Level [dBV]", ""));
            charts.push(Chart::new(x, y, vec![trace]));
        }
        if let (Some(chart), Some((start, span, _))) = (charts.last_mut(), self.cursor_axis())
            && self.cursor_kind == CursorKind::Across
        {
            let [a, b] = self.cursors.values(start, span);
            chart.marks = vec![Guide::new(a, "A"), Guide::new(b, "B")];
        }
        let mut figure = Figure::new(panel.station.label(), charts);
        let link = panel.cx.model.project().station(&panel.station.id).map(|found| found.link);
        let simulated = if link.is_some_and(|link| link.is_virtual()) { "Simulated. " } else { "" };
        figure.caption =
            format!("{simulated}Exported {}", chrono::Local::now().format("%Y-%m-%d %H:%M:%S"));
        figure
    }

    /// What the cursors move along: its start, its span and its unit.
    pub(super) fn cursor_axis(&self) -> Option<(f64, f64, &'static str)> {
        let Fetched { waveform, spectrum, .. } = self.traces.get(&self.channel)?;
        Some(match (self.cursor_kind, self.shows_spectrum) {
            (CursorKind::Off, _) => return None,
            (CursorKind::Across, false) => (waveform.axis.start_s, waveform.axis.span_s(), "s"),
            (CursorKind::Levels, false) => {
                (waveform.volts_at_height(0.0), waveform.full_scale_volts(), "V")
            }
            (CursorKind::Across, true) => (0.0, span_hz(spectrum.as_ref()?), "Hz"),
            (CursorKind::Levels, true) => {
                let (bottom, span) = level_axis(spectrum.as_ref()?);
                (bottom, span, "dB")
            }
        })
    }
}

/// Gives each frequency with its level.
fn levels(spectrum: &Spectrum) -> Vec<[f64; 2]> {
    let levels = spectrum.levels_dbv.iter().enumerate();
    levels.map(|(bin, level)| [bin as f64 * spectrum.step_hz, *level]).collect()
}

fn spectrum_plot(channel: u8, spectrum: &Spectrum, colour: Color32) -> Stack<'static> {
    let (mut x, mut y) = (Axis::linear("", "Hz"), Axis::linear("", "dB"));
    let (bottom, span) = level_axis(spectrum);
    (x.range, y.range) = (Some([0.0, span_hz(spectrum)]), Some([bottom, bottom + span]));
    let peak = spectrum
        .peak()
        .map(|(hertz, level)| format!(", peak {level:.1} at {}", units::rounded(hertz, "Hz", 3)));
    let caption = format!("Channel {channel} in dBV RMS{}", peak.unwrap_or_default());
    let curve = Curve::new("", colour, Samples::Lines(vec![levels(spectrum)]));
    let mut stack = Stack::single("Spectrum", [x, y], curve, 4);
    stack.caption = caption;
    stack
}
