//! The promises that a system's log is held to.
//!
//! A meter's reading is noisy in its last digits. So a logged value that equals a reply given to that
//! request, by that instrument, during that row, is neither wrong, stale nor another channel's.

use std::collections::HashMap;

use fieldbench_core::project::Mode;
use fieldbench_core::sim::Fault;

use super::plan::{Probe, STEPS_PER_VOLT, Source};
use super::{Evidence, Injected, WARM_UP_S};

/// A row that begins this long after the last fault on the way to its instrument has no gap.
pub(crate) const RECOVERY_LIMIT_S: f64 = 15.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) exchanges: u64,
    pub(crate) faults: u64,
    pub(crate) values: u64,
    pub(crate) gaps: u64,
    /// Times that a source's level was compared with what the log says it was given.
    pub(crate) levels: u64,
    pub(crate) commands: u64,
    /// From the end of a fault to the start of the last row that had a gap after it.
    pub(crate) slowest_recovery_s: f64,
}

impl std::ops::Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            exchanges: self.exchanges + other.exchanges,
            faults: self.faults + other.faults,
            values: self.values + other.values,
            gaps: self.gaps + other.gaps,
            levels: self.levels + other.levels,
            commands: self.commands + other.commands,
            slowest_recovery_s: self.slowest_recovery_s.max(other.slowest_recovery_s),
        }
    }
}

/// The first number in an instrument's or a module's own reply, read without the product's parser.
pub(super) fn number_in(reply: &str) -> Option<f64> {
    let text = match reply.as_bytes().first()? {
        b'>' => reply.get(1..8)?,
        b'!' => reply.get(3..9)?,
        _ => reply.trim_matches('"').split(',').next()?,
    };
    text.parse().ok()
}

impl Evidence {
    /// The first broken promise is the error.
    pub(crate) fn check(&self) -> Result<Tally, String> {
        let mut tally = Tally {
            exchanges: self.exchanges,
            faults: self.faults.len() as u64,
            ..Tally::default()
        };
        let starts: Vec<f64> = self.data.numbers("elapsed_s").into_iter().flatten().collect();
        for probe in &self.plan.probes {
            self.check_column(probe, &starts, &mut tally).map_err(|broken| {
                let habits = self.plan.habits.iter().find(|(path, _)| *path == probe.path);
                format!("{broken}; {} on a {:?} link, {habits:?}", probe.channel, self.plan.mode)
            })?;
        }
        for source in &self.plan.sources {
            tally.levels += self.check_levels(source, &starts)?;
        }
        self.check_repeats()?;
        Ok(Tally { commands: self.settings_sent.len() as u64, ..tally })
    }

    /// A setting is sent again only if the instrument has said that it did not carry it out.
    fn check_repeats(&self) -> Result<(), String> {
        let mut last_sent_s = HashMap::new();
        for (path, at_s, text) in &self.settings_sent {
            let Some(before_s) = last_sent_s.insert((path, text), *at_s) else { continue };
            let was_refused = self.answers[path].iter().any(|(answered_s, answer)| {
                (before_s..*at_s).contains(answered_s)
                    && answer.reply.contains("not allowed in local")
            });
            if !was_refused {
                return Err(format!("sent twice: {text} to {path:?}, at {before_s} and {at_s} s"));
            }
        }
        Ok(())
    }

