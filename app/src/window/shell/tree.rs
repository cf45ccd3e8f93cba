//! The network tree at the left shows each station's state and latest value.

use std::collections::HashSet;
use std::time::Duration;

use egui::{Align, Color32, FontId, Layout, Rect, Sense, Ui, pos2, vec2};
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
        egui::Panel::left("tree").frame(frame).default_size(280.0).size_range(180.0..=480.0).show(
            ui,
            |ui| {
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
                    if widgets::empty_state(
                        ui,
                        icons::PLUGS,
                        "No link yet",
                        advice,
                        &[(icons::PLUS, "Choose a port")],
                    )
                    .is_some()
                    {
                        cx.send(Command::EditLink(None));
                    }
                }
                ui.spacing_mut().item_spacing.y = 0.0;
                egui::ScrollArea::vertical().auto_shrink(false).show_rows(
                    ui,
                    ROW_HEIGHT,
                    rows.len(),
                    |ui, visible| {
                        rows.get(visible)
                            .unwrap_or_default()
                            .iter()
                            .for_each(|found| self.row_ui(ui, cx, found));
                    },
                );
            },
        );
    }

    fn visible_rows<'a>(&self, model: &'a Model) -> Vec<Located<'a>> {
        let mut hidden_below = usize::MAX;
        let rows = model.project().stations().filter(|found| {
            let is_shown = found.path.len() <= hidden_below;
            if is_shown {
                hidden_below = if self.collapsed.contains(&found.station.id) {
                    found.path.len()
                } else {
                    usize::MAX
                };
            }
            is_shown
        });
        rows.collect()
    }

    fn row_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, found: &Located<'_>) {
        let (model, station, palette) = (cx.model, found.station, Palette::of(ui));
        let (rect, _) =
            ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), Sense::hover());
        let response = ui.interact(rect, ui.scope_id().with(&station.id), Sense::click());
        response.widget_info(|| {
            egui::WidgetInfo::labeled(
                egui::Role::Button,
                true,
                format!("Station {}", station.label()),
            )
        });
        if model.selected.as_ref() == Some(&station.id) {
            ui.painter().rect_filled(rect, theme::RADIUS, palette.tint(palette.accent));
        } else if response.hovered() || response.has_focus() {
            ui.painter().rect_filled(rect, theme::RADIUS, palette.control);
        }
        let left = rect.left() + INDENT * found.path.len().min(DEEPEST_INDENT) as f32;
        if !station.stations.is_empty() {
            self.caret_ui(
                ui,
                station,
                Rect::from_min_size(pos2(left, rect.top()), vec2(16.0, ROW_HEIGHT)),
            );
        }
        let state = model.station_state(found);
        paint_row(
            ui,
            Rect::from_min_max(pos2(left + 16.0, rect.top()), rect.max - vec2(6.0, 0.0)),
            model,
            found,
            &state,
        );
        if matches!(state, StationState::Faulty(_)) {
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
        let response =
            ui.interact(rect, ui.scope_id().with((&station.id, "caret")), Sense::click());
        response.widget_info(|| {
            egui::WidgetInfo::labeled(
                egui::Role::Button,
                true,
                format!("{verb} {}", station.label()),
            )
        });
        ui.painter().text(
            rect.center(),
            egui::Align2::CENTER_CENTER,
            icon,
            FontId::proportional(11.0),
            Palette::of(ui).muted,
        );
        if response.clicked() && !self.collapsed.remove(&station.id) {
            self.collapsed.insert(station.id.clone());
        }
    }
}

/// A faulty station's mark is a button, which starts the path test.
fn fault_mark_ui(ui: &Ui, cx: &mut Cx<'_>, station: &Station, rect: Rect) {
    let name = format!("Find out why {} fails", station.label());
    let mark = ui.interact(rect, ui.scope_id().with((&station.id, "fault")), Sense::click());
    mark.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, true, &name));
    if mark.on_hover_cursor(egui::CursorIcon::PointingHand).on_hover_text(&name).clicked() {
        cx.send(Command::TestPath(station.id.clone()));
    }
}

/// Paints one line of text cut to fit `rect`, at its left or right end. Gives its width.
fn paint_text(ui: &Ui, rect: Rect, align: Align, text: &str, font: FontId, colour: Color32) -> f32 {
    let galley = widgets::cut_line(ui.painter(), text, font, colour, rect.width());
    let place = egui::Align2([align, Align::Center]).align_size_within_rect(galley.size(), rect);
    ui.painter().galley(place.min, galley, colour);
    place.width()
}

fn paint_row(ui: &Ui, mut rect: Rect, model: &Model, found: &Located<'_>, state: &StationState) {
    let palette = Palette::of(ui);
    let (mark, mark_colour) = match state {
        StationState::NotAsked => ("○", palette.muted),
        StationState::Answering => ("●", palette.good),
        StationState::Faulty(_) => (icons::WARNING_CIRCLE, palette.critical),
    };
    let mark_size = if matches!(state, StationState::Faulty(_)) { 15.0 } else { 8.0 };
    ui.painter().text(
        rect.right_center() - vec2(6.0, 0.0),
        egui::Align2::CENTER_CENTER,
        mark,
        FontId::proportional(mark_size),
        mark_colour,
    );
    rect.max.x -= 20.0;
    paint_text(
        ui,
        rect,
        Align::Min,
        station::icon(model, found.station),
        FontId::proportional(15.0),
        palette.muted,
    );
    rect.min.x += 20.0;
    if !found.path.is_empty() {
        rect.min.x += 5.0
            + paint_text(
                ui,
                rect,
                Align::Min,
                &found.station.address.to_string(),
                FontId::monospace(11.0),
                palette.muted,
            );
    }
    let status = model.session.instrument(&found.station.id);
    let (note, font, colour) = match &status.latest {
        _ if status.offline.is_some() => {
            ("offline".into(), FontId::monospace(11.5), palette.warning)
        }
        Some((reading, unit)) => {
            let is_fresh = model.session.now() - reading.at < FRESH;
            let (text, colour) = match &reading.value {
                Ok(count) if unit.is_empty() && count.fract() == 0.0 && count.abs() < 1e9 => {
                    (count.to_string(), palette.text)
                }
                Ok(number) => (
                    <[String; 2]>::from(units::with_prefix(*number, unit, 4)).join(" "),
                    palette.text,
                ),
                Err(reason) => (reason.word().into(), palette.warning),
            };
            (text, FontId::monospace(11.5), if is_fresh { colour } else { palette.muted })
        }
        None => (found.station.model.clone(), FontId::proportional(11.5), palette.muted),
    };
    if rect.width() > 110.0 {
        rect.max.x -= 6.0
            + paint_text(ui, rect.with_min_x(rect.max.x - 80.0), Align::Max, &note, font, colour);
    }
    let font = if found.path.is_empty() {
        theme::strong_font()
    } else {
        egui::TextStyle::Body.resolve(ui.style())
    };
    paint_text(ui, rect, Align::Min, found.station.label(), font, palette.text);
}
