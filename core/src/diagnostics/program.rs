//! A program sends several transactions, once or over and over, and a tally counts the results.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::ControlFlow;
use std::time::Duration;

use super::{Mistake, Transaction, Transcript, Verdict};
use crate::base::statistics::Statistics;
use crate::lab::Lab;
use crate::project::{Link, StationId};
use crate::protocol::Failure;
use crate::units;

#[derive(Clone, Debug, PartialEq)]
enum Step {
    Send(Transaction),
    Wait(Duration),
}

/// A program is a series of transactions, all checked before the first is sent.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Program {
    steps: Vec<Step>,
    pub passes: u64,
    /// From the start of one pass to the start of the next.
    pub period: Duration,
}

impl Program {
    /// Reads a program whose lines are messages, sent as `pattern` says, or `wait 500ms`, or `//`
    /// comments. With no message the pattern's own is sent, which for a frame may be a PING.
    pub fn parse(lines: &str, pattern: &Transaction, link: &Link) -> Result<Self, Mistake> {
        let step = |line: &str| match line.strip_prefix("wait ") {
            Some(span) => units::parse_duration(span).map(Step::Wait).map_err(|_| Mistake::BadWait),
            None => {
                let transaction = Transaction { message: line.into(), ..pattern.clone() };
                transaction.compose(link).map(|_| Step::Send(transaction))
            }
        };
        let mut steps = each_line(lines, step)?;
        if steps.is_empty() {
            steps.push(step(&pattern.message)?);
        }
        let program = Self { steps, passes: 1, period: Duration::ZERO };
        if program.transactions() == 0 { Err(Mistake::Empty) } else { Ok(program) }
    }

    /// Makes it send each transaction once with each of these flaws, in place of once undamaged.
    pub fn damaged(mut self, flaws: &[super::Flaw]) -> Self {
        let with_flaws = |step: Step| match &step {
            Step::Send(sound) if !flaws.is_empty() => (flaws.iter())
                .map(|flaw| Step::Send(Transaction { flaw: Some(*flaw), ..sound.clone() }))
                .collect(),
            _ => vec![step],
        };
        self.steps = self.steps.into_iter().flat_map(with_flaws).collect();
        self
    }

    /// Counts the transactions in all passes.
    pub fn transactions(&self) -> u64 {
        let in_a_pass = self.steps.iter().filter(|step| matches!(step, Step::Send(_))).count();
        self.passes.saturating_mul(in_a_pass as u64)
    }
}

/// Reads the lines that are neither blank nor comments. A mistake names its line, if there are several.
pub(super) fn each_line<T>(
    text: &str,
    read: impl Fn(&str) -> Result<T, Mistake>,
) -> Result<Vec<T>, Mistake> {
    let has_several = text.trim().contains('\n');
    let lines = text.lines().map(str::trim).zip(1..);
    let lines = lines.filter(|(line, _)| !line.is_empty() && !line.starts_with("//"));
    let located = |mistake, number| match has_several {
        true => Mistake::OnLine(number, Box::new(mistake)),
        false => mistake,
    };
    lines.map(|(line, number)| read(line).map_err(|mistake| located(mistake, number))).collect()
}

impl Lab {
    /// Runs a program, past any failure, until it ends or `report` breaks. It ends early when it
    /// can send nothing, and when all outputs are switched off, which its next message might undo.
    pub async fn run_program(
        &self,
        link: &StationId,
        program: &Program,
        mut report: impl FnMut(Transcript) -> ControlFlow<()>,
    ) {
        let (mut due, switch_offs) = (self.now(), self.switch_offs());
        for _ in 0..program.passes {
            self.sleep(due - self.now()).await;
            due = self.now() + program.period;
            for step in &program.steps {
                match step {
                    Step::Wait(span) => self.sleep(*span).await,
                    Step::Send(transaction) => {
                        let transcript = match self.switch_offs() == switch_offs {
                            true => self.transact(link, transaction).await,
                            false => Transcript::unsent(transaction, Failure::Interrupted),
                        };
                        let is_last = transcript.sent.is_empty()
                            || transcript.verdict == Verdict::Failed(Failure::Interrupted);
                        if report(transcript).is_break() || is_last {
                            return;
                        }
                    }
                }
            }
        }
    }
}

/// A tally sums up how a number of transactions went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Tally {
    pub total: u64,
    pub failed: u64,
    /// The count of each verdict, by [`Verdict::word`].
    pub(crate) verdicts: BTreeMap<&'static str, u64>,
    /// The times of the transactions that were answered, with a reply or an exception.
    pub(crate) times_ms: Statistics,
}

impl Tally {
    /// Counts one more transaction.
    pub fn add(&mut self, transcript: &Transcript) {
        self.total += 1;
        self.failed += u64::from(!transcript.verdict.is_success());
        *self.verdicts.entry(transcript.verdict.word()).or_default() += 1;
        if matches!(transcript.verdict, Verdict::Answered(_) | Verdict::Exception { .. }) {
            self.times_ms.add(transcript.took.as_secs_f64() * 1e3);
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts: Vec<_> =
            self.verdicts.iter().map(|(word, count)| format!("{count} {word}")).collect();
        write!(f, "{} in all: {}", self.total, counts.join(", "))?;
        if let (Some((least, most)), Some(mean)) = (self.times_ms.range(), self.times_ms.mean()) {
            write!(f, "; least {least:.1} ms, mean {mean:.1} ms, most {most:.1} ms")?;
        }
        self.times_ms.deviation().map_or(Ok(()), |spread| write!(f, ", deviation {spread:.1} ms"))
    }
}
