//! A sample of each released file format. The samples never change; a new version adds its own.

use std::path::{Path, PathBuf};
use std::time::Duration;

use fieldbench_core::description::{Description, Library};
use fieldbench_core::project::{Action, End, FlowControl, Mode, Project, ProjectFile, Terminator};
use fieldbench_core::record::{Hints, Progress, Record, Selection};

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats").join(name)
}

#[test]
fn a_project_of_version_1_opens_whole_and_is_saved_without_loss() {
    let project = ProjectFile::open(sample("project-v1.ron")).unwrap().project;
    assert_eq!(project.problems(&Library::builtin()), []);
    assert_eq!(ProjectFile::parse("saved", &project.to_ron().unwrap()).unwrap().project, project);

    let modes: Vec<_> = project.links.iter().map(|link| link.mode).collect();
    assert_eq!(modes, [Mode::Scpi, Mode::Direct, Mode::Adam]);
    assert_eq!((project.stations().count(), project.alarms.len()), (11, 5));
    let supply = project.station(&"supply".into()).unwrap();
    assert_eq!((&*supply.path, supply.station.ceilings["p6v_volts"]), (&[1, 4][..], 5.5));
    let cycle = &project.cycles[0];
    assert_eq!((cycle.period.as_secs(), &cycle.end), (90, &End::When("volts > 5".into())));
    assert_eq!(cycle.enabled_steps().len(), 18);
    assert!(matches!(&cycle.body[7].action, Action::Check(check) if check.high == Some(5.1)));
}

#[test]
fn a_description_of_version_1_opens_whole() {
    let text = std::fs::read_to_string(sample("description-v1.ron")).unwrap();
    let supply = Description::parse("sample", &text).unwrap();
    assert!(supply.recognises("HEWLETT-PACKARD,E3631A,0,2.1-5.0-1.0") && supply.is_source());
    assert_eq!(supply.setting("p25v_volts").unwrap().write, "APPL P25V,{}");
}

#[test]
fn a_run_folder_of_version_1_opens_whole() {
    let progress = Progress::default();
    let record = Record::open(&sample("run-v1"), Hints::default(), &progress).unwrap();
    assert_eq!((record.is_simulated(), record.warnings.len()), (Some(true), 0));
    let titles: Vec<_> = record
        .channels
        .iter()
        .map(|channel| (channel.name.as_str(), channel.unit.as_str()))
        .collect();
    assert_eq!(titles, [("oven", "°C"), ("heater", "A"), ("filter output", "V")]);
    assert_eq!(record.events.len(), 7);
    assert_eq!(record.history(&Selection::default(), &progress).unwrap().kept_rows().count(), 4);
}

/// Saves the project, checks that it loads as it was, and gives the text in its shortest spelling.
fn saved(project: &Project) -> String {
    let text = project.to_ron().unwrap();
    assert_eq!(&ProjectFile::parse("saved", &text).unwrap().project, project);
    text.split_whitespace().collect::<String>().replace(",]", "]").replace("r#", "")
}

#[test]
fn a_project_of_version_2_opens_whole_and_is_saved_without_loss() {
    let project = ProjectFile::open(sample("project-v2.ron")).unwrap().project;
    assert_eq!(project.problems(&Library::builtin()), []);
    let framing: Vec<_> = project.links.iter().map(|link| (link.terminator, link.flow)).collect();
    let expected = [
        (Terminator::None, FlowControl::None),
        (Terminator::Cr, FlowControl::XonXoff),
        (Terminator::CrLf, FlowControl::RtsCts),
        (Terminator::Lf, FlowControl::Usual),
        (Terminator::Usual, FlowControl::Usual),
    ];
    assert_eq!(framing, expected);
    assert!(matches!(&project.cycles[0].body[0].action, Action::Raw(raw) if raw.field == 2));
    assert_eq!(project.alarms[0].blind_limit, Some(Duration::from_secs(90)));

    let text = saved(&project);
    assert!(text.starts_with("(version:2,"), "{text}");
    for field in [
        r#"status_line:"0""#,
        "digit_groups:true",
        r#"channel_range:(identity:["9017+"],query:"${address}8C{channel}""#,
        r#"safe_when:[(setting:"volts""#,
    ] {
        assert!(text.contains(field), "no {field} in {text}");
    }
}

#[test]
fn a_description_of_version_2_opens_whole_and_is_saved_without_loss() {
    let text = std::fs::read_to_string(sample("description-v2.ron")).unwrap();
    let source = Description::parse("sample", &text).unwrap();
    assert!(source.recognises("ACME,SG-2,0,1.0") && source.is_source());
    assert_eq!(source.setting("stop").unwrap().write, "STOP {}");

    let mut project = Project::default();
    project.instruments.push(source);
    let text = saved(&project);
    for field in [
        r#"version:2,model:"own-source""#,
        "terminator:None",
        "flow:RtsCts",
        r#"pause:"80ms""#,
        r#"status_line:"0""#,
        "overload:",
        "digit_groups:true",
        r#"safe_when:[(setting:"enabled",options:{"channel":"2""#,
        "is:Switch(false)",
        r#"safe_except:"its"#,
        "length:5",
        "length:8",
        "clears:true",
        r#"ceiling_of:"frequency""#,
        "sum:true",
    ] {
        assert!(text.contains(field), "no {field} in {text}");
    }
}

#[test]
fn a_project_of_version_1_is_saved_as_version_2_and_its_descriptions_keep_their_own() {
    let text = saved(&ProjectFile::open(sample("project-v1.ron")).unwrap().project);
    assert!(text.starts_with("(version:2,"), "{text}");
    assert!(text.contains(r#"version:1,model:"own-meter""#), "{text}");
}
