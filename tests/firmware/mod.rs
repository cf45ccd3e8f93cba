//! The STM32 image under QEMU, against the built program. `.ci/install-firmware` installs their
//! needs.

mod chain;
mod emulator;
mod hub;
mod image;
mod lone;
