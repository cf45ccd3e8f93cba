//! These forms, dialogs and rows are shared by several views, or by views and panels.

pub(super) mod choices;
pub(super) mod defaults;
pub(super) mod export;
pub(super) mod fields;
pub(super) mod formula;
pub(super) mod options;
pub(super) mod station;
