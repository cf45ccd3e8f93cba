//! The meter, generator, supply and modules against messages and replies from their manuals.

use fieldbench_core::arbitrary::Waveform;
use fieldbench_core::description::ValueError;
use fieldbench_core::instrument::Reason;
use fieldbench_core::project::Value::{Number, Switch, Text};

use crate::transcript::{options, transcript};

const NO_ERROR: &str = r#"SYST:ERR? => +0,"No error""#;

/// The script between the opening and closing that the three HP instruments share. A `!` stands for
/// an empty error queue.
fn hp(identity: &str, script: &str) -> String {
    format!("*IDN? => HEWLETT-PACKARD,{identity}\nSYST:REM\n!\n{script}\nSYST:LOC")
        .replace('!', NO_ERROR)
}

#[test]
fn the_34401a_is_configured_once_and_tells_an_overload_from_a_number() {
    let script = r#"
        CONF:VOLT:DC 10;:VOLT:DC:NPLC 1;:INP:IMP:AUTO OFF
        !
        READ? => +1.23456789E+00
        READ? => -9.90000000E+37
        CONF:FREQ;:FREQ:APER 0.1
        !
        READ? => +0.00000000E+00"#;
    let readings = transcript("34401A", &hp("34401A,0,11-5-2", script), async |locked| {
        let chosen = options(&[("range", "10"), ("nplc", "1")]);
        [
            locked.measure("dc_volts", &chosen).await.value,
            locked.measure("dc_volts", &chosen).await.value,
            locked.measure("frequency", &options(&[])).await.value,
        ]
    });
    assert_eq!(readings, [Ok(1.234_567_89), Err(Reason::Overload), Ok(0.0)]);
}

