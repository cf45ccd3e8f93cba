//! One run of a command's handler.

use std::time::Duration;

use fieldbench_wire::{Instant, scpi};

use super::{Error, Limits, Parameter, Result, Status};

pub(crate) struct Call<'a> {
    pub(crate) now: Instant,
    pub(crate) status: &'a mut Status,
    pub(crate) parameters: Vec<Parameter<'a>>,
    /// False when the handler runs again after [`wait`](Self::wait).
    pub(crate) is_first: bool,
    pub(super) time_taken: Duration,
    pub(super) waits: bool,
}

impl<'a> Call<'a> {
    pub(super) fn new(
        parameters: &'a [u8],
        at_most: usize,
        status: &'a mut Status,
        now: Instant,
    ) -> Result<Self> {
        let parameters: Vec<_> =
            scpi::elements(parameters).map(Parameter::parse).collect::<Result<_>>()?;
        if parameters.len() > at_most {
            return Err(Error::EXTRA_PARAMETER);
        }
        let time_taken = Duration::ZERO;
        Ok(Self { now, status, parameters, is_first: true, time_taken, waits: false })
    }

    pub(crate) fn optional(&self, index: usize) -> Option<Parameter<'a>> {
        self.parameters.get(index).copied()
    }

    pub(crate) fn required(&self, index: usize) -> Result<Parameter<'a>> {
        self.optional(index).ok_or(Error::MISSING_PARAMETER)
    }

    /// What a query reports: the limit that it names, or else the setting.
    pub(crate) fn limit_or(&self, setting: f64, limits: Limits) -> Result<f64> {
        let limit = [("MINimum", limits.min), ("MAXimum", limits.max)];
        self.optional(0).map_or(Ok(setting), |parameter| parameter.choice(&limit))
    }

    /// Holds back the reply, and whatever follows, for this long.
    pub(crate) fn spend(&mut self, time: Duration) {
        self.time_taken += time;
    }

    /// The command is not finished: its handler runs again after any time taken, or else when
    /// the instrument has done more work. What it returns each time goes out as one reply.
    pub(crate) fn wait(&mut self) {
        self.waits = true;
    }
}
