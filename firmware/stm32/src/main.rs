//! The node firmware for the STM32F405: one image for all roles, on a board and under QEMU.
//!
//! Registers that QEMU lacks read as zero, so nothing here waits without limit for a bit to rise.
#![no_std]
#![no_main]

mod clock;
mod divide;
mod flash;
mod memory;
mod pins;
mod reset;
mod serial;
mod time;

use fieldbench_board::{Boot, Driver, Event, Hardware, Lamps, Node, Port, Store};
use fieldbench_wire::Instant;
use fieldbench_wire::extension::MAX_POSTED;
use stm32f4::stm32f405::{CorePeripherals, Peripherals};

use crate::clock::Source;
use crate::flash::StoreFlash;
use crate::reset::Watchdog;
use crate::time::Clock;

struct Board {
    clock: Clock,
    /// It runs without its settings block or without its crystal.
    degraded: bool,
}

impl Hardware for Board {
    fn now(&mut self) -> Instant {
        self.clock.now()
    }

    fn next_event(&mut self, port: Port) -> Option<Event> {
        serial::next_event(port)
    }

    fn can_send(&self, port: Port) -> bool {
        serial::can_send(port)
    }

    fn send(&mut self, port: Port, character: u8) {
        serial::send(port, character);
    }

    fn dsr(&self) -> bool {
        !pins::NOT_DSR.is_high()
    }

    fn set_dtr(&mut self, asserted: bool) {
        pins::NOT_DTR.set(!asserted);
    }

    fn show(&mut self, lamps: Lamps) {
        pins::RUNNING_LAMP.set(lamps.running);
        pins::UP_LAMP.set(lamps.traffic_up);
        pins::DOWN_LAMP.set(lamps.traffic_down);
        pins::FAULT_LAMP.set(lamps.fault || self.degraded);
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut BUFFER: [u8; MAX_POSTED] = [0; MAX_POSTED];

    let (Some(core), Some(chip)) = (CorePeripherals::take(), Peripherals::take()) else {
        reset::restart()
    };
    let watchdog = Watchdog::start(chip.IWDG);
    let reset_cause = reset::take_cause(&chip.RCC);
    pins::make_safe(&chip.RCC);
    let source = clock::start(&chip.RCC, &chip.FLASH);
    let clock = Clock::start(core.SYST, core.DCB, core.DWT);

    let boot = Boot::new(flash::settings_block(), pins::switches());
    let store = Store::open(StoreFlash::new(chip.FLASH, &watchdog));
    let mut board = Board { clock, degraded: !boot.has_block || source != Source::Crystal };
    let mut node = Node::new(boot.settings, BUFFER, reset_cause, board.now());
    let mut driver = Driver::start(&mut node, &boot, store, &mut board);
    serial::open(&chip.RCC, boot.settings.up, boot.settings.down);

    loop {
        watchdog.feed();
        let next_work = driver.step(&mut board);
        if next_work.is_none_or(|at| board.clock.ticks_before(at)) {
            serial::sleep_unless_stirred();
        }
    }
}
