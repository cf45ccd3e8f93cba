//! These tests give the parser replies from manuals and public reports, and made-up ones.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn wanted(unit: &str, field: u8) -> Wanted<'_> {
    Wanted::from(None).in_unit(unit).field(field)
}

fn value(reply: &str, unit: &str, field: u8) -> Result<f64, Flaw> {
    parse(reply.as_bytes(), &wanted(unit, field)).map(|found| found.value)
}

/// As a version 1 description counts.
fn released(reply: &str, unit: &str, field: u8) -> Result<f64, Flaw> {
    parse(reply.as_bytes(), &wanted(unit, field).counting(Counting::Digits)).map(|it| it.value)
}

fn printed(line: &str, field: u8) -> Result<f64, Flaw> {
    parse(line.as_bytes(), &wanted("", field).asked(None)).map(|found| found.value)
}

#[test]
fn a_stated_unit_is_converted_to_the_columns() {
    let cases = [
        ("12.5 mV", "mV", 12.5),
        ("12.5 mV", "V", 0.0125),
        ("12.5 mV", "", 0.0125),
        ("0.0125 V", "mV", 12.5),
        ("10.5 MHz", "MHz", 10.5),
        ("10.5MHZ", "kHz", 10500.0),
        ("1.2E+01MV", "V", 0.012),
        ("4.7 KOHM", "Ω", 4700.0),
        ("4.7 kΩ", "Ohm", 4700.0),
        ("75.2 °F", "°C", 24.0),
        ("75.2 F", "°F", 75.2),
        ("300.15 K", "°C", 27.0),
        ("2.2 uF", "nF", 2200.0),
        ("1.5 V DC", "V", 1.5),
        ("1.5VAC", "Vrms", 1.5),
        ("1 lb", "kg", 0.453_592_37),
        ("1013 mbar", "hPa", 1013.0),
        ("2.5 mSv", "Sv", 0.0025),
        ("+1.0", "mV", 1.0),
    ];
    for (reply, unit, expected) in cases {
        assert_eq!(value(reply, unit, 0), Ok(expected), "{reply} in {unit}");
    }
    assert_eq!(parse(b"23.5 \xB0C", &wanted("°C", 0)).map(|found| found.value), Ok(23.5));
}

#[test]
fn a_unit_of_something_else_fails_the_reading() {
    for (reply, unit) in
        [("2.0 A", "V"), ("75.0 F", "°C"), ("1.5 VAC", "VDC"), ("3 dBm", "dB"), ("5 V", "widgets")]
    {
        for field in [0, 1] {
            assert!(matches!(value(reply, unit, field), Err(Flaw::WrongUnit(_))), "{reply}");
        }
    }
    assert!(matches!(value("9.323E0,OHM,NORMAL,NONE", "V", 1), Err(Flaw::WrongUnit(_))));
}

#[test]
fn a_header_is_passed_over_and_its_digits_are_no_number() {
    let cases = [("C1:PAVA FREQ,1.00E+03Hz", 1000.0), ("V1 5.000", 5.0), ("0x0014", 20.0)];
    for (reply, expected) in cases {
        let readings = [value(reply, "", 0), value(reply, "", 1), released(reply, "", 1)];
        assert_eq!(readings, [Ok(expected), Ok(expected), Ok(expected)], "{reply}");
    }
    assert_eq!(value("9.323E0,VDC,NORMAL,NONE", "V", 0), Ok(9.323));
    assert_eq!(value("V 1.0 A 2.0", "V", 1), Ok(1.0), "that A is the next number's label");
    assert_eq!(value("+1.12E+00VDC,+0.000SECS,+00012RDNG#", "", 3), Ok(12.0));
}

#[test]
fn version_1_fields_keep_their_places() {
    assert_eq!(released("C1:VDIV 2.00mV", "V", 2), Ok(0.002));
    assert_eq!(released("CH1,5.0,CH2,7.0", "V", 4), Ok(7.0));
    assert_eq!(released("CH2", "", 1), Ok(2.0));
    assert_eq!(released("V,5.0,ERR,0,I,2.0", "", 3), Ok(2.0));
    assert_eq!(value("CH1,5.0,CH2,7.0", "V", 2), Ok(7.0));
}

#[test]
fn a_missing_element_keeps_its_place() {
    for missing in ["****", "---", "NaN", "", "****V"] {
        let reply = format!("PKPK,2.00V,FREQ,{missing},MIN,-1.00V");
        for read in [value, released] {
            assert_eq!(read(&reply, "Hz", 2), Err(Flaw::NoValue), "{reply}");
            assert_eq!(read(&reply, "V", 3), Ok(-1.0), "{reply}");
        }
    }
}

