//! `run`, `log`, `send`, `sim` and `check`.

use crate::program::Sandbox;

const METER: &str = "HEWLETT-PACKARD,34401A,0,11-5-2";

#[track_caller]
fn assert_all_cells_filled(rows: &[Vec<String>], count: usize) {
    assert_eq!(rows.len(), count);
    for row in rows {
        let (notes, cells) = row[3..].split_last().unwrap();
        assert!(
            notes.is_empty() && cells.iter().all(|cell| cell.parse::<f64>().is_ok()),
            "{row:?}"
        );
    }
}

#[test]
fn the_demo_runs_with_no_display() {
    let sandbox = Sandbox::new();
    let run = sandbox.run(&["run", "demo", "--cycles", "5", "--out", "out"]);
    let (header, rows) = sandbox.data(run.expect_code(0));
    assert_eq!(
        header,
        ["time", "elapsed_s", "cycle", "oven [°C]", "heater [A]", "filter output [V]", "notes"]
    );
    assert_all_cells_filled(&rows, 5);
    let folder = sandbox.path(run.stdout.trim());
    let project = std::fs::read_to_string(folder.join("project.ron")).unwrap();
    assert!(project.contains(METER) && project.contains("simulated: true"));
    sandbox.run(&["check", folder.join("project.ron").to_str().unwrap()]).expect_code(0);
}

#[cfg(unix)]
fn send_and_log_through_a_pty(mode: &str) {
    let sandbox = Sandbox::new();
    let _server = sandbox.serve(&["sim", "demo", "--pty", "bench", "--mode", mode]);
    let send = sandbox.run(&["send", "--port", "./bench", "--mode", mode, ":dev1:dev2:dev1:*IDN?"]);
    assert_eq!(send.expect_code(0).trim_end(), METER);
    let run = sandbox.run(&["run", "demo", "--port", "./bench", "--mode", mode, "--cycles", "2"]);
    assert_all_cells_filled(&sandbox.data(run.expect_code(0)).1, 2);
}

#[cfg(unix)]
#[test]
fn the_real_serial_code_reaches_a_simulator_as_modbus_master() {
    send_and_log_through_a_pty("modbus");
}

#[cfg(unix)]
#[test]
fn the_real_serial_code_reaches_a_simulator_through_a_system_master() {
    send_and_log_through_a_pty("scpi");
}

#[cfg(unix)]
#[test]
fn a_lone_instrument_is_logged_with_no_project() {
    let sandbox = Sandbox::new();
    let _server =
        sandbox.serve(&["sim", "demo", "--pty", "meter", "--mode", "direct", "--station", "2"]);
    let log = sandbox.run(&[
        "log", "--port", "./meter", "--mode", "direct", "--every", "1s", "--cycles", "3", "v=READ?",
    ]);
    let (header, rows) = sandbox.data(log.expect_code(0));
    assert_eq!(header, ["time", "elapsed_s", "cycle", "v", "notes"]);
    assert_all_cells_filled(&rows, 3);
}

#[test]
fn modules_are_logged_over_tcp_with_no_node() {
    let sandbox = Sandbox::new();
    let server = sandbox.serve(&[
        "sim",
        "demo",
        "--listen",
        "127.0.0.1:0",
        "--mode",
        "adam",
        "--station",
        "1/2/3",
    ]);
    let link = ["--port", &server.announced[0], "--mode", "adam"];
    assert_eq!(sandbox.run(&[&["send", "$05M"], &link[..]].concat()).expect_code(0), "!054017\n");
    let log = sandbox
        .run(&[&["log", "--cycles", "1", "oven [V]=#053", "count=#090"], &link[..]].concat());
    assert_all_cells_filled(&sandbox.data(log.expect_code(0)).1, 1);
}

#[test]
fn send_goes_on_after_a_failure_and_exits_with_1() {
    let send = Sandbox::new().run(&[
        "send",
        "--port",
        "sim:demo",
        ":dev1:dev9:*IDN?",
        ":dev2:*CLS",
        ":dev2:*IDN?",
    ]);
    send.expect_error(1, "station 1/9");
    assert_eq!(send.stdout.trim_end(), METER);
}