#[test]
fn the_34401a_tells_its_settings_and_turns_math_on_before_the_null_value() {
    let script = r#"
        FUNC? => "VOLT"
        VOLT:DC:RANG? => +1.00000000E+01
        DET:BAND? => +2.000000E+01
        TRIG:SOUR? => IMM
        CALC:FUNC NULL;STAT ON;NULL:OFFS 0.5
        SYST:ERR? => -221,"Settings conflict"
        !"#;
    let (values, refusal) = transcript("34401A", &hp("34401A,0,9-5-2", script), async |locked| {
        let (none, mut values) = (options(&[]), Vec::new());
        for setting in ["function", "range", "filter", "trigger"] {
            values.push(locked.get(setting, &none).await.unwrap());
        }
        (values, locked.set("null", &none, &Number(0.5)).await)
    });
    assert_eq!(
        values,
        [Text("VOLT:DC".into()), Number(10.0), Text("20".into()), Text("IMM".into())]
    );
    assert_eq!(refusal, Err(Reason::Rejected(r#"-221,"Settings conflict""#.into())));
}

#[test]
fn the_33120a_gives_peak_to_peak_volts_whatever_unit_it_shows() {
    let script = "
        FREQ? => +1.000000000000E+03
        OUTP:LOAD? => +9.9E+37
        VOLT:UNIT? => VRMS
        VOLT:UNIT VPP;:VOLT?;:VOLT:UNIT VRMS => +3.000000E+00
        VOLT 2 VPP
        !
        !
        DATA:DAC VOLATILE,0,2047,0,-2047,0,1024,0,-1024
        !
        APPL:DC DEF,DEF,0
        !";
    let values = transcript("33120A", &hp("33120A,0,7.0-5.0-1.0", script), async |locked| {
        let (none, mut values) = (options(&[]), Vec::new());
        for setting in ["frequency", "load", "amplitude"] {
            values.push(locked.get(setting, &none).await.unwrap());
        }
        locked.set("amplitude", &none, &Number(2.0)).await.unwrap();
        let waveform = Waveform::from_values(&[0.0, 2.0, 0.0, -2.0, 0.0, 1.0, 0.0, -1.0]);
        locked.download(&waveform.unwrap()).await.unwrap();
        locked.make_safe().await.unwrap();
        values
    });
    assert_eq!(values, [Number(1000.0), Text("INF".into()), Number(3.0)]);
}

#[test]
fn the_e3631a_is_read_without_changing_its_selection() {
    let script = r#"
        APPL? P6V => "5.000000,1.000000"
        MEAS? N25V => -1.20000000E+01
        STAT:QUES:INST:ISUM2:COND? => 1
        APPL N25V,-12
        !
        INST P25V;:CURR 0.5
        !
        OUTP ON
        !
        OUTP OFF
        !"#;
    transcript("E3631A", &hp("E3631A,0,2.1-5.0-1.0", script), async |locked| {
        let none = options(&[]);
        assert_eq!(locked.get("p6v_amps", &none).await, Ok(Number(1.0)));
        assert_eq!(locked.measure("n25v_volts", &none).await.value, Ok(-12.0));
        assert_eq!(locked.measure("p25v_regulation", &none).await.value, Ok(1.0));
        assert!(locked.set("n25v_volts", &none, &Number(12.0)).await.is_err());
        locked.set("n25v_volts", &none, &Number(-12.0)).await.unwrap();
        locked.set("p25v_amps", &none, &Number(0.5)).await.unwrap();
        locked.set("output", &none, &Switch(true)).await.unwrap();
        locked.make_safe().await.unwrap();
    });
}

#[test]
fn the_4017_reads_in_volts_or_amperes_in_every_range_and_format() {
    for (configuration, data, quantity, expected) in [
        ("080600", "+09.789", "volts", Ok(9.789)),
        ("0B0600", "-123.45", "volts", Ok(-0.12345)),
        ("0D0680", "+12.000", "amps", Ok(0.012)),
        ("090601", "-050.00", "volts", Ok(-2.5)),
        ("080602", "C000", "volts", Ok(-5.0)),
        ("080602", "7FFF", "volts", Err(Reason::Overload)),
        ("080600", "+999999", "volts", Err(Reason::Overload)),
        ("080600", "4000", "volts", Err(Reason::Unreadable("4000".into()))),
    ] {
        let script = format!("$05M => !054017\n$052 => !05{configuration}\n#053 => >{data}");
        let reading = transcript("4017", &script, async move |locked| {
            locked.measure(quantity, &options(&[("channel", "3")])).await.value
        });
        assert_eq!(reading, expected, "{configuration} {data}");
    }
}

#[test]
fn the_4021_is_sent_nothing_outside_its_range() {
    for (configuration, twelve, lowest) in
        [("310600", "12.000", "04.000"), ("310601", "+050.00", "+000.00"), ("310602", "800", "000")]
    {
        let ask = format!("$052 => !05{configuration}");
        let script = format!(
            "$05M => !054021\n{ask}\n{ask}\n{ask}\n#05{twelve} => >\n{ask}\n#05{lowest} => >"
        );
        transcript("4021", &script, async |locked| {
            let none = options(&[]);
            let below = locked.set("amps", &none, &Number(0.002)).await;
            assert!(matches!(below, Err(Reason::Value(ValueError::OutOfRange { .. }))));
            let in_volts = locked.set("volts", &none, &Number(5.0)).await;
            assert_eq!(in_volts, Err(Reason::WrongRange("4 mA to 20 mA".into())));
            locked.set("amps", &none, &Number(0.012)).await.unwrap();
            locked.make_safe().await.unwrap();
        });
    }
}

#[test]
fn the_4050_has_its_outputs_before_its_inputs() {
    let script = "$05M => !054050\n$056 => !112200\n$056 => !112200\n#051301 => >\n#050000 => >";
    transcript("4050", script, async |locked| {
        assert_eq!(locked.measure("input", &options(&[("input", "5")])).await.value, Ok(1.0));
        assert_eq!(locked.get("outputs", &options(&[])).await, Ok(Number(17.0)));
        locked.set("output", &options(&[("output", "3")]), &Switch(true)).await.unwrap();
        locked.make_safe().await.unwrap();
    });
}

#[test]
fn the_4080_counts_in_hex_and_a_count_is_never_taken_for_a_frequency() {
    let script =
        "$05M => !054080\n$052 => !05500600\n#050 => >000002FE\n$05510 => !05\n$0561 => !05";
    transcript("4080", script, async |locked| {
        let (first, second) = (options(&[]), options(&[("channel", "1")]));
        assert_eq!(locked.measure("count", &first).await.value, Ok(766.0));
        assert!(matches!(
            locked.measure("frequency", &first).await.value,
            Err(Reason::WrongRange(_))
        ));
        locked.set("counting", &second, &Switch(false)).await.unwrap();
        locked.act("clear", &second).await.unwrap();
    });
}
