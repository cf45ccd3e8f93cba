//! These dialogs belong to no one view.

mod files;
mod help;
mod link;
mod lone_instrument;
mod ports;
mod question;
mod rename;

pub(super) use files::ProjectFiles;
pub(super) use help::show as help;
pub(super) use link::LinkDialog;
pub(super) use lone_instrument::LoneInstrument;
pub(super) use question::QuestionDialog;
pub(super) use rename::RenameDialog;
