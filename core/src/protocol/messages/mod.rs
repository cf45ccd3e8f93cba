//! This protocol talks to one instrument through a port that carries whole messages.

#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::rc::Rc;

use fieldbench_wire::scpi;

use super::failure::ExchangeError;
use super::{Bus, Failure, Outcome, Protocol, Reply, Request, Scan, StationLock};
use crate::base::StationPath;
use crate::executor::Pending;
use crate::transport::{Leg, MessagePort};

struct Messages {
    bus: Rc<Bus>,
    port: Rc<dyn MessagePort>,
    /// No reply to an earlier message can still come.
    is_in_step: Cell<bool>,
}

pub(super) fn open(bus: Rc<Bus>, port: Rc<dyn MessagePort>) -> Rc<dyn Protocol> {
    // Another program may have left a reply unread.
    Rc::new(Messages { bus, port, is_in_step: Cell::new(false) })
}

impl Messages {
    async fn exchange(&self, request: &Request) -> Result<Reply, ExchangeError> {
        // The flag is taken before anything is sent, so that it holds if the caller stops waiting.
        let cleared = if self.is_in_step.take() { Ok(()) } else { self.port.clear().await };
        // A message that switches outputs off is sent even if the device clear has failed.
        if !request.is_urgent || request.has_reply {
            cleared.clone().map_err(ExchangeError::unsent)?;
        }
        self.bus.port.show(&Leg::Sent, &request.message);
        self.port.write(&request.message).await?;
        let mut bytes = Vec::new();
        if request.has_reply {
            let deadline = self.bus.clock.now() + request.patience(self.bus.settings.timeout);
            bytes =
                self.port.read(deadline).await?.ok_or(Failure::Silent(StationPath::default()))?;
            self.bus.port.show(&Leg::Received, &bytes);
            let line = bytes.strip_suffix(b"\n").filter(|line| scpi::is_one_message(line));
            bytes.truncate(line.map_or(bytes.len(), |line| scpi::without_cr(line).len()));
        }
        self.is_in_step.set(cleared.is_ok());
        Ok(Reply { bytes, measured_at: self.bus.clock.now() })
    }
}

impl Protocol for Messages {
    fn bus(&self) -> &Rc<Bus> {
        &self.bus
    }

    fn transact<'a>(&'a self, lock: &'a StationLock, request: &'a Request) -> Outcome<'a> {
        Box::pin(self.bus.on_the_wire(&lock.path, lock.priority(), true, self.exchange(request)))
    }

    fn discover<'a>(&'a self, scan: &'a Scan<'_>) -> Pending<'a, Result<bool, Failure>> {
        Box::pin(scan.until_cancelled(scan.find_lone_instrument()))
    }

    fn doubt_reply(&self) {
        self.is_in_step.set(false);
    }

    fn close(&self) -> Pending<'_, ()> {
        // There is nobody left to tell of a failure.
        Box::pin(async { drop(self.port.go_to_local().await) })
    }
}
