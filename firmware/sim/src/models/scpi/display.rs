//! A front panel that can show a message.

use super::table::Field;
use super::{Call, Instrument, Table, format};

#[derive(Clone)]
pub(crate) struct Display {
    on: bool,
    text: String,
}

impl Default for Display {
    fn default() -> Self {
        Self { on: true, text: String::new() }
    }
}

/// `root` is the pattern of the display's node, and `text` that of its message.
pub(crate) fn display_commands<M: Instrument>(
    table: &mut Table<M>,
    [root, text]: [&str; 2],
    width: usize,
    display: impl Field<M, Display>,
) {
    table.boolean(&format!("{root}[:STATe]"), move |model| &mut display(model).on);
    let show = move |model: &mut M, call: &mut Call| {
        display(model).text = call.required(0)?.text()?.chars().take(width).collect();
        Ok(())
    };
    table.setting(&format!("{root}:{text}"), show, move |model| {
        format::quoted(&display(model).text)
    });
    table.event(&format!("{root}:TEXT:CLEar"), move |model, _| display(model).text.clear());
    table.event("SYSTem:BEEPer[:IMMediate]", |_, _| {});
}
