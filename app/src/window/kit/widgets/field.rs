//! A field's value changes only when the typing is finished and has been understood.

use std::time::Duration;

use egui::{Key, Response, RichText, Stroke, TextEdit, Ui};
use fieldbench_core::units;

use super::named;
use crate::window::kit::theme::{self, Palette};

/// What is being typed, and what was wrong with it when it was last entered.
#[derive(Clone, Default)]
struct Draft {
    text: String,
    mistake: Option<String>,
}

/// Shows a value, and gives a new one when the user has entered it. Escape takes the typing back.
/// Its name must be unique in its `Ui`; use `push_id` around repeated rows.
pub(crate) struct Field<'a> {
    name: &'a str,
    hint: &'a str,
    width: f32,
    enter_only: bool,
}

impl<'a> Field<'a> {
    pub(crate) fn new(name: &'a str) -> Self {
        Self { name, hint: "", width: 120.0, enter_only: false }
    }

    pub(crate) fn hint(self, hint: &'a str) -> Self {
        Self { hint, ..self }
    }

    pub(crate) fn width(self, width: f32) -> Self {
        Self { width, ..self }
    }

    /// For what reaches an instrument: leaving the field takes the typing back instead of entering
    /// it.
    pub(crate) fn enter_only(self) -> Self {
        Self { enter_only: true, ..self }
    }

    pub(crate) fn text(self, ui: &mut Ui, current: &str) -> Option<String> {
        self.parsed(ui, current, |text| Ok(text.trim().to_owned()))
    }

    /// Takes `1.5`, `1,5`, `1k5`, `10 mV` and `2e-3`. `check` refuses a number by saying why.
    pub(crate) fn number(
        self,
        ui: &mut Ui,
        current: Option<f64>,
        unit: &str,
        check: impl Fn(f64) -> Result<(), String>,
    ) -> Option<f64> {
        let shown = current.map(|number| units::short(number, unit)).unwrap_or_default();
        self.parsed(ui, &shown, |text| {
            let number = units::parse_number(text, unit).map_err(|error| error.to_string())?;
            check(number).map(|()| number)
        })
    }

    pub(crate) fn integer<T>(
        self,
        ui: &mut Ui,
        current: T,
        allowed: std::ops::RangeInclusive<T>,
    ) -> Option<T>
    where
        T: std::str::FromStr + std::fmt::Display + PartialOrd,
    {
        self.parsed(ui, &current.to_string(), |text| {
            let number = text.trim().parse().ok().filter(|number| allowed.contains(number));
            number.ok_or_else(|| {
                format!("Enter a whole number from {} to {}.", allowed.start(), allowed.end())
            })
        })
    }

    pub(crate) fn duration(self, ui: &mut Ui, current: Duration) -> Option<Duration> {
        self.parsed(ui, &units::format_duration(current), |text| {
            units::parse_duration(text).map_err(|e| e.to_string())
        })
    }

    /// Like [`Self::parsed`], for a value that is absent when the field is left empty.
    pub(crate) fn optional<T, E: ToString>(
        self,
        ui: &mut Ui,
        shown: Option<String>,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Option<Option<T>> {
        self.parsed(ui, &shown.unwrap_or_default(), |text| match text.trim() {
            "" => Ok(None),
            text => parse(text).map(Some).map_err(|error| error.to_string()),
        })
    }

    /// A field for anything that `parse` can read. What it refuses stays in the field, with the
    /// reason.
    pub(crate) fn parsed<T>(
        self,
        ui: &mut Ui,
        shown: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Option<T> {
        let id = ui.make_persistent_id(("field", self.name));
        let earlier: Option<Draft> = ui.data_mut(|data| data.remove_temp(id));
        let mut was_edited = earlier.is_some();
        let mut draft = earlier.unwrap_or_else(|| Draft { text: shown.into(), mistake: None });
        let edit = text_edit(&mut draft.text, self.hint).id(id);
        let response = named(ui.add(edit.desired_width(self.width)), self.name);
        if response.gained_focus() {
            select_all(ui, id, &draft.text);
        }
        if response.changed() {
            (was_edited, draft.mistake) = (true, None);
        }
        if response.lost_focus() {
            let (entered, escaped) =
                ui.input(|input| (input.key_pressed(Key::Enter), input.key_pressed(Key::Escape)));
            let is_entered = if self.enter_only { entered } else { was_edited && !escaped };
            match is_entered.then(|| parse(&draft.text))? {
                Ok(value) => return Some(value),
                Err(mistake) => (was_edited, draft.mistake) = (true, Some(mistake)),
            }
            if entered {
                response.request_focus();
            }
        }
        if let Some(mistake) = &draft.mistake {
            show_mistake(ui, &response, mistake);
        }
        if was_edited && (response.has_focus() || response.lost_focus() || draft.mistake.is_some())
        {
            ui.data_mut(|data| data.insert_temp(id, draft));
        }
        None
    }
}

/// One line of text to edit, with the margin that all fields have.
pub(crate) fn text_edit<'t>(text: &'t mut String, hint: &str) -> TextEdit<'t> {
    TextEdit::singleline(text).hint_text(hint).margin(theme::FIELD_MARGIN)
}

/// A field that edits `text` as it is typed, for a dialog with a button to confirm it.
pub(crate) fn text_box(
    ui: &mut Ui,
    name: &str,
    text: &mut String,
    hint: &str,
    width: f32,
) -> Response {
    named(ui.add_sized([width, theme::CONTROL_HEIGHT], text_edit(text, hint)), name)
}

/// Gives a [`text_box`] the keyboard while nothing else has it. Tells whether Enter was pressed in
/// it.
pub(crate) fn focus_until_entered(ui: &Ui, field: &Response, text: &str) -> bool {
    if ui.memory(|memory| memory.focused().is_none()) && !field.lost_focus() {
        field.request_focus();
        select_all(ui, field.id, text);
    }
    was_entered(field)
}

/// Whether Enter has just ended the typing in a text field.
pub(crate) fn was_entered(field: &Response) -> bool {
    field.lost_focus() && field.ctx.input(|input| input.key_pressed(Key::Enter))
}

fn select_all(ui: &Ui, id: egui::Id, text: &str) {
    use egui::text::{CCursor, CCursorRange};
    let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
    let all = CCursorRange::two(CCursor::new(0), CCursor::new(text.chars().count()));
    state.cursor.set_char_range(Some(all));
    state.store(ui.ctx(), id);
}

fn show_mistake(ui: &Ui, field: &Response, mistake: &str) {
    let palette = Palette::of(ui);
    let outline = Stroke::new(1.5, palette.critical);
    ui.painter().rect_stroke(field.rect, theme::RADIUS - 1, outline, egui::StrokeKind::Inside);
    let below =
        egui::Area::new(field.id.with("mistake")).order(egui::Order::Tooltip).interactable(false);
    below.fixed_pos(field.rect.left_bottom() + egui::vec2(0.0, 3.0)).show(ui.ctx(), |ui| {
        egui::Frame::popup(ui.style()).fill(palette.tint(palette.critical)).show(ui, |ui| {
            ui.set_max_width(300.0);
            ui.label(RichText::new(mistake).color(palette.text));
        });
    });
}
