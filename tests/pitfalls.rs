//! What real ports, adapters and instruments do to a program, through the real transports.

use crate::fakes::{classic_slave, frame, instrument, listen, pause_ms, put, serve_lines};
use crate::program::{Finished, Sandbox};

fn send(port: &str, options: &[&str], messages: &[&str]) -> Finished {
    Sandbox::new().run(&[&["send", "--port", port], options, messages].concat())
}

const DIRECT: &[&str] = &["--mode", "direct", "--format", "8N1"];

#[test]
fn a_late_voltage_is_never_taken_for_the_current() {
    let reply = |query: &str| {
        pause_ms(if query == "MEAS:VOLT?" { 700 } else { 0 });
        if query == "MEAS:VOLT?" { "+5.0" } else { "+0.25" }
    };
    let lone = instrument(move |query, client| put(client, format!("{}\n", reply(query))));
    let slave =
        classic_slave(move |query, client| put(client, frame(7, 1, reply(query).as_bytes())));
    for (port, mode, path) in [(lone, "direct", ""), (slave, "modbus", ":dev7:")] {
        let messages = ["MEAS:VOLT?", "MEAS:CURR?"].map(|query| format!("{path}{query}"));
        let sent =
            send(&port, &["--mode", mode, "--timeout", "500ms"], &[&messages[0], &messages[1]]);
        // On a stalled machine the voltage may count as in time; it is still never the current.
        assert!(["+0.25\n", "+5.0\n+0.25\n"].contains(&sent.stdout.as_str()), "{sent:?}");
    }
}

#[test]
fn a_reading_that_comes_in_bursts_is_one_reading_and_half_of_one_is_none() {
    let port = instrument(|query, client| {
        put(client, "+1.234");
        if query == "READ?" {
            for (millis, burst) in [(40, "56E+00\r"), (16, "\n")] {
                pause_ms(millis);
                put(client, burst);
            }
        }
    });
    let sent = send(&port, DIRECT, &["READ?", "HALF?", "READ?"]);
    sent.expect_error(1, "the line did not end");
    assert_eq!(sent.stdout, "+1.23456E+00\n".repeat(2));
}

#[test]
fn a_block_is_read_by_its_length_which_is_capped() {
    let port = instrument(|query, client| match query {
        "DATA?" => put(client, b"#14\x01\x0A\x0D\x02\n"),
        _ => put(client, "#9999999999"),
    });
    assert_eq!(send(&port, DIRECT, &["DATA?"]).expect_code(0), "#14\x01\n\r\x02\n");
    send(&port, DIRECT, &["HUGE?"]).expect_error(1, "longer than 1 MiB");
    send(&port, &["--mode", "direct", "--format", "7E2"], &["DATA?"])
        .expect_error(1, "cannot pass a 7-bit line");
}

#[test]
fn damage_refusal_a_stranger_and_silence_are_four_different_results() {
    let port = classic_slave(|query, client| match query {
        "JUNK?" => put(client, [b"\x00\xFF:7\x00".to_vec(), frame(7, 1, b"+1.5")].concat()),
        "LRC?" => put(client, ":07013100\r\n"),
        "REFUSE?" => put(client, frame(7, 0x81, &[3])),
        "STRANGER?" => put(client, frame(9, 1, b"+9")),
        _ => {}
    });
    let sent = send(
        &port,
        &[],
        &[":dev7:LRC?", ":dev7:REFUSE?", ":dev7:STRANGER?", ":dev7:MUTE?", ":dev7:JUNK?"],
    );
    assert_eq!(sent.expect_code(1), "+1.5\n");
    let causes = ["wrong LRC", "exception 03", "came from address 9", "no answer from station 7"];
    assert!(
        sent.stderr.lines().count() == 4
            && sent.stderr.lines().zip(causes).all(|(line, cause)| line.contains(cause)),
        "{sent:?}"
    );
}

#[test]
fn a_damaged_frame_or_number_is_an_empty_cell_with_its_reason() {
    let mut replies =
        [&b""[..], b"+1\x00.5", b"-9.9E+37", b"+9.91E+37", b"+1.23456789E+00"].into_iter();
    let port = classic_slave(move |_, client| match replies.next().unwrap() {
        b"" => put(client, ":07013100\r\n"),
        reply => put(client, frame(7, 1, reply)),
    });
    let sandbox = Sandbox::new();
    let log = sandbox.run(&[
        "log",
        "--port",
        &port,
        "--every",
        "200ms",
        "--cycles",
        "5",
        "v=:dev7:READ?",
    ]);
    let (_, rows) = sandbox.data(log.expect_code(0));
    let expected = [
        "v: unreadable: damaged reply (wrong LRC)",
        "v: unreadable",
        "v: overload",
        "v: unreadable",
    ];
    assert!(
        rows.iter()
            .zip(expected)
            .all(|(row, reason)| row[3].is_empty() && row[4].starts_with(reason)),
        "{rows:?}"
    );
    assert_eq!(rows[4][3..], ["1.23456789", ""]);
}

#[test]
fn endless_bytes_with_no_terminator_end_in_an_error() {
    let flood = |byte: u8| {
        listen(move |_, mut client| {
            for _ in 0..3000 {
                if std::io::Write::write_all(&mut client, &[byte; 2048]).is_err() {
                    return;
                }
                pause_ms(10);
            }
        })
    };
    for (byte, mode, message) in [
        (b'x', "modbus", ":dev7:READ?"),
        (b':', "modbus", ":dev7:READ?"),
        (b'1', "direct", "READ?"),
    ] {
        send(&flood(byte), &["--mode", mode], &[message]).expect_error(1, "damaged reply");
    }
}

