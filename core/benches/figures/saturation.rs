//! How close a cycle with no period keeps the top bus to its limit, in real time through a pty.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use fieldbench_core::Session;
use fieldbench_core::cycle::{Control, RunOptions};
use fieldbench_core::description::Library;
use fieldbench_core::project::{End, Mode, Project};
use fieldbench_core::transport::SimServer;
use fieldbench_core::wire::timing::turnaround;

use crate::rig::{Rig, project};

/// Eight slaves whose stored variables are read, so that nothing but the wire takes time.
fn bench(baud: u32) -> Project {
    let each = |text: &dyn Fn(u8) -> String| (1..=8).map(text).collect::<String>();
    let stations =
        each(&|n| format!(r#"(id: "s{n}", address: {n}, setup: (variables: [(number: 1)])),"#));
    let writes = each(&|n| {
        format!(r#"(do: WriteVariable(station: "s{n}", number: 1, value: Number(1.23456789))),"#)
    });
    let reads =
        each(&|n| format!(r#"(do: ReadVariable(channel: "v{n}", station: "s{n}", number: 1)),"#));
    let cycle = format!(
        r#"cycles: [(period: "0s", end: After("30s"), setup: [{writes}], body: [{reads}])]"#
    );
    project(&format!("line: \"{baud} 7E1\","), &stations, &cycle)
}

/// The window measured. Throughout it a variable's age has five digits, so every frame has one length.
const FROM_S: f64 = 14.0;
const FOR_S: f64 = 12.0;

/// Exchanges a second if only characters and the nodes' turnaround took time.
fn limit_per_second(project: &Project) -> f64 {
    let (rig, line) = (Rig::new(project.clone()), project.links[0].line);
    let _run = rig.start();
    let counts = || {
        let characters = rig.simulator(|simulator| simulator.characters_below(&[])).unwrap();
        (characters as f64, rig.session.link(&"link".into()).traffic.exchanges as f64)
    };
    rig.pass(FROM_S);
    let before = counts();
    rig.pass(FOR_S);
    let characters_each = ((counts().0 - before.0) / (counts().1 - before.1)).round();
    1.0 / (line.time_for(characters_each as usize) + turnaround(line)).as_secs_f64()
}

fn measured_per_second(mut project: Project) -> f64 {
    let mut server = SimServer::new(&project.links[0], Mode::Modbus, None).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let terminal = folder.path().join("bus");
    project.links[0].port = match server.open_pty(&terminal) {
        Ok(()) => terminal.display().to_string(),
        Err(_) => format!("tcp://{}", server.listen("127.0.0.1:0").unwrap()),
    };
    (project.links[0].simulated, project.cycles[0].end) = (false, End::Never);
    let stop = Arc::<AtomicBool>::default();
    let is_stopped = stop.clone();
    std::thread::spawn(move || server.run(|| is_stopped.load(Ordering::Relaxed)));
    let session = Session::start(&project, &Library::builtin(), || {}).unwrap();
    let mut options = RunOptions::default();
    options.out = Some(folder.path().into());
    let run = session.start_run(&project, options).unwrap();
    let sample = |wait_s| {
        session.advance(Duration::from_secs_f64(wait_s));
        (session.now(), session.link(&"link".into()).traffic.exchanges)
    };
    let (before, after) = (sample(FROM_S), sample(FOR_S));
    run.control(Control::Stop);
    session.wait(session.run_finished(&run));
    stop.store(true, Ordering::Relaxed);
    assert_eq!(run.status().missed(), 0);
    (after.1 - before.1) as f64 / (after.0 - before.0).as_secs_f64()
}

pub(crate) fn run() {
    for baud in [9600, 115_200] {
        let (limit, measured) = (limit_per_second(&bench(baud)), measured_per_second(bench(baud)));
        println!(
            "{baud} baud: {measured:.1} exchanges a second of {limit:.1} possible, {:.1} %",
            100.0 * measured / limit
        );
    }
}