#[test]
fn an_overload_keeps_its_sign_and_an_error_is_no_number() {
    let (above, below) = (Ok(f64::INFINITY), Ok(f64::NEG_INFINITY));
    assert_eq!(released("OL,+9999999E+19", "g", 1), above);
    assert_eq!(released("OL,-9999999E+19", "g", 1), below);
    assert_eq!([value("-9.9E+37", "", 0), value("-OL", "", 0)], [below.clone(), below]);
    assert_eq!(value("1.0,OL,2.0", "", 2), above);
    for reply in ["EC,E11", "E11", "ERR 5", "Error: 5", "<0.1", ">1000"] {
        assert!(released(reply, "g", 1).is_err() && value(reply, "", 0).is_err(), "{reply}");
    }
}

#[test]
fn a_banner_is_no_reading() {
    let banners =
        ["Firmware 2.1", "FLUKE 45", "KORADKA3005PV2.0", "Boot v1.2 ready", "2000 ready", "=7"];
    for banner in banners {
        assert_eq!(value(banner, "", 0), Err(Flaw::Nonsense), "{banner}");
    }
}

#[test]
fn printed_lines_have_fields_and_only_a_counter_groups_digits() {
    assert_eq!([printed("512,998.25", 1), printed("512,998.25", 2)], [Ok(512.0), Ok(998.25)]);
    let cases = [
        ("-  29.182 g", -29.182),
        ("ST,+012.3456  g", 12.3456),
        (";+1.0E+03", 1000.0),
        ("10.000,000,01 MHz", 10_000_000.01),
        ("0.100,2 us", 0.1002e-6),
        ("1,234.", 1234.0),
    ];
    for (line, expected) in cases {
        assert_eq!(printed(line, 0), Ok(expected), "{line}");
    }
    for line in ["512,998.25", "10,000.000.01 MHz", "999,99 Hz", "999,999 Hz", "MEAN: 1.0"] {
        assert_eq!(printed(line, 0), Err(Flaw::Nonsense), "{line}");
    }
}

/// A number in one of the spellings that instruments use, and its value.
fn number() -> impl Strategy<Value = (String, f64)> {
    (-99_999_999i64..99_999_999, 0usize..4).prop_map(|(steps, style)| {
        let value = steps as f64 / 1000.0;
        let text = match style {
            0 => format!("{value:.3}"),
            1 => format!("{value:+.8E}"),
            2 => format!("{value:+012.3}"),
            _ => format!("{}  {:.3}", if value < 0.0 { '-' } else { '+' }, value.abs()),
        };
        (text, value)
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(14),
        failure_persistence: None,
        ..ProptestConfig::with_cases(2000)
    })]

    #[test]
    fn no_reply_makes_it_panic_or_gives_not_a_number(
        text in "[-+.,:; 0-9EeVmAOL*#?<xµ°Ω]{0,24}",
        bytes in proptest::collection::vec(any::<u8>(), 0..24),
        unit in "[kmµVAΩ°C?]{0,3}",
        field in 0u8..4,
    ) {
        for reply in [text.as_bytes(), &bytes] {
            for wanted in [wanted(&unit, field), wanted(&unit, field).counting(Counting::Digits).asked(None)] {
                prop_assert!(!parse(reply, &wanted).is_ok_and(|found| found.value.is_nan()));
            }
            layout(reply);
        }
    }

    #[test]
    fn header_prefix_and_column_change_no_digit(
        (text, truth) in number(),
        header in prop::sample::select(vec!["", "V1 ", "C2:VDIV ", "ST,", "U="]),
        (prefix, from) in prop::sample::select(vec![("", 0), ("m", -3), ("u", -6), ("k", 3)]),
        (column, to) in prop::sample::select(vec![("V", 0), ("mV", -3), ("kV", 3), ("", 0)]),
        gap in " ?",
    ) {
        let reply = format!("{header}{text}{gap}{prefix}V");
        let expected: f64 = format!("{truth}e{}", from - to).parse().unwrap();
        prop_assert_eq!(value(&reply, column, 0), Ok(expected), "{}", &reply);
        prop_assert!(value(&reply, "A", 0).is_err());
    }

    #[test]
    fn each_field_is_its_own_element_or_a_gap(
        elements in proptest::collection::vec(proptest::option::weighted(0.8, number()), 1..7),
        has_labels in any::<bool>(),
        separator in prop::sample::select(vec![",", ";", ", ", "\t"]),
    ) {
        let spell = |(index, element): (usize, &Option<(String, f64)>)| {
            let label = if has_labels { format!("CH{index}{separator}") } else { String::new() };
            format!("{label}{}", element.as_ref().map_or("****", |element| &element.0))
        };
        let reply = elements.iter().enumerate().map(spell).collect::<Vec<_>>().join(separator);
        for (field, element) in (1..).zip(&elements) {
            let expected = element.as_ref().map(|element| element.1);
            prop_assert_eq!(value(&reply, "", field).ok(), expected, "{}", &reply);
        }
    }
}