    /// The set-up's row and the last one, which Stop cut short, are left out.
    fn check_column(&self, probe: &Probe, starts: &[f64], tally: &mut Tally) -> Result<(), String> {
        let (values, notes) = (self.data.numbers(&probe.channel), self.data.column("notes"));
        let (answers, first) = (&self.answers[&probe.path], values[1]);
        for row in 1..starts.len() - 1 {
            let (from_s, until_s) = (starts[row], starts[row + 1]);
            let place =
                || format!("from {from_s} to {until_s} s: {:?}, {}", values[row], notes[row]);
            let Some(value) = values[row] else {
                if !notes[row].contains(&format!("{}: ", probe.channel)) {
                    return Err(format!("a gap with no reason {}", place()));
                }
                let recovery_s = from_s - self.last_trouble_s(probe, starts, until_s);
                if recovery_s > RECOVERY_LIMIT_S || until_s < WARM_UP_S {
                    return Err(format!(
                        "no reading {recovery_s:.1} s after any fault, {}",
                        place()
                    ));
                }
                tally.gaps += 1;
                tally.slowest_recovery_s = tally.slowest_recovery_s.max(recovery_s);
                continue;
            };
            let later = &answers[answers.partition_point(|(at_s, _)| *at_s < from_s)..];
            let mut in_row =
                later.iter().take_while(|(at_s, _)| *at_s <= until_s).map(|(_, it)| it);
            if !in_row.any(|it| {
                it.request.starts_with(&probe.request) && number_in(&it.reply) == Some(value)
            }) {
                return Err(format!("a false value {}", place()));
            }
            if probe.is_steady && first.is_some_and(|first| (value / first - 1.0).abs() > 0.05) {
                return Err(format!("another function's value than {first:?} {}", place()));
            }
            tally.values += 1;
        }
        Ok(())
    }

    /// When the faults that began by `until_s` last troubled the way to this instrument.
    fn last_trouble_s(&self, probe: &Probe, starts: &[f64], until_s: f64) -> f64 {
        // A fault that waits for the next message is over when the next row is.
        let next_row_ends_s = |from_s| {
            starts.iter().copied().filter(|start| *start > from_s).nth(1).unwrap_or(until_s)
        };
        let end_s = |it: &Injected| {
            // These spoil the whole of the bus that the station hangs on.
            let is_shared = matches!(it.fault, Fault::Noise { .. } | Fault::Delay(_));
            let above = &it.path[..it.path.len().saturating_sub(usize::from(is_shared))];
            if probe.path.starts_with(above) {
                Some(it.until_s.unwrap_or_else(|| next_row_ends_s(it.from_s)))
            } else {
                // A module that dies in mid-reply spoils the next request to its neighbour. Timeouts
                // that are raised for a classic slave make any lost frame hold up the whole link.
                let troubles_all = self.plan.mode == Mode::Adam || self.plan.has_classic;
                troubles_all.then(|| next_row_ends_s(it.from_s))
            }
        };
        self.faults.iter().filter(|it| it.from_s <= until_s).filter_map(end_s).fold(0.0, f64::max)
    }

    /// A source holds the last level that the log says it took, or a later one that was tried.
    fn check_levels(&self, source: &Source, starts: &[f64]) -> Result<u64, String> {
        let (points, notes) = (self.data.numbers("point"), self.data.column("notes"));
        let has_failed = |row: &usize| {
            notes[*row]
                .split(" | ")
                .any(|note| note.starts_with("Set") && note.contains(&source.id))
        };
        let levels = self
            .levels
            .iter()
            .filter(|(path, at_s, _)| *path == source.path && at_s < starts.last().unwrap());
        let mut count = 0;
        for (_, at_s, level) in levels {
            let row = starts.partition_point(|start| start <= at_s) - 1;
            let taken = (0..row).rfind(|row| !has_failed(row)).unwrap_or(0);
            let was_off = self.faults.iter().any(|it| {
                let cuts_power = matches!(it.fault, Fault::InstrumentOff | Fault::InstrumentOn);
                cuts_power
                    && it.path == source.path
                    && it.from_s <= *at_s
                    && it.until_s.unwrap_or(it.from_s) >= starts[taken]
            });
            let given = points[taken..=row].iter().flatten().map(|point| point / STEPS_PER_VOLT);
            let slack = if self.plan.mode == Mode::Adam { 1e-3 } else { 1e-6 };
            if !given.chain(was_off.then_some(0.0)).any(|given| (given - level).abs() < slack) {
                return Err(format!(
                    "a lost or altered setting: {} holds {level} at {at_s} s, in row {row}",
                    source.id
                ));
            }
            count += 1;
        }
        Ok(count)
    }
}
