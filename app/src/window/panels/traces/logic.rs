//! This is the panel of a logic analyser.

use egui::{Align2, Color32, Rect, Stroke, Ui, vec2};
use fieldbench_core::instrument::class;
use fieldbench_core::instrument::trace::{Lanes, LogicTrace, Measurement};
use fieldbench_core::units;

use super::acquiring::Acquiring;
use super::cursors::{Cursors, position};
use super::logic_controls::{Bus, Knobs, label_item};
use super::screen::{STALE_OPACITY, Screen};
use super::{Heights, Part, arrange, export_menu, measurements, spell, toggle};
use crate::window::kit::widgets;
use crate::window::panels::View;
use crate::window::panels::export::Export;
use crate::window::panels::panel::Panel;
use crate::window::panels::watch::Watch;

const LABELS_WIDTH: f32 = 84.0;
const HEIGHTS: Heights = Heights { least_screen: 300.0, measurements: 94.0 };
const BUS_HEIGHT: f32 = 26.0;
const DIGIT_WIDTH: f32 = 7.0;

#[derive(Default)]
pub(in crate::window::panels) struct Logic {
    knobs: Knobs,
    /// With the epoch in which it was fetched.
    trace: Option<(LogicTrace, u64)>,
    shows_cursors: bool,
    cursors: Cursors,
    acquiring: Acquiring,
    watch: Watch<(LogicTrace, u64)>,
    export: Export,
}

impl View for Logic {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        self.fetch(panel);
        let label = |lane| panel.text(label_item(lane)).unwrap_or_default();
        let labels: Vec<_> = Lanes::All.numbers().map(label).collect();
        ui.horizontal_wrapped(|ui| {
            self.acquiring.buttons(ui, panel);
            toggle(ui, "Cursors", &mut self.shows_cursors);
            self.export_menu(ui, panel, &labels);
        });
        let is_stale = self.trace.as_ref().is_none_or(|it| self.acquiring.is_stale(panel, it.1));
        arrange(ui, HEIGHTS, |ui, part| match part {
            Part::Screen(height) => {
                self.screen(ui, height, &labels, is_stale);
                let frequency = self.measure(Measurement::Frequency).filter(|_| !is_stale);
                let summary =
                    frequency.map(|it| format!("D{}: {}", self.knobs.lane, spell(it, "Hz")));
                self.acquiring.status(ui, panel, self.watch.share(), &summary.unwrap_or_default());
            }
            Part::Measurements => {
                let values = Measurement::OF_LANES.iter().map(|it| (*it, self.measure(*it)));
                measurements(ui, panel, ("lane", self.knobs.lane), values, is_stale);
            }
            Part::Controls => {
                self.cursor_card(ui);
                let before = (self.knobs.lanes, self.knobs.points);
                self.knobs.show(ui, panel);
                if before != (self.knobs.lanes, self.knobs.points) {
                    self.acquiring.refresh();
                }
            }
        });
        self.export.go_on(ui, panel);
    }
}

impl Logic {
    fn measure(&self, measurement: Measurement) -> Option<f64> {
        self.trace.as_ref()?.0.measure(self.knobs.lane, measurement)
    }

    fn fetch(&mut self, panel: &Panel<'_, '_>) {
        if panel.is_held {
            return;
        }
        let (epoch, lanes, points) =
            (self.acquiring.epoch(panel), self.knobs.lanes, self.knobs.points);
        let pause = self.acquiring.pause(panel, self.trace.as_ref().is_none_or(|it| it.1 != epoch));
        match self.watch.poll(panel, pause, async move |locked| {
            Ok((class::Logic::of(locked).await?.logic_trace(lanes, points).await?, epoch))
        }) {
            Some(Ok(trace)) => (self.trace, self.acquiring.failure) = (Some(trace), None),
            Some(Err(reason)) => self.acquiring.failure = Some(reason),
            None => {}
        }
    }

    fn export_menu(&mut self, ui: &mut Ui, panel: &Panel<'_, '_>, labels: &[String]) {
        let format = export_menu(ui, self.trace.is_some(), &["VCD", "CSV"]);
        let (Some(format), Some((trace, _))) = (format, &self.trace) else { return };
        let (trace, labels) = (trace.clone(), labels.to_vec());
        match format {
            "VCD" => self.export.begin(ui, panel, &["vcd"], move || Ok(trace.vcd(&labels).into())),
            _ => self.export.begin(ui, panel, &["csv"], move || Ok(trace.csv(&labels))),
        }
    }

    fn cursor_card(&mut self, ui: &mut Ui) {
        let Some((trace, _)) = self.trace.as_ref().filter(|_| self.shows_cursors) else { return };
        let bus = self.knobs.bus;
        let beside = |time_s| {
            let value = trace.bus_value(bus.mask(), trace.axis.sample_at(time_s)?)?;
            Some(format!("bus {}", bus.spell(value)))
        };
        let axis = (trace.axis.start_s, trace.axis.span_s());
        widgets::card(ui, |ui| {
            widgets::form(ui, "cursors", |ui| {
                self.cursors.rows(ui, axis, "s", |at| beside(at).unwrap_or_default())
            });
        });
    }

