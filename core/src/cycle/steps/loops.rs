//! The steps that run their own steps again and again.

use std::rc::Rc;
use std::time::Duration;

use super::contact::{RETRY_PAUSE, SWEEP_PATIENCE};
use super::{Flow, Halt};
use crate::cycle::runner::Runner;
use crate::instrument::{LockedInstrument, Reason};
use crate::project::{
    OnFailure, Section, StationId, Step, StepAddress, Sweep, Target, Value, WaitUntil,
};

/// Adds the stations that these steps, and those inside them, talk to.
fn stations_in<'a>(steps: &'a [Step], stations: &mut Vec<&'a StationId>) {
    for action in steps.iter().filter(|step| !step.disabled).map(|step| &step.action) {
        stations.extend(action.station().filter(|station| !stations.contains(station)));
        action.branches().into_iter().for_each(|(_, inside)| stations_in(inside, stations));
    }
}

impl Runner {
    pub(super) async fn sweep(
        self: &Rc<Self>,
        address: &StepAddress,
        step: &Step,
        sweep: &Sweep,
    ) -> Flow {
        let mut stations = Vec::new();
        stations_in(&sweep.steps, &mut stations);
        for point in sweep.points.values() {
            // An alarm that the last reading raised must act before the next point is driven.
            self.lab.clock().pause().await;
            self.show_as_active(address);
            for station in stations.iter().filter(|_| address.section != Section::Cleanup) {
                self.hold_sweep_for(station).await;
            }
            self.begin_row();
            let applied = match &sweep.target {
                Some(target) => self.set_point(address.section, step, target, point).await,
                None => Ok(()),
            };
            self.log_now(&sweep.channel, applied.clone().map(|()| point));
            self.hold(&sweep.channel);
            let lost = applied.clone().err().filter(Reason::is_loss_of_contact);
            let mut flow = applied.or_else(|reason| self.after_failure(address, step, &reason));
            if let Some(reason) = lost.filter(|_| step.on_failure == OnFailure::Usual) {
                let cause = || format!("the sweep \"{}\" lost its source: {reason}", sweep.channel);
                flow = self.halt_for(address, step, OnFailure::StopRun, cause).and(flow);
            }
            if flow.is_ok() {
                self.lab.sleep(sweep.settle).await;
                flow = self.run_list(&sweep.steps, address.first_inside(0)).await;
            } else {
                let inside = sweep.steps.iter().filter(|step| self.is_due(step, address.section));
                inside.for_each(|step| self.skip(step, address.section));
            }
            if let Err(stop @ Halt::StopRun(_)) = flow {
                return Err(stop);
            }
            self.end_row();
            self.let_go(&sweep.channel);
        }
        Ok(())
    }

    /// A source that is lost is waited for, and given the same point again, which changes nothing
    /// if it has that already. One that is not back in time is not waited for at later points.
    async fn set_point(
        self: &Rc<Self>,
        section: Section,
        step: &Step,
        target: &Target,
        point: f64,
    ) -> Result<(), Reason> {
        let is_given_up = self.given_up.borrow().contains(&target.station);
        let give_up = self.lab.now() + if is_given_up { Duration::ZERO } else { SWEEP_PATIENCE };
        let set = async |locked: &LockedInstrument| {
            locked.set(&target.setting, &target.options, &Value::Number(point)).await
        };
        loop {
            let outcome = self.with_station(section, step, set).await;
            if !outcome.as_ref().is_err_and(Reason::is_loss_of_contact) {
                self.given_up.borrow_mut().remove(&target.station);
                return outcome;
            }
            if self.lab.now() >= give_up {
                self.given_up.borrow_mut().insert(target.station.clone());
                return outcome;
            }
            self.lab.sleep(RETRY_PAUSE).await;
            self.wait_for_contact(&target.station, give_up - self.lab.now()).await;
            self.begin_row();
        }
    }

    pub(super) async fn wait_until(
        self: &Rc<Self>,
        address: &StepAddress,
        wait: &WaitUntil,
        timeout: Option<Duration>,
    ) -> Result<Result<(), Reason>, Halt> {
        let give_up = timeout.map(|timeout| self.lab.now() + timeout);
        let mut next_try = self.lab.now();
        loop {
            self.begin_row();
            if let Err(stop @ Halt::StopRun(_)) =
                self.run_list(&wait.steps, address.first_inside(0)).await
            {
                return Err(stop);
            }
            if self.evaluate(&wait.condition).is_ok_and(|value| value != 0.0) {
                return Ok(Ok(()));
            }
            if give_up.is_some_and(|give_up| self.lab.now() >= give_up) {
                return Ok(Err(Reason::TimedOut));
            }
            // Each try is a row, so the wait is on record as it goes.
            self.end_row();
            self.show_as_active(address);
            next_try =
                (next_try + wait.interval.max(Duration::from_millis(10))).max(self.lab.now());
            self.lab
                .clock()
                .sleep_until(give_up.map_or(next_try, |give_up| give_up.min(next_try)))
                .await;
        }
    }
}
