//! A presence check keeps the tree's live state fresh while no run is using the buses.

use std::time::Duration;

use fieldbench_core::project::{Link, StationKind};
use fieldbench_core::{Lab, StationPath};

const PAUSE: Duration = Duration::from_secs(10);

/// Pings every node in turn, for ever. No instrument sees any of it.
pub(super) async fn watch(lab: Lab) {
    // Edits often come in bursts, and each one starts this job afresh.
    lab.sleep(Duration::from_millis(200)).await;
    loop {
        for link in lab
            .project()
            .links
            .iter()
            .filter(|link| link.abilities().has_nodes && !link.listen_only)
        {
            ping_tree(&lab, link).await;
        }
        lab.sleep(PAUSE).await;
    }
}

async fn ping_tree(lab: &Lab, link: &Link) {
    let mut silent: Option<StationPath> = None;
    for found in link.stations().skip(1).filter(|found| found.station.kind != StationKind::Module) {
        let is_cut_off = silent.as_ref().is_some_and(|above| found.path.starts_with(above));
        if !is_cut_off && lab.check_presence(&link.root.id, &found.path).await.is_err() {
            silent = Some(found.path);
        }
    }
}