#[test]
fn a_server_that_is_busy_is_quoted() {
    let port = listen(|_, client| {
        put(&client, "Port already in use\r\n");
        pause_ms(100);
    });
    send(&port, &[], &[":dev7:*IDN?"]).expect_error(1, "saying \"Port already in use\"");
}

#[test]
fn a_server_that_goes_mute_without_closing_is_connected_afresh() {
    let mut abandoned = Vec::new();
    let port = listen(move |number, client| match number {
        0 => abandoned.push(client),
        _ => serve_lines(&client, |_, client| put(client, "+2.5\n")),
    });
    let sandbox = Sandbox::new();
    let log = sandbox.run(&[
        "log",
        "--port",
        &port,
        "--mode",
        "direct",
        "--timeout",
        "500ms",
        "--for",
        "18s",
        "v=READ?",
    ]);
    log.expect_error(0, "has gone mute");
    assert_eq!(sandbox.data(&log.stdout).1.last().unwrap()[3], "2.5");
}

/// The lines of the only run's `data.csv`, as far as it has been written.
fn written(sandbox: &Sandbox, out: &str) -> String {
    let folder = std::fs::read_dir(sandbox.path(out)).ok().and_then(|mut folders| folders.next());
    folder
        .and_then(|folder| std::fs::read_to_string(folder.unwrap().path().join("data.csv")).ok())
        .unwrap_or_default()
}

#[track_caller]
fn wait_until(condition: impl Fn() -> bool) {
    let came_true = (0..3000).any(|_| {
        pause_ms(20);
        condition()
    });
    assert!(came_true);
}

#[cfg(unix)]
#[test]
fn an_adapter_that_is_unplugged_leaves_a_gap_and_is_taken_up_again() {
    let sandbox = Sandbox::new();
    let plug_in =
        || sandbox.serve(&["sim", "demo", "--pty", "usb", "--mode", "direct", "--station", "2"]);
    let adapter = plug_in();
    let arguments =
        ["log", "--port", "./usb", "--mode", "direct", "--setup", "CONF:CURR:DC", "v=READ?"];
    let mut log = sandbox.spawn(&arguments);
    let last_row_is_good = || written(&sandbox, "runs").ends_with(",\n");
    wait_until(last_row_is_good);
    drop(adapter);
    // The name must not lead to a terminal that another test has been given meanwhile.
    std::fs::remove_file(sandbox.path("usb")).unwrap();
    wait_until(|| written(&sandbox, "runs").contains("v: offline"));
    let _adapter = plug_in();
    wait_until(last_row_is_good);
    log.kill().unwrap();
    log.wait().unwrap();
    let function =
        sandbox.run(&["send", "--port", "./usb", "--mode", "direct", "*IDN?", "FUNC?", "FUNC?"]);
    assert!(function.stdout.ends_with("\"CURR\"\n"), "{function:?}");
}

#[test]
fn a_port_that_takes_no_more_data_is_given_up() {
    let mut unread = Vec::new();
    let port = listen(move |_, client| unread.push(client));
    let message = "A".repeat(30_000);
    send(&port, &["--mode", "direct", "--baud", "4000000", "--repeat", "600"], &[&message])
        .expect_error(1, "takes no more data");
}

#[test]
fn a_killed_run_keeps_every_finished_row_and_a_whole_project() {
    let mut count = 0u64;
    let (served, tally) = std::sync::mpsc::channel();
    let port = instrument(move |_, client| {
        count += 1;
        served.send(count).unwrap();
        put(client, format!("{count}\n"));
    });
    let sandbox = Sandbox::new();
    for (round, extra_ms) in [0, 7, 31, 113, 229, 470].into_iter().enumerate() {
        let out = format!("out{round}");
        let arguments = [
            "log", "--port", &port, "--mode", "direct", "--every", "50ms", "--out", &out, "n=READ?",
        ];
        let mut log = sandbox.spawn(&arguments);
        wait_until(|| written(&sandbox, &out).lines().count() > 2);
        pause_ms(extra_ms);
        let before = written(&sandbox, &out);
        log.kill().unwrap();
        log.wait().unwrap();
        let (text, last_served) = (written(&sandbox, &out), tally.try_iter().last().unwrap());
        let numbers: Vec<u64> = text
            .lines()
            .skip(1)
            .map(|row| row.split(',').nth(3).unwrap().parse().unwrap())
            .collect();
        assert!(
            text.starts_with(&before)
                && text.ends_with(",\n")
                && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1)
        );
        // A second's rows is the most that may ever be on their way to the disk.
        assert!(last_served - numbers.last().unwrap() <= 20, "{last_served} {numbers:?}");
        let folder = std::fs::read_dir(sandbox.path(&out)).unwrap().next().unwrap().unwrap().path();
        sandbox.run(&["check", folder.join("project.ron").to_str().unwrap()]).expect_code(0);
    }
}

#[cfg(unix)]
#[test]
fn a_run_under_nohup_outlives_its_terminal() {
    let sandbox = Sandbox::new();
    let arguments =
        ["log", "--port", "sim:demo", "--every", "500ms", "--cycles", "5", "v=:dev4:MEAS?"];
    let mut log = sandbox.spawn(&arguments);
    wait_until(|| written(&sandbox, "runs").lines().count() > 1);
    std::process::Command::new("sh")
        .args(["-c", &format!("kill -HUP {}", log.id())])
        .status()
        .unwrap();
    assert!(log.wait().unwrap().success());
    assert_eq!(written(&sandbox, "runs").lines().count(), 6);
}
