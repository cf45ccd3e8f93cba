//! Preferences are what the window remembers between launches.

use std::path::{Path, PathBuf};

use fieldbench_core::files;
use serde::{Deserialize, Serialize};

use crate::places::Places;

const FILE: &str = "preferences.ron";
const RECENT_KEPT: usize = 8;

/// Fields that a file lacks take their defaults, and fields that are unknown here are ignored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Preferences {
    version: u32,
    /// `None` follows the system.
    pub(crate) dark: Option<bool>,
    /// Newest first.
    pub(crate) recent: Vec<PathBuf>,
    /// Where runs go, if not to the platform's usual folder.
    pub(crate) runs_folder: Option<PathBuf>,
    pub(crate) alarm_sound: bool,
}

impl Default for Preferences {
    fn default() -> Self {
        Self { version: 1, dark: None, recent: Vec::new(), runs_folder: None, alarm_sound: false }
    }
}

impl Preferences {
    /// Nothing here is worth refusing to start for, so a damaged file gives the defaults.
    pub(crate) fn load(places: &Places) -> Self {
        let text = files::read_text(&places.settings.join(FILE)).unwrap_or_default();
        ron::from_str(&text).unwrap_or_default()
    }

    pub(crate) fn save(&self, places: &Places) -> anyhow::Result<()> {
        std::fs::create_dir_all(&places.settings)?;
        let text = ron::ser::to_string_pretty(self, ron::ser::PrettyConfig::new())?;
        Ok(files::write_whole(&places.settings.join(FILE), text.as_bytes())?)
    }

    pub(crate) fn remember(&mut self, project: &Path) {
        let path = std::path::absolute(project).unwrap_or_else(|_| project.into());
        self.recent.retain(|known| *known != path);
        self.recent.insert(0, path);
        self.recent.truncate(RECENT_KEPT);
    }
}
