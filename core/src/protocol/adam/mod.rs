//! In this protocol the PC is master of a bus of ADAM modules, with no node between.

mod discovery;

pub(super) use discovery::{name_modules_behind, pace_behind_slave};

use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::{Exception, adam, timing};

use super::failure::ExchangeError;
use super::{
    Bus, Damage, Factory, Failure, Framing, Outcome, Protocol, Reply, Request, Scan, StationLock,
    Target, Unsendable,
};
use crate::executor::{Pending, Priority};
use crate::project::Link;

pub(super) const FACTORY: Factory = Factory {
    open: |bus| Rc::new(Adam { bus }),
    framing: Framing::Advantech,
    target_of,
    scan_time: discovery::scan_time,
};

fn target_of(bytes: &[u8], link: &Link) -> Option<Target> {
    let text = bytes.strip_suffix(b"\r")?;
    let has_checksum = link.root.checksum && adam::has_reply(text);
    let text = if has_checksum { adam::strip_checksum(text)? } else { text };
    adam::check_request(text).is_ok().then(|| Target::at_root(text))
}

struct Adam {
    bus: Rc<Bus>,
}

impl Protocol for Adam {
    fn bus(&self) -> &Rc<Bus> {
        &self.bus
    }

    fn transact<'a>(&'a self, lock: &'a StationLock, request: &'a Request) -> Outcome<'a> {
        Box::pin(async {
            let module = adam::check_request(&request.message).ok().flatten();
            let path = module.map_or_else(|| lock.path.clone(), |address| lock.path.child(address));
            let wait = request.limit.unwrap_or(self.bus.settings.timeout);
            let work = self.exchange(&request.message, wait);
            self.bus.on_the_wire(&path, lock.priority(), true, work).await
        })
    }

    fn discover<'a>(&'a self, scan: &'a Scan<'_>) -> Pending<'a, Result<bool, Failure>> {
        Box::pin(scan.until_cancelled(discovery::find_own_modules(self, scan)))
    }

    fn usual_wait(&self) -> Duration {
        timing::MODULE_TIMEOUT.max(self.bus.settings.timeout)
    }
}

impl Adam {
    /// Asks an address that may be empty.
    async fn probe(&self, address: u8, query: &[u8], wait: Duration) -> Result<Reply, Failure> {
        let (path, work) = ([address].into(), self.exchange(query, wait));
        let outcome = self.bus.on_the_wire(&path, Priority::Background, false, work).await;
        outcome.map_err(|error| error.failure)
    }

    async fn exchange(&self, request: &[u8], wait: Duration) -> Result<Reply, ExchangeError> {
        let address = adam::check_request(request)
            .map_err(|_| ExchangeError::unsent(Unsendable::NotForModule))?;
        self.bus.await_quiet().await.map_err(ExchangeError::unsent)?;
        let with_checksum = self.bus.settings.checksum && address.is_some();
        let checksum = with_checksum.then(|| adam::checksum(request));
        let text: Vec<u8> = request.iter().copied().chain(checksum.into_iter().flatten()).collect();
        let sent = self.bus.port.write(&[&text, b"\r".as_slice()].concat()).await?;
        let Some(address) = address else {
            self.bus.quiet_until.set(sent + Duration::from_millis(10).max(self.bus.settings.pause));
            return Ok(Reply { bytes: Vec::new(), measured_at: sent });
        };
        // Most replies carry no address, so after silence the bus stays quiet until the module has
        // surely given up. The name that a scan asks for does carry one.
        let is_probe = request.starts_with(b"$") && request.ends_with(b"M") && request.len() == 4;
        self.bus
            .quiet_until
            .set(sent + if is_probe { wait } else { timing::MODULE_TIMEOUT.max(wait + wait / 2) });
        let answer = self.bus.read_answer(&text, b'\r', sent + wait, &|_| {}).await?;
        let answer = answer.ok_or(Failure::Silent([address].into()))?;
        let line = answer.bytes.trim_ascii_start();
        let outcome = match adam::check_reply(request, line, with_checksum) {
            Ok(reply) => Ok(Reply { bytes: reply.text.to_vec(), measured_at: answer.began }),
            Err(Exception::ModuleRefused) => Err(Failure::Refused(Exception::ModuleRefused).into()),
            Err(_) => return Err(Damage::Module.into()),
        };
        self.bus.quiet_until.set(self.bus.clock.now() + self.bus.settings.pause);
        outcome
    }
}
