//! Discovery finds out what is on a link. It changes no instrument: stations get PINGs, and
//! instruments at most `*IDN?` or `$AAM`. `docs/network.md` describes the methods.

mod checklist;
mod difference;
mod import;
mod line_settings;
mod presence;

pub use checklist::checklist;
pub use difference::{Change, ChangeKind};
pub use line_settings::Detected;

pub use crate::protocol::scan::time::TimeModel;
pub use crate::protocol::scan::{
    AddressRange, Finding, Method, Monitor, Plan, Progress, RangeError, Sighting, Survey,
};

use std::time::Duration;

use crate::lab::Lab;
use crate::project::{Link, Project, StationId};
use crate::protocol::{self, Failure, Scan};

/// Tells how long the plan should take, if the link holds what the project says.
pub fn estimate(link: &Link, plan: Plan) -> Duration {
    (protocol::factory(link.mode).scan_time)(link, plan)
}

impl Lab {
    /// Surveys a link, giving way to all other traffic. It fails only if the link does; after
    /// [`Monitor::cancel`] it gives what it has found so far.
    pub async fn discover(
        &self,
        link: &StationId,
        plan: Plan,
        monitor: &Monitor,
    ) -> Result<Survey, Failure> {
        let project = self.project();
        let link = link_of(&project, link)?;
        let (library, protocol) = (self.library(), self.protocol(&link.root.id)?);
        let outstanding = Default::default();
        Scan { library, project: &project, link, protocol, plan, monitor, outstanding }.run().await
    }

    /// Tries baud rates, formats and modes until something answers. The link keeps its settings.
    /// On a bus the link's known stations are tried, and the first few addresses of `range`.
    pub async fn detect_settings(
        &self,
        link: &StationId,
        range: AddressRange,
        monitor: &Monitor,
    ) -> Result<Option<Detected>, Failure> {
        let project = self.project();
        let protocol = self.protocol(link)?;
        let work = line_settings::detect(&protocol, link_of(&project, link)?, range, monitor);
        crate::executor::unless(work, monitor.cancelled(self.clock(), || {}))
            .await
            .unwrap_or(Ok(None))
    }
}

fn link_of<'a>(project: &'a Project, id: &StationId) -> Result<&'a Link, Failure> {
    let link = project.links.iter().find(|link| link.root.id == *id);
    link.ok_or(Failure::Link(crate::transport::LinkError::NoPort))
}