#[test]
fn a_silent_station_leaves_empty_cells_and_does_not_fail_the_log() {
    let sandbox = Sandbox::new();
    let log = sandbox.run(&[
        "log",
        "--port",
        "sim:demo",
        "--cycles",
        "2",
        "=A1+1=:dev9:READ?",
        "a,\"b\"=:dev4:MEAS?",
    ]);
    let (header, rows) = sandbox.data(log.expect_code(0));
    assert_eq!(header[3..5], ["'=A1+1", "a,\"b\""]);
    assert_eq!(rows.len(), 2);
    for row in rows {
        assert!(row[3].is_empty() && row[4].parse::<f64>().is_ok(), "{row:?}");
        assert!(row[5].starts_with("'=A1+1: offline: no answer from station 9"), "{row:?}");
    }
}

#[test]
fn a_bad_project_gives_file_line_and_cause_and_is_left_untouched() {
    let sandbox = Sandbox::new();
    let text = include_str!("../projects/demo.ron")
        .replace("station: \"scanner\"", "station: \"skanner\"");
    let line = 1 + text.lines().position(|line| line.contains("skanner")).unwrap();
    std::fs::write(sandbox.path("bad.ron"), &text).unwrap();
    for command in ["check", "run"] {
        let cause =
            format!("bad.ron:{line}: cycles[0].body[0]: the project has no station \"skanner\"");
        sandbox.run(&[command, "bad.ron"]).expect_error(2, &cause);
    }
    assert_eq!(std::fs::read_to_string(sandbox.path("bad.ron")).unwrap(), text);
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn mistakes_in_usage_exit_with_2() {
    let sandbox = Sandbox::new();
    sandbox.run(&["run", "dmeo"]).expect_error(2, "the built-in ones are demo");
    sandbox.run(&["run", "demo", "--for", "soon"]).expect_error(2, "not a duration");
    sandbox.run(&["log", "--port", "sim:demo", "v=READ?"]).expect_error(2, "like :dev2:");
    sandbox
        .run(&["send", "--port", "sim:demo", "--format", "9Z1", "x"])
        .expect_error(2, "like 7E1");
    sandbox
        .run(&["sim", "demo", "--listen", "127.0.0.1:0", "--mode", "direct"])
        .expect_error(2, "needs --station");
}

#[cfg(unix)]
#[test]
fn a_port_that_is_missing_or_busy_is_named_with_the_remedy() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&["run", "demo", "--port", "./nothing"])
        .expect_error(1, "./nothing does not exist; plug the adapter in");
    assert!(!sandbox.path("runs").exists());
    let _server = sandbox.serve(&["sim", "demo", "--pty", "bench"]);
    let holder = std::fs::File::open(sandbox.path("bench")).unwrap();
    holder.lock().unwrap();
    sandbox
        .run(&["send", "--port", "./bench", ":dev2:*IDN?"])
        .expect_error(1, "is busy; close the other program");
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_display_the_window_points_to_run() {
    let window = Sandbox::new().run(&[]);
    window.expect_error(1, "no display");
    window.expect_error(1, "fieldbench run");
}

#[test]
fn the_protocols_examples_of_variables_work_as_printed() {
    let protocol = include_str!("../docs/protocol.md");
    let sandbox = Sandbox::new();
    let replies = |project: &str, path: &str, examples: &[&str]| {
        examples.iter().for_each(|it| assert!(protocol.contains(&format!("{it}`")), "{it}"));
        let sent = examples.iter().map(|it| format!("{path}:{}", it.trim_start_matches(':')));
        let (port, sent) = (format!("sim:{project}"), sent.collect::<Vec<_>>());
        let mut arguments = vec!["send", "--port", &port];
        arguments.extend(sent.iter().map(String::as_str));
        sandbox.run(&arguments).expect_code(0).lines().map(str::to_owned).collect::<Vec<_>>()
    };
    let weighing = [":var1", ":var1?", ":var2 2.5", "VAR 2, 2.5", "VAR 1", "VAR? 1"];
    let masses = replies("balance", ":dev6", &weighing);
    let [gross, net] = [0, 1].map(|index| masses[index].parse::<f64>().unwrap());
    assert!((gross - net - 2.5).abs() < 0.1, "{masses:?}");

    let counting = [
        r#":snd? "$05M""#,
        ":tst? 5",
        r##"NODE:DEF? 5,STOR,0,0,"#090","""##,
        r#"NODE:DEF? 22,STOR,0,0,"","$0950""#,
        ":var22 1",
        ":var5",
    ];
    assert_eq!(replies("demo", ":dev1:dev2:dev3", &counting), ["!054017", "1", "1", "1"]);
}
