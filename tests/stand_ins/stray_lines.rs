//! Prompts, acknowledgements, padding, banners and late replies move no reading into another column.

use super::{StandIn, right_rows};
use crate::fakes::{listen, pause_ms, put, serve_lines};
use crate::program::Sandbox;

const COLUMNS: [&str; 2] = ["v [V]=VAL1?", "i [A]=VAL2?"];
const RIGHT: &str = "1.2345,0.006789,";

fn reading(message: &str) -> Option<&'static str> {
    match message {
        "VAL1?" => Some("+1.2345E+0"),
        "VAL2?" => Some("+6.7890E-3"),
        "*IDN?" => Some("ACME,BOX,1,1.0"),
        _ => None,
    }
}

/// Sends at the pace of 9600 baud.
fn fluke_45() -> StandIn {
    StandIn::new(|message, cable| {
        let bytes = match (message, reading(message)) {
            ("*IDN?", _) => "FLUKE, 45, 1234567, 1.7 D2.0\r\n=>\r\n".into(),
            ("MEAS1?", _) => "+1E+9\r\n=>\r\n".into(),
            ("VDC", _) => "=>\r\n".into(),
            (_, Some(reply)) => format!("{reply}\r\n=>\r\n"),
            (_, None) => "?>\r\n".into(),
        };
        for byte in bytes.bytes() {
            cable.put([byte]);
            pause_ms(1);
        }
    })
}

#[test]
fn a_fluke_45s_prompts_are_no_readings() {
    let meter = fluke_45();
    assert_eq!(meter.log(5, &["--setup", "VDC", COLUMNS[0], COLUMNS[1]]), [RIGHT; 5]);
    let sent = meter.run("send", &["VAL1?", "TYPO?", "VAL2?", "TYPO", "VAL1?"]);
    assert_eq!(sent.expect_code(1), "+1.2345E+0\n+6.7890E-3\n+1.2345E+0\n");
    assert_eq!(sent.stderr.matches("refused the message, answering \"?>\"").count(), 2, "{sent:?}");
    assert_eq!(meter.log(1, &["v=MEAS1?"]), [",v: overload"]);
}

#[test]
fn an_acknowledgement_in_any_words_and_however_late_is_no_reply() {
    for (word, late_ms) in
        [("OK\n", 20), ("OK\nOK\nOK\n", 20), ("OK\n", 450), ("0\n", 20), ("Fine\n", 100)]
    {
        let meter = StandIn::new(move |message, cable| match reading(message) {
            Some(reply) => cable.put(format!("{reply}\n")),
            None => {
                pause_ms(late_ms);
                cable.put(word);
            }
        });
        assert_eq!(
            meter.log(3, &["--setup", "CONF:RES", COLUMNS[0], COLUMNS[1]]),
            [RIGHT; 3],
            "{word}"
        );
        let sent = meter.run("send", &["CONF:RES", "VAL1?", "CONF:RES", "VAL2?"]);
        assert_eq!(sent.expect_code(0), "+1.2345E+0\n+6.7890E-3\n", "{word}");
    }
}

#[test]
fn empty_lines_padding_and_other_prompts_are_passed_over() {
    let habits = [
        "{}\r\n\r\n",
        "\r\n{}\r\n",
        "{}\n\r",
        "  {}   \n",
        "{}\n\0\0\0",
        "{}\0\0\n",
        "\x02{}\x03\r\n",
        "\x13\x11{}\n",
        "{}\r\nSCPI> ",
        "{}\r\n>",
        "{}\r\nOK\r\n",
        "OK\r\n{}\r\n",
        "{}\nReady\n",
    ];
    for habit in habits {
        let meter = StandIn::new(move |message, cable| {
            cable.put(habit.replace("{}", reading(message).unwrap()))
        });
        assert_eq!(meter.log(3, &COLUMNS), [RIGHT; 3], "{habit:?}");
    }
}

#[test]
fn a_status_line_gives_a_gap_until_a_description_names_it() {
    let meter = StandIn::new(|message, cable| {
        cable.put(if message == "QM" { "0\r" } else { "1\r" });
        pause_ms(20);
        cable.put(if message == "QM" { "9.323E0,VDC,NORMAL,NONE\r" } else { "" });
    });
    for row in meter.log(3, &["v [V]=QM"]) {
        assert!(
            row.starts_with(",v: ") && row.contains("second line") && row.contains("9.323E0"),
            "{row}"
        );
    }
    assert_eq!(meter.measure(3, "Fluke 289", &["dc_volts"], ""), ["9.323,"; 3]);
    assert!(meter.measure(1, "Fluke 289", &["ohms"], "")[0].contains("it prints VDC, not Ω"));
}

