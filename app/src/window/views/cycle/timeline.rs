//! The timeline shows the predicted pass, as a sentence and as a lane for each station.

use std::collections::HashMap;
use std::time::Duration;

use egui::{Align2, Rect, Sense, Stroke, TextStyle, Ui, pos2, vec2};
use fieldbench_core::cycle::Timeline;
use fieldbench_core::project::{Cycle, StationId};
use fieldbench_core::units::{format_duration, rough_duration};

use super::Editing;
use super::operations::{Operation, edit_cycle};
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::Cx;
use crate::words::sentence;

const LANE_HEIGHT: f32 = 15.0;
const NAME_WIDTH: f32 = 96.0;
/// More stations than this share the lanes' room.
const FULL_LANES: f32 = 6.0;

/// Each station in the order of its first bar, with the positions of its bars. `None` is the waits.
pub(super) type Lanes = Vec<(Option<StationId>, Vec<usize>)>;

pub(super) fn lanes(cycle: &Cycle, timeline: &Timeline) -> Lanes {
    let mut bars_of: HashMap<_, Vec<usize>> = HashMap::new();
    for (position, bar) in timeline.bars.iter().enumerate() {
        let station = cycle.step(&bar.step).and_then(|step| step.action.station());
        bars_of.entry(station.cloned()).or_default().push(position);
    }
    let mut lanes: Lanes = bars_of.into_iter().collect();
    lanes.sort_by_key(|(_, bars)| bars.first().copied());
    lanes
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, editing: &mut Editing<'_>, has_room: bool) {
    let timeline = &editing.derived.timeline;
    if timeline.bars.is_empty() {
        return;
    }
    let frame =
        egui::Frame::new().inner_margin(egui::Margin { top: GAP as i8, ..Default::default() });
    let panel = egui::Panel::bottom("timeline").resizable(false).show_separator_line(false);
    panel.frame(frame).show(ui, |ui| {
        if let (Some(warning), Some(needed)) = (timeline.warning(), timeline.period_needed()) {
            let colour = Palette::of(ui).warning;
            widgets::banner(ui, icons::WARNING, colour, &sentence(&warning), |ui| {
                if widgets::button(ui, "", &format!("Use {}", format_duration(needed))).clicked() {
                    edit_cycle(cx, "change period", move |cycle| cycle.period = needed);
                }
            });
        }
        if !has_room {
            ui.label(widgets::muted(prediction(editing, timeline)));
            return;
        }
        widgets::card(ui, |ui| {
            ui.label(prediction(editing, timeline)).on_hover_text(
                "Worked out from the characters on each wire and the instruments' measuring times. \
                 Solid bars hold the link; pale ones leave it to other stations.",
            );
            lanes_ui(ui, editing);
        });
    });
}

fn prediction(editing: &Editing<'_>, timeline: &Timeline) -> String {
    let [shortest, longest] = [timeline.shortest, timeline.longest].map(rough_duration);
    let mut text = match timeline.is_open_ended {
        true => format!("A pass takes {longest} and what it waits for"),
        false if shortest != longest => format!("A pass takes about {shortest} to {longest}"),
        false => format!("A pass takes about {longest}"),
    };
    text += &format!(", {} of it on the wire.", rough_duration(timeline.busy));
    if let Some(time) = editing.run.and_then(|run| run.status.pass_time) {
        text += &format!(" The last took {}.", rough_duration(time));
    }
    text
}

fn lanes_ui(ui: &mut Ui, editing: &mut Editing<'_>) {
    let (palette, font) = (Palette::of(ui), TextStyle::Small.resolve(ui.style()));
    let (timeline, lanes) = (&editing.derived.timeline, &editing.derived.lanes);
    let height = LANE_HEIGHT * (FULL_LANES / lanes.len() as f32).min(1.0);
    let size = vec2(ui.available_width(), height * lanes.len() as f32 + LANE_HEIGHT);
    let (rect, response) = ui.allocate_exact_size(size, Sense::CLICK);
    widgets::announce(&response, egui::Role::Image, "Timeline of a pass");
    let plot = rect.with_min_x(rect.left() + NAME_WIDTH).with_max_y(rect.bottom() - LANE_HEIGHT);
    let painter = ui.painter();
    painter.rect_filled(plot, 2, palette.well);

    // A period far longer than the pass would leave nothing of the bars to see.
    let period =
        Some(editing.cycle.period).filter(|it| !it.is_zero() && *it / 4 <= timeline.longest);
    let whole = timeline.longest.max(period.unwrap_or_default()).max(Duration::from_millis(1));
    let x_of = |time: Duration| plot.left() + plot.width() * time.div_duration_f32(whole);
    let mut hovered = None;
    for (index, (station, bars)) in lanes.iter().enumerate() {
        let top = plot.top() + height * index as f32;
        let found = station.as_ref().and_then(|id| editing.model.project().station(id));
        if height >= font.size {
            let names = painter.with_clip_rect(rect.with_max_x(plot.left() - 4.0));
            let name = found.map_or("Waits", |found| found.station.label());
            let at = pos2(rect.left(), top + height / 2.0);
            names.text(at, Align2::LEFT_CENTER, name, font.clone(), palette.muted);
        }
        for bar in bars.iter().filter_map(|position| timeline.bars.get(*position)) {
            let (left, right) = (x_of(bar.span.start), x_of(bar.span.end));
            let shape =
                Rect::from_x_y_ranges(left..=(right - 0.5).max(left + 0.5), top..=top + height);
            let colour =
                if editing.selected == Some(&bar.step) { palette.accent } else { palette.muted };
            let colour =
                if bar.is_on_wire { colour } else { palette.well.lerp_to_gamma(colour, 0.3) };
            painter.rect_filled(shape.shrink2(vec2(0.0, height / 8.0)), 0, colour);
            hovered =
                hovered.or(response.hover_pos().filter(|at| shape.contains(*at)).map(|_| bar));
        }
    }
    let label = |time, align, text: String, colour| {
        painter.text(pos2(x_of(time), plot.bottom() + 2.0), align, text, font.clone(), colour);
    };
    match period {
        Some(period) => {
            let colour = if period < timeline.longest { palette.warning } else { palette.text };
            painter.vline(x_of(period), plot.y_range().expand(2.0), Stroke::new(1.5, colour));
            label(period, Align2::RIGHT_TOP, format!("period {}", format_duration(period)), colour);
        }
        None => label(whole, Align2::RIGHT_TOP, rough_duration(whole), palette.muted),
    }
    if let Some((bar, step)) = hovered.and_then(|bar| Some((bar, editing.cycle.step(&bar.step)?))) {
        let summary = step.action.summary(editing.model.project(), editing.model.library());
        let what = if bar.is_on_wire { "on the wire" } else { "waiting" };
        let time = rough_duration(bar.span.end - bar.span.start);
        if response.on_hover_text_at_pointer(format!("{summary}\n{time} {what}")).clicked() {
            editing.operations.push(Operation::Select(Some(bar.step.clone())));
        }
    }
}
