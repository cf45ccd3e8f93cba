//! A whole system under random faults, checked against what its instruments answered and hold.
//!
//! A seed gives a tree of nodes, a lone instrument or a bus of modules. Its instruments have random
//! habits, and its meters measure something other than what they start up with.

mod check;
mod plan;

use std::collections::HashMap;

use fastrand::Rng;
use fieldbench_core::cycle::{Control, Outcome};
use fieldbench_core::sim::{Answer, Fault};

pub(crate) use self::check::Tally;
use self::plan::Plan;
pub(crate) use self::plan::kind_of;
use crate::rig::{Rig, Table};

/// Without faults, in which each meter's true reading is learnt.
const WARM_UP_S: f64 = 30.0;
const FAULTY_STEPS: usize = 120;
const STEP_S: f64 = 1.5;
const RECOVERY_S: f64 = 90.0;

type Path = Vec<u8>;

/// A fault with the elapsed times at which it began and ended. One that waits for the next message
/// has no end of its own.
struct Injected {
    path: Path,
    fault: Fault,
    from_s: f64,
    until_s: Option<f64>,
}

/// All that was seen of one system's run.
pub(crate) struct Evidence {
    plan: Plan,
    pub(crate) data: Table,
    exchanges: u64,
    faults: Vec<Injected>,
    /// Each instrument's replies, with their elapsed times.
    answers: HashMap<Path, Vec<(f64, Answer)>>,
    /// What each source was set to at some elapsed times, read past the wires.
    pub(crate) levels: Vec<(Path, f64, f64)>,
    /// Each setting that a source's cable carried, with its elapsed time.
    pub(crate) settings_sent: Vec<(Path, f64, String)>,
}

impl Evidence {
    fn take_in(&mut self, rig: &Rig, zero_s: f64) {
        for path in self.plan.instruments.clone() {
            let asked = path.clone();
            let answers = rig.simulator(move |simulator| simulator.take_answers(&asked));
            let timed =
                answers.into_iter().map(|it| (it.at.since_start().as_secs_f64() - zero_s, it));
            self.answers.entry(path).or_default().extend(timed);
        }
        for source in &self.plan.sources {
            let level = check::number_in(&rig.peek(&source.path, &source.query));
            self.levels.push((source.path.clone(), rig.now_s() - zero_s, level.unwrap()));
        }
        let tapped = rig.simulator(|simulator| simulator.take_tapped());
        for message in tapped.into_iter().filter(|it| self.plan.instruments.contains(&it.below)) {
            let text = String::from_utf8_lossy(&message.bytes).trim().to_owned();
            if message.downward && text.starts_with("APPL P25V") {
                let at_s = message.at.since_start().as_secs_f64() - zero_s;
                self.settings_sent.push((message.below, at_s, text));
            }
        }
    }
}

/// Runs one seed's system.
pub(crate) fn gather(seed: u64) -> Evidence {
    gather_with(seed, |_| {})
}

/// The same, with something done to it after it has recovered from its last fault.
pub(crate) fn gather_with(seed: u64, meddle: impl FnOnce(&Rig)) -> Evidence {
    let mut random = Rng::with_seed(seed);
    let (plan, project) = Plan::new(seed, &mut random);
    let rig = Rig::new(project);
    plan.habits.iter().for_each(|(path, habits)| rig.inject(path, Fault::Habits(*habits)));
    rig.simulator(|simulator| simulator.set_tap(true));
    let run = rig.start();
    rig.pass(WARM_UP_S);
    let zero_s = run.status().started.unwrap().0.since_start().as_secs_f64();
    let mut evidence = Evidence {
        plan,
        data: Table { header: Vec::new(), rows: Vec::new() },
        exchanges: 0,
        faults: Vec::new(),
        answers: HashMap::new(),
        levels: Vec::new(),
        settings_sent: Vec::new(),
    };
    let inject = |path: Path, fault| rig.simulator(move |simulator| simulator.inject(&path, fault));
    let mut cures = Vec::new();
    for step in 0..=FAULTY_STEPS {
        rig.pass(random.f64() * 2.0 * STEP_S);
        evidence.take_in(&rig, zero_s);
        let now_s = rig.now_s() - zero_s;
        if step < FAULTY_STEPS && random.u8(..evidence.plan.steps_between_faults()) == 0 {
            let (path, fault, cure) = evidence.plan.fault(&mut random, rig.project.links[0].echo);
            if inject(path.clone(), fault) {
                cures.extend(cure.map(|cure| (evidence.faults.len(), cure)));
                evidence.faults.push(Injected { path, fault, from_s: now_s, until_s: None });
            }
        }
        for (index, cure) in cures.extract_if(.., |_| step == FAULTY_STEPS || random.u8(..3) == 0) {
            inject(evidence.faults[index].path.clone(), cure);
            evidence.faults[index].until_s = Some(now_s);
        }
    }
    rig.pass(RECOVERY_S / 2.0);
    meddle(&rig);
    rig.pass(RECOVERY_S / 2.0);
    run.control(Control::Stop);
    let log = rig.finish(&run);
    assert_eq!(log.outcome, Outcome::Stopped, "seed {seed}");
    evidence.take_in(&rig, zero_s);
    evidence.exchanges = rig.session.link(&"link".into()).traffic.exchanges;
    Evidence { data: log.data, ..evidence }
}
