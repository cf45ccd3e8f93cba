//! A session is the handle through which a window or a command uses a project's equipment.

use std::cell::RefCell;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use fieldbench_wire::Instant;
use futures::channel::{mpsc, oneshot};

use super::Lab;
use super::engine::{Engine, Job, Wake};
use super::live_status::LiveStatus;
use crate::base::StationPath;
use crate::description::Library;
use crate::executor::{Shared, unless};
use crate::instrument::InstrumentStatus;
use crate::project::{Project, StationId};
use crate::protocol::{StationHealth, Traffic};
use crate::transport::LinkState;

/// A virtual session gives up on a job that is not done after this long.
const LONGEST_VIRTUAL_WAIT: Duration = Duration::from_secs(400 * 24 * 3600);

enum Time {
    Real { thread: Option<JoinHandle<()>>, started: std::time::Instant },
    Virtual(Box<RefCell<Engine>>),
}

/// A session opens a project's links and runs jobs on them. Nothing in it waits for I/O, except
/// [`wait`](Self::wait) and dropping, which gives the instruments back to their front panels.
pub struct Session {
    jobs: mpsc::UnboundedSender<Job>,
    live_status: Shared<LiveStatus>,
    library: Library,
    wake: Wake,
    time: Time,
}

/// A task is a job's result to come. Dropping it cancels the job at its next wait.
#[must_use = "dropping a task cancels it; call detach to let it run"]
pub struct Task<T> {
    result: oneshot::Receiver<T>,
    /// Dropping this without sending on it cancels the job.
    lifeline: oneshot::Sender<()>,
}

impl<T> Task<T> {
    /// Takes the job's result. It is `None` before the job has finished, and once it is taken.
    pub fn take(&mut self) -> Option<T> {
        self.result.try_recv().ok().flatten()
    }

    /// Lets the job run to its end with nobody waiting for it.
    pub fn detach(self) {
        // It fails only if the job has ended already.
        let _ = self.lifeline.send(());
    }
}

/// A link's status says whether its port is open, and how much traffic it has carried.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LinkStatus {
    pub state: LinkState,
    pub traffic: Traffic,
}

impl Session {
    /// Starts the engine's thread. `wake` is called there whenever a job finishes.
    pub fn start(
        project: &Project,
        library: &Library,
        wake: impl Fn() + Send + Sync + 'static,
    ) -> std::io::Result<Self> {
        let (jobs, inbox) = mpsc::unbounded();
        let live_status = Shared::<LiveStatus>::default();
        let (own_library, shared) = (library.clone(), live_status.clone());
        let engine = move || Engine::new(own_library, shared, inbox).run_in_real_time();
        let thread =
            Some(thread::Builder::new().name("engine".into()).stack_size(16 << 20).spawn(engine)?);
        let time = Time::Real { thread, started: std::time::Instant::now() };
        let session =
            Self { jobs, live_status, library: library.clone(), wake: Arc::new(wake), time };
        session.update(project);
        Ok(session)
    }

    /// Makes a session whose time moves only in [`advance`](Self::advance) and
    /// [`wait`](Self::wait), as fast as it can be computed. Its links must be simulated.
    pub fn in_virtual_time(project: &Project, library: &Library) -> Self {
        let (jobs, inbox) = mpsc::unbounded();
        let live_status = Shared::<LiveStatus>::default();
        let engine = Engine::new(library.clone(), live_status.clone(), inbox);
        let session = Self {
            jobs,
            live_status,
            library: library.clone(),
            wake: Arc::new(|| {}),
            time: Time::Virtual(Box::new(RefCell::new(engine))),
        };
        session.update(project);
        session.advance(Duration::ZERO);
        session
    }

    /// Gives the library of instrument descriptions that the session uses.
    pub fn library(&self) -> &Library {
        &self.library
    }

    fn submit(&self, job: impl FnOnce(&Lab) + Send + 'static) {
        // If the engine is gone, so is the job, and its task says so by never finishing.
        let _ = self.jobs.unbounded_send(Box::new(job));
    }

