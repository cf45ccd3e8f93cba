//! The state is what views read, and the commands by which they ask for it to change.

pub(super) mod command;
pub(super) mod document;
pub(super) mod model;
pub(super) mod preferences;
