//! Memory over a long run.

use fieldbench_core::cycle::{Control, RunOptions};
use fieldbench_core::project::{Project, ProjectFile};

use crate::rig::Rig;

fn resident_mb() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status")
        .unwrap_or_else(|_| panic!("this benchmark needs Linux"));
    let line = status.lines().find(|line| line.starts_with("VmRSS")).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() / 1000.0
}

/// Two meters behind nodes, and six ADAM modules of eight inputs on two more links.
fn fifty_channels() -> Project {
    let module = |n: usize| format!(r#"(id: "m{n}", address: {n}, kind: Module, model: "4017"),"#);
    let [left, right] = [1, 4].map(|first| (first..first + 3).map(module).collect::<String>());
    let input = |n: usize| {
        let (module, input) = (n / 8 + 1, n % 8);
        let what = format!(r#"quantity: "volts", options: {{"channel": "{input}"}}"#);
        format!(r#"(do: Measure(channel: "c{n}", station: "m{module}", {what})),"#)
    };
    let inputs: String = (0..48).map(input).collect();
    let text = format!(
        r#"(version: 1,
        links: [
            (simulated: true, root: (id: "nodes", kind: Master, stations: [
                (id: "a", address: 1, model: "34401A"), (id: "b", address: 2, model: "34401A")])),
            (simulated: true, mode: Adam, line: "9600 8N1", root: (id: "left", kind: Master, stations: [{left}])),
            (simulated: true, mode: Adam, line: "9600 8N1", root: (id: "right", kind: Master, stations: [{right}]))],
        cycles: [(daily_files: true, body: [
            (do: Measure(channel: "a", station: "a", quantity: "dc_volts", options: {{"nplc": "1"}})),
            (do: Measure(channel: "b", station: "b", quantity: "dc_volts")), {inputs}])],
        alarms: [(name: "high", when: Above(channel: "a", limit: 1))])"#
    );
    ProjectFile::parse("month", &text).unwrap().project
}

/// Thirty virtual days of 50 channels at 1 s. It writes about 3 GB.
pub(crate) fn month() {
    let rig = Rig::new(fifty_channels());
    let (folder, mut options) = (tempfile::tempdir().unwrap(), RunOptions::default());
    options.out = Some(folder.path().into());
    let run = rig.session.start_run(&rig.project, options).unwrap();
    println!("| Day | Resident memory, MB | Rows | Missed |\n|---|---|---|---|");
    for day in 1..=30 {
        rig.pass(86_400.0);
        let status = run.status();
        println!("| {day} | {:.1} | {} | {} |", resident_mb(), status.rows, status.missed());
    }
    run.control(Control::Stop);
    println!("{}", rig.session.wait(rig.session.run_finished(&run)).unwrap());
}
