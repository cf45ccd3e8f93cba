//! "All outputs off" makes every source safe, and holds the outputs off until they are allowed.

use std::cell::Cell;

use futures::future::{join, join_all};

use super::Lab;
use crate::base::event::EventCode;
use crate::description::Description;
use crate::executor::Priority;
use crate::instrument::Reason;
use crate::project::Station;

/// This report says what "All outputs off" achieved. Every station that has outputs, or may have,
/// is in one of its lists.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct OutputsOff {
    /// The names of the sources that read back as off, and of the masters whose programs are stopped.
    pub reached: Vec<String>,
    /// Those that could not be reached, or are still on.
    pub missed: Vec<(String, Reason)>,
    /// Those whose outputs are not known to be off, each with a clause that says why.
    pub unknown: Vec<(String, String)>,
}

impl OutputsOff {
    /// Tells whether every output of the bench is known to be off.
    pub fn is_complete(&self) -> bool {
        self.missed.is_empty() && self.unknown.is_empty()
    }
}

const UNDESCRIBED: &str = "no description tells whether it has outputs, or how to switch them off";

impl Lab {
    /// Stops the masters' programs and puts every source in its safe state, ahead of all other
    /// traffic. A run goes on measuring, but changes no output until it is told that it may.
    pub async fn all_outputs_off(&self) -> OutputsOff {
        let shared = &self.0.state;
        self.outputs_held().set(true);
        shared.switch_offs.set(self.switch_offs() + 1);
        shared.known_off.borrow_mut().clear();
        let project = self.project();
        let stations = || project.stations().map(|found| found.station);
        let masters: Vec<_> = stations().filter(|it| it.setup.has_program()).collect();
        let sources =
            stations().filter(|it| self.describes(it, Description::is_source) == Some(true));
        let strangers: Vec<_> = stations()
            .filter(|it| self.describes(it, |_| true).is_none() && it.may_hide_outputs())
            .collect();
        // A source below a program is switched off once that has stopped; the others need not wait.
        let (below, apart): (Vec<_>, Vec<_>) =
            sources.partition(|source| masters.iter().any(|master| master.holds(&source.id)));
        let each = async |stations: &[&Station]| {
            join_all(stations.iter().map(|it| self.switch_off(it))).await
        };
        let in_turn = async { [each(&masters).await, each(&below).await].concat() };
        let (first, second) = join(each(&apart), in_turn).await;
        // Unknown instruments come last, since asking one what it is may take a whole timeout.
        let third = each(&strangers).await;
        let mut report = OutputsOff::default();
        for (name, outcome) in [first, second, third].concat().into_iter().flatten() {
            match outcome {
                Ok(None) => report.reached.push(name),
                Ok(Some(doubt)) => report.unknown.push((name, doubt)),
                Err(reason) => report.missed.push((name, reason)),
            }
        }
        report
    }

    /// What `holds` says of the station's description, if it has one.
    fn describes(&self, station: &Station, holds: fn(&Description) -> bool) -> Option<bool> {
        let met = self.0.drivers.borrow().get(&station.id).and_then(|driver| driver.description());
        let project = self.project();
        met.as_deref().or(self.library().description_of(&project, station)).map(holds)
    }

    /// Switches one station off, and gives its name and what is not known to be off there, or
    /// `None` if it has no outputs. Its event is posted at once, not after the slowest station.
    async fn switch_off(
        &self,
        station: &Station,
    ) -> Option<(String, Result<Option<String>, Reason>)> {
        let work = async {
            let locked = self.instrument(&station.id)?.lock(Priority::Safety).await;
            if station.setup.has_program() {
                return locked.node().halt_program().await.map(|()| Some(None));
            }
            if !locked.take_description_of(station) {
                // If it is silent it stays unknown, which is what is reported.
                let _ = locked.prepare().await;
            }
            match self.describes(station, Description::is_source) {
                Some(true) => locked.switch_off().await.map(Some),
                Some(false) => Ok(None),
                None => Ok(Some(Some(UNDESCRIBED.into()))),
            }
        };
        let outcome = work.await.transpose()?;
        let is_source = self.describes(station, Description::is_source) == Some(true);
        let (code, text) = match &outcome {
            Ok(None) => (EventCode::OutputsOff, "outputs off".into()),
            Ok(Some(doubt)) if is_source => {
                (EventCode::OutputsNotOff, format!("NOT known to be off: {doubt}"))
            }
            Ok(Some(doubt)) => (EventCode::OutputsNotOff, format!("NOT switched off: {doubt}")),
            Err(reason) => (EventCode::OutputsNotOff, format!("NOT switched off: {reason}")),
        };
        if outcome == Ok(None) && is_source {
            self.0.state.known_off.borrow_mut().insert(station.id.clone());
        }
        self.events().post(code, station.label(), &text);
        Some((station.label().to_owned(), outcome))
    }

    /// Lets gateway clients change outputs again after [`all_outputs_off`](Self::all_outputs_off).
    /// During a run, [`Control::ReleaseOutputs`](crate::cycle::Control::ReleaseOutputs) does that.
    pub fn allow_outputs(&self) {
        if !self.is_running() {
            self.outputs_held().set(false);
        }
    }

    pub(crate) fn switch_offs(&self) -> u64 {
        self.0.state.switch_offs.get()
    }

    pub(crate) fn outputs_held(&self) -> &Cell<bool> {
        &self.0.state.outputs_held
    }
}
