//! These tests put a scripted instrument behind a transport that carries messages.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::Instant;

use crate::base::StationPath;
use crate::description::Library;
use crate::executor::{Clock, Pending, Priority, Shared, unless};
use crate::lab::Session;
use crate::project::{Link, Mode, Project};
use crate::protocol::{self, Failure, Request, StationLock};
use crate::transport::{LinkError, LinkState, MessagePort, Port, Tap, Transport};

/// It takes 700 ms over a voltage, and keeps each reply until it is read or cleared.
struct Meter {
    clock: Clock,
    output: RefCell<VecDeque<(Instant, &'static [u8])>>,
    heard: RefCell<Vec<String>>,
    refuses_clear: Cell<bool>,
}

impl Meter {
    fn hear(&self, what: &str) -> Pending<'_, Result<(), LinkError>> {
        self.heard.borrow_mut().push(what.into());
        Box::pin(async { Ok(()) })
    }
}

impl MessagePort for Meter {
    fn write<'a>(&'a self, message: &'a [u8]) -> Pending<'a, Result<(), LinkError>> {
        let now = self.clock.now();
        self.output.borrow_mut().extend(match message {
            b"VOLT?" => Some((now + Duration::from_millis(700), b"5.0\n".as_slice())),
            b"CURR?" => Some((now, b"0.1\r\n".as_slice())),
            b"DATA?" => Some((now, b"#12\r\n".as_slice())),
            _ => None,
        });
        self.hear(str::from_utf8(message).unwrap())
    }

    fn read(&self, deadline: Instant) -> Pending<'_, Result<Option<Vec<u8>>, LinkError>> {
        Box::pin(async move {
            let ready = self.output.borrow().front().map_or(deadline, |reply| reply.0);
            self.clock.sleep_until(ready.min(deadline)).await;
            let reply = self.output.borrow_mut().pop_front_if(|reply| reply.0 <= deadline);
            Ok(reply.map(|reply| reply.1.to_vec()))
        })
    }

    fn clear(&self) -> Pending<'_, Result<(), LinkError>> {
        if self.refuses_clear.get() {
            return Box::pin(async { Err(LinkError::Blocked("test".into())) });
        }
        self.output.take();
        self.hear("clear")
    }

    fn go_to_local(&self) -> Pending<'_, Result<(), LinkError>> {
        self.hear("local")
    }
}

impl Transport for Rc<Meter> {
    fn pump(&mut self, _: Instant, _: &mut VecDeque<u8>, _: &Tap) -> Vec<LinkState> {
        vec![LinkState::Up]
    }

    fn messages(&self) -> Option<Rc<dyn MessagePort>> {
        Some(self.clone())
    }
}

/// Runs `work` on a link with the usual timeout of 500 ms, and gives all that the meter has heard.
fn heard_in(work: impl AsyncFnOnce(&StationLock, &Meter) + Send + 'static) -> Vec<String> {
    let session = Session::in_virtual_time(&Project::default(), &Library::builtin());
    let job = session.spawn(async move |lab| {
        let (link, clock) = (Link::new("meter".into(), "test", Mode::Direct), lab.clock());
        let meter = Rc::new(Meter {
            clock: clock.clone(),
            output: RefCell::default(),
            heard: RefCell::default(),
            refuses_clear: Cell::default(),
        });
        let port =
            Port::on(Ok(Box::new(meter.clone())), &link, Shared::default(), clock, lab.events());
        port.pump(clock.now());
        let protocol = protocol::open(&link, clock, port);
        work(&protocol.lock_station(&StationPath::default(), Priority::Cycle).await, &meter).await;
        protocol.close().await;
        meter.heard.take()
    });
    session.wait(job).unwrap()
}

async fn ask(lock: &StationLock, message: &str) -> Result<Vec<u8>, Failure> {
    Ok(lock.ask(&Request::new(message)).await?.bytes)
}

#[test]
fn a_reply_loses_its_line_end_but_a_block_keeps_every_byte() {
    let heard = heard_in(async |lock, _| {
        assert_eq!(ask(lock, "CURR?").await.unwrap(), b"0.1");
        assert_eq!(ask(lock, "OUTP ON").await.unwrap(), b"");
        assert_eq!(ask(lock, "DATA?").await.unwrap(), b"#12\r\n");
    });
    assert_eq!(heard, ["clear", "CURR?", "OUTP ON", "DATA?", "local"]);
}

#[test]
fn a_late_or_abandoned_reply_is_never_taken_for_the_next() {
    heard_in(async |lock, meter| {
        assert_eq!(ask(lock, "VOLT?").await, Err(Failure::Silent(StationPath::default())));
        assert_eq!(ask(lock, "CURR?").await.unwrap(), b"0.1");
        let impatience = meter.clock.sleep(Duration::from_millis(100));
        assert_eq!(unless(ask(lock, "VOLT?"), impatience).await, None);
        assert_eq!(ask(lock, "CURR?").await.unwrap(), b"0.1");
    });
}

#[test]
fn only_a_switch_off_is_sent_to_an_instrument_that_cannot_be_cleared() {
    let heard = heard_in(async |lock, meter| {
        meter.refuses_clear.set(true);
        assert!(ask(lock, "OUTP ON").await.is_err());
        lock.ask(&Request::new("OUTP OFF").urgently()).await.unwrap();
        assert!(ask(lock, "CURR?").await.is_err());
    });
    assert_eq!(heard, ["OUTP OFF", "local"]);
}
