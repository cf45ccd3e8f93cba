//! Project files as people save, edit and damage them.

use fieldbench_core::description::Library;
use fieldbench_core::files::FileError;
use fieldbench_core::project::{Project, ProjectFile};

use crate::rig::builtin;

const DEMO: &str = include_str!("../../../projects/demo.ron");

fn open(bytes: &[u8]) -> Result<Project, FileError> {
    let file = tempfile::NamedTempFile::with_suffix(".ron").unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    ProjectFile::open(file.path()).map(|file| file.project)
}

/// The first problem of the demo with one edit, and the line that the edit is on.
fn first_problem(from: &str, to: &str) -> (FileError, usize) {
    let line = 1 + DEMO.lines().position(|line| line.contains(from)).unwrap();
    let error = match ProjectFile::parse("demo.ron", &DEMO.replacen(from, to, 1)) {
        Ok(file) => file.blame(&file.project.problems(&Library::builtin())[0]),
        Err(error) => error,
    };
    (error, line)
}

#[test]
fn every_built_in_project_is_faultless_and_survives_saving() {
    let (library, folder) = (Library::builtin(), tempfile::tempdir().unwrap());
    assert_eq!(library.faults(), []);
    for name in ProjectFile::builtin_names() {
        let (project, path) = (builtin(name), folder.path().join("saved.ron"));
        assert_eq!(project.problems(&library), [], "{name}");
        project.save(&path).unwrap();
        assert_eq!(ProjectFile::open(&path).unwrap().project, project, "{name}");
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn files_saved_by_windows_editors_read_the_same() {
    let windows = DEMO.replace('\n', "\r\n");
    let marked = format!("\u{FEFF}{windows}");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let variants = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        DEMO.replace('\n', "\r").into_bytes(),
    ];
    for bytes in variants {
        assert_eq!(open(&bytes), Ok(builtin("demo")));
    }
}

#[test]
fn mistakes_are_given_their_line_and_cause() {
    let cases = [
        ("version: 2", "version: 7", "needs a newer Fieldbench"),
        ("period: \"1s\"", "period: \"often\"", "not a duration"),
        ("period: \"1s\"", "peroid: \"1s\"", "peroid"),
        ("line: \"9600 7E1\"", "line: \"9600\"", "like \"9600 7E1\""),
        ("name: \"Demo bench\"", "name: “Demo bench”", "curly quotation marks"),
        ("id: \"generator\"", "id: \"meter\"", "two stations have the id"),
        ("address: 3, model: \"33120A\"", "address: 2, model: \"33120A\"", "have the address 2"),
        ("address: 3, model: \"33120A\"", "address: 248, model: \"33120A\"", "from 1 to 247"),
        ("address: 3, model: \"33120A\"", "address: 300, model: \"33120A\"", "address"),
        ("model: \"E3631A\"", "model: \"E9999\"", "no description of the model"),
        ("Number(24)", "Number(40)", "40 V is outside the limits"),
        ("quantity: \"dc_amps\"", "quantity: \"amps\"", "has no quantity \"amps\""),
        ("{\"nplc\": \"1\"}", "{\"nplc\": \"1;*RST\"}", "is not one of"),
        (
            "Above(channel: \"oven\", limit: 50)",
            "Above(channel: \"ovn\", limit: 50)",
            "no channel \"ovn\"",
        ),
    ];
    for (from, to, cause) in cases {
        let (error, line) = first_problem(from, to);
        assert!(
            error.line == Some(line) && error.to_string().contains(cause),
            "{to}: {error}, expected line {line}"
        );
    }
}

#[test]
fn files_that_are_no_project_are_refused_with_a_cause() {
    let cause = |bytes: &[u8]| open(bytes).unwrap_err().to_string();
    assert!(cause(b"").contains("empty"));
    assert!(cause(b"(version: 1,\n name: \"\xB0C\")").contains(":2: not UTF-8"));
    assert!(cause(&b"[".repeat(1 << 20)).contains("nest more than 64"));
    assert!(cause(&b" ".repeat(17 << 20)).contains("limit of 16 MiB"));
    assert!(cause(b"(name: \"no version\")").contains("version"));
}

#[test]
fn no_damage_to_a_file_makes_reading_it_panic() {
    let (mut random, library) = (fastrand::Rng::with_seed(7), Library::builtin());
    let pieces = [
        "(", ")", "[", "]", "\"", ",", ":", "\\", "/*", "r#\"", "é", "\n", "1e999", "-", "NaN",
        "{", "'",
    ];
    let mut refused = 0;
    for _ in 0..400 {
        let mut text: Vec<char> = DEMO.chars().collect();
        let at = random.usize(..text.len());
        let end = (at + [0, 1, 5, usize::MAX / 2][random.usize(..4)]).min(text.len());
        text.splice(at..end, pieces[random.usize(..pieces.len())].chars());
        match ProjectFile::parse("damaged", &text.into_iter().collect::<String>()) {
            Ok(file) => assert!(
                file.project
                    .problems(&library)
                    .iter()
                    .all(|problem| file.blame(problem).line.is_some())
            ),
            Err(error) => refused += usize::from(error.line.is_some()),
        }
    }
    assert!(refused > 200, "{refused}");
}

#[test]
fn a_failed_save_leaves_the_old_file_whole() {
    let file = tempfile::NamedTempFile::with_suffix(".ron").unwrap();
    std::fs::write(file.path(), DEMO).unwrap();
    let mut project = builtin("demo");
    project.links.push(project.links[0].clone());
    assert!(project.save(file.path()).is_err());
    assert_eq!(std::fs::read_to_string(file.path()).unwrap(), DEMO);
}
