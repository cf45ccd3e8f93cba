//! The demo bench, worked one instrument at a time.

use fieldbench_core::Priority;
use fieldbench_core::instrument::{LockedInstrument, Reason};
use fieldbench_core::project::ProjectFile;

use crate::rig::{Rig, builtin};
use crate::transcript::options;

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "{found} is not near {expected}");
}

impl Rig {
    /// The demo bench with a 2 kHz sine of 1 Vpp on the filter, and this for its cycle's fields.
    pub(crate) fn humming(cycle: &str) -> Self {
        let mut project = builtin("demo");
        let cycles = ProjectFile::parse("test", &format!("(version: 1, cycles: [({cycle})])"));
        (project.cycles, project.alarms) = (cycles.unwrap().project.cycles, Vec::new());
        let rig = Self::new(project);
        rig.order("generator", "OUTP:LOAD INF;:APPL:SIN 2000,1,0");
        rig
    }

    /// One instrument on the PC's own cable, with a steady signal of its own.
    pub(crate) fn cabled(id: &str, model: &str, line: &str) -> Self {
        let root = format!("(id: \"{id}\", model: \"{model}\", simulation: (wiring: Unconnected))");
        let link = format!("(simulated: true, mode: Direct, line: \"{line}\", root: {root})");
        Self::new(
            ProjectFile::parse("test", &format!("(version: 1, links: [{link}])")).unwrap().project,
        )
    }

    pub(crate) fn operate<T: Send + 'static>(
        &self,
        station: &'static str,
        work: impl AsyncFnOnce(LockedInstrument) -> T + Send + 'static,
    ) -> T {
        self.job(async move |lab| {
            work(lab.instrument(&station.into()).unwrap().lock(Priority::Operator).await).await
        })
    }

    pub(crate) fn order(&self, station: &'static str, message: &'static str) {
        self.operate(station, async move |locked| locked.command(message).await).unwrap();
    }

    pub(crate) fn value(
        &self,
        station: &'static str,
        quantity: &str,
        chosen: &[(&str, &str)],
    ) -> Result<f64, Reason> {
        let (quantity, chosen) = (quantity.to_owned(), options(chosen));
        self.operate(station, async move |locked| locked.measure(&quantity, &chosen).await.value)
    }
}