#[test]
fn a_greeting_is_never_printed_as_the_reply() {
    let greetings: [&[u8]; 3] = [
        b"\xFF\xFD\x01Welcome to the server\r\n",
        b"\xFF\xFB\x03Port 1 of 4\r\n",
        b"Hello\r\nSCPI> ",
    ];
    for greeting in greetings {
        let port = listen(move |_, client| {
            pause_ms(30);
            put(&client, greeting);
            pause_ms(100);
            serve_lines(&client, |query, client| {
                put(client, format!("{}\r\n", reading(query).unwrap()))
            });
        });
        let sandbox = Sandbox::new();
        let link = ["--port", &port, "--mode", "direct"];
        let sent = sandbox.run(&[&["send"], &link[..], &["VAL1?", "VAL2?"]].concat());
        match sent.code {
            Some(0) => assert_eq!(sent.stdout, "+1.2345E+0\n+6.7890E-3\n"),
            _ => {
                assert!(sent.stderr.contains("Telnet") && sent.stdout == "+6.7890E-3\n", "{sent:?}")
            }
        }
        let log = sandbox.run(&[&["log"], &link[..], &["--cycles", "1"], &COLUMNS].concat());
        assert_eq!(sandbox.data(log.expect_code(0)).1[0][3..].join(","), RIGHT);
    }
}

#[test]
fn a_reply_that_looks_like_an_identity_is_kept_after_a_timeout() {
    let meter =
        StandIn::scpi(|message| (message == "CONF?").then(|| "\"VOLT +1.0E+01,+3.0E-06\"".into()));
    let sent = meter.run("send", &["TYPO?", "CONF?", "CONF?"]);
    assert_eq!(sent.expect_code(1), "\"VOLT +1.0E+01,+3.0E-06\"\n".repeat(2));

    let balance = StandIn::canned(&[("Q", "ST,+012.3456  g\r\n")]);
    assert_eq!(balance.log(3, &["mass [g]=Q"]), ["12.3456,"; 3]);
    let sent = balance.run("send", &["--reply", "TYPO", "Q", "Q"]);
    assert_eq!(sent.expect_code(1), "ST,+012.3456  g\n".repeat(2));
}

#[test]
fn a_late_reply_is_dropped_with_or_without_a_marker() {
    for knows_scpi in [true, false] {
        let mut count = 0;
        let meter = StandIn::new(move |message, cable| {
            count += usize::from(message == "VAL1?");
            pause_ms(if message == "VAL1?" && count == 2 { 900 } else { 0 });
            if knows_scpi || message != "*IDN?" {
                cable.put(format!("{}\n", reading(message).unwrap()));
            }
        });
        let rows = meter.log(5, &["--timeout", "500ms", COLUMNS[0], COLUMNS[1]]);
        assert!(right_rows(&rows, RIGHT) >= 3 && rows[4] == RIGHT, "{rows:#?}");
    }
}

#[test]
fn after_a_banner_the_set_up_is_sent_again_but_no_output_is_switched() {
    // It restarts in place of a reply, just before one, or just after one.
    for order in ["{banner}", "{banner}{reply}", "{reply}{banner}"] {
        for banner in ["ACME BOX V1.2 READY\r\n", "Self test passed\r\n", "BOOT 2.1\r\n"] {
            let (mut is_in_ohms, mut count) = (false, 0);
            let meter = StandIn::new(move |message, cable| {
                is_in_ohms |= message == "CONF:RES";
                count += usize::from(message == "READ?");
                let restarts = message == "READ?" && count == 3;
                is_in_ohms &= !(restarts && order.starts_with("{banner}"));
                let reply = if is_in_ohms { "+4.7E+03\r\n" } else { "+1.0E-04\r\n" };
                is_in_ohms &= !restarts;
                match message {
                    "*IDN?" => cable.put("ACME,BOX,1,1.0\r\n"),
                    "READ?" if restarts => {
                        cable.put(order.replace("{banner}", banner).replace("{reply}", reply))
                    }
                    "READ?" => cable.put(reply),
                    _ => {}
                }
            });
            let rows = meter.log(6, &["--setup", "CONF:RES", "--setup", "OUTP ON", "r=READ?"]);
            assert!(right_rows(&rows, "4700,") >= 5, "{order} {banner}: {rows:#?}");
            assert_eq!(meter.times_heard("OUTP ON"), 1);
        }
    }
}

#[test]
fn a_well_behaved_instrument_is_sent_nothing_but_its_queries() {
    let meter = StandIn::scpi(|message| reading(message).map(String::from));
    assert_eq!(meter.log(100, &COLUMNS), [RIGHT; 100]);
    assert_eq!(meter.heard().len(), 201);
}
