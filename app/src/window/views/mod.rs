//! Each view fills one of the fixed tabs. No view uses another: what they share is in `forms`.

pub(super) mod alarms;
pub(super) mod cycle;
pub(super) mod diagnostics;
pub(super) mod network;
pub(super) mod overview;
pub(super) mod runs;
