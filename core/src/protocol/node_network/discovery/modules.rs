//! The ADAM modules behind an Advantech slave are found by the slave's own scan.

use std::time::Duration;

use fieldbench_wire::extension::variable::CHECKSUM_FLAG;

use super::Search;
use crate::base::StationPath;
use crate::executor::Priority;
use crate::protocol::scan::time::MODULE_WAIT;
use crate::protocol::scan::{AddressRange, Finding, Method};
use crate::protocol::{Failure, NodeAbilities, NodeScan, adam};

/// A scan that is not hurried waits this long at each of a slave's 256 module addresses.
const THOROUGH_WAIT: Duration = Duration::from_millis(100);
/// Behind a classic slave each empty address costs about a second, so a hurried scan ends here.
const LAST_HURRIED_ADDRESS: u8 = 0x0F;

fn slave_wait(method: Method) -> Duration {
    if method == Method::Fast { MODULE_WAIT } else { THOROUGH_WAIT }
}

pub(super) fn scan_time(method: Method) -> Duration {
    adam::pace_behind_slave(slave_wait(method)) * 256 * u32::from(method != Method::Recheck)
}

impl Search<'_> {
    async fn set_checksum_flag(&self, slave: &StationPath) -> Result<(), Failure> {
        match self.scan.known(slave).is_some_and(|station| station.checksum) {
            true => self.network.write_builtin(slave, Priority::Background, CHECKSUM_FLAG, 1).await,
            false => Ok(()),
        }
    }

    /// A slave that does not take the order is left to [`find_modules`](Self::find_modules).
    pub(super) async fn start_module_scan(&self, slave: &StationPath) {
        if !self.plan.identify || self.plan.method == Method::Recheck {
            return;
        }
        let abilities = self.network.node_abilities(slave, Priority::Background).await;
        let wait = slave_wait(self.plan.method);
        if matches!(abilities, Ok(NodeAbilities::Extended(_)))
            && self.set_checksum_flag(slave).await.is_ok()
            && let Ok(scan) =
                NodeScan::of_modules(self.network, slave, wait, Priority::Background).await
        {
            self.addressed.borrow_mut().push(slave.clone());
            self.scan.expect(slave, scan.ends_at(), Duration::ZERO);
            self.module_scans.borrow_mut().insert(slave.clone(), scan);
        }
    }

    pub(super) async fn find_modules(&self, slave: &StationPath) -> Result<(), Failure> {
        let outcome = match self.plan.identify || self.plan.method == Method::Recheck {
            true => self.name_modules_behind(slave).await,
            false => Ok(()),
        };
        self.scan.note_done(slave);
        match outcome {
            Err(failure) if !failure.ends_a_scan() => {
                self.scan.report(Finding::NoModules(slave.clone(), failure.to_string()));
                Ok(())
            }
            outcome => outcome,
        }
    }

    async fn name_modules_behind(&self, slave: &StationPath) -> Result<(), Failure> {
        let mut addresses = self.scan.known_below(slave);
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
            _ if self.plan.range == AddressRange::all(self.link.mode) => u8::MAX,
            _ => (*self.plan.range.addresses().end()).max(LAST_HURRIED_ADDRESS),
        };
        addresses.extend((0..=last).filter(|_| is_guessing));
        adam::name_modules_behind(self.scan, slave, &addresses).await?;
        if is_guessing && last < u8::MAX {
            self.scan.report(Finding::FewModules(slave.clone(), last));
        }
        Ok(())
    }
}
