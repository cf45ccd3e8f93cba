//! Fieldbench's files are read and written as RON, with errors that name the file, line and field.

use ron::extensions::Extensions;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::locate::tokens;
use super::{FileError, Place};

/// This many brackets may be open at once. A tree of the greatest depth needs 40.
const MAX_NESTING: usize = 64;

fn options() -> ron::Options {
    let extensions = Extensions::IMPLICIT_SOME | Extensions::UNWRAP_VARIANT_NEWTYPES;
    // Nesting is limited before parsing, with a plainer message.
    ron::Options::default().with_default_extension(extensions).with_recursion_limit(8 * MAX_NESTING)
}

pub(crate) fn parse<T: DeserializeOwned>(file: &str, text: &str) -> Result<T, FileError> {
    check_shape(file, text)?;
    options().from_str(text).map_err(|error| {
        let end = error.span.end;
        let before: usize = text.split_inclusive('\n').take(end.line - 1).map(str::len).sum();
        let column = text[before..].char_indices().nth(end.col.saturating_sub(1));
        let read = &text[..column.map_or(text.len(), |(offset, _)| before + offset)];
        let field = match error.code {
            ron::Error::NoSuchStructField { .. } | ron::Error::MissingStructField { .. } => {
                String::new()
            }
            _ => Place::at_end_of(read).to_string(),
        };
        let cause = match error.code {
            ron::Error::Eof => "the file ends too soon; a bracket is left open".into(),
            other => other.to_string(),
        };
        FileError { field, ..FileError::new(file, cause).at_line(end.line) }
    })
}

fn check_shape(file: &str, text: &str) -> Result<(), FileError> {
    let (mut depth, mut empty) = (0usize, true);
    for (token, line) in tokens(text) {
        empty = false;
        let cause = match token {
            "(" | "[" | "{" if depth == MAX_NESTING => "brackets nest more than 64 deep",
            "“" | "”" | "„" => "curly quotation marks; use straight ones (\")",
            "\u{A0}" => "a no-break space; use an ordinary one",
            _ => {
                depth += usize::from(matches!(token, "(" | "[" | "{"));
                depth = depth.saturating_sub(usize::from(matches!(token, ")" | "]" | "}")));
                continue;
            }
        };
        return Err(FileError::new(file, cause).at_line(line));
    }
    if empty { Err(FileError::new(file, "the file is empty").at_line(1)) } else { Ok(()) }
}

/// An error for a value that parsed but makes no sense.
pub(crate) fn blame(file: &str, text: &str, place: &Place, cause: &str) -> FileError {
    FileError {
        field: place.to_string(),
        ..FileError::new(file, cause).at_line(place.line_in(text))
    }
}

pub(crate) fn print(value: &impl Serialize) -> Result<String, ron::Error> {
    let style = ron::ser::PrettyConfig::new().indentor("  ").new_line("\n");
    Ok(options().to_string_pretty(value, style)? + "\n")
}

/// A file's `version` field. It stands first, so a newer file is refused before anything else in it.
/// What was read is written back, since the meaning of some fields depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Version<const CURRENT: u32>(pub(crate) u32);

impl<const CURRENT: u32> Default for Version<CURRENT> {
    fn default() -> Self {
        Self(CURRENT)
    }
}

impl<const CURRENT: u32> Serialize for Version<CURRENT> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u32(self.0)
    }
}

impl<'de, const CURRENT: u32> Deserialize<'de> for Version<CURRENT> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let cause = match u32::deserialize(deserializer)? {
            0 => "format versions start at 1".into(),
            version if version <= CURRENT => return Ok(Self(version)),
            version => format!(
                "format version {version} needs a newer Fieldbench; this one reads up to {CURRENT}"
            ),
        };
        Err(serde::de::Error::custom(cause))
    }
}

/// Reads an older version as the current one, for a format whose versions only add fields.
pub(crate) fn upgraded<'de, D: Deserializer<'de>, const CURRENT: u32>(
    deserializer: D,
) -> Result<Version<CURRENT>, D::Error> {
    Version::<CURRENT>::deserialize(deserializer).map(|_| Version(CURRENT))
}

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
