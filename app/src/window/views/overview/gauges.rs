//! A gauge shows a channel's latest value, as a card or as a bar.

use egui::{Align, Align2, Color32, Layout, Rect, RichText, Stroke, Ui, UiBuilder, pos2, vec2};
use fieldbench_core::chart::{Axis, Chart, Trace};
use fieldbench_core::cycle::AlarmStatus;
use fieldbench_core::instrument::Reason;
use fieldbench_core::log::plots;
use fieldbench_core::project::{Action, BarScale, Channel};
use fieldbench_core::units;

use super::scene::Scene;
use crate::window::kit::theme::{self, GAP, Palette, RADIUS};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};

const CARD_HEIGHT: f32 = 66.0;
const LEAST_CARD_WIDTH: f32 = 176.0;
pub(super) const BAR_HEIGHT: f32 = 52.0;

struct Gauge<'a> {
    channel: &'a Channel,
    colour: Color32,
    latest: Option<&'a Result<f64, Reason>>,
    /// The most severe alarm that is raised on it.
    alarm: Option<&'a AlarmStatus>,
    is_verdict: bool,
    is_stale: bool,
}

impl<'a> Gauge<'a> {
    fn of(ui: &Ui, scene: &'a Scene<'_>, position: usize) -> Option<Self> {
        let channel = scene.source.channels.get(position)?;
        let status = scene.run.map(|run| &run.status);
        let alarms = status.into_iter().flat_map(|status| &status.alarms);
        let raised =
            alarms.filter(|a| a.state.is_raised() && a.channel.as_ref() == Some(&channel.name));
        let is_its_check = |action: &Action| match action {
            Action::Check(check) => check.channel == channel.name,
            _ => false,
        };
        let own = status.and_then(|status| status.channels.get(position));
        let live = scene.run.filter(|run| run.is_active() && !run.status.is_paused);
        Some(Self {
            channel,
            colour: Palette::of(ui).trace(position),
            latest: own.and_then(|own| own.latest.as_ref()).map(|(_, value)| value),
            alarm: raised.max_by_key(|alarm| alarm.severity),
            is_verdict: channel.unit.is_empty()
                && scene.cycle.enabled_steps().iter().any(|(_, s)| is_its_check(&s.action)),
            is_stale: live.zip(own).is_none_or(|(run, own)| run.is_overdue(own, scene.elapsed_s)),
        })
    }

    fn name_ui(&self, ui: &mut Ui) {
        let (_, swatch) = ui.allocate_space(vec2(4.0, 12.0));
        ui.painter().rect_filled(swatch, 2, self.colour);
        ui.add(egui::Label::new(widgets::muted(&self.channel.name)).truncate());
        if let Some(alarm) = self.alarm {
            let text = RichText::new(format!("{} {}", icons::BELL, alarm.name)).small();
            ui.add(
                egui::Label::new(text.color(Palette::of(ui).severity(alarm.severity))).truncate(),
            );
        }
    }

    fn fault_button_ui(&self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let is_lost = matches!(self.latest, Some(Err(reason)) if reason.is_loss_of_contact());
        if let Some(station) = self.channel.station.as_ref().filter(|_| is_lost) {
            let button = widgets::button(ui, "", "Why?");
            if widgets::named(button, &format!("Find out why {} has no value", self.channel.name))
                .clicked()
            {
                cx.send(Command::TestPath(station.clone()));
            }
        }
    }

    fn value_ui(&self, ui: &mut Ui, size: f32) {
        let (palette, unit) = (Palette::of(ui), &self.channel.unit);
        match self.latest {
            None => widgets::reading(ui, Err("–"), unit, 6, size, true),
            Some(Ok(verdict)) if self.is_verdict => {
                let (word, colour) = if *verdict == 0.0 {
                    ("FAIL", palette.critical)
                } else {
                    ("PASS", palette.good)
                };
                ui.label(RichText::new(word).font(theme::semibold(size)).color(colour))
            }
            Some(Ok(value)) => widgets::reading(ui, Ok(*value), unit, 6, size, self.is_stale)
                .on_hover_text(format!("{} {unit}", units::exact(*value))),
            Some(Err(reason)) => {
                widgets::reading(ui, Err(reason.word()), unit, 6, size, self.is_stale)
                    .on_hover_text(reason.to_string())
            }
        };
    }
}

fn row_in(ui: &mut Ui, salt: (&str, usize), rect: Rect, layout: fn(Align) -> Layout) -> Ui {
    let mut row =
        ui.new_child(UiBuilder::new().id_salt(salt).max_rect(rect).layout(layout(Align::Center)));
    row.spacing_mut().item_spacing.x = 6.0;
    row
}

/// As many as fit, evened out so that the last row is not nearly empty.
fn cards_a_row(count: usize, width: f32) -> usize {
    let most = (((width + GAP) / (LEAST_CARD_WIDTH + GAP)) as usize).max(1);
    count.div_ceil(count.div_ceil(most).max(1)).max(1)
}

pub(super) fn values_height(count: usize, width: f32) -> f32 {
    count.div_ceil(cards_a_row(count, width)) as f32 * (CARD_HEIGHT + GAP) - GAP
}

