//! A message is typed in this field, which has completion and a history.

use std::collections::VecDeque;

use egui::text::{CCursor, CCursorRange};
use egui::{Id, Key, Modifiers, Response, TextEdit, Ui};
use fieldbench_core::diagnostics::Suggestion;

use super::parts::{ListRow, ROW_HEIGHT};
use crate::window::kit::theme::Palette;
use crate::window::kit::{icons, widgets};

const HISTORY_KEPT: usize = 200;
const ROWS_SHOWN: f32 = 9.0;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Offer {
    #[default]
    Nothing,
    /// Those that fit what has been typed.
    Matches,
    Everything,
}

#[derive(Default)]
pub(super) struct Entry {
    pub(super) text: String,
    /// Newest first.
    history: VecDeque<String>,
    recalled: Option<usize>,
    offer: Offer,
    highlighted: Option<usize>,
}

/// Moves along a list with the arrow keys; `None` is the place before its first item.
fn stepped(place: Option<usize>, forward: bool, length: usize) -> Option<usize> {
    match forward {
        true => Some(place.map_or(0, |at| at + 1).min(length.checked_sub(1)?)),
        false => place?.checked_sub(1),
    }
}

impl Entry {
    pub(super) fn remember(&mut self) {
        self.history.retain(|earlier| *earlier != self.text);
        self.history.push_front(self.text.clone());
        self.history.truncate(HISTORY_KEPT);
        (self.recalled, self.offer) = (Some(0), Offer::Nothing);
    }

    /// Those that start with what is typed come first, then those that hold it or mean it.
    fn offered<'a>(&self, known: &'a [Suggestion]) -> Vec<&'a Suggestion> {
        let typed = self.text.trim().to_lowercase();
        let rank = |it: &Suggestion| match it.message.to_lowercase().find(&typed) {
            Some(0) => Some(0),
            Some(_) => Some(1),
            None => it.meaning.to_lowercase().contains(&typed).then_some(2),
        };
        let mut fitting: Vec<_> = match self.offer {
            Offer::Everything => return known.iter().collect(),
            Offer::Matches if !typed.is_empty() => {
                known.iter().filter(|it| rank(it).is_some()).collect()
            }
            _ => Vec::new(),
        };
        fitting.sort_by_cached_key(|it| rank(it));
        fitting
    }

    /// Tells whether Enter was pressed to send.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        width: f32,
        hint: &str,
        known: &[Suggestion],
    ) -> bool {
        let (id, offered) = (ui.make_persistent_id("raw message"), self.offered(known));
        let before = self.highlighted;
        if ui.memory(|memory| memory.has_focus(id)) {
            self.read_keys(ui, id, &offered);
        }
        let edit = widgets::text_edit(&mut self.text, hint).id(id);
        let edit = edit.font(egui::TextStyle::Monospace).lock_focus(!offered.is_empty());
        let field = widgets::named(ui.add(edit.desired_width(width)), "Raw message");
        let list = ui.add_enabled_ui(!known.is_empty(), |ui| {
            widgets::icon_button(ui, icons::CARET_DOWN, "Known messages")
        });
        let is_entered = widgets::was_entered(&field);
        if field.changed() {
            (self.offer, self.highlighted, self.recalled) = (Offer::Matches, None, None);
        } else if list.inner.clicked() {
            let is_open = self.offer == Offer::Everything;
            (self.offer, self.highlighted) =
                (if is_open { Offer::Nothing } else { Offer::Everything }, None);
            field.request_focus();
        } else if is_entered {
            field.request_focus();
        }
        if self.offer != Offer::Nothing && !offered.is_empty() {
            self.list_ui(ui, &field, &offered, before != self.highlighted);
        }
        let is_dismissed =
            ui.input(|input| input.key_pressed(Key::Escape)) || field.clicked_elsewhere();
        if is_dismissed && !list.inner.clicked() {
            self.offer = Offer::Nothing;
        }
        is_entered
    }

    fn read_keys(&mut self, ui: &Ui, id: Id, offered: &[&Suggestion]) {
        let pressed = |key| ui.input_mut(|input| input.consume_key(Modifiers::NONE, key));
        let (up, down) = (pressed(Key::ArrowUp), pressed(Key::ArrowDown));
        if offered.is_empty() && (up || down) {
            self.recalled = stepped(self.recalled, up, self.history.len());
            let earlier = self.recalled.and_then(|back| self.history.get(back)).cloned();
            self.accept(ui, id, &earlier.unwrap_or_default());
        } else if up || down {
            self.highlighted = stepped(self.highlighted, down, offered.len());
        } else if let Some(suggestion) = offered.get(self.highlighted.unwrap_or_default())
            && (pressed(Key::Tab) || self.highlighted.is_some() && pressed(Key::Enter))
        {
            self.accept(ui, id, &suggestion.message);
        }
    }

    /// Leaves the cursor where a value is to be typed.
    fn accept(&mut self, ui: &Ui, id: Id, message: &str) {
        let (head, tail) = message.split_once("{}").unwrap_or((message, ""));
        (self.text, self.offer, self.highlighted) = (format!("{head}{tail}"), Offer::Nothing, None);
        let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
        state.cursor.set_char_range(Some(CCursorRange::one(CCursor::new(head.chars().count()))));
        state.store(ui.ctx(), id);
    }

    fn list_ui(&mut self, ui: &Ui, field: &Response, offered: &[&Suggestion], has_moved: bool) {
        let area = egui::Area::new(field.id.with("offers")).order(egui::Order::Foreground);
        let (palette, height) =
            (Palette::of(ui), ROW_HEIGHT * ROWS_SHOWN.min(offered.len() as f32));
        let rows_ui = |ui: &mut Ui| {
            for (index, Suggestion { message, meaning, .. }) in offered.iter().enumerate() {
                let is_highlighted = self.highlighted == Some(index);
                let mut row = ListRow::new(ui, &format!("Use {message}"), is_highlighted);
                row.cell(ui, row.width_left() * 0.55, message, palette.text);
                row.cell(ui, row.width_left(), meaning, palette.muted);
                if is_highlighted && has_moved {
                    row.response.scroll_to_me(None);
                }
                if row.response.clicked() {
                    self.accept(ui, field.id, message);
                    field.request_focus();
                }
            }
        };
        area.fixed_pos(field.rect.left_bottom() + egui::vec2(0.0, 3.0)).show(ui.ctx(), |ui| {
            egui::Frame::popup(ui.style()).show(ui, |ui| {
                ui.set_width(field.rect.width());
                ui.spacing_mut().item_spacing.y = 0.0;
                let list = egui::ScrollArea::vertical().min_scrolled_height(height);
                list.max_height(height).show(ui, rows_ui);
            });
        });
    }
}
