//! The shell is the frame around the views: it opens the window, lays out the bars and tabs, and
//! applies commands.

pub(super) mod app;
pub(super) mod dialogs;
pub(super) mod gateway;
pub(super) mod launch;
pub(super) mod presence;
pub(super) mod recovery;
pub(super) mod repaint;
pub(super) mod shortcuts;
pub(super) mod status_bar;
pub(super) mod tabs;
pub(super) mod top_bar;
pub(super) mod tree;
pub(super) mod welcome;
