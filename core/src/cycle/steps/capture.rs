//! This step saves a trace beside the log.

use super::*;
use crate::instrument::trace;

impl Behaviour for Capture {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        let (station, description) = checker.described(&self.station)?;
        let no_traces = format!("{} is no scope or logic analyser", station.label());
        require(description.gives_traces(), no_traces)?;
        trace::check_capture(description, self).map_err(|error| error.to_string())
    }

    fn summary(&self, subject: &Subject<'_>) -> String {
        format!("Capture {} from {}", self.name, subject.name)
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        plan.talk(|traffic| traffic.capture(self));
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        Box::pin(async move {
            let csv = cx.with_station(async |locked| locked.capture(self).await).await;
            cx.rows.keep();
            let (csv, file) = (csv?, cx.journal.next_trace_file(&self.name));
            cx.rows.note(match cx.journal.with_files(|files| files.create(&file, csv)) {
                Some(true) => format!("trace saved as {file}"),
                Some(false) => format!("{file} is lost: the disk takes no data"),
                None => "trace not saved: this run keeps no files".into(),
            });
            Ok(())
        })
    }

    fn facts(&self) -> Facts<'_> {
        Facts { is_independent: true, ..Facts::of_command() }
    }
}
