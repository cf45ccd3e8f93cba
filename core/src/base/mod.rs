//! These are the small types that every other module may use.

pub(crate) mod ascii;
pub(crate) mod csv_format;
pub(crate) mod event;
pub(crate) mod line_options;
mod named;
mod path;
pub(crate) mod series;
pub(crate) mod statistics;
pub(crate) mod value;

pub(crate) use named::named_enum;
pub use path::StationPath;