pub(super) fn values_ui(ui: &mut Ui, cx: &mut Cx<'_>, scene: &Scene<'_>, shown: &[usize]) {
    let (all, palette) = (ui.max_rect(), Palette::of(ui));
    let across = cards_a_row(shown.len(), all.width());
    let pitch = vec2((all.width() + GAP) / across as f32, CARD_HEIGHT + GAP);
    for (index, position) in shown.iter().enumerate() {
        let corner = all.min + pitch * vec2((index % across) as f32, (index / across) as f32);
        let card = Rect::from_min_size(corner, pitch - vec2(GAP, GAP));
        let Some(gauge) =
            ui.is_rect_visible(card).then(|| Gauge::of(ui, scene, *position)).flatten()
        else {
            continue;
        };
        let abnormal = gauge.alarm.map(|alarm| palette.severity(alarm.severity));
        let fill = abnormal.map_or(palette.surface, |colour| palette.tint(colour));
        let outline = Stroke::new(1.0, abnormal.unwrap_or(palette.border));
        ui.painter().rect(card, RADIUS, fill, outline, egui::StrokeKind::Inside);
        let (name, value) = card.shrink2(vec2(10.0, 6.0)).split_top_bottom_at_fraction(0.36);
        gauge.name_ui(&mut row_in(ui, ("name", index), name, Layout::left_to_right));
        let mut value_row = row_in(ui, ("value", index), value, Layout::left_to_right);
        gauge.value_ui(&mut value_row, theme::DIGITS);
        gauge.fault_button_ui(&mut row_in(ui, ("why", index), value, Layout::right_to_left), cx);
    }
}

pub(super) fn bars_ui(ui: &mut Ui, scene: &Scene<'_>, shown: &[usize], scale: BarScale) {
    let all = ui.max_rect();
    for (index, position) in shown.iter().enumerate() {
        let top = all.top() + index as f32 * BAR_HEIGHT;
        let line = Rect::from_x_y_ranges(all.x_range(), top..=top + 20.0);
        let is_in_view = ui.is_rect_visible(line.expand(BAR_HEIGHT));
        let Some(gauge) = is_in_view.then(|| Gauge::of(ui, scene, *position)).flatten() else {
            continue;
        };
        let (name, value) = line.split_left_right_at_x(line.right() - 120.0);
        gauge.name_ui(&mut row_in(ui, ("name", index), name, Layout::left_to_right));
        gauge.value_ui(&mut row_in(ui, ("value", index), value, Layout::right_to_left), 15.0);
        let track = Rect::from_x_y_ranges(all.x_range(), top + 23.0..=top + 33.0);
        paint_bar(ui, track, scene, &gauge, ends(scene, *position, gauge.channel, scale));
    }
}

/// An open end lies just beyond zero, the values so far and the limits.
fn ends(scene: &Scene<'_>, position: usize, channel: &Channel, scale: BarScale) -> [f64; 2] {
    let seen = scene.source.statistics(position).0.range().into_iter().flat_map(<[f64; 2]>::from);
    let limits = plots::limits(scene.source.alarms, channel).map(|(_, guide)| guide.at);
    let values: Vec<_> =
        seen.chain(limits).chain([0.0]).chain(scale.low).chain(scale.high).collect();
    let points = Trace::new("", vec![values.iter().map(|value| [0.0, *value]).collect()]);
    let [_, [low, high]] = Chart::new(Axis::default(), Axis::default(), vec![points]).ranges();
    let low = if values.iter().all(|value| *value >= 0.0) { 0.0 } else { low };
    [scale.low.unwrap_or(low), scale.high.unwrap_or(high)]
}

fn paint_bar(ui: &Ui, track: Rect, scene: &Scene<'_>, gauge: &Gauge<'_>, ends: [f64; 2]) {
    let (palette, painter, axis) =
        (Palette::of(ui), ui.painter(), Axis::linear("", &gauge.channel.unit));
    let x = |value: f64| {
        let fraction = Some(axis.fraction(value, ends)).filter(|fraction| fraction.is_finite());
        track.left() + track.width() * fraction.unwrap_or(0.0).clamp(0.0, 1.0) as f32
    };
    painter.rect_filled(track, 3, palette.control);
    if let Some(Ok(value)) = gauge.latest {
        let filled = Rect::from_two_pos(pos2(x(0.0), track.top()), pos2(x(*value), track.bottom()));
        let opacity = if gauge.is_stale { 0.5 } else { 1.0 };
        painter.rect_filled(filled, 3, gauge.colour.gamma_multiply(opacity));
    }
    for (alarm, guide) in plots::limits(scene.source.alarms, gauge.channel) {
        if (ends[0]..=ends[1]).contains(&guide.at) {
            let stroke = Stroke::new(2.0, palette.severity(alarm.severity));
            painter.vline(x(guide.at), track.y_range().expand(3.0), stroke);
        }
    }
    for tick in axis.ticks(ends, track.width() as usize / 70) {
        let anchor = match x(tick.at) {
            x if x < track.left() + 24.0 => Align2::LEFT_TOP,
            x if x > track.right() - 24.0 => Align2::RIGHT_TOP,
            _ => Align2::CENTER_TOP,
        };
        let font = egui::TextStyle::Small.resolve(ui.style());
        let at = pos2(x(tick.at), track.bottom() + 2.0);
        painter.text(at, anchor, tick.label, font, palette.muted);
    }
}
