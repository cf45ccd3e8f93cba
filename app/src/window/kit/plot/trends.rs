//! Channels against time, in a plot for each unit.

use egui::{Align2, Color32, Rect, Ui, vec2};
use fieldbench_core::chart::{Axis, Chart};
use fieldbench_core::record::plots;
use fieldbench_core::units;

use super::canvas::{self, Canvas, Drawing};
use super::{Mark, Source, TimeAxis};
use crate::window::kit::icons;
use crate::window::kit::theme::{GAP, Palette};

/// Marks closer together than this are drawn as one, and this near the cursor are read out.
const MARK_SPACING_PX: f64 = 6.0;

/// Fills `rect` with the `shown` channels of the first source. Others lie over it.
pub(crate) fn trends_ui(
    ui: &Ui,
    rect: Rect,
    sources: &[Source<'_>],
    shown: &[usize],
    time: &mut TimeAxis,
) {
    let Some(main) = sources.first() else { return };
    let (groups, span_s) = (plots::by_unit(&main.channels, shown), Source::joint_span_s(sources));
    let zero = main.zero.filter(|_| sources.len() == 1);
    let areas: Vec<_> = canvas::stack(rect, groups.len()).collect();
    let unit = |group: &[usize]| {
        group.first().and_then(|at| main.channels.get(*at)).map_or("", |c| &c.unit)
    };
    let mut hovered = None;
    for (group, area) in groups.iter().zip(&areas) {
        let response = canvas::interact(ui, *area, format!("Trend {}", unit(group)).trim_end());
        if response.double_clicked() {
            time.show_all();
        } else if let Some([ends, _]) = canvas::gesture(ui, &response) {
            time.move_to(ends, span_s);
        } else if let Some(pointer) = response.hover_pos().filter(|_| !response.dragged()) {
            let fraction = f64::from((pointer.x - area.left()) / area.width());
            let at_s = time.axis(zero, span_s).value_at(fraction, time.range_s(span_s));
            (hovered, time.cursor) =
                (Some((pointer, group)), Some((at_s, ui.ctx().cumulative_pass_nr())));
        }
    }
    // A trend drawn before the one under the pointer shows the cursor of the pass before.
    let cursor = time.cursor.filter(|(_, pass)| pass + 1 >= ui.ctx().cumulative_pass_nr());
    let (axis, range_s) = (time.axis(zero, span_s), time.range_s(span_s));
    let pixels = areas.first().map_or(1.0, Rect::width);
    let near_s = (range_s[1] - range_s[0]) / f64::from(pixels) * MARK_SPACING_PX;
    for (index, (group, area)) in groups
        .iter()
        .zip(areas)
        .enumerate()
        .filter(|(_, (_, a))| ui.is_rect_visible(a.expand(20.0)))
    {
        let chart = Chart::new(axis.clone(), Axis::linear("", unit(group)), Vec::new());
        let drawing = Drawing::new(ui, chart, sources, group, |source, at| {
            source.trend(at, range_s, pixels as usize)
        });
        let is_last = index + 1 == groups.len();
        let canvas = Canvas::paint(ui, &drawing, area, is_last);
        paint_marks(ui, &canvas, &main.marks, near_s, index == 0);
        canvas.name_limits_in_view();
        if let Some((at_s, _)) = cursor {
            canvas.upright(at_s, Palette::of(ui).muted, false);
            for Sample { colour, time_s, value, .. } in samples(ui, sources, group, at_s) {
                value
                    .and_then(|value| canvas.place([time_s, value]))
                    .inspect(|at| canvas.ring(*at, colour));
            }
        }
    }
    if let (Some((pointer, group)), Some((at_s, _))) = (hovered, cursor) {
        let order: Vec<_> =
            group.iter().chain(shown.iter().filter(|at| !group.contains(at))).copied().collect();
        read_out(ui, pointer, sources, &order, &axis, at_s, near_s);
    }
}

struct Sample {
    colour: Color32,
    name: String,
    unit: String,
    time_s: f64,
    value: Option<f64>,
}

/// Each channel's reading nearest to a time, in every run that covers that time.
fn samples(ui: &Ui, sources: &[Source<'_>], shown: &[usize], at_s: f64) -> Vec<Sample> {
    let channels = shown.iter().filter_map(|at| Some((*at, sources.first()?.channels.get(*at)?)));
    let covering =
        || sources.iter().filter(|source| (source.span_s[0]..=source.span_s[1]).contains(&at_s));
    let found = channels.flat_map(|(index, channel)| {
        covering().filter_map(move |source| {
            let (time_s, value) = source.nearest(source.position(channel)?, at_s)?;
            let (colour, name) = (Palette::of(ui).trace(index), source.name_of(channel));
            Some(Sample { colour, name, unit: channel.unit.clone(), time_s, value })
        })
    });
    found.collect()
}

fn read_out(
    ui: &Ui,
    pointer: egui::Pos2,
    sources: &[Source<'_>],
    shown: &[usize],
    axis: &Axis,
    at_s: f64,
    near_s: f64,
) {
    let marks = sources.first().map_or(&[][..], |main| &main.marks);
    let near = marks.iter().skip(marks.partition_point(|mark| mark.elapsed_s < at_s - near_s));
    let near = near.take(3).filter(|mark| mark.elapsed_s <= at_s + near_s).map(|mark| {
        let (colour, label) = look(ui, mark, 60);
        (colour, label, String::new())
    });
    let values = samples(ui, sources, shown, at_s).into_iter().map(|sample| {
        let mut text =
            sample.value.map_or("no reading".into(), |value| units::short(value, &sample.unit));
        // A reading from well away must not pass for the value at the cursor.
        if (sample.time_s - at_s).abs() > (8.0 * near_s).max(1.0) {
            text += &format!("  at {}", axis.describe(sample.time_s));
        }
        (sample.colour, sample.name, text)
    });
    canvas::readout(ui, pointer, &axis.describe(at_s), &near.chain(values).collect::<Vec<_>>());
}

fn look(ui: &Ui, mark: &Mark, most_letters: usize) -> (Color32, String) {
    let (colour, icon) = match mark.severity {
        Some(severity) => (Palette::of(ui).severity(severity), icons::BELL),
        None => (Palette::of(ui).accent, icons::NOTE_PENCIL),
    };
    let cut = if mark.label.chars().count() > most_letters { "…" } else { "" };
    (colour, format!("{icon} {}{cut}", mark.label.chars().take(most_letters).collect::<String>()))
}

/// Skips ahead by searching, so that a million marks cost no more than a screenful.
fn paint_marks(ui: &Ui, canvas: &Canvas<'_>, mut marks: &[Mark], spacing_s: f64, has_labels: bool) {
    let ([mut from_s, to_s], mut free_from) = (canvas.ranges[0], canvas.area.left());
    while let Some((mark, later)) =
        marks.split_at(marks.partition_point(|m| m.elapsed_s < from_s)).1.split_first()
        && mark.elapsed_s <= to_s
    {
        (marks, from_s) = (later, mark.elapsed_s + spacing_s);
        let (colour, label) = look(ui, mark, 28);
        let Some(foot) = canvas.upright(mark.elapsed_s, colour, true).filter(|_| has_labels) else {
            continue;
        };
        let width = 6.2 * label.chars().count() as f32 + GAP;
        let left = if foot.x + width > canvas.area.right() { foot.x - width } else { foot.x };
        if left >= free_from {
            let (shift, anchor) = if left < foot.x {
                (-4.0, Align2::RIGHT_BOTTOM)
            } else {
                (4.0, Align2::LEFT_BOTTOM)
            };
            free_from = canvas.tag(foot + vec2(shift, -2.0), anchor, &label, colour).right();
        }
    }
}
