//! A port is the open end of a link, as a protocol sees it on any transport.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

use fieldbench_sim::Simulator;
use fieldbench_wire::{Instant, LineSettings};

use super::stream::is_transient;
use super::tap::{Leg, Tap, Watcher};
use super::{BytePort, LinkError, LinkState, MessagePort, Transport};
use crate::base::event::{EventCode, EventHub};
use crate::executor::{Clock, Shared, Signal, unless};
use crate::project::{FlowControl, Link};

/// Unread bytes beyond this are dropped, oldest first. Only a port that nobody reads gets so far.
const INBOX_BYTES: usize = 2 << 20;
/// How long a port may refuse bytes, beyond their time on the wire.
const WRITE_STALL: Duration = Duration::from_secs(3);
/// How long a socket may leave requests unanswered before it is connected afresh.
const MUTE_LIMIT: Duration = Duration::from_secs(10);
/// How long a request waits for a socket that has just been closed to be connected again.
const RECONNECTING: Duration = Duration::from_secs(1);

/// A port queues the bytes of one link, both ways.
pub(crate) struct Port {
    clock: Clock,
    events: EventHub,
    name: String,
    link_name: String,
    transport: RefCell<Option<Box<dyn Transport>>>,
    settings: Shared<LineSettings>,
    state: Shared<LinkState>,
    inbox: RefCell<VecDeque<u8>>,
    changed: Signal,
    last_heard: Cell<Instant>,
    connections: Cell<u64>,
    tap: Tap,
    listens_only: bool,
    is_socket: bool,
    carries_eight_bits: bool,
    flow: Cell<FlowControl>,
    /// When the other end closed the socket, until the next attempt to connect has ended.
    closed_at: Cell<Option<Instant>>,
    is_slave: Cell<bool>,
}

/// While the slave role is held, only its holder can send on the port.
pub(crate) struct SlaveRole<'a>(&'a Port);

impl SlaveRole<'_> {
    pub(crate) async fn answer(&self, bytes: &[u8]) -> Result<Instant, LinkError> {
        self.0.transmit(bytes).await
    }
}

impl Drop for SlaveRole<'_> {
    fn drop(&mut self) {
        self.0.is_slave.set(false);
    }
}

impl Port {
    /// Starts opening the link's port. Call it on the thread that will [`pump`](Self::pump).
    pub(crate) fn open(link: &Link, clock: &Clock, events: &EventHub) -> Self {
        let settings = Shared::new(link.line_on_port());
        let transport = super::open(link, &settings, clock.now());
        Self::on(transport, link, settings, clock, events)
    }

    pub(crate) fn on(
        mut transport: Result<Box<dyn Transport>, LinkError>,
        link: &Link,
        settings: Shared<LineSettings>,
        clock: &Clock,
        events: &EventHub,
    ) -> Self {
        let state = match transport.as_mut().map(|transport| transport.bytes()) {
            Ok(Some(_)) => LinkState::Up,
            Ok(None) => LinkState::Opening,
            Err(error) => LinkState::Down(error.clone()),
        };
        Self {
            clock: clock.clone(),
            events: events.clone(),
            name: link.port.clone(),
            link_name: link.root.label().into(),
            transport: RefCell::new(transport.ok()),
            settings,
            state: Shared::new(state),
            inbox: RefCell::default(),
            changed: Signal::default(),
            last_heard: Cell::default(),
            connections: Cell::default(),
            tap: Tap::default(),
            listens_only: link.listen_only,
            is_socket: !link.endpoint().has_line_settings(),
            carries_eight_bits: link.carries_eight_bits(),
            flow: Cell::new(link.flow),
            closed_at: Cell::default(),
            is_slave: Cell::default(),
        }
    }

    fn with_transport<T>(&self, work: impl FnOnce(&mut dyn Transport) -> T) -> Option<T> {
        Some(work(self.transport.borrow_mut().as_mut()?.as_mut()))
    }

    fn with_bytes<T>(&self, work: impl FnOnce(&mut dyn BytePort) -> T) -> Option<T> {
        self.with_transport(|transport| transport.bytes().map(work))?
    }

    pub(crate) fn messages(&self) -> Option<Rc<dyn MessagePort>> {
        self.with_transport(|transport| transport.messages())?
    }

