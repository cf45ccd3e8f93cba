//! The window is built in layers, each of which uses only those before it: `kit`, `state`, `forms`,
//! `panels`, `views` and `shell`.
//!
//! Views read the [`Model`](state::model::Model) and emit [`Command`](state::command::Command)s.
//! Only the shell applies them, and nothing here waits for I/O.

#[cfg(test)]
#[cfg(unix)]
mod benchmarks;
mod forms;
mod kit;
mod panels;
mod shell;
mod state;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod views;

pub(crate) use shell::launch::open;
