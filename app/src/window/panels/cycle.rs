//! A panel learns here whether the running cycle has its instrument, and what the cycle has read.

use fieldbench_core::cycle::ChannelStatus;
use fieldbench_core::description::{Description, Protocol, Quantity};
use fieldbench_core::instrument::Reason;
use fieldbench_core::project::{Action, Cycle, Measure, Value};

use super::item::Item;
use super::panel::Panel;
use super::polling::Kind;
use crate::window::state::model::LiveRun;

/// A reading as a panel shows it.
#[derive(Clone, Debug, Default)]
pub(super) struct Shown {
    /// `None` before the first.
    pub(super) value: Option<Result<f64, Reason>>,
    pub(super) is_stale: bool,
}

fn actions(run: &LiveRun) -> impl Iterator<Item = &Action> {
    let steps = run.project.cycles.get(run.cycle).into_iter().flat_map(Cycle::enabled_steps);
    steps.map(|(_, step)| &step.action)
}

impl<'m> Panel<'_, 'm> {
    /// Also through a node's program, which reads the instrument's variables for the cycle.
    pub(super) fn is_used_by_run(&self) -> bool {
        let (id, Some(run)) = (&self.station.id, self.cx.model.active_run()) else { return false };
        actions(run).filter_map(Action::station).any(|used| {
            let polls = || run.project.station(used).map(|found| &found.station.setup.polls);
            used == id || polls().is_some_and(|polls| polls.iter().any(|poll| poll.station == *id))
        })
    }

    pub(super) fn run_start(&self) -> Option<fieldbench_core::wire::Instant> {
        Some(self.cx.model.active_run()?.status.started?.0)
    }

    pub(super) fn is_taken_over(&self) -> bool {
        self.state.taken_from.is_some() && self.state.taken_from == self.run_start()
    }

    /// It lasts until the run ends.
    pub(super) fn take_over(&mut self, takes: bool) {
        self.state.taken_from = self.run_start().filter(|_| takes);
    }

    /// The running cycle's channels that come from this station.
    pub(super) fn cycle_channels(&self) -> impl Iterator<Item = &'m ChannelStatus> + use<'m> {
        let (run, id) = (self.cx.model.active_run(), &self.station.id);
        let channels = run.into_iter().flat_map(|run| &run.status.channels);
        channels.filter(move |status| status.channel.station.as_ref() == Some(id))
    }

    pub(super) fn cycle_value(&self, status: &ChannelStatus) -> Shown {
        let model = self.cx.model;
        let is_stale =
            model.active_run().is_some_and(|run| run.is_overdue(status, model.elapsed_s()));
        Shown { value: status.latest.clone().map(|latest| latest.1), is_stale }
    }

    /// Whether measuring it leaves the instrument as the cycle needs it.
    pub(super) fn is_harmless(&self, quantity: &Quantity) -> bool {
        let never_set_up =
            |known: &Description| known.protocol == Protocol::Adam || known.is_source();
        quantity.configure.is_empty() && self.description.is_some_and(never_set_up)
    }

    /// A quantity's latest reading; asking for it keeps it coming. Measuring sets the instrument
    /// up, so ask only for what needs no set-up or what the operator chose. While the panel is
    /// held, it is the cycle's own reading.
    pub(super) fn reading(&mut self, item: impl Into<Item>) -> Shown {
        let item = item.into();
        let Some(quantity) = self.quantity(&item.id) else { return Shown::default() };
        if self.is_held && !self.is_harmless(quantity) {
            let status = self.read_by_cycle(&item);
            return status.map(|status| self.cycle_value(status)).unwrap_or_default();
        }
        self.state.polling.want(Kind::Quantity, &item);
        let entry = self.state.polling.entry(Kind::Quantity, &item);
        let is_stale = entry.failure.is_none() && entry.is_stale(Kind::Quantity, self.now());
        let value = match (entry.failure, entry.value) {
            (Some(reason), _) => Some(Err(reason)),
            (None, Some(Value::Number(number))) => Some(Ok(number)),
            (None, _) => None,
        };
        Shown { value, is_stale }
    }

    fn read_by_cycle(&self, item: &Item) -> Option<&'m ChannelStatus> {
        let specs = &self.description?.options;
        let is_it = |measure: &Measure| {
            let mut named = specs.iter().filter(|spec| item.options.contains_key(&spec.id));
            (&measure.station, &measure.quantity) == (&self.station.id, &item.id)
                && named.all(|spec| spec.chosen(&measure.options) == spec.chosen(&item.options))
        };
        let name = actions(self.cx.model.active_run()?).find_map(|action| match action {
            Action::Measure(measure) if is_it(measure) => Some(&measure.channel),
            _ => None,
        })?;
        self.cycle_channels().find(|status| status.channel.name == *name)
    }
}