    /// Takes in what the transport has received by `now`. Tells whether there was anything.
    pub(crate) fn pump(&self, now: Instant) -> bool {
        let mut inbox = self.inbox.borrow_mut();
        let held = inbox.len();
        let states =
            self.with_transport(|it| it.pump(now, &mut inbox, &self.tap)).unwrap_or_default();
        let heard = inbox.len() > held;
        if heard && self.tap.is_on() && self.tap.prune() {
            self.tap.tell(&Leg::Received, &inbox.range(held..).copied().collect::<Vec<_>>(), now);
        }
        let excess = inbox.len().saturating_sub(INBOX_BYTES);
        inbox.drain(..excess);
        if heard {
            self.last_heard.set(now);
            self.changed.notify();
        }
        let any = heard || !states.is_empty();
        states.into_iter().for_each(|state| self.enter(state));
        any
    }

    fn enter(&self, state: LinkState) {
        let before = std::mem::replace(&mut *self.state.lock(), state.clone());
        let is_closed = before == LinkState::Up && matches!(state, LinkState::Down(_));
        self.closed_at.set((is_closed && self.is_socket).then(|| self.clock.now()));
        match (before, state) {
            (before, LinkState::Up) => {
                // A port that refuses these is gone, which its first use shows.
                self.with_bytes(|port| port.set_line(self.settings()));
                self.with_bytes(|port| port.set_flow(self.flow.get()));
                self.connections.set(self.connections.get() + 1);
                self.last_heard.set(self.clock.now());
                if matches!(before, LinkState::Down(_)) {
                    self.events.post(EventCode::LinkBack, &self.link_name, "link is back");
                }
            }
            (LinkState::Up, LinkState::Down(error)) => {
                let text = format!("link lost: {error}");
                self.events.post(EventCode::LinkLost, &self.link_name, &text);
            }
            _ => {}
        }
        self.changed.notify();
    }

    /// Waits on the port for some of `idle`, where that is quicker, and tells whether it has.
    pub(crate) fn read_while_idle(&self, idle: Duration) -> bool {
        self.with_transport(|transport| transport.read_while_idle(idle)) == Some(true)
    }

    /// When the simulator next has something to do.
    pub(crate) fn next_event(&self) -> Option<Instant> {
        self.with_transport(|transport| transport.next_event())?
    }

    pub(crate) fn with_simulator<T>(&self, work: impl FnOnce(&mut Simulator) -> T) -> Option<T> {
        self.with_transport(|transport| transport.simulator().map(work))?
    }

    pub(crate) fn shared_state(&self) -> Shared<LinkState> {
        self.state.clone()
    }

    /// Numbers the port's openings. Once it has been opened afresh, nothing behind it is known.
    pub(crate) fn connection(&self) -> u64 {
        self.connections.get()
    }

    pub(crate) fn settings(&self) -> LineSettings {
        *self.settings.lock()
    }

    /// Changes the open port's baud rate and format.
    pub(crate) fn set_settings(&self, line: LineSettings) -> Result<(), LinkError> {
        *self.settings.lock() = line;
        let outcome = self.with_bytes(|port| port.set_line(line)).unwrap_or(Ok(()));
        outcome.map_err(|cause| LinkError::other(&self.name, cause))
    }

    /// Takes on what the instrument's description says, where the link says nothing.
    pub(crate) fn suit(&self, shipped: Option<LineSettings>, flow: FlowControl) {
        let line = self.settings();
        if shipped.is_some_and(|it| it.format.stop_bits() > line.format.stop_bits()) {
            // A port that refuses this is gone, which its next use shows.
            let _ = self.set_settings(line.with_two_stop_bits());
        }
        if self.flow.get() == FlowControl::Usual && flow != FlowControl::Usual {
            self.flow.set(flow);
            self.with_bytes(|port| port.set_flow(flow));
        }
    }

    pub(crate) fn set_dtr(&self, high: bool) {
        self.with_bytes(|port| port.set_dtr(high));
    }

    pub(crate) fn is_up(&self) -> bool {
        *self.state.lock() == LinkState::Up
    }

    pub(crate) fn is_socket(&self) -> bool {
        self.is_socket
    }

    pub(crate) fn carries_eight_bits(&self) -> bool {
        self.carries_eight_bits
    }

    pub(crate) fn uses_xon_xoff(&self) -> bool {
        self.flow.get() == FlowControl::XonXoff && !self.is_socket
    }

    fn check(&self) -> Result<(), LinkError> {
        match &*self.state.lock() {
            LinkState::Down(error) => Err(error.clone()),
            _ => Ok(()),
        }
    }

    /// Waits out the first attempt to open the port, and the first to connect a closed socket again.
    pub(crate) async fn ready(&self) -> Result<(), LinkError> {
        self.changed.until(|| *self.state.lock() != LinkState::Opening).await;
        if let Some(closed_at) = self.closed_at.get() {
            let attempted = self.changed.until(|| self.closed_at.get().is_none());
            unless(attempted, self.clock.sleep_until(closed_at + RECONNECTING)).await;
        }
        self.check()
    }

