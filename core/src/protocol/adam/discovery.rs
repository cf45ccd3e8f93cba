//! Modules are found by asking each address for its name.

use std::collections::BTreeSet;
use std::time::Duration;

use fieldbench_wire::timing::MODULE_TIMEOUT;
use fieldbench_wire::{Exception, LineSettings, adam};

use super::Adam;
use crate::base::StationPath;
use crate::base::ascii::printable;
use crate::executor::Priority;
use crate::project::{Link, Mode, StationKind};
use crate::protocol::scan::{Finding, Method, Plan, Sighting, time};
use crate::protocol::{Failure, Request, Scan};

/// A slave's wait for one module's name.
const NAME_WAIT: Duration = Duration::from_millis(200);
const TRIES: u32 = 3;

/// What an empty module address costs.
fn pace(line: LineSettings, wait: Duration) -> Duration {
    line.time_for("$05M\r".len()) + wait
}

pub(in crate::protocol) fn pace_behind_slave(wait: Duration) -> Duration {
    pace(Mode::Adam.default_line(), wait)
}

pub(super) fn scan_time(link: &Link, plan: Plan) -> Duration {
    match plan.method {
        Method::Recheck => time::rechecking(link, plan),
        _ => time::pinging_below(link, plan, 0, link.root.stations.len(), plan.range.count()),
    }
}

pub(super) async fn find_own_modules(own_bus: &Adam, scan: &Scan<'_>) -> Result<(), Failure> {
    let root = StationPath::default();
    let addresses = match scan.plan.method {
        Method::Recheck => scan.known_below(&root),
        _ => scan.plan.range.addresses().collect(),
    };
    let hurry = Some(time::own_wait(scan.link, scan.plan.method));
    Search { scan, own_bus: Some(own_bus) }.name_modules(&root, &addresses, hurry).await
}

pub(in crate::protocol) async fn name_modules_behind(
    scan: &Scan<'_>,
    slave: &StationPath,
    addresses: &BTreeSet<u8>,
) -> Result<(), Failure> {
    Search { scan, own_bus: None }.name_modules(slave, addresses, None).await
}

struct Search<'a> {
    scan: &'a Scan<'a>,
    /// The protocol of an `adam` link, or `None` for modules behind a slave.
    own_bus: Option<&'a Adam>,
}

impl Search<'_> {
    /// `hurry` is the first wait at an address that the project does not have.
    async fn name_modules(
        &self,
        master: &StationPath,
        addresses: &BTreeSet<u8>,
        hurry: Option<Duration>,
    ) -> Result<(), Failure> {
        let each = pace(self.scan.link.line, hurry.unwrap_or(MODULE_TIMEOUT));
        let mut conflicts_in_a_row = 0;
        for (&address, left) in addresses.iter().zip((1..=addresses.len() as u32).rev()) {
            self.scan.expect_bus_time(master, each * left);
            let hurry = hurry.filter(|_| self.scan.known(&master.child(address)).is_none());
            let was_garbled = !self.name_module(master, address, hurry).await?;
            let mut is_garbled = was_garbled;
            for _ in 1..TRIES {
                is_garbled = is_garbled && !self.name_module(master, address, None).await?;
            }
            if is_garbled {
                self.scan.report(Finding::Conflict(master.child(address)));
            }
            conflicts_in_a_row = if is_garbled { conflicts_in_a_row + 1 } else { 0 };
            if conflicts_in_a_row > TRIES {
                self.scan.report(Finding::Noise(master.clone()));
                break;
            }
            // What garbled the first try may have been a late answer from just before.
            let before = addresses
                .range(..address)
                .rev()
                .take(TRIES as usize)
                .filter(|_| was_garbled && !is_garbled);
            for &earlier in before.filter(|earlier| !self.scan.has_seen(&master.child(**earlier))) {
                self.name_module(master, earlier, None).await?;
            }
        }
        Ok(())
    }

    /// Asks one address for its name, and lists the module if there is one. `false` if the answer
    /// was garbled.
    async fn name_module(
        &self,
        master: &StationPath,
        address: u8,
        hurry: Option<Duration>,
    ) -> Result<bool, Failure> {
        let query = format!("${address:02X}M");
        let lock = self.scan.protocol.lock_station(master, Priority::Background).await;
        // A classic slave's usual wait for a module outlasts its master's wait for the slave.
        let routed = Request::new(query.as_str()).leaving_settings().taking(NAME_WAIT);
        let outcome = match self.own_bus {
            Some(own) => {
                own.probe(address, query.as_bytes(), hurry.unwrap_or(self.scan.link.timeout)).await
            }
            None => lock.ask(&routed.waiting_at_most(NAME_WAIT)).await,
        };
        let module = Sighting::of(StationKind::Module);
        let sighting = match outcome {
            Ok(reply) => match adam::check_reply(query.as_bytes(), &reply.bytes, false) {
                Ok(name) => self.scan.recognised(&printable(name.value), module),
                Err(_) => return Ok(false),
            },
            Err(Failure::Refused(Exception::ModuleRefused)) => module,
            Err(failure) if failure.is_spoilt() => {
                return Ok(false);
            }
            Err(Failure::Silent(_)) if master.is_empty() => return Ok(true),
            Err(Failure::Refused(Exception::InstrumentSilent | Exception::Unexplained)) => {
                return Ok(true);
            }
            Err(failure) => return Err(failure),
        };
        self.scan.record(&master.child(address), sighting);
        Ok(true)
    }
}
