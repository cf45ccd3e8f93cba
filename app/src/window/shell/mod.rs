//! The shell is the frame around the views: it opens the window, lays out the bars and tabs, and
//! applies commands.

pub(super) mod app;
mod dialogs;
mod gateway;
pub(super) mod launch;
mod recovery;
mod repaint;
mod shortcuts;
mod status_bar;
pub(super) mod tabs;
mod top_bar;
mod tree;
mod welcome;
