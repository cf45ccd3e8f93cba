//! Before its first step a run opens its links, awaits its time, and readies folder and instruments.

use std::collections::BTreeSet;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use chrono::{DateTime, Days, Local, NaiveTime};
use futures::future::join_all;

use super::Runner;
use crate::base::event::{EventCode, Subscriber};
use crate::cycle::{Outcome, Phase, RunOptions, folder};
use crate::executor::Priority;
use crate::files::FileError;
use crate::instrument::Reason;
use crate::log::writer::LogWriter;
use crate::project::{Link, Located};

fn failed(cause: impl ToString) -> Outcome {
    Outcome::Failed(cause.to_string())
}

impl Runner {
    /// Nothing is created, and nothing sent, unless every link that the cycle needs can be opened.
    pub(super) async fn open(&self, options: &RunOptions) -> Result<(), Outcome> {
        let used = self.cycle.stations();
        let links =
            used.iter().filter_map(|id| Some(&self.steps.project.station(id)?.link.root.id));
        for link in links.collect::<BTreeSet<_>>() {
            self.lab.link_ready(link).await.map_err(failed)?;
        }
        if let Some(time) = self.cycle.start_at {
            self.enter(Phase::Scheduled);
            self.wait_for_time_of_day(time).await;
            self.enter(Phase::Starting);
        }
        let now = self.lab.now();
        self.journal.started.set(now);
        self.journal.live.lock().status.started = Some((now, self.lab.clock().calendar(now)));
        if let Some(out) = &options.out {
            self.open_folder(out, options.cycle).map_err(failed)?;
        }
        // Start ends an earlier hold, but not one that came while the run was waiting.
        if !self.was_switched_off() {
            self.lab.outputs_held().set(false);
        }
        self.alarms.watch(&self.steps.project.alarms, |station| used.contains(station));
        let journal = self.journal.clone();
        let subscriber: Subscriber = Rc::new(move |notice| {
            if !notice.is_of_a_run {
                journal.add(notice);
            }
        });
        self.lab.events().subscribe(&subscriber);
        self.subscriber.replace(Some(subscriber));
        let (code, simulated) = match self.steps.project.links.iter().any(Link::is_virtual) {
            true => (EventCode::SimulationStarted, ", simulated"),
            false => (EventCode::RunStarted, ""),
        };
        let text = format!("started (Fieldbench {}{simulated})", env!("CARGO_PKG_VERSION"));
        self.journal.event(code, &self.cycle.name, &text);
        Ok(())
    }

    /// Goes by the calendar clock, looking at it often, since that is the clock the operator meant.
    async fn wait_for_time_of_day(&self, time: NaiveTime) {
        let local_now =
            || DateTime::<Local>::from(self.lab.clock().calendar(self.lab.now())).naive_local();
        let mut start = local_now().date().and_time(time);
        if start < local_now() {
            start = start.checked_add_days(Days::new(1)).unwrap_or(start);
        }
        while let Ok(left) = (start - local_now()).to_std() {
            self.lab.sleep(left.min(Duration::from_secs(10))).await;
        }
    }

    fn open_folder(&self, out: &Path, cycle: usize) -> Result<(), FileError> {
        let started = self.lab.clock().calendar(self.journal.started.get());
        let path = folder::create(out, &self.steps.project.name, started)?;
        self.journal.writer.replace(Some(LogWriter::start(&path)?));
        self.journal.live.lock().status.folder = Some(path);
        self.steps.rows.open_data_files();
        self.journal.write("events.csv", folder::events_header());
        self.write_project(cycle)
    }

    /// The project as it runs: its cycle first, and the identities as far as they are known.
    fn write_project(&self, cycle: usize) -> Result<(), FileError> {
        let mut project = self.steps.project.clone();
        if let Some(up_to_ours) = project.cycles.get_mut(..=cycle) {
            up_to_ours.rotate_right(1);
        }
        for id in self.cycle.stations() {
            if let (Some(station), Ok(instrument)) =
                (project.station_mut(id), self.lab.instrument(id))
            {
                station.identity.clone_from(&instrument.0.status.lock().identity);
            }
        }
        if let Some(writer) = self.journal.writer.borrow().as_ref() {
            writer.replace("project.ron", project.to_ron()?.into_bytes());
        }
        Ok(())
    }

    /// Identifies the instruments and loads the nodes. One that is silent does not stop the run.
    pub(super) async fn get_ready(&self, options: &RunOptions) -> Result<(), Outcome> {
        let used = self.cycle.stations();
        let is_involved = |found: &Located<'_>| {
            used.contains(&found.station.id)
                || (options.out.is_some() && !found.station.setup.is_empty())
        };
        let stations: Vec<_> =
            self.steps.project.stations().filter(is_involved).map(|found| found.station).collect();
        let preparations = stations.iter().map(async |station| {
            let instrument = self.lab.instrument(&station.id)?;
            instrument.0.start_afresh();
            // As the operator, who pressed Start, so that a station left out earlier gets a new chance.
            let locked =
                instrument.lock(Priority::Operator).await.for_run(&self.steps.context, None);
            locked.prepare().await?;
            let identity = instrument.0.status.lock().identity.clone();
            if !identity.is_empty() {
                let text = format!("identified as {identity}");
                self.journal.event(EventCode::Identified, station.label(), &text);
            }
            Ok::<_, Reason>(locked)
        });
        let prepared: Vec<_> = join_all(preparations.map(async |work| work.await.is_ok())).await;
        // After the instruments, since a program starts using them at once.
        for (station, _) in
            stations.iter().zip(prepared).filter(|(s, is_there)| *is_there && !s.setup.is_empty())
        {
            let load = async {
                let locked = self.lab.instrument(&station.id)?.lock(Priority::Cycle).await;
                locked.for_run(&self.steps.context, None).node().load_setup().await
            };
            if let Err(reason) = load.await {
                let text = format!("node set-up not loaded: {reason}");
                self.journal.event(EventCode::SetUpFailed, station.label(), &text);
            }
        }
        self.write_project(options.cycle).map_err(failed)
    }
}
