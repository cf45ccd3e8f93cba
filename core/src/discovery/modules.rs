//! The ADAM modules behind an Advantech slave, or on the PC's own bus.

use std::collections::BTreeSet;
use std::time::Duration;

use fieldbench_wire::extension::variable::CHECKSUM_FLAG;
use fieldbench_wire::timing::MODULE_TIMEOUT;
use fieldbench_wire::{Exception, adam};

use super::search::{Outstanding, Search};
use super::{Finding, Method, Sighting, time};
use crate::base::StationPath;
use crate::base::ascii::printable;
use crate::executor::Priority;
use crate::project::{Link, Mode, StationKind};
use crate::protocol::{Failure, FailureKind, NodeAbilities, NodeScan, Request, ends_a_scan};

/// The wait of the other methods, for a slave's 256 module addresses.
const THOROUGH_WAIT: Duration = Duration::from_millis(100);
/// A slave's wait for one module's name.
const NAME_WAIT: Duration = Duration::from_millis(200);
/// Behind a classic slave each empty address costs about a second, so a hurried scan ends here.
const LAST_HURRIED_ADDRESS: u8 = 0x0F;
const TRIES: u32 = 3;

fn slave_wait(method: Method) -> Duration {
    if method == Method::Fast { NodeScan::MODULE_WAIT } else { THOROUGH_WAIT }
}

pub(super) fn scan_time(link: &Link, method: Method) -> Duration {
    let is_searched = link.abilities().has_nodes && method != Method::Recheck;
    NodeScan::module_pace(Mode::Adam.default_line(), slave_wait(method))
        * 256
        * u32::from(is_searched)
}

impl Search<'_> {
    async fn set_checksum_flag(&self, slave: &StationPath) -> Result<(), Failure> {
        match self.known(slave).is_some_and(|station| station.checksum) {
            true => self.bus.write_builtin(slave, Priority::Background, CHECKSUM_FLAG, 1).await,
            false => Ok(()),
        }
    }

    /// A slave that does not take the order is left to [`find_modules`](Self::find_modules).
    pub(super) async fn start_module_scan(&self, slave: &StationPath) {
        if !self.plan.identify || self.plan.method == Method::Recheck {
            return;
        }
        let abilities = self.bus.node_abilities(slave, Priority::Background).await;
        if matches!(abilities, Ok(NodeAbilities::Extended(_)))
            && self.set_checksum_flag(slave).await.is_ok()
            && let Ok(scan) = NodeScan::of_modules(
                &self.bus,
                slave,
                slave_wait(self.plan.method),
                Priority::Background,
            )
            .await
        {
            self.addressed.borrow_mut().push(slave.clone());
            self.set_outstanding(
                slave,
                Outstanding { scanned_at: scan.ends_at(), ..Outstanding::default() },
            );
            self.module_scans.borrow_mut().insert(slave.clone(), scan);
        }
    }

    pub(super) async fn find_modules(&self, slave: &StationPath) -> Result<(), Failure> {
        let outcome = match self.plan.identify || self.plan.method == Method::Recheck {
            true => self.name_modules_behind(slave).await,
            false => Ok(()),
        };
        self.outstanding.borrow_mut().remove(slave);
        match outcome {
            Err(failure) if !ends_a_scan(&failure) => {
                self.report(Finding::NoModules(slave.clone(), failure.to_string()));
                Ok(())
            }
            outcome => outcome,
        }
    }

    async fn name_modules_behind(&self, slave: &StationPath) -> Result<(), Failure> {
        let mut addresses = self.known_below(slave);
        let scan = self.module_scans.borrow_mut().remove(slave);
        let is_guessing = scan.is_none() && self.plan.method != Method::Recheck;
        match scan {
            Some(mut scan) => {
                addresses.extend(scan.finish().await?.iter().map(|found| found.address))
            }
            None => self.set_checksum_flag(slave).await?,
        }
        let last = match self.plan.method {
            Method::Fast => LAST_HURRIED_ADDRESS,
            _ if self.plan.range == super::AddressRange::all(self.link.mode) => u8::MAX,
            _ => self.plan.range.last.max(LAST_HURRIED_ADDRESS),
        };
        addresses.extend((0..=last).filter(|_| is_guessing));
        self.name_modules(slave, &addresses, None).await?;
        if is_guessing && last < u8::MAX {
            self.report(Finding::FewModules(slave.clone(), last));
        }
        Ok(())
    }

    pub(super) async fn find_own_modules(&self) -> Result<(), Failure> {
        let root = StationPath::default();
        let addresses = match self.plan.method {
            Method::Recheck => self.known_below(&root),
            _ => self.plan.range.addresses().collect(),
        };
        self.name_modules(&root, &addresses, Some(time::own_wait(self.link, self.plan.method)))
            .await
    }

    /// `hurry` is the first wait at an address that the project does not have.
    async fn name_modules(
        &self,
        master: &StationPath,
        addresses: &BTreeSet<u8>,
        hurry: Option<Duration>,
    ) -> Result<(), Failure> {
        let each = NodeScan::module_pace(self.link.line, hurry.unwrap_or(MODULE_TIMEOUT));
        let mut conflicts_in_a_row = 0;
        for (&address, left) in addresses.iter().zip((1..=addresses.len() as u32).rev()) {
            self.set_outstanding(
                master,
                Outstanding { bus_time: each * left, ..Outstanding::default() },
            );
            let hurry = hurry.filter(|_| self.known(&master.child(address)).is_none());
            let was_garbled = !self.name_module(master, address, hurry).await?;
            let mut is_garbled = was_garbled;
            for _ in 1..TRIES {
                is_garbled = is_garbled && !self.name_module(master, address, None).await?;
            }
            if is_garbled {
                self.report(Finding::Conflict(master.child(address)));
            }
            conflicts_in_a_row = if is_garbled { conflicts_in_a_row + 1 } else { 0 };
            if conflicts_in_a_row > TRIES {
                self.report(Finding::Noise(master.clone()));
                break;
            }
            // What garbled the first try may have been a late answer from just before.
            let before = addresses
                .range(..address)
                .rev()
                .take(TRIES as usize)
                .filter(|_| was_garbled && !is_garbled);
            for &earlier in before.filter(|earlier| !self.has_seen(&master.child(**earlier))) {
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
        let lock = self.bus.lock_station(master, Priority::Background).await;
        // A classic slave's usual wait for a module outlasts its master's wait for the slave.
        let routed = Request::new(query.as_str())
            .leaving_settings()
            .taking(NAME_WAIT)
            .waiting_at_most(NAME_WAIT);
        let outcome = match master.is_empty() {
            true => {
                self.bus.probe_module(query.as_bytes(), hurry.unwrap_or(self.link.timeout)).await
            }
            false => lock.ask(&routed).await,
        };
        let module = Sighting::of(StationKind::Module);
        let sighting = match outcome {
            Ok(reply) => match adam::check_reply(query.as_bytes(), &reply.bytes, false) {
                Ok(name) => self.recognised(&printable(name.value), module),
                Err(_) => return Ok(false),
            },
            Err(Failure::Refused(Exception::ModuleRefused)) => module,
            Err(failure)
                if matches!(failure.kind(), FailureKind::Damaged | FailureKind::Foreign) =>
            {
                return Ok(false);
            }
            Err(Failure::Silent(_)) if master.is_empty() => return Ok(true),
            Err(Failure::Refused(Exception::InstrumentSilent | Exception::Unexplained)) => {
                return Ok(true);
            }
            Err(failure) => return Err(failure),
        };
        self.record(&master.child(address), sighting);
        Ok(true)
    }
}
