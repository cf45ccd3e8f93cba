//! These tests cover how a description names its class, and what one without a class keeps.

use fieldbench_core::Priority;
use fieldbench_core::description::{Class, Description, Library};
use fieldbench_core::instrument::class::{Meter, Scanner};
use fieldbench_core::project::{Project, ProjectFile, Value};

use crate::rig::{Rig, builtin};

const SUPPLY: &str = include_str!("../../../assets/instruments/hpe3631a.ron");
const METER: &str = include_str!("../../../assets/instruments/hp34401a.ron");
const GENERATOR: &str = include_str!("../../../assets/instruments/hp33120a.ron");
const SCOPE: &str = include_str!("../../../assets/instruments/hp54601a.ron");

#[test]
fn a_missing_role_is_named_with_its_file_and_line() {
    for (text, from, to, line_of, cause) in [
        (SUPPLY, "\"p25v_\"", "\"x_\"", "prefix: \"x_\"", "needs the setting \"volts\""),
        (SUPPLY, "(id: \"p25v_regulation", "(id: \"regulation", "prefix:", "needs {channel}"),
        (SUPPLY, "query: \"MEAS? P6V", "configure: [\"X\"], query: \"M?", "prefix:", "`configure`"),
        (METER, "quantity: \"diode\"", "quantity: \"x\"", "\"x\"", "needs the quantity \"x\""),
        (METER, "(value: \"CONT\", quantity: \"continuity\"),", "", "functions:", "for \"CONT\""),
        (METER, ", \"gated\": \"PER\"", "", "\"period\"", "\"gate\" its option \"gated\""),
        (METER, "(id: \"math\"", "(id: \"maths\"", "class:", "needs the setting \"math\""),
        (METER, "fetch: \"*TRG;:FETC?\"", "fetch: \"*TRG\"", "fetch:", "a query needs a ?"),
        (GENERATOR, "(10 - abs(offset))", "(10 - bias)", "bias", "needs the setting \"bias\""),
        (GENERATOR, "Hp33120", "Hp54600", "upload:", "for another class"),
        (GENERATOR, "(value: \"50\",", "(value: \"50\", sends: \"1\",", "id: \"load\"", "`sends`"),
        (SCOPE, "Scope(Hp54600)", "Scope(Hp34970)", "class:", "for another class"),
        (SCOPE, "(id: \"shown\"", "(id: \"seen\"", "class:", "needs the setting \"shown\""),
    ] {
        assert!(text.contains(from), "{from}");
        let text = text.replace(from, to);
        let line = 1 + text.lines().position(|line| line.contains(line_of)).unwrap();
        let error = Description::parse("own.ron", &text).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("own.ron:{line}: ")) && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn a_supply_with_a_channel_option_must_list_its_channels() {
    let setting = |id| {
        format!(r#"(id: "{id}", kind: Switch, write: "S{{channel}} {{}}", read: "S{{channel}}?"),"#)
    };
    let text = format!(
        r#"(version: 2, model: "X", class: Supply(), settings: [{}],
            options: [(id: "channel", default: "1", kind: Integer(min: 1, max: 2))])"#,
        ["volts", "amps", "output"].map(setting).concat()
    );
    let error = Description::parse("own.ron", &text).unwrap_err().to_string();
    assert!(error.contains("its option \"channel\""), "{error}");
    let listed = text.replace("Supply()", r#"Supply(channels: [(label: "A"), (label: "B")])"#);
    assert!(Description::parse("own.ron", &listed).is_ok());
}

#[test]
fn every_class_is_saved_in_a_project_without_loss() {
    let mut project = Project::default();
    project.instruments = Library::builtin().all(&Project::default()).cloned().collect();
    let saved = ProjectFile::parse("saved", &project.to_ron().unwrap()).unwrap().project;
    assert_eq!(saved.instruments, project.instruments);
}

#[test]
fn a_copy_from_before_classes_keeps_its_code_and_gains_no_class() {
    let copy = SCOPE.replace("version: 2", "version: 1").replace("class: Scope(Hp54600),", "");
    let copy = Description::parse("copy.ron", &copy.replace("model: \"54601A", "model: \"Mine"));
    let copy = copy.unwrap();
    assert_eq!(copy.class, None);
    assert!(matches!(copy.driven_as(), Some(Class::Scope(_))));
}

#[test]
fn the_generators_limits_follow_its_other_settings() {
    let Some(Class::Generator(roles)) = Description::parse("own", GENERATOR).unwrap().class else {
        panic!()
    };
    for (id, shape, load, expected) in [
        ("frequency", "SIN", "50", None),
        ("frequency", "RAMP", "50", Some((1e-4, 100e3))),
        ("frequency", "USER", "50", Some((1e-4, 5e6))),
        ("duty", "SQU", "50", Some((40.0, 60.0))),
        ("amplitude", "SIN", "50", Some((2.45, 0.2))),
        ("amplitude", "SIN", "INF", Some((2.45, 10.2))),
        ("offset", "SIN", "50", Some((-3.5, 3.5))),
        ("offset", "SIN", "INF", Some((-6.0, 6.0))),
        ("offset", "DC", "50", Some((-5.0, 5.0))),
        ("offset", "DC", "INF", Some((-10.0, 10.0))),
    ] {
        let limits = roles.limits(id, &mut |other| match other {
            "shape" => Some(Value::Text(shape.into())),
            "load" => Some(Value::Text(load.into())),
            "frequency" => Some(Value::Number(6e6)),
            "amplitude" => Some(Value::Number(3.0)),
            "offset" => Some(Value::Number(-4.9)),
            _ => None,
        });
        assert_eq!(limits.map(|it| (it.min, it.max)), expected, "{id} {shape} {load}");
    }
}

#[test]
fn a_projects_copy_of_the_meter_from_before_classes_is_read_by_the_released_method() {
    let (start, end) = (METER.find("  class:").unwrap(), METER.find("  identity:").unwrap());
    let copy = [&METER[..start], &METER[end..]].concat();
    let copy = copy.replace("version: 2", "version: 1").replace("local_error: 550,", "");
    let mut project = builtin("demo");
    project.instruments.push(Description::parse("copy.ron", &copy).unwrap());
    let (is_member, samples) = Rig::new(project).job(async |lab| {
        let locked = lab.instrument(&"meter".into()).unwrap().lock(Priority::Operator).await;
        let each = std::time::Duration::from_millis(500);
        (Meter::of(&locked).await.is_ok(), locked.samples(each, true).await.unwrap())
    });
    assert!(!is_member);
    assert!(samples.function == "VOLT:DC" && matches!(samples.values[..], [Ok(_)]), "{samples:?}");
}

#[test]
fn a_handle_is_given_only_for_a_member_of_its_class() {
    let rig = Rig::new(builtin("demo"));
    let refusal = rig.job(async |lab| {
        let locked = lab.instrument(&"meter".into()).unwrap().lock(Priority::Operator).await;
        assert!(Meter::of(&locked).await.is_ok());
        Scanner::of(&locked).await.err().unwrap().to_string()
    });
    assert_eq!(refusal, "no description has the class Scanner");
    assert_eq!(rig.received(&[2]), [""; 0]);
}
