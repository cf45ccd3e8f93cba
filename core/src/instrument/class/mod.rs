//! Each class of instrument has a module here, with a handle for the work that only its members do.

pub mod scanner;
pub mod trace;

mod counter;
mod generator;
mod logic;
pub(super) mod meter;
mod module;
mod queries;
mod scope;
mod supply;

pub use counter::Counter;
pub use generator::Generator;
pub use logic::Logic;
pub use meter::Meter;
pub(super) use module::Module;
pub use scanner::Scanner;
pub use scope::Scope;
pub(super) use supply::{Selection, Supply};

use self::trace::{Lanes, Tracer, waveforms_csv};
use super::{LockedInstrument, Reason};
use crate::description::Class;
use crate::project::Capture;

impl LockedInstrument {
    /// Takes a new trace, and gives it as CSV. The instrument is left running.
    pub(crate) async fn capture(&self, capture: &Capture) -> Result<Vec<u8>, Reason> {
        self.prepare().await?;
        let tracer = Tracer::of(self).await.map_err(|_| Reason::NotDescribed("a trace".into()))?;
        let is_scope = matches!(self.description()?.driven_as(), Some(Class::Scope(_)));
        let (channel, points) = trace::transfer::captured(is_scope, capture);
        if is_scope {
            self.command(&format!(":VIEW CHAN{channel}")).await?;
        }
        tracer.acquire().await?;
        self.command(":STOP").await?;
        let csv = match is_scope {
            true => Scope(self).waveform(channel, points).await.map(|it| waveforms_csv(&[it])),
            false => Logic(self).logic_trace(Lanes::All, points).await.map(|it| it.csv(&[])),
        };
        // The trace is good whatever becomes of this, and the next one starts the instrument too.
        let _ = self.command(":RUN").await;
        csv
    }
}
