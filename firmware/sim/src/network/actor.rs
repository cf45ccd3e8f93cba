//! What owns a port: the host, a node or a device.

use std::collections::VecDeque;

use fieldbench_node::{LineError, Node, Port as Side, Role, Settings};
use fieldbench_wire::Instant;
use fieldbench_wire::extension::{MAX_POSTED, ResetCause};

use super::PortId;
use crate::device::Device;

/// A node with what outlasts its resets.
pub(super) struct Board {
    pub(super) node: Node<Vec<u8>>,
    settings: Settings,
    presets: Vec<String>,
    flash: Vec<u8>,
}

impl Board {
    pub(super) fn new(settings: Settings, presets: Vec<String>) -> Self {
        let node = boot(settings, &presets, &[], Instant::ZERO);
        Self { node, settings, presets, flash: Vec::new() }
    }

    pub(super) fn reset(&mut self, now: Instant) {
        self.node = boot(self.settings, &self.presets, &self.flash, now);
    }

    fn save_if_asked(&mut self, now: Instant) {
        while self.node.wants_saving() {
            self.flash.clear();
            self.node.save(|bytes| self.flash.extend_from_slice(bytes));
            self.node.finish_saving(true, now);
        }
    }
}

/// Like a real board, it starts whatever it finds; variable 254 tells of a refused line.
fn boot(settings: Settings, presets: &[String], flash: &[u8], now: Instant) -> Node<Vec<u8>> {
    let size = if matches!(settings.role, Role::Bridge | Role::Relay) { 0 } else { MAX_POSTED };
    let mut node = Node::new(settings, vec![0; size], ResetCause::PowerOn, now);
    if now == Instant::ZERO {
        node.assume_nothing_owed();
    }
    for line in presets {
        node.preset(line.as_bytes(), now).ok();
    }
    node.restore(flash, now).ok();
    node
}

pub(super) enum Body {
    Host { outbox: VecDeque<u8>, dtr: bool },
    Node(Box<Board>),
    Device { device: Box<dyn Device>, on: bool },
}

pub(super) struct Actor {
    pub(super) body: Body,
    pub(super) ports: [Option<PortId>; 2],
    /// The earliest wake-up that the event queue holds for it.
    pub(super) timer: Option<Instant>,
    /// Its DTR, as the other end of its cable was last told.
    pub(super) dtr_told: bool,
}

impl Body {
    /// Returns whether it may have something to send, or a new deadline.
    pub(super) fn receive(&mut self, side: Side, byte: Option<u8>, now: Instant) -> bool {
        match self {
            Self::Node(board) => {
                let stirred = board.node.receive(side, byte.ok_or(LineError), now);
                board.save_if_asked(now);
                stirred
            }
            Self::Device { device, on: true } => {
                device.receive(byte.ok_or(LineError), now);
                true
            }
            _ => false,
        }
    }

    pub(super) fn awaits_frame(&self, side: Side) -> bool {
        matches!(self, Self::Node(board) if side == Side::Up && board.node.awaits_frame())
    }

    pub(super) fn transmit(&mut self, side: Side, dsr: bool, now: Instant) -> Option<u8> {
        match self {
            Self::Host { outbox, .. } => outbox.pop_front(),
            Self::Node(board) => board.node.transmit(side, now),
            Self::Device { device, on } => on.then(|| device.transmit(dsr, now))?,
        }
    }

    pub(super) fn transmit_complete(&mut self, side: Side, now: Instant) {
        if let Self::Node(board) = self {
            board.node.transmit_complete(side, now);
            board.save_if_asked(now);
        }
    }

    pub(super) fn dtr(&self) -> bool {
        match self {
            Self::Host { dtr, .. } => *dtr,
            Self::Node(board) => board.node.dtr(),
            Self::Device { device, on } => *on && device.dtr(),
        }
    }

    pub(super) fn needs_two_stop_bits(&self) -> bool {
        matches!(self, Self::Device { device, .. } if device.needs_two_stop_bits())
    }

    pub(super) fn advance(&mut self, now: Instant) {
        match self {
            Self::Node(board) => {
                board.node.advance(now);
                board.save_if_asked(now);
            }
            Self::Device { device, on: true } => device.advance(now),
            _ => {}
        }
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        match self {
            Self::Node(board) => board.node.deadline(),
            Self::Device { device, on: true } => device.deadline(),
            _ => None,
        }
    }
}
