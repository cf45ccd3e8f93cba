//! The window. Views read the [`Model`](model::Model) and emit [`Command`](command::Command)s; only
//! [`App`] applies them, and nothing here waits for I/O.

mod alarms;
mod app;
mod background;
#[cfg(test)]
#[cfg(unix)]
mod benchmarks;
mod command;
mod cycle;
mod diagnostics;
mod dialogs;
mod document;
mod gateway;
mod icons;
mod launch;
mod model;
mod network;
mod overview;
mod pace;
mod panels;
mod plot;
mod preferences;
mod presence;
mod recovery;
mod runs;
mod shortcuts;
mod status_bar;
mod tabs;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod theme;
mod toasts;
mod top_bar;
mod tree;
mod welcome;
mod widgets;

pub(crate) use launch::open;
