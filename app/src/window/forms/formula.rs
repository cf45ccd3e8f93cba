//! The formula editor lets a formula be typed, or built from buttons.

use egui::{Button, RichText, Ui};
use fieldbench_core::formula::Formula;
use fieldbench_core::project::Channel;
use fieldbench_core::units;

use crate::window::kit::icons;
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::widgets::{self, Field};

/// What each button shows, and what it writes.
const OPERATORS: [(&str, &str); 13] = [
    ("+", "+"),
    ("−", "-"),
    ("×", "*"),
    ("÷", "/"),
    ("^", "^"),
    (">", ">"),
    ("≥", ">="),
    ("<", "<"),
    ("≤", "<="),
    ("=", "=="),
    ("≠", "!="),
    ("and", "and"),
    ("or", "or"),
];
const FUNCTIONS: [(&str, &str); 6] = [
    ("dB", "20 * log10("),
    ("abs", "abs("),
    ("sqrt", "sqrt("),
    ("log10", "log10("),
    ("ln", "ln("),
    ("(", "("),
];

#[derive(Clone, Debug)]
enum Key {
    Value(String),
    Operator(&'static str),
    /// A function's name with its opening bracket.
    Open(&'static str),
    Close,
    Back,
}

/// The text before the last value, operator or bracket, and that one.
fn split_last(text: &str) -> (&str, &str) {
    let text = text.trim_end();
    let is_word = |character: char| character.is_alphanumeric() || matches!(character, '_' | '.');
    let last_word = text.rsplit([' ', '(']).next().unwrap_or_default();
    let head = match text.chars().next_back() {
        _ if last_word.parse::<f64>().is_ok() => text.strip_suffix(last_word),
        Some('}') => text.rsplit_once('{').map(|(head, _)| head),
        Some('(') => text.strip_suffix('(').map(|head| head.trim_end_matches(is_word)),
        Some(')') => text.strip_suffix(')'),
        Some(last) if is_word(last) => Some(text.trim_end_matches(is_word)),
        Some('=') => Some(text.trim_end_matches(['<', '>', '=', '!'])),
        last => last.and_then(|last| text.strip_suffix(last)),
    };
    let head = head.unwrap_or_default();
    (head.trim_end(), text.strip_prefix(head).unwrap_or(text))
}

fn joined(head: &str, tail: &str) -> String {
    let is_tight = head.is_empty() || head.ends_with('(') || tail == ")";
    format!("{head}{}{tail}", if is_tight { "" } else { " " })
}

/// A value after a value replaces it, as does an operator after an operator, and a function after
/// a value goes around all that is there. So no order of clicks is a mistake.
fn pressed(text: &str, key: &Key) -> String {
    let (text, (head, last)) = (text.trim(), split_last(text));
    let is_operator = last == "," || OPERATORS.iter().any(|(_, written)| *written == last);
    let wants_value = last.is_empty() || last.ends_with('(') || is_operator;
    let is_open = text.matches('(').count() > text.matches(')').count();
    match key {
        Key::Value(value) if wants_value => joined(text, value),
        Key::Value(value) if last == ")" => joined(&joined(text, "*"), value),
        Key::Value(value) => joined(head, value),
        Key::Operator(operator) if is_operator => joined(head, operator),
        Key::Operator(operator) if !wants_value || *operator == "-" => joined(text, operator),
        Key::Open(function) if wants_value => joined(text, function),
        Key::Open(function) => format!("{function}{text})"),
        Key::Close if is_open && !wants_value => joined(text, ")"),
        Key::Operator(_) | Key::Close => text.into(),
        Key::Back => head.into(),
    }
}

fn key_ui(ui: &mut Ui, shown: impl Into<RichText>, name: &str) -> bool {
    let button = Button::new(shown.into()).min_size(egui::vec2(24.0, 22.0));
    widgets::named(ui.add(button), &format!("Insert {name}")).clicked()
}

/// `label` is the field's accessible name.
pub(crate) fn show(ui: &mut Ui, label: &str, text: &mut String, channels: &[Channel]) {
    ui.add_space(GAP / 2.0);
    widgets::section_title(ui, label);
    let mut keys = Vec::new();
    ui.horizontal(|ui| {
        let field = Field::new(label).width(ui.available_width() - 56.0);
        super::fields::put(text, field.text(ui, text));
        if widgets::icon_button(ui, icons::BACKSPACE, "Take the last part back").clicked() {
            keys.push(Key::Back);
        }
    });
    ui.scope(|ui| {
        let spacing = ui.spacing_mut();
        (spacing.item_spacing, spacing.button_padding) =
            (egui::vec2(3.0, 3.0), egui::vec2(6.0, 1.0));
        spacing.interact_size.y = 22.0;
        ui.horizontal_wrapped(|ui| {
            for Channel { name, .. } in channels {
                let shown: String = name.chars().take(36).collect();
                let button = Button::new(RichText::new(shown).color(Palette::of(ui).accent));
                let button = ui.add(button.wrap_mode(egui::TextWrapMode::Extend));
                if widgets::named(button, &format!("Insert {name}")).clicked() {
                    keys.push(Key::Value(Formula::reference(name)));
                }
            }
            let field = Field::new("Insert a number").hint("number").width(72.0);
            let number = field.number(ui, None, "", |_| Ok(()));
            // Leaving the field by clicking a key enters the number, which must come first.
            keys.splice(..0, number.map(|number| Key::Value(units::exact(number))));
        });
        ui.horizontal_wrapped(|ui| {
            ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
            for (shown, written) in OPERATORS {
                keys.extend(key_ui(ui, shown, shown).then_some(Key::Operator(written)));
            }
            for (shown, written) in FUNCTIONS {
                keys.extend(key_ui(ui, shown, shown).then_some(Key::Open(written)));
            }
            keys.extend(key_ui(ui, ")", ")").then_some(Key::Close));
        });
    });
    keys.iter().for_each(|key| *text = pressed(text, key));
    ui.add_space(GAP / 2.0);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_extend_or_replace_the_end_of_a_formula() {
        let value = |text: &str| Key::Value(text.into());
        let cases = [
            ("", value("a"), "a"),
            ("a > 0", value("60"), "a > 60"),
            ("a > -1e-7", value("2"), "a > 2"),
            ("1 + {oven air}", value("b"), "1 + b"),
            ("a*b", value("c"), "a* c"),
            ("a >=", Key::Operator("<"), "a <"),
            ("a and", value("b"), "a and b"),
            ("a / b", Key::Open("20 * log10("), "20 * log10(a / b)"),
            ("2 *", Key::Open("abs("), "2 * abs("),
            ("abs(", value("a"), "abs(a"),
            ("abs(a", Key::Close, "abs(a)"),
            ("a", Key::Close, "a"),
            ("2 * abs(", Key::Back, "2 *"),
            ("µ + °", Key::Back, "µ +"),
            ("", Key::Back, ""),
        ];
        for (text, key, expected) in cases {
            assert_eq!(pressed(text, &key), expected, "{text} with {key:?}");
        }
    }
}
