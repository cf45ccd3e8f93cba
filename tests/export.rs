//! `fieldbench export`.

use std::fs;

use crate::program::Sandbox;

#[test]
fn the_format_follows_the_extension() {
    let sandbox = Sandbox::new();
    let run = sandbox.run(&["run", "demo", "--cycles", "2"]);
    let folder = run.expect_code(0).trim();
    let starts: [(_, &[u8]); _] =
        [("a.csv", b"time,"), ("a.XLSX", b"PK"), ("a.png", b"\x89PNG"), ("a.html", b"<!DOCTYPE")];
    for (file, start) in starts {
        assert_eq!(sandbox.run(&["export", folder, "--to", file]).expect_code(0).trim(), file);
        assert!(fs::read(sandbox.path(file)).unwrap().starts_with(start), "{file}");
    }
    sandbox.run(&["export", folder, "--to", "a.pdf"]).expect_error(2, ".csv, .xlsx, .png or .html");
    sandbox.run(&["export", folder, "--to", "b.csv", "--channel", "ovn"]).expect_error(2, "oven");
    let own = format!("{folder}/data.csv");
    sandbox.run(&["export", folder, "--to", &own]).expect_error(2, "never overwritten");
}

#[test]
fn a_doubt_names_the_option_that_settles_it_and_a_torn_row_is_mentioned() {
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("data.csv"), "time;v;notes\n03/04/2026 10:00;1,5;\n03/04/2026 10:01;1")
        .unwrap();
    let export = ["export", "data.csv", "--to", "out.csv", "--date-order", "day-first"];
    sandbox.run(&export[..4]).expect_error(2, "--date-order");
    sandbox.run(&export).expect_error(0, "data.csv:3: the last row is incomplete");
    let written = fs::read_to_string(sandbox.path("out.csv")).unwrap();
    assert_eq!(written, "time,elapsed_s,cycle,v,notes\n2026-04-03T10:00:00.000,0.000,,1.5,\n");
}

/// Exports a long log as a workbook after a shell command has spoilt the temporary folder. Checks
/// that this fails and spares the earlier export, and gives stderr.
#[cfg(unix)]
fn workbook_fails_after(spoil: &str) -> String {
    let sandbox = Sandbox::new();
    let rows: String = (0..50_000).map(|row| format!("{row},1.5\n")).collect();
    fs::write(sandbox.path("data.csv"), format!("elapsed_s,volts\n{rows}")).unwrap();
    fs::write(sandbox.path("out.xlsx"), "earlier").unwrap();
    let script = format!("trap '' XFSZ; {spoil}; exec \"$0\" export data.csv --to out.xlsx");
    let mut shell = std::process::Command::new("bash");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_fieldbench")]).current_dir(sandbox.path(""));
    let output =
        shell.env("FIELDBENCH_HOME", sandbox.path("")).env("TMPDIR", ".").output().unwrap();

    let stderr = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2), "{stderr}");
    assert!(stderr.contains("the temporary folder"), "{stderr}");
    assert_eq!(fs::read_to_string(sandbox.path("out.xlsx")).unwrap(), "earlier");
    assert_eq!(sandbox.path("").read_dir().unwrap().count(), 2);
    stderr
}

#[cfg(unix)]
#[test]
fn a_missing_or_full_temporary_folder_is_named_and_nothing_is_left_behind() {
    for spoil in ["TMPDIR=missing", "ulimit -f 100"] {
        let stderr = workbook_fails_after(spoil);
        assert!(stderr.contains("os error") && !stderr.contains("panicked"), "{stderr}");
    }
}

/// The limit of 2 MiB for each file lets every trial write through.
#[cfg(unix)]
#[test]
fn a_temporary_file_that_fails_without_warning_is_an_error_too() {
    assert!(workbook_fails_after("ulimit -f 2048").contains("a write failed"));
}
