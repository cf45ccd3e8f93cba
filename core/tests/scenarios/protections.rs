//! These tests are of protections: alarms and checks without good readings, warnings and trials.

use fieldbench_core::cycle::{AlarmState, Control, Outcome};
use fieldbench_core::description::Library;
use fieldbench_core::project::{ProjectFile, Section, StepAddress};
use fieldbench_core::sim::Fault;

use crate::rig::Rig;
use crate::steps::{METER, OFF, ON, SUPPLY, VOLTS, bench, rounded, set_volts};

/// The meter overloads from the third point on. `w` is twice its reading, and `m` the opposite.
fn sweep_past_the_range(watch: &str) -> Rig {
    let cycle = format!(
        r#"end: Passes(1), setup: [{ON}], cleanup: [{OFF}], body: [
            (do: Sweep(channel: "set", target: (station: "supply", setting: "p6v_volts"),
                points: List([0.2, 0.4, 2, 4, 6]), settle: "300ms", steps: [
                (do: Measure(channel: "v", station: "meter", quantity: "dc_volts",
                    options: {{"range": "1", "nplc": "1"}})),
                (do: Compute(channel: "w", formula: "2 * v")),
                (do: Compute(channel: "m", formula: "-v"))]))]"#
    );
    let alarm = format!(r#"(name: "it", when: {watch}, severity: Critical, actions: [StopRun])"#);
    Rig::new(bench(&cycle, &alarm))
}

#[test]
fn an_overload_is_beyond_any_limit_on_its_own_side() {
    for watch in [
        r#"Above(channel: "v", limit: 1)"#,
        r#"Above(channel: "v", limit: 1e40)"#,
        r#"Above(channel: "w", limit: 2)"#,
        r#"Below(channel: "m", limit: -1)"#,
        r#"Formula("v > 1")"#,
    ] {
        let rig = sweep_past_the_range(watch);
        let log = rig.finish(&rig.start());
        assert_eq!(log.outcome, Outcome::Tripped("it".into()), "{watch}");
        assert_eq!(rounded(&log, "v"), [0.2, 0.4, -1.0], "{watch}");
        assert_eq!(rig.peek(SUPPLY, "VOLT?").parse(), Ok(2.0), "{watch}");
        assert_eq!(rig.peek(SUPPLY, "OUTP?"), "0");
    }
}

#[test]
fn an_overload_is_not_beyond_a_limit_on_the_other_side() {
    for watch in [r#"Below(channel: "v", limit: 0.1)"#, r#"Above(channel: "m", limit: 0)"#] {
        let rig = sweep_past_the_range(watch);
        let run = rig.start();
        assert_eq!(rounded(&rig.finish(&run), "v"), [0.2, 0.4, -1.0, -1.0, -1.0], "{watch}");
        assert_eq!(run.status().alarms[0].times_raised, 0, "{watch}");
    }
}

/// Reads 5 V each second, under a critical alarm at 9 V that has these further fields.
fn guarded(rest: &str) -> Rig {
    let cycle = format!("setup: [({}), {ON}], body: [({VOLTS})]", set_volts("Number(5)"));
    let alarm = format!(
        r#"(name: "high", when: Above(channel: "v", limit: 9), severity: Critical,
            actions: [AllOutputsOff], {rest})"#
    );
    Rig::new(bench(&cycle, &alarm))
}

