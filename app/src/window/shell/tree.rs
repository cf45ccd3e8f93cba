//! The network tree at the left shows each station's state and latest value.

use std::collections::HashSet;
use std::time::Duration;

use egui::{Align, Align2, Color32, FontId, Layout, Rect, Sense, Ui, vec2};
use fieldbench_core::project::{Located, Station, StationId};
use fieldbench_core::units;

use crate::window::forms::station;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx, Tab};
use crate::window::state::model::{Model, StationState};

const ROW_HEIGHT: f32 = 26.0;
const INDENT: f32 = 12.0;
/// Deeper levels are not indented further, so that their names stay in view.
const DEEPEST_INDENT: usize = 6;
/// A value older than this is greyed.
const FRESH: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Tree {
    collapsed: HashSet<StationId>,
}

impl Tree {
    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let frame = egui::Frame::new()
            .fill(Palette::of(ui).surface)
            .inner_margin(egui::Margin::symmetric(6, 3));
        let panel = egui::Panel::left("tree").frame(frame);
        panel.default_size(280.0).size_range(180.0..=480.0).show(ui, |ui| {
            ui.horizontal(|ui| {
                ui.add_space(6.0);
                widgets::section_title(ui, "Stations");
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                    if widgets::icon_button(ui, icons::PLUS, "Add a link").clicked() {
                        cx.send(Command::EditLink(None));
                    }
                });
            });
            let rows = self.visible_rows(cx.model);
            if rows.is_empty() {
                let advice = "A link is a port, and whatever is connected to it.";
                let buttons = [(icons::PLUS, "Choose a port")];
                if widgets::empty_state(ui, icons::PLUGS, "No link yet", advice, &buttons).is_some()
                {
                    cx.send(Command::EditLink(None));
                }
            }
            let area = egui::ScrollArea::vertical();
            widgets::long_list(ui, area, ROW_HEIGHT, rows.iter(), |ui, it| self.row_ui(ui, cx, it));
        });
    }

    fn visible_rows<'a>(&self, model: &'a Model) -> Vec<Located<'a>> {
        let mut hidden_below = usize::MAX;
        let rows = model.project().stations().filter(|found| {
            let is_shown = found.path.len() <= hidden_below;
            if is_shown {
                let is_collapsed = self.collapsed.contains(&found.station.id);
                hidden_below = if is_collapsed { found.path.len() } else { usize::MAX };
            }
            is_shown
        });
        rows.collect()
    }

    fn row_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, found: &Located<'_>) {
        let (model, station) = (cx.model, found.station);
        let (rect, _) =
            ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), Sense::hover());
        let name = format!("Station {}", station.label());
        let response = widgets::painted_button(ui, rect, &station.id, &name);
        let is_selected = model.selected.as_ref() == Some(&station.id);
        widgets::highlight_row(ui, &response, is_selected, theme::RADIUS);
        let left = rect.left() + INDENT * found.path.len().min(DEEPEST_INDENT) as f32;
        let caret = rect.with_min_x(left).with_max_x(left + 16.0);
        if !station.stations.is_empty() {
            self.caret_ui(ui, station, caret);
        }
        let state = model.station_state(found);
        let rest = rect.with_min_x(caret.right()).with_max_x(rect.right() - 6.0);
        paint_row(ui, rest, model, found, &state);
        if state.is_faulty() {
            fault_mark_ui(ui, cx, station, rect.with_min_x(rect.right() - 24.0));
        }
        response.context_menu(|ui| station::menu_ui(ui, cx, &station.id));
        let response = response.on_hover_ui(|ui| station::details_ui(ui, model, found, &state));
        if response.clicked() {
            cx.send(Command::Select(Some(station.id.clone())));
            let tab = if station::has_panel(station) {
                Tab::Panel(station.id.clone())
            } else {
                Tab::Network
            };
            cx.send(Command::Show(tab));
        }
    }

    fn caret_ui(&mut self, ui: &Ui, station: &Station, rect: Rect) {
        let is_collapsed = self.collapsed.contains(&station.id);
        let (icon, verb) = if is_collapsed {
            (icons::CARET_RIGHT, "Expand")
        } else {
            (icons::CARET_DOWN, "Collapse")
        };
        let name = format!("{verb} {}", station.label());
        let response = widgets::painted_button(ui, rect, (&station.id, "caret"), &name);
        let (font, colour) = (FontId::proportional(11.0), Palette::of(ui).muted);
        ui.painter().text(rect.center(), Align2::CENTER_CENTER, icon, font, colour);
        if response.clicked() && !self.collapsed.remove(&station.id) {
            self.collapsed.insert(station.id.clone());
        }
    }
}

/// A faulty station's mark is a button, which starts the path test.
fn fault_mark_ui(ui: &Ui, cx: &mut Cx<'_>, station: &Station, rect: Rect) {
    let name = format!("Find out why {} fails", station.label());
    let mark = widgets::painted_button(ui, rect, (&station.id, "fault"), &name);
    if mark.on_hover_cursor(egui::CursorIcon::PointingHand).on_hover_text(&name).clicked() {
        cx.send(Command::TestPath(station.id.clone()));
    }
}

fn paint_row(ui: &Ui, mut rect: Rect, model: &Model, found: &Located<'_>, state: &StationState) {
    let (palette, painter, station) = (Palette::of(ui), ui.painter(), found.station);
    let paint_left = |room, text: &str, font, colour| {
        widgets::paint_line(painter, room, Align2::LEFT_CENTER, text, font, colour)
    };
    let (mark, size, colour) = state.mark(palette);
    let mark_at = rect.right_center() - vec2(6.0, 0.0);
    painter.text(mark_at, Align2::CENTER_CENTER, mark, FontId::proportional(size), colour);
    rect.max.x -= 20.0;
    paint_left(rect, station::icon(model, station), FontId::proportional(15.0), palette.muted);
    rect.min.x += 20.0;
    if !found.path.is_empty() {
        let address = station.address.to_string();
        rect.min.x += 5.0 + paint_left(rect, &address, FontId::monospace(11.0), palette.muted);
    }
    if rect.width() > 110.0 {
        let (note, font, colour) = match latest_value(model, station, palette) {
            Some((value, colour)) => (value, FontId::monospace(11.5), colour),
            None => (station.model.clone(), FontId::proportional(11.5), palette.muted),
        };
        let room = rect.with_min_x(rect.max.x - 80.0);
        let width = widgets::paint_line(painter, room, Align2::RIGHT_CENTER, &note, font, colour);
        rect.max.x -= 6.0 + width;
    }
    let font = if found.path.is_empty() {
        theme::strong_font()
    } else {
        egui::TextStyle::Body.resolve(ui.style())
    };
    paint_left(rect, station.label(), font, palette.text);
}

/// The station's last reading, or a word for why it has none.
fn latest_value(model: &Model, station: &Station, palette: &Palette) -> Option<(String, Color32)> {
    let status = model.session.instrument(&station.id);
    if status.offline.is_some() {
        return Some(("offline".into(), palette.warning));
    }
    let (reading, unit) = status.latest?;
    let text = match &reading.value {
        Ok(count) if unit.is_empty() && count.fract() == 0.0 && count.abs() < 1e9 => {
            count.to_string()
        }
        Ok(number) => <[String; 2]>::from(units::with_prefix(*number, &unit, 4)).join(" "),
        Err(reason) => reason.word().into(),
    };
    let colour = if reading.value.is_ok() { palette.text } else { palette.warning };
    let is_fresh = model.session.now() - reading.at < FRESH;
    Some((text, if is_fresh { colour } else { palette.muted }))
}
