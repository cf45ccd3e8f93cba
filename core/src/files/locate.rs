//! This module finds the line of a field in RON text, and the field at a line.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Key {
    Field(String),
    Index(usize),
}

/// A place says where a value stands in a file, like `cycles[0].body[2].channel`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place(Vec<Key>);

impl Place {
    /// Gives the place of the named field of the value here.
    pub fn field(&self, name: &str) -> Self {
        self.with(Key::Field(name.into()))
    }

    /// Gives the place of an element of the list here, counted from 0.
    pub fn index(&self, index: usize) -> Self {
        self.with(Key::Index(index))
    }

    fn with(&self, key: Key) -> Self {
        Self([self.0.as_slice(), &[key]].concat())
    }

    /// Tells whether this place is `outer` or lies inside it.
    pub fn is_within(&self, outer: &Self) -> bool {
        self.0.starts_with(&outer.0)
    }

    /// The line of this place, or of the nearest one around it that the text spells out.
    pub(crate) fn line_in(&self, text: &str) -> usize {
        let mut best = (0, 1);
        walk(text, |keys, line| {
            if keys.len() > best.0 && self.0.starts_with(keys) {
                best = (keys.len(), line);
            }
        });
        best.1
    }

    /// Every field and list element that the text spells out.
    pub(crate) fn all_in(text: &str) -> impl Iterator<Item = Self> {
        let mut places = Vec::new();
        walk(text, |keys, _| places.push(Self(keys.to_vec())));
        places.into_iter()
    }

    /// The last value that has begun by the end of `text`.
    pub(crate) fn at_end_of(text: &str) -> Self {
        let mut last = Vec::new();
        walk(text, |keys, _| keys.clone_into(&mut last));
        Self(last)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(position, key)| match key {
            Key::Field(name) if position == 0 => write!(f, "{name}"),
            Key::Field(name) => write!(f, ".{name}"),
            Key::Index(index) => write!(f, "[{index}]"),
        })
    }
}

/// The tokens of RON text with their lines, leaving out comments.
pub(super) fn tokens(mut text: &str) -> impl Iterator<Item = (&str, usize)> {
    let mut line = 1;
    std::iter::from_fn(move || {
        loop {
            let (token, rest) = text.split_at(token_length(text)?);
            let token_line = line;
            line += token.bytes().filter(|byte| *byte == b'\n').count();
            text = rest;
            if !(token.trim().is_empty() || token.starts_with("//") || token.starts_with("/*")) {
                return Some((token, token_line));
            }
        }
    })
}

fn token_length(text: &str) -> Option<usize> {
    let through = |from: usize, end: &str| text[from..].find(end).map(|at| from + at + end.len());
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let length = match text.as_bytes() {
        [] => return None,
        [b'/', b'/', ..] => through(2, "\n"),
        [b'/', b'*', ..] => through(2, "*/"),
        [b'r', b'#', b'"', ..] => through(3, "\"#"),
        [b'"', rest @ ..] => {
            let mut escaped = false;
            let closing = rest.iter().position(|byte| {
                let closes = *byte == b'"' && !escaped;
                escaped = *byte == b'\\' && !escaped;
                closes
            });
            closing.map(|at| at + 2)
        }
        _ if text.starts_with(is_word) => text.find(|c| !is_word(c)),
        _ => text.chars().next().map(char::len_utf8),
    };
    Some(length.unwrap_or(text.len()))
}

/// Calls `visit` at the start of each field and list element.
fn walk(text: &str, mut visit: impl FnMut(&[Key], usize)) {
    struct Level {
        keys_outside: usize,
        next_index: Option<usize>,
    }
    let (mut keys, mut levels, mut previous) = (Vec::new(), Vec::<Level>::new(), "");
    for (token, line) in tokens(text) {
        if let Some(level) = levels.last_mut() {
            let key = match &mut level.next_index {
                Some(index) if matches!(previous, "[" | ",") && token != "]" => {
                    *index += 1;
                    Some(Key::Index(*index - 1))
                }
                None if token == ":" => Some(Key::Field(previous.trim_matches('"').into())),
                _ => None,
            };
            if let Some(key) = key {
                keys.truncate(level.keys_outside);
                keys.push(key);
                visit(&keys, line);
            }
        }
        match token {
            "(" | "{" | "[" => {
                levels.push(Level {
                    keys_outside: keys.len(),
                    next_index: (token == "[").then_some(0),
                });
            }
            ")" | "}" | "]" => keys.truncate(levels.pop().map_or(0, |level| level.keys_outside)),
            _ => {}
        }
        previous = token;
    }
}
