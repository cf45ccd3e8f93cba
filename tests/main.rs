//! Tests of the built program, as users and their scripts meet it.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test's helpers fail by panicking")]

mod commands;
mod cycles;
mod diagnostics;
mod edges;
mod export;
mod fakes;
#[cfg(unix)]
mod firmware;
mod layers;
mod model_names;
mod node_settings;
mod outside_clients;
mod pitfalls;
mod program;
#[cfg(target_os = "linux")]
mod real_window;
mod scan;
mod serve;
#[cfg(target_os = "linux")]
mod stand_ins;
