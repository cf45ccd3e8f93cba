//! "All outputs off", and the hold that follows it.

use std::cell::Cell;

use futures::future::join_all;

use super::Lab;
use crate::event::EventKind;
use crate::instrument::Reason;
use crate::project::Station;
use crate::runtime::Priority;

/// What "All outputs off" achieved.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct OutputsOff {
    /// The names of the sources, and of the masters with programs, that are now off.
    pub reached: Vec<String>,
    pub missed: Vec<(String, Reason)>,
}

impl Lab {
    /// Stops the masters' programs and puts every source in its safe state, ahead of all other
    /// traffic. A run goes on measuring, but changes no output until it is told that it may.
    pub async fn all_outputs_off(&self) -> OutputsOff {
        self.outputs_held().set(true);
        self.0.surroundings.switch_offs.set(self.switch_offs() + 1);
        let project = self.project();
        let is_source = |station: &Station| {
            let known =
                self.0.drivers.borrow().get(&station.id).and_then(|driver| driver.description());
            known
                .as_deref()
                .or(self.library().describe(&project, &station.model))
                .or(self.library().recognise(&project, &station.identity))
                .is_some_and(|d| d.is_source())
        };
        let switch_off = async |station: &Station| {
            let turn = self.instrument(&station.id)?.turn(Priority::Safety).await;
            if is_source(station) { turn.make_safe().await } else { turn.halt_program().await }
        };
        let stations = || project.stations().map(|found| found.station);
        let (masters, sources): (Vec<_>, Vec<_>) = (
            stations().filter(|s| s.setup.has_program()).collect(),
            stations().filter(|s| is_source(s)).collect(),
        );
        // A source below a program is switched off once that has stopped; the others need not wait.
        let (below, apart): (Vec<_>, Vec<_>) = sources.into_iter().partition(|source| {
            masters.iter().any(|m| m.stations.iter().any(|s| s.id == source.id))
        });
        // Each is journalled when it happens, not when the slowest has given up.
        let with_notice = async |station: &&Station| {
            let (name, outcome) = (station.label().to_owned(), switch_off(station).await);
            let (kind, text) = match &outcome {
                Ok(()) => (EventKind::Instrument, "outputs off".into()),
                Err(reason) => (EventKind::Failure, format!("NOT switched off: {reason}")),
            };
            self.notices().post(kind, &name, &text);
            (name, outcome)
        };
        let each = async |stations: &[&Station]| join_all(stations.iter().map(with_notice)).await;
        let in_turn = async { [each(&masters).await, each(&below).await].concat() };
        let (first, second) = futures::future::join(each(&apart), in_turn).await;
        let mut report = OutputsOff::default();
        for (name, outcome) in first.into_iter().chain(second) {
            match outcome {
                Ok(()) => report.reached.push(name),
                Err(reason) => report.missed.push((name, reason)),
            }
        }
        report
    }

    /// Lets gateway clients change outputs again after [`all_outputs_off`](Self::all_outputs_off).
    /// During a run, [`Control::ReleaseOutputs`](crate::run::Control::ReleaseOutputs) does that.
    pub fn allow_outputs(&self) {
        if !self.0.is_running.get() {
            self.outputs_held().set(false);
        }
    }

    pub(crate) fn switch_offs(&self) -> u64 {
        self.0.surroundings.switch_offs.get()
    }

    pub(crate) fn outputs_held(&self) -> &Cell<bool> {
        &self.0.surroundings.outputs_held
    }
}
