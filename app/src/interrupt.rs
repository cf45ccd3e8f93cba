use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;
use std::time::Duration;

use fieldbench_core::Task;

static COUNT: AtomicU32 = AtomicU32::new(0);

/// Ctrl-C and termination signals, counted instead of ending the program.
pub(crate) struct Interrupts(());

impl Interrupts {
    /// `wake` is called on each one. Only the first call in a program installs its `wake`.
    pub(crate) fn catch(wake: impl Fn() + Send + 'static) -> anyhow::Result<Self> {
        static INSTALLED: OnceLock<()> = OnceLock::new();
        if INSTALLED.set(()).is_ok() {
            on_each_signal(move || {
                COUNT.fetch_add(1, Ordering::Relaxed);
                wake();
            })?;
        }
        Ok(Self(()))
    }

    pub(crate) fn count(&self) -> u32 {
        COUNT.load(Ordering::Relaxed)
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

#[cfg(unix)]
fn on_each_signal(handle: impl Fn() + Send + 'static) -> anyhow::Result<()> {
    use std::io::IsTerminal;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    // Under nohup the output goes to a file, and the run is meant to outlive the terminal.
    let minds_hang_up = std::io::stdout().is_terminal() || std::io::stderr().is_terminal();
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGHUP])?;
    thread::Builder::new().name("signals".into()).spawn(move || {
        signals
            .forever()
            .filter(|signal| *signal != SIGHUP || minds_hang_up)
            .for_each(|_| handle());
    })?;
    Ok(())
}

#[cfg(not(unix))]
fn on_each_signal(handle: impl Fn() + Send + 'static) -> anyhow::Result<()> {
    Ok(ctrlc::set_handler(handle)?)
}
