//! Ctrl-C and termination signals are counted, so that the program can stop in good order.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use fieldbench_core::Task;

/// A Ctrl-C this soon after another is the same one, passed on twice as `timeout` and shells do.
const REPEAT_TIME: Duration = Duration::from_millis(200);

static COUNT: AtomicU32 = AtomicU32::new(0);
static CTRL_C_COUNT: AtomicU32 = AtomicU32::new(0);

/// Ctrl-C and termination signals, counted instead of ending the program.
pub(crate) struct Interrupts(());

impl Interrupts {
    /// `wake` is called on each one. Only the first call in a program installs its `wake`.
    pub(crate) fn catch(wake: impl Fn() + Send + 'static) -> anyhow::Result<Self> {
        static INSTALLED: OnceLock<()> = OnceLock::new();
        if INSTALLED.set(()).is_ok() {
            let mut last_ctrl_c: Option<Instant> = None;
            on_each_signal(move |is_ctrl_c| {
                if is_ctrl_c && last_ctrl_c.is_none_or(|last| last.elapsed() > REPEAT_TIME) {
                    last_ctrl_c = Some(Instant::now());
                    CTRL_C_COUNT.fetch_add(1, Ordering::Relaxed);
                }
                COUNT.fetch_add(1, Ordering::Relaxed);
                wake();
            })?;
        }
        Ok(Self(()))
    }

    pub(crate) fn count(&self) -> u32 {
        COUNT.load(Ordering::Relaxed)
    }

    /// Whether Ctrl-C has been pressed twice. No other signal says that a person insists.
    pub(crate) fn is_insistent(&self) -> bool {
        CTRL_C_COUNT.load(Ordering::Relaxed) > 1
    }

    /// The task's result. An interrupt cancels it, and is the error.
    pub(crate) fn wait_for<T>(&self, mut task: Task<T>) -> anyhow::Result<T> {
        while self.count() == 0 {
            match task.take() {
                Some(result) => return Ok(result),
                None => thread::park_timeout(Duration::from_millis(50)),
            }
        }
        anyhow::bail!("interrupted")
    }
}

/// `handle` is told whether the signal is Ctrl-C.
#[cfg(unix)]
fn on_each_signal(mut handle: impl FnMut(bool) + Send + 'static) -> anyhow::Result<()> {
    use std::io::IsTerminal;

    use signal_hook::consts::signal::*;
    // Each of these would end the program with its outputs on.
    const ENDING: [i32; 13] = [
        SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGABRT, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
        SIGVTALRM, SIGSYS, SIGTRAP,
    ];
    // Under nohup the output goes to a file, and the run is meant to outlive the terminal.
    let minds_hang_up = std::io::stdout().is_terminal() || std::io::stderr().is_terminal();
    // A file that has grown too large fails its write, which the run reports.
    let is_meant = move |signal: &i32| (*signal != SIGHUP || minds_hang_up) && *signal != SIGXFSZ;
    let mut signals = signal_hook::iterator::Signals::new(ENDING)?;
    thread::Builder::new().name("signals".into()).spawn(move || {
        signals.forever().filter(is_meant).for_each(|signal| handle(signal == SIGINT));
    })?;
    Ok(())
}

#[cfg(not(unix))]
fn on_each_signal(mut handle: impl FnMut(bool) + Send + 'static) -> anyhow::Result<()> {
    Ok(ctrlc::set_handler(move || handle(true))?)
}