    /// Takes on an edited project. Links that the edit leaves as they were stay open. During a run
    /// only ceilings change; the rest follows when the run ends.
    pub fn update(&self, project: &Project) {
        let project = Arc::new(project.clone());
        self.submit(move |lab| lab.update(project));
    }

    /// Starts a job on the engine's thread. It must not block: it waits only by `await`.
    pub fn spawn<T: Send + 'static>(
        &self,
        job: impl AsyncFnOnce(Lab) -> T + Send + 'static,
    ) -> Task<T> {
        let ((finish, result), (lifeline, released)) = (oneshot::channel(), oneshot::channel());
        let wake = self.wake.clone();
        self.submit(move |lab| {
            let work = Box::pin(job(lab.clone()));
            let cancelled = async {
                if released.await.is_ok() {
                    std::future::pending::<()>().await;
                }
            };
            lab.clock().spawn(async move {
                if let Some(output) = unless(work, cancelled).await {
                    // A detached job's result has nobody to go to.
                    let _ = finish.send(output);
                    wake();
                }
            });
        });
        Task { result, lifeline }
    }

    /// Blocks until the job has finished and gives its result, or `None` if it never will.
    pub fn wait<T>(&self, mut task: Task<T>) -> Option<T> {
        match &self.time {
            Time::Real { .. } => futures::executor::block_on(&mut task.result).ok(),
            Time::Virtual(engine) => {
                let (mut engine, mut output) = (engine.borrow_mut(), None);
                let limit = engine.now() + LONGEST_VIRTUAL_WAIT;
                engine.run_in_virtual_time(limit, || {
                    output = task.take();
                    output.is_some()
                });
                output
            }
        }
    }

    /// Lets this much time pass: at once in a virtual session, by sleeping in a real one.
    pub fn advance(&self, span: Duration) {
        match &self.time {
            Time::Real { .. } => thread::sleep(span),
            Time::Virtual(engine) => {
                let limit = engine.borrow().now() + span;
                engine.borrow_mut().run_in_virtual_time(limit, || false);
            }
        }
    }

    /// Sets a virtual session's calendar clock, as a time server or a night's sleep would.
    pub fn set_virtual_calendar(&self, calendar_now: std::time::SystemTime) {
        if let Time::Virtual(engine) = &self.time {
            let mut engine = engine.borrow_mut();
            engine.virtual_epoch =
                calendar_now.checked_sub(engine.now().since_start()).unwrap_or(calendar_now);
        }
    }

    /// Gives the session's monotonic time, which readings and health are stamped with.
    pub fn now(&self) -> Instant {
        let engine_now = self.live_status.lock().now;
        match &self.time {
            Time::Real { started, .. } => engine_now.max(Instant::ZERO + started.elapsed()),
            Time::Virtual(_) => engine_now,
        }
    }

    /// Gives the present status of a link, which is known by the id of its root.
    pub fn link(&self, link: &StationId) -> LinkStatus {
        let entry = self.live_status.lock().links.get(link).cloned();
        let status = entry.map(|(state, health)| LinkStatus {
            state: state.lock().clone(),
            traffic: health.lock().traffic,
        });
        status.unwrap_or_default()
    }

    /// Gives what the traffic so far says about the station at `path` on this link.
    pub fn health(&self, link: &StationId, path: &StationPath) -> StationHealth {
        let health = self.live_status.lock().links.get(link).map(|entry| entry.1.clone());
        health.and_then(|health| health.lock().stations.get(path).cloned()).unwrap_or_default()
    }

    /// Gives the latest status of the instrument at this station, without asking it.
    pub fn instrument(&self, station: &StationId) -> InstrumentStatus {
        let status = self.live_status.lock().instruments.get(station).cloned();
        status.map(|status| status.lock().clone()).unwrap_or_default()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.jobs.close_channel();
        if let Time::Real { thread, .. } = &mut self.time {
            // A panic on the engine's thread has been reported already.
            let _ = thread.take().map(JoinHandle::join);
        }
    }
}