#[test]
fn an_alarm_that_is_blind_for_its_limit_carries_out_its_actions() {
    let cases = [
        (r#"blind_limit: "20s""#, "0"),
        (r#"blind_limit: "20s", on_delay: "10m""#, "0"),
        (r#"blind_limit: "20s", out_of_service: true"#, "1"),
        ("", "1"),
    ];
    for (fields, output) in cases {
        for fault in [Fault::Unplug, Fault::InstrumentOff] {
            let rig = guarded(fields);
            let run = rig.start();
            rig.pass(5.0);
            rig.inject(METER, fault);
            rig.pass(18.0);
            assert_eq!(rig.peek(SUPPLY, "OUTP?"), "1", "{fields} {fault:?}");
            rig.pass(15.0);
            assert_eq!(rig.peek(SUPPLY, "OUTP?"), output, "{fields} {fault:?}");
            run.control(Control::Stop);
            let told = rig.finish(&run).events_with("v has had no value for 20");
            assert_eq!(told > 0, output == "0", "{fields} {fault:?}");
        }
    }
}

#[test]
fn short_gaps_do_not_add_up_to_the_blind_limit() {
    let rig = guarded(r#"blind_limit: "20s""#);
    let run = rig.start();
    for fault in [Fault::Plug, Fault::Unplug].repeat(4) {
        rig.inject(METER, fault);
        rig.pass(10.0);
    }
    assert!(run.status().missed() > 8);
    assert_eq!((run.status().alarms[0].times_raised, &*rig.peek(SUPPLY, "OUTP?")), (0, "1"));
}

#[test]
fn a_condition_is_decided_by_its_live_half_where_that_is_enough() {
    let cases = [
        ("a > 100 or v > 100", AlarmState::Unacknowledged),
        ("v > 100 or a > 100", AlarmState::Unacknowledged),
        ("a > 300 or v > 100", AlarmState::Normal),
        ("a > 100 and v < 100", AlarmState::Normal),
    ];
    for (condition, expected) in cases {
        let cycle = format!(r#"body: [(do: Compute(channel: "a", formula: "200")), ({VOLTS})]"#);
        let rig =
            Rig::new(bench(&cycle, &format!(r#"(name: "it", when: Formula("{condition}"))"#)));
        rig.inject(METER, Fault::Unplug);
        let run = rig.start();
        rig.pass(15.0);
        assert_eq!(run.status().alarms[0].state, expected, "{condition}");
    }
}

#[test]
fn a_check_with_a_range_passes_only_within_it() {
    let rig = Rig::new(bench(
        r#"end: Passes(1), body: [(do: Sweep(channel: "v", points: List([0, 4.9, 5, 5.1, 6]), steps: [
            (do: Check(channel: "ok", formula: "4.9 < v < 5.1"))]))]"#,
        "",
    ));
    let run = rig.start();
    assert_eq!(rounded(&rig.finish(&run), "ok"), [0.0, 0.0, 1.0, 0.0, 0.0]);
    assert_eq!((run.status().checks_passed, run.status().checks_failed), (1, 4));
}

#[test]
fn a_sweep_drives_no_further_point_after_an_alarm_at_its_last_step() {
    let compute = r#"(do: Compute(channel: "w", formula: "v"))"#;
    let seen = [("v", ""), ("w", compute)].map(|(channel, last)| {
        let cycle = format!(
            r#"end: Passes(1), setup: [{ON}], cleanup: [{OFF}], body: [
            (do: Sweep(channel: "set", target: (station: "supply", setting: "p6v_volts"),
                points: List([0.5, 2, 6]), settle: "300ms", steps: [({VOLTS}), {last}]))]"#
        );
        let alarm = format!(
            r#"(name: "it", when: Above(channel: "{channel}", limit: 1), severity: Critical, actions: [StopRun])"#
        );
        let rig = Rig::new(bench(&cycle, &alarm));
        assert_eq!(rig.finish(&rig.start()).outcome, Outcome::Tripped("it".into()));
        let driven = |it: &String| it.starts_with("APPL") || it.starts_with("OUTP ");
        rig.received(SUPPLY).into_iter().filter(driven).collect::<Vec<_>>().join("; ")
    });
    assert_eq!(seen, ["OUTP ON; APPL P6V,0.5; APPL P6V,2; OUTP OFF"; 2]);
}

#[test]
fn a_supply_that_is_set_and_never_switched_is_warned_of_until_it_is_mended() {
    let library = Library::builtin();
    let mut project = bench(&format!("body: [({VOLTS}), ({})]", set_volts("Number(5)")), "");
    let [warning] = &project.warnings(&library)[..] else { panic!("one warning is due") };
    assert!(warning.text.ends_with("but never switches its output on or off"), "{warning:?}");
    let set = StepAddress::first(Section::Body).sibling(1);
    assert_eq!(warning.place, project.cycles[0].place_of(0, &set));

    project.unswitched_outputs(&project.cycles[0], &library)[0].mend(&mut project.cycles[0]);
    assert_eq!(project.warnings(&library), []);
    let cycle = &project.cycles[0];
    let added = cycle.setup.iter().chain(&cycle.cleanup);
    let words: Vec<_> = added.map(|step| step.action.summary(&project, &library)).collect();
    let values: Vec<_> = words.iter().filter_map(|it| Some(it.rsplit_once(" to ")?.1)).collect();
    assert_eq!(values, ["0 V", "on", "off"]);
}

#[test]
fn no_shipped_project_has_a_warning() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../projects")).unwrap() {
        let path = entry.unwrap().path();
        let project = ProjectFile::open(&path).unwrap().project;
        assert_eq!(project.warnings(&Library::builtin()), [], "{}", path.display());
    }
}

#[test]
fn a_trial_reads_what_its_step_needs_and_leaves_the_sweep_around_it_unset() {
    let cycle = format!(
        r#"setup: [{ON}], body: [
            (do: Sweep(channel: "set", target: (station: "supply", setting: "p6v_volts"),
                points: List([2, 4]), steps: [({VOLTS}),
                (do: Check(channel: "ok", formula: "set + v", low: 1.9, high: 2.1))]))]"#
    );
    let mut project = bench(&cycle, "");
    let check = StepAddress::first(Section::Body).first_inside(0).sibling(1);
    project.cycles[0] = project.cycles[0].trial_of(&check).unwrap();
    let rig = Rig::new(project);
    let run = rig.start();
    assert_eq!(rounded(&rig.finish(&run), "set"), [2.0]);
    let report = run.trial_report();
    assert!(report.succeeded && report.remarks[0].starts_with("ok: PASS"), "{report:?}");
    assert_eq!(rig.peek(SUPPLY, "VOLT?").parse(), Ok(0.0));
}