    pub(crate) fn dsr(&self) -> Option<bool> {
        self.with_bytes(|port| port.dsr())?
    }

    pub(crate) fn watch(&self, watcher: &Watcher) {
        self.tap.add(watcher);
        self.with_simulator(|simulator| simulator.set_tap(true));
    }

    /// Shows the monitor a message that has passed a [`MessagePort`].
    pub(crate) fn show(&self, leg: &Leg, message: &[u8]) {
        self.tap.tell(leg, message, self.clock.now());
    }

    /// Fails while the line belongs to another master.
    pub(crate) fn may_send(&self) -> Result<(), LinkError> {
        match (self.listens_only, self.is_slave.get()) {
            (true, _) => Err(LinkError::ListenOnly),
            (_, true) => Err(LinkError::ActingAsSlave),
            _ => Ok(()),
        }
    }

    /// Reserves sending for the caller. Call it only after [`may_send`](Self::may_send) has agreed.
    pub(crate) fn take_slave_role(&self) -> SlaveRole<'_> {
        self.is_slave.set(true);
        SlaveRole(self)
    }

    /// Hands the bytes to the port, and gives the time by which they will have left it.
    pub(crate) async fn write(&self, bytes: &[u8]) -> Result<Instant, LinkError> {
        self.may_send()?;
        self.transmit(bytes).await
    }

    async fn transmit(&self, mut bytes: &[u8]) -> Result<Instant, LinkError> {
        let gone_by = self.clock.now() + self.settings().time_for(bytes.len());
        self.check()?;
        self.tap.tell(&Leg::Sent, bytes, self.clock.now());
        while !bytes.is_empty() {
            self.check()?;
            let outcome = self.with_bytes(|port| port.write_some(bytes)).unwrap_or(Ok(0));
            let port = || self.name.clone();
            match outcome {
                Ok(count @ 1..) => bytes = &bytes[count..],
                Err(error) if !is_transient(&error) => {
                    // The reading side may know more, such as a server's last words.
                    let explained = self.changed.until(|| self.check().is_err());
                    unless(explained, self.clock.sleep(Duration::from_millis(100))).await;
                    self.check()?;
                    self.hang_up(LinkError::Lost { port: port(), cause: error.to_string() });
                }
                _ if self.clock.now() > gone_by + WRITE_STALL => {
                    self.hang_up(LinkError::Blocked(port()))
                }
                _ => self.clock.sleep(Duration::from_millis(5)).await,
            }
        }
        Ok(gone_by.max(self.clock.now()))
    }

    /// Closes the transport for good, whoever still holds this port.
    pub(crate) fn close(&self) {
        self.transport.take();
        *self.state.lock() = LinkState::Down(LinkError::Replaced);
        self.changed.notify();
    }

    fn hang_up(&self, error: LinkError) {
        self.with_transport(|transport| transport.hang_up());
        self.enter(LinkState::Down(error));
    }

    /// Call after a request went unanswered: a serial server can die without closing its socket.
    pub(crate) fn note_silence(&self) {
        let mute = self.clock.now() - self.last_heard.get() > MUTE_LIMIT;
        if mute && self.is_socket && self.check().is_ok() {
            self.hang_up(LinkError::Mute(self.name.clone()));
        }
    }

    /// The next byte, or `None` if there is none by the deadline.
    pub(crate) async fn read(&self, deadline: Instant) -> Result<Option<u8>, LinkError> {
        let connection = self.connection();
        self.peek(deadline).await;
        if connection != self.connection() && self.is_socket {
            return Err(LinkError::Closed { port: self.name.clone(), said: String::new() });
        }
        self.take_byte().map_or_else(|| self.check().map(|()| None), |byte| Ok(Some(byte)))
    }

    /// Like [`read`](Self::read), but leaves the byte where it is.
    pub(crate) async fn peek(&self, deadline: Instant) -> Option<u8> {
        if self.inbox.borrow().is_empty() && self.clock.now() < deadline {
            let connection = self.connection();
            let is_lost = || self.check().is_err() || connection != self.connection();
            let news = self.changed.until(|| !self.inbox.borrow().is_empty() || is_lost());
            unless(news, self.clock.sleep_until(deadline)).await;
        }
        self.inbox.borrow().front().copied()
    }

    /// The next byte, if it is here already.
    pub(crate) fn take_byte(&self) -> Option<u8> {
        self.inbox.borrow_mut().pop_front()
    }

    pub(crate) fn has_input(&self) -> bool {
        !self.inbox.borrow().is_empty()
    }

    /// When the last byte arrived.
    pub(crate) fn last_heard(&self) -> Instant {
        self.last_heard.get()
    }
}
