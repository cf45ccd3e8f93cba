//! What a Fieldbench node board does on any chip, as described in `docs/firmware.md`.
//!
//! A chip's own crate supplies [`Hardware`] and [`Flash`]. All the rest is here, where it can be
//! tested without the chip.
#![no_std]

mod block;
mod boot;
mod driver;
mod framing;
mod store;

pub use block::{BlockError, SettingsBlock};
pub use boot::Boot;
pub use driver::{Driver, Event, Hardware, Lamps};
pub use fieldbench_node::{Dialect, LineError, Node, Port, Role, Settings, Terminator};
pub use framing::Framing;
pub use store::{Flash, Sector, Store, StoreError};

static CRC: crc::Crc<u32, crc::NoTable> = crc::Crc::<u32, crc::NoTable>::new(&crc::CRC_32_ISO_HDLC);
