//! A virtual session with short ways to do what tests do most.

use std::path::{Path, PathBuf};
use std::time::Duration;

use fieldbench_core::cycle::{Outcome, Run, RunOptions};
use fieldbench_core::description::Library;
use fieldbench_core::project::{Project, ProjectFile};
use fieldbench_core::protocol::{Failure, Request};
use fieldbench_core::sim::{Fault, Simulator};
use fieldbench_core::{Lab, Session};

pub(crate) fn builtin(name: &str) -> Project {
    ProjectFile::open(name).unwrap().project
}

/// A project with one simulated link. `link` is its further fields, and `rest` the project's.
pub(crate) fn project(link: &str, stations: &str, rest: &str) -> Project {
    let root = format!("(id: \"link\", kind: Master, stations: [{stations}])");
    let text = format!("(version: 1, links: [(simulated: true, {link} root: {root})], {rest})");
    ProjectFile::parse("test", &text).unwrap().project
}

pub(crate) struct Rig {
    pub(crate) project: Project,
    pub(crate) session: Session,
    out: tempfile::TempDir,
}

impl Rig {
    pub(crate) fn new(project: Project) -> Self {
        let session = Session::in_virtual_time(&project, &Library::builtin());
        Self { project, session, out: tempfile::tempdir().unwrap() }
    }

    pub(crate) fn job<T: Send + 'static>(
        &self,
        job: impl AsyncFnOnce(Lab) -> T + Send + 'static,
    ) -> T {
        self.session.wait(self.session.spawn(job)).unwrap()
    }

    /// Sends a message with its path on the first link, as `fieldbench send` does.
    pub(crate) fn send_bytes(&self, message: impl Into<Vec<u8>>) -> Result<Vec<u8>, Failure> {
        let (link, request) = (self.project.links[0].root.id.clone(), Request::new(message));
        self.job(async move |lab| Ok(lab.send(&link, request, |_| {}).await?.bytes))
    }

    pub(crate) fn send(&self, message: &str) -> Result<String, Failure> {
        self.send_bytes(message).map(|reply| String::from_utf8(reply).unwrap())
    }

    pub(crate) fn simulator<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Simulator) -> T + Send + 'static,
    ) -> T {
        let link = self.project.links[0].root.id.clone();
        self.job(async move |lab| lab.with_simulator(&link, work)).unwrap()
    }

    pub(crate) fn inject(&self, path: &[u8], fault: Fault) {
        let path = path.to_vec();
        assert!(self.simulator(move |simulator| simulator.inject(&path, fault)));
    }

    pub(crate) fn peek(&self, path: &[u8], query: &str) -> String {
        let (path, query) = (path.to_vec(), query.to_owned());
        self.simulator(move |simulator| simulator.peek(&path, &query)).unwrap()
    }

    /// The last messages that the instrument carried out.
    pub(crate) fn received(&self, path: &[u8]) -> Vec<String> {
        let path = path.to_vec();
        self.simulator(move |simulator| simulator.received(&path))
    }

    pub(crate) fn now_s(&self) -> f64 {
        self.session.now().since_start().as_secs_f64()
    }

    pub(crate) fn pass(&self, seconds: f64) {
        self.session.advance(Duration::from_secs_f64(seconds));
    }

    /// Starts the first cycle, with a run folder.
    pub(crate) fn start(&self) -> Run {
        let mut options = RunOptions::default();
        (options.out, options.keep_history) = (Some(self.out.path().into()), true);
        self.session.start_run(&self.project, options).unwrap()
    }

    /// Waits for the run to end, and reads its folder.
    pub(crate) fn finish(&self, run: &Run) -> Log {
        let outcome = self.session.wait(self.session.run_finished(run)).unwrap();
        let folder = run.status().folder.unwrap_or_else(|| panic!("no folder: {outcome}"));
        Log {
            data: Table::read(&folder.join("data.csv")),
            events: Table::read(&folder.join("events.csv")),
            outcome,
            folder,
        }
    }
}

pub(crate) struct Log {
    pub(crate) outcome: Outcome,
    pub(crate) folder: PathBuf,
    pub(crate) data: Table,
    pub(crate) events: Table,
}

impl Log {
    /// How many events have this in their text.
    pub(crate) fn events_with(&self, text: &str) -> usize {
        self.events.column("text").iter().filter(|event| event.contains(text)).count()
    }
}

#[derive(Debug)]
pub(crate) struct Table {
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn read(path: &Path) -> Self {
        let mut reader = csv::Reader::from_path(path).unwrap();
        let header = reader.headers().unwrap().iter().map(String::from).collect();
        Self { header, rows: reader.deserialize().map(Result::unwrap).collect() }
    }

    /// The column with this name, whatever its unit.
    pub(crate) fn column(&self, name: &str) -> Vec<&str> {
        let is_it = |title: &String| title == name || title.starts_with(&format!("{name} ["));
        let index = self
            .header
            .iter()
            .position(is_it)
            .unwrap_or_else(|| panic!("no {name} in {:?}", self.header));
        self.rows.iter().map(|row| row[index].as_str()).collect()
    }

    /// `None` for an empty cell.
    pub(crate) fn numbers(&self, name: &str) -> Vec<Option<f64>> {
        self.column(name)
            .into_iter()
            .map(|cell| (!cell.is_empty()).then(|| cell.parse().unwrap()))
            .collect()
    }
}
