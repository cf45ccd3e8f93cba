//! The step that saves a trace beside the log.

use std::rc::Rc;

use crate::cycle::folder;
use crate::cycle::runner::Runner;
use crate::instrument::Reason;
use crate::project::{Capture, Section, Step};

impl Runner {
    pub(super) async fn capture(
        self: &Rc<Self>,
        section: Section,
        step: &Step,
        capture: &Capture,
    ) -> Result<(), Reason> {
        let csv =
            self.with_station(section, step, async |locked| locked.capture(capture).await).await;
        self.keep_row();
        let csv = csv?;
        // The folder is new and the count only rises, so no name comes twice.
        let number = self.traces_saved.get() + 1;
        self.traces_saved.set(number);
        let stem = format!("trace-{number:05}-{}", folder::slug(&capture.name));
        let file = format!("{}.csv", stem.trim_end_matches('-'));
        let saved = self.recorder.borrow().as_ref().map(|recorder| recorder.create(&file, csv));
        self.note(match saved {
            Some(true) => format!("trace saved as {file}"),
            Some(false) => format!("{file} is lost: the disk takes no data"),
            None => "trace not saved: this run keeps no files".into(),
        });
        Ok(())
    }
}
