//! The kit is what the window is drawn with: the theme, icons, widgets and plots. It knows nothing
//! of the open project.

pub(super) mod background;
pub(super) mod icons;
pub(super) mod job;
pub(super) mod plot;
pub(super) mod theme;
pub(super) mod toasts;
pub(super) mod widgets;
