//! Files hold some values as short strings, like `"500ms"` and `"9600 7E1"`. Mark such a field with
//! `#[serde(with = "spelled")]`.

use std::time::Duration;

use fieldbench_wire::LineSettings;
use serde::{Deserialize, Deserializer, Serializer};

use crate::units;

const BAUD_RANGE: std::ops::RangeInclusive<u32> = 50..=4_000_000;

pub(crate) trait Spelled: Sized {
    fn spell(&self) -> String;
    fn read(text: &str) -> Result<Self, String>;
}

impl Spelled for Duration {
    fn spell(&self) -> String {
        units::format_duration(*self)
    }

    fn read(text: &str) -> Result<Self, String> {
        units::parse_duration(text).map_err(|error| error.to_string())
    }
}

impl Spelled for LineSettings {
    fn spell(&self) -> String {
        self.to_string()
    }

    fn read(text: &str) -> Result<Self, String> {
        let settings = text.trim().split_once(' ').and_then(|(baud, format)| {
            let baud = baud.parse().ok().filter(|baud| BAUD_RANGE.contains(baud))?;
            Some(Self::new(baud, format.parse().ok()?))
        });
        settings
            .ok_or_else(|| format!("\"{text}\" is not a baud rate and a format, like \"9600 7E1\""))
    }
}

impl Spelled for chrono::NaiveTime {
    fn spell(&self) -> String {
        self.format("%H:%M:%S").to_string()
    }

    fn read(text: &str) -> Result<Self, String> {
        text.trim().parse().map_err(|_| format!("\"{text}\" is not a time of day, like \"18:30\""))
    }
}

impl<T: Spelled> Spelled for Option<T> {
    fn spell(&self) -> String {
        self.as_ref().map(T::spell).unwrap_or_default()
    }

    fn read(text: &str) -> Result<Self, String> {
        (!text.is_empty()).then(|| T::read(text)).transpose()
    }
}

pub(crate) fn serialize<T: Spelled, S: Serializer>(value: &T, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(&value.spell())
}

pub(crate) fn deserialize<'de, T: Spelled, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
    T::read(&String::deserialize(from)?).map_err(serde::de::Error::custom)
}
