//! A source's SCPI commands are given as its manual writes them, with their effect on its settings.

use std::collections::BTreeMap;

use fieldbench_wire::scpi;
use serde::{Deserialize, Serialize};

use super::template::placeholders;
use crate::files::ron::is_default;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CommandForm {
    /// Like `[SOURce:]VOLTage[:LEVel] {volts}`. A parameter is a setting's id in braces, keywords
    /// with `|` between them, or `*` for all the rest.
    pub(crate) form: String,
    /// The form holds only while these settings have these values.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) when: BTreeMap<String, String>,
    /// The values that it gives to settings besides its parameters.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) sets: BTreeMap<String, String>,
    /// The factors by which it multiplies settings.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) scales: BTreeMap<String, f64>,
    /// The settings whose present values it puts on the output.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) uses: Vec<String>,
    /// Why it cannot be checked, if it cannot.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) refuse: String,
}

/// Settings that take on each other's magnitude while a switch is on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Coupling {
    pub(crate) switch: String,
    pub(crate) settings: Vec<String>,
    /// Instead they add up, and their sum keeps the first one's ceiling.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) sum: bool,
}

impl CommandForm {
    /// The ids of all the settings that it names.
    pub(crate) fn settings(&self) -> impl Iterator<Item = &str> {
        let named =
            self.when.keys().chain(self.sets.keys()).chain(self.scales.keys()).chain(&self.uses);
        placeholders(&self.form).chain(named.map(String::as_str))
    }

    /// If the command has this form: the settings that its parameters go to, with their text.
    pub(crate) fn bind<'a>(
        &'a self,
        words: &[&str],
        parameters: &[&'a str],
    ) -> Option<Vec<(&'a str, &'a str)>> {
        let (header, list) = self.form.split_once(' ').unwrap_or((&self.form, ""));
        if !header_fits(header, words) {
            return None;
        }
        let (mut given, mut bound) = (parameters.iter().copied(), Vec::new());
        for wanted in list.split(',').map(str::trim).filter(|wanted| !wanted.is_empty()) {
            match (placeholders(wanted).next(), given.next()) {
                _ if wanted == "*" => return Some(bound),
                (Some(id), text) => bound.extend(text.map(|text| (id, text))),
                (None, Some(text)) if is_among(text, wanted) => {}
                (None, _) => return None,
            }
        }
        given.next().is_none().then_some(bound)
    }
}

/// Whether the word is one of `CURRent|VOLTage`.
fn is_among(word: &str, keywords: &str) -> bool {
    keywords.split('|').any(|keyword| scpi::is_keyword(word.as_bytes(), keyword))
}

/// Whether a header's words fit a pattern like `[SOURce:]VOLTage[:LEVel]`.
pub(crate) fn header_fits(pattern: &str, words: &[&str]) -> bool {
    let pattern = pattern.trim_start_matches(':');
    if pattern.is_empty() {
        return words.is_empty();
    }
    let (keywords, rest, is_optional) = match pattern.strip_prefix('[') {
        Some(inner) => {
            let (keywords, rest) = inner.split_once(']').unwrap_or((inner, ""));
            (keywords.trim_matches(':'), rest, true)
        }
        None => {
            let (keywords, rest) =
                pattern.split_at(pattern.find([':', '[']).unwrap_or(pattern.len()));
            (keywords, rest, false)
        }
    };
    words
        .split_first()
        .is_some_and(|(word, more)| is_among(word, keywords) && header_fits(rest, more))
        || (is_optional && header_fits(rest, words))
}

/// If the message is the template with one plain word or number for each placeholder: what stands
/// for `{}`, which is empty if there is none.
pub(crate) fn fit_template<'a>(template: &str, message: &'a str) -> Option<&'a str> {
    const LONGEST_VALUE: usize = 24;
    let Some((fixed, rest)) = template.split_once('{') else {
        return template.eq_ignore_ascii_case(message).then_some("");
    };
    let (name, rest) = rest.split_once('}')?;
    let (start, message) = message.split_at_checked(fixed.len())?;
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    let most = message.bytes().take(LONGEST_VALUE).take_while(is_plain).count();
    (1..=most).filter(|_| start.eq_ignore_ascii_case(fixed)).find_map(|length| {
        let (value, message) = message.split_at_checked(length)?;
        fit_template(rest, message).map(|later| if name.is_empty() { value } else { later })
    })
}

/// A SCPI number with or without a suffix, as a number of `unit`, and whether it named the unit.
pub(crate) fn number_in(text: &str, unit: &str) -> Option<(f64, bool)> {
    let digits = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let suffix = text[digits.len()..].to_ascii_uppercase();
    let digits = digits.trim_end();
    let number: f64 = digits.parse().ok().filter(|_| scpi::is_decimal(digits.as_bytes()))?;
    if suffix.is_empty() {
        return Some((number, false));
    }
    let exponent = match (suffix.strip_suffix(&unit.to_ascii_uppercase())?, unit) {
        ("", _) => 0,
        ("MA", _) | ("M", "Hz") => 6,
        ("K", _) => 3,
        ("M", _) => -3,
        ("U", _) => -6,
        _ => return None,
    };
    Some((format!("{number}e{exponent}").parse().ok()?, true))
}
