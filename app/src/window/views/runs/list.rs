//! The list shows the runs in the folder, newest first.

use std::path::Path;

use egui::{Align2, Sense, Ui, vec2};
use fieldbench_core::EventCode;
use fieldbench_core::log::Summary;

use crate::window::kit::theme::{self, GAP, Palette, RADIUS};
use crate::window::kit::{icons, widgets};
use crate::words::{clock_time, counted};

pub(super) const MOST_IN_A_DROP_DOWN: usize = 200;
const ROW_HEIGHT: f32 = 58.0;

/// Like `Wed 4 Mar 2026, 22:00:05`.
pub(super) fn when(run: &Summary) -> String {
    let started = run.started.map(|time| time.format("%a %-d %b %Y, %H:%M:%S").to_string());
    started.unwrap_or_else(|| "Unknown time".into())
}

pub(super) fn name(run: &Summary) -> String {
    format!("{}, {}", run.title, when(run))
}

/// Gives the run that was clicked. `live` is the folder of the run in progress.
pub(super) fn show<'a>(
    ui: &mut Ui,
    runs: &'a [Summary],
    selected: Option<&Path>,
    live: Option<&Path>,
) -> Option<&'a Summary> {
    let mut clicked = None;
    ui.spacing_mut().item_spacing.y = 2.0;
    let area = egui::ScrollArea::vertical().auto_shrink(false);
    area.show_rows(ui, ROW_HEIGHT, runs.len(), |ui, in_view| {
        for run in runs.get(in_view).unwrap_or_default() {
            let is = |path: Option<&Path>| path == Some(&run.folder);
            clicked = clicked.or(row_ui(ui, run, is(selected), is(live)).then_some(run));
        }
    });
    clicked
}

fn row_ui(ui: &mut Ui, run: &Summary, is_selected: bool, is_live: bool) -> bool {
    let palette = Palette::of(ui);
    let (rect, response) =
        ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), Sense::click());
    response.widget_info(|| {
        egui::WidgetInfo::selected(egui::Role::Button, true, is_selected, name(run))
    });
    if is_selected || response.hovered() || response.has_focus() {
        let fill = if is_selected { palette.tint(palette.accent) } else { palette.control };
        ui.painter().rect_filled(rect, RADIUS, fill);
    }
    let size = run.length_s.zip(run.rows);
    let size = size.map(|(s, rows)| format!("{} · {}", clock_time(s), counted(rows, "row")));
    let size = size.unwrap_or_default();
    let (ending, colour) = match run.ending {
        None if is_live => ("In progress".into(), palette.good),
        None => ("No end recorded".into(), palette.warning),
        Some(EventCode::RunCompleted) => (size, palette.muted),
        Some(EventCode::RunStopped) => (format!("{size} · stopped"), palette.muted),
        Some(EventCode::RunFailed) => (format!("{size} · failed"), palette.critical),
        Some(_) => (format!("{size} · alarm stop"), palette.critical),
    };
    let inside = rect.shrink2(vec2(GAP, 5.0));
    let small = egui::TextStyle::Small.resolve(ui.style());
    let title = match run.project.as_str() {
        "" => run.title.clone(),
        project => format!("{project} · {}", run.title),
    };
    let lines = [
        (&title, theme::strong_font(), palette.text),
        (&when(run), small.clone(), palette.text),
        (&ending, small.clone(), colour),
    ];
    let mut at = inside.min;
    for (text, font, colour) in lines {
        let galley = widgets::cut_line(ui.painter(), text, font, colour, inside.width() - 20.0);
        ui.painter().galley(at, galley.clone(), colour);
        at.y += galley.size().y + 1.0;
    }
    if run.is_simulated {
        let (at, font) = (inside.right_top(), theme::strong_font());
        ui.painter().text(at, Align2::RIGHT_TOP, icons::FLASK, font, palette.simulated);
    }
    let tip = format!("{}\n{}", run.folder.display(), run.outcome.as_deref().unwrap_or_default());
    response.on_hover_text(tip.trim_end()).clicked()
}
