//! The real window on a virtual X server, worked with a real pointer and keyboard.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::fakes::pause_ms;
use crate::program::{Sandbox, Server};

/// Where "Connect one instrument" is in a window of 1280 by 720.
const CONNECT_BUTTON: [&str; 2] = ["800", "66"];

fn x_server() -> Server {
    let arguments = ["-displayfd", "1", "-screen", "0", "1280x720x24", "-nolisten", "tcp"];
    let mut child = Command::new("Xvfb")
        .args(arguments)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let number = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    Server { child, announced: vec![format!(":{number}")] }
}

#[track_caller]
fn repeat_until(what: &str, mut attempt: impl FnMut() -> bool) {
    let came_true = (0..120).any(|_| {
        pause_ms(1000);
        attempt()
    });
    assert!(came_true, "never saw {what}");
}

#[test]
#[ignore = "needs Xvfb, xdotool and the window's libraries"]
fn a_new_user_logs_a_meter_on_a_serial_port() {
    let (sandbox, screen) = (Sandbox::new(), x_server());
    let display = &screen.announced[0];
    let xdotool = |arguments: &[&str]| {
        Command::new("xdotool")
            .env("DISPLAY", display)
            .args(arguments)
            .output()
            .unwrap()
            .status
            .success()
    };
    let has_title = |title: &str| xdotool(&["search", "--name", title]);
    let _meter =
        sandbox.serve(&["sim", "demo", "--pty", "meter", "--mode", "direct", "--station", "2"]);
    let child = sandbox.command(&[]).env("DISPLAY", display).spawn().unwrap();
    let mut window = Server { child, announced: Vec::new() };

    repeat_until("the demo", || has_title("Demo bench"));
    pause_ms(2000);
    // With no window manager, nothing else gives the window the keyboard.
    assert!(xdotool(&["search", "--name", "Demo bench", "windowfocus"]));
    assert!(xdotool(&[
        "mousemove",
        CONNECT_BUTTON[0],
        CONNECT_BUTTON[1],
        "sleep",
        "1",
        "click",
        "1",
        "sleep",
        "3"
    ]));
    assert!(xdotool(&["type", "--delay", "50", "./meter"]) && xdotool(&["key", "Return"]));
    repeat_until("the meter identified", || has_title("Multimeter"));
    let file = |name: &str| {
        let run = std::fs::read_dir(sandbox.path("runs")).ok()?.next()?.ok()?.path();
        std::fs::read_to_string(run.join(name)).ok()
    };
    pause_ms(1000);
    assert!(xdotool(&["key", "Return"]));
    repeat_until("three rows", || file("data.csv").is_some_and(|data| data.lines().count() > 3));

    Command::new("sh").args(["-c", &format!("kill -INT {}", window.child.id())]).status().unwrap();
    assert!(window.child.wait().unwrap().success());
    let data = file("data.csv").unwrap();
    assert!(data.lines().next().unwrap().contains("DC voltage [V]"), "{data}");
    assert!(
        data.lines().skip(1).all(|row| row.split(',').nth(3).unwrap().parse::<f64>().is_ok()),
        "{data}"
    );
    assert!(file("events.csv").unwrap().contains("stopped by the operator"));
}

#[test]
#[ignore = "needs Xvfb and the window's libraries"]
fn preferences_of_version_1_are_kept_whole_when_the_window_adds_to_them() {
    let (sandbox, screen) = (Sandbox::new(), x_server());
    let released = include_str!("../core/tests/formats/preferences-v1.ron");
    let file = sandbox.path("preferences.ron");
    std::fs::write(&file, released).unwrap();
    std::fs::write(sandbox.path("opened.ron"), include_str!("../projects/demo.ron")).unwrap();
    let mut command = sandbox.command(&["opened.ron"]);
    let child = command.env("DISPLAY", &screen.announced[0]).spawn().unwrap();
    let _window = Server { child, announced: Vec::new() };

    let saved = || std::fs::read_to_string(&file).unwrap();
    repeat_until("the project among the recent ones", || saved().contains("opened.ron"));
    let saved = saved();
    for line in released.lines().filter(|line| !line.contains("version:")) {
        assert!(saved.contains(line), "no {line} in {saved}");
    }
}

#[test]
fn a_display_that_cannot_be_opened_is_explained() {
    let output = Sandbox::new().command(&[]).env("DISPLAY", "no-such-display").output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{stderr}");
    assert!(
        stderr.contains("the window cannot be opened") && stderr.contains("fieldbench run"),
        "{stderr}"
    );
    assert!(!stderr.contains("panicked") && !stderr.contains(".rs:"), "{stderr}");
}