    fn screen(&mut self, ui: &mut Ui, height: f32, labels: &[String], is_stale: bool) {
        let screen = Screen::new(ui, "Timing lanes", height, LABELS_WIDTH, 1);
        let Some((trace, _)) = &self.trace else { return screen.notice("No trace yet.") };
        let (axis, palette) = (trace.axis, screen.palette);
        let faded =
            |colour: Color32| colour.gamma_multiply(if is_stale { STALE_OPACITY } else { 1.0 });
        let height = (screen.grid.height() - BUS_HEIGHT) / trace.lanes.numbers().len() as f32;
        let mut row = screen.grid.with_max_y(screen.grid.top() + height);
        let write_label = |row: Rect, text: &str| {
            let at = row.left_center() - vec2(LABELS_WIDTH - 8.0, 0.0);
            screen.text(at, Align2::LEFT_CENTER, text, palette.text);
        };
        let labels = labels.iter().skip(trace.lanes.numbers().start.into());
        for (lane, label) in trace.lanes.numbers().zip(labels) {
            let with_label = row.with_min_x(row.left() - LABELS_WIDTH + 4.0);
            let pointer =
                screen.response.interact_pointer_pos().filter(|at| with_label.contains(*at));
            if pointer.is_some_and(|at| at.x < row.left() || !self.shows_cursors) {
                self.knobs.lane = lane;
            }
            if self.knobs.lane == lane {
                screen.painter.rect_filled(with_label, 2, palette.accent.gamma_multiply(0.14));
            }
            write_label(row, &format!("D{lane:<2} {label}"));
            let colour = faded(palette.trace(usize::from(lane / 8) * 2));
            draw_lane(&screen, trace, lane, row.shrink2(vec2(0.0, height * 0.2)), colour);
            row = row.translate(vec2(0.0, height));
        }
        let row = row.with_max_y(screen.grid.bottom()).shrink2(vec2(0.0, 3.0));
        write_label(row, &format!("D{}–{}", self.knobs.bus.highest, self.knobs.bus.lowest));
        draw_bus(&screen, trace, self.knobs.bus, row, faded(palette.trace(1)));
        let [scale, interval] =
            [axis.span_s() / 10.0, axis.interval_s].map(|time| units::rounded(time, "s", 3));
        let captions = [format!("{scale}/div"), format!("{interval}/sample")];
        screen.captions(captions.map(|text| (text, palette.muted)));
        screen.mark_trigger(-axis.start_s / axis.span_s());
        screen
            .label_axis(|share| position(axis.start_s + share * axis.span_s(), axis.span_s(), "s"));
        if self.shows_cursors {
            self.cursors.show(&screen, false);
        }
    }
}

/// The part of `row` that each stretch of the lanes in `mask` takes, with its value.
fn boxes(trace: &LogicTrace, mask: u16, row: Rect) -> impl Iterator<Item = (Rect, u16)> {
    let x = move |sample| row.left() + row.width() * sample as f32 / trace.axis.samples as f32;
    let rect = move |start, end| Rect::from_x_y_ranges(x(start)..=x(end), row.y_range());
    trace.stretches(mask).map(move |(samples, value)| (rect(samples.start, samples.end), value))
}

fn draw_lane(screen: &Screen, trace: &LogicTrace, lane: u8, row: Rect, colour: Color32) {
    let stroke = Stroke::new(1.0, colour);
    for (stretch, level) in boxes(trace, 1 << lane, row) {
        // The shading tells a lane that stays high from one that stays low.
        if level == 1 {
            screen.painter.rect_filled(stretch, 0, colour.gamma_multiply(0.2));
        }
        let y = if level == 1 { row.top() } else { row.bottom() };
        screen.painter.hline(stretch.x_range(), y, stroke);
        if stretch.left() > row.left() {
            screen.painter.vline(stretch.left(), row.y_range(), stroke);
        }
    }
}

fn draw_bus(screen: &Screen, trace: &LogicTrace, bus: Bus, row: Rect, colour: Color32) {
    if trace.bus_value(bus.mask(), 0).is_none() {
        let text = "The bus has lanes that are not fetched.";
        screen.text(row.center(), Align2::CENTER_CENTER, text, screen.palette.muted);
    }
    for (stretch, value) in boxes(trace, bus.mask(), row) {
        screen.painter.rect_stroke(stretch, 4, Stroke::new(1.0, colour), egui::StrokeKind::Middle);
        let text = bus.spell(value);
        if stretch.width() > text.len() as f32 * DIGIT_WIDTH + 3.0 {
            screen.text(stretch.center(), Align2::CENTER_CENTER, &text, screen.palette.text);
        }
    }
}
