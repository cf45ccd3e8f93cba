//! A presence check keeps the tree's live state fresh while no run is using the buses.

use std::time::Duration;

use crate::base::StationPath;
use crate::lab::Lab;
use crate::project::{Link, StationKind};

const PAUSE: Duration = Duration::from_secs(10);

impl Lab {
    /// Pings every node in turn, for ever. No instrument sees any of it.
    pub async fn watch_presence(self) {
        // Edits often come in bursts, and each one starts this job afresh.
        self.sleep(Duration::from_millis(200)).await;
        loop {
            for link in &self.project().links {
                if link.abilities().has_nodes && !link.listen_only {
                    self.ping_tree(link).await;
                }
            }
            self.sleep(PAUSE).await;
        }
    }

    async fn ping_tree(&self, link: &Link) {
        let mut silent: Option<StationPath> = None;
        for found in
            link.stations().skip(1).filter(|found| found.station.kind != StationKind::Module)
        {
            let is_cut_off = silent.as_ref().is_some_and(|above| found.path.starts_with(above));
            if !is_cut_off && self.check_presence(&link.root.id, &found.path).await.is_err() {
                silent = Some(found.path);
            }
        }
    }
}
