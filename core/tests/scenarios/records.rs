//! Reading run folders back, as they were written and as spreadsheets leave them, and exporting them.

use std::fs;
use std::path::{Path, PathBuf};

use fieldbench_core::cycle::Control;
use fieldbench_core::log::{
    self, DateOrder, DecimalMark, Doubt, Export, Hints, Log, LogError, Progress, Selection,
};
use fieldbench_core::project::End;
use fieldbench_core::sim::Fault;

use crate::rig::{Rig, builtin, project};

const LOG: &str = "\
time,elapsed_s,cycle,oven [°C],'=A1+1,notes
2026-03-14T23:59:58.000+01:00,0.000,1,21.5,0.000123456789012,
2026-03-14T23:59:59.500+01:00,1.500,2,,-1234.5,\"oven: no answer, twice\"
2026-03-15T00:00:01.000+01:00,3.000,3,1.234,,
";

struct Folder(tempfile::TempDir);

impl Folder {
    fn with_log(bytes: impl AsRef<[u8]>) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.path("data.csv"), bytes).unwrap();
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn csv(&self, hints: Hints, export: &Export) -> Result<(String, Vec<String>), LogError> {
        let (bytes, warnings) = exported(self.0.path(), hints, export, "csv")?;
        Ok((String::from_utf8(bytes).unwrap(), warnings))
    }
}

fn exported(
    run: &Path,
    hints: Hints,
    export: &Export,
    extension: &str,
) -> Result<(Vec<u8>, Vec<String>), LogError> {
    let (out, progress) = (tempfile::tempdir().unwrap(), Progress::default());
    let file = out.path().join("out").with_extension(extension);
    let done = Log::open(run, hints, &progress)?.export(export, &file, &progress)?;
    Ok((fs::read(file).unwrap(), done.warnings))
}

fn reread(log: impl AsRef<[u8]>, hints: Hints) -> Result<String, LogError> {
    Ok(Folder::with_log(log).csv(hints, &Export::default())?.0)
}

fn open(run: &Path) -> Log {
    Log::open(run, Hints::default(), &Progress::default()).unwrap()
}

fn spreadsheet_style() -> Export {
    let mut export = Export::default();
    (export.semicolons, export.spreadsheet_dates) = (true, true);
    export
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

#[test]
fn a_log_reads_the_same_however_it_was_saved() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let tabs = LOG.replace(',', "\t").replace("\t twice", ", twice");
    let forms: [Vec<u8>; _] = [
        LOG.into(),
        format!("\u{FEFF}{}", LOG.replace('\n', "\r\n")).into(),
        LOG.replace('\n', "\r").into(),
        LOG.trim_end().into(),
        LOG.replace("elapsed_s", "elapsed_s\0").into(),
        utf16(&format!("\u{FEFF}{tabs}")),
        utf16(LOG),
        latin1(LOG),
        format!("sep=,\nOven test,,\n\n{LOG},,,,,\n\n").into(),
        LOG.replace("-1234.5", "\"-1,234.5\"").replace("21.5", "\" 2.15E+01\"").into(),
    ];
    for form in forms {
        assert_eq!(reread(&form, Hints::default()).as_deref(), Ok(LOG), "{}", form.escape_ascii());
    }
}

#[test]
fn the_spreadsheet_style_keeps_digits_gaps_and_text_and_reads_back() {
    let (text, _) = Folder::with_log(LOG).csv(Hints::default(), &spreadsheet_style()).unwrap();
    let expected = "\u{FEFF}time;elapsed_s;cycle;oven [°C];'=A1+1;notes\n\
        2026-03-14 23:59:58;0,000;1;21,5;0,000123456789012;\n\
        2026-03-14 23:59:59;1,500;2;;-1234,5;oven: no answer, twice\n\
        2026-03-15 00:00:01;3,000;3;1,234;;\n";
    assert_eq!(text, expected);
    assert_eq!(
        Folder::with_log(&text).csv(Hints::default(), &spreadsheet_style()).unwrap().0,
        text
    );
}

#[test]
fn what_could_be_read_two_ways_is_asked_about() {
    let mut hints = Hints::default();
    (hints.dates, hints.decimal) = (Some(DateOrder::MonthFirst), Some(DecimalMark::Comma));
    hints.encoding = Some("windows-1250".parse().unwrap());
    let cases: [(&[u8], _, _, _); _] = [
        (b"time;v\n03/04/2026 10:00;1\n", Doubt::Dates, 2, "2026-03-04T10:00"),
        (b"elapsed_s;v\r\n1;7\r\n2;1,234\r\n", Doubt::Decimal, 3, ",1.234,"),
        (b"elapsed_s;v\n0,5;1.234\n", Doubt::Decimal, 2, ",1234,"),
        (b"elapsed_s;pr\xB9d\n1;2\n", Doubt::Encoding, 1, "prąd"),
    ];
    for (log, expected, line, settled) in cases {
        let Err(LogError::Ambiguous(error, doubt)) = reread(log, Hints::default()) else {
            panic!("{} was not asked about", log.escape_ascii())
        };
        assert_eq!((doubt, error.line), (expected, Some(line)));
        assert!(reread(log, hints).unwrap().contains(settled));
    }
}

#[test]
fn retyped_titles_and_a_column_of_remarks_lose_nothing() {
    let log = "Elapsed S,Notes,Remarks,notes\n2.5,7,,\n3.5,8,checked,late\n";
    let expected =
        "time,elapsed_s,cycle,Notes,notes\n,2.500,,7,\n,3.500,,8,late | Remarks: checked\n";
    assert_eq!(reread(log, Hints::default()).as_deref(), Ok(expected));
}

#[test]
fn elapsed_time_settles_the_order_of_day_and_month() {
    let log = "time,elapsed_s,v\n03/04/2026 23:59,0,1\n04/04/2026 00:01,120,2\n";
    assert!(reread(log, Hints::default()).unwrap().contains("2026-04-03T23:59"));
}

#[test]
fn a_log_cut_at_any_byte_gives_only_whole_values() {
    for end in LOG.find('\n').unwrap() + 1..LOG.len() {
        let (text, warnings) = Folder::with_log(&LOG.as_bytes()[..end])
            .csv(Hints::default(), &Export::default())
            .unwrap();
        let values = |line: &str| line.split(',').take(5).collect::<String>();
        assert!(text.lines().zip(LOG.lines()).all(|(a, b)| values(a) == values(b)), "{text}");
        let is_skipped = text.lines().count() < LOG[..end].lines().count();
        assert_eq!(warnings.concat().contains("last row is incomplete"), is_skipped, "{end}");
    }
}

#[test]
fn a_damaged_log_is_refused_with_its_line_and_cause() {
    let cases = [
        (LOG.replace("1.234", "12 V"), ":4: \"12 V\" under \"oven [°C]\" is not a number"),
        (LOG.replace("21.5", "21,5,7"), ":2: the row has more cells"),
        (LOG.replace("twice\"", "twice"), "a quotation mark is never closed"),
        (LOG.replace("'=A1+1", "oven [°C]"), "two columns"),
        (format!("{LOG}{}", "9".repeat(3 << 20)), "longer than the limit"),
        ("a,b\n1,2\n".into(), "not a Fieldbench log"),
        (String::new(), "the file is empty"),
    ];
    for (log, expected) in cases {
        let error = reread(log, Hints::default()).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

/// `FIELDBENCH_FUZZ_CASES` sets how many logs are tried.
#[test]
fn no_mutation_of_a_log_panics_and_whatever_opens_exports_stably() {
    let cases = std::env::var("FIELDBENCH_FUZZ_CASES").map_or(400, |count| count.parse().unwrap());
    let pieces = [
        ",",
        ";",
        "\"",
        "\n",
        "\r",
        "\0",
        "1e308",
        "-",
        ".",
        "/",
        ":",
        "é",
        " PM",
        "99999999999999999999",
        "nan",
    ];
    let styled = Folder::with_log(LOG).csv(Hints::default(), &spreadsheet_style()).unwrap().0;
    let seeds = [
        LOG.into(),
        styled.replace("2026-03-14", "3/14/26").replace("2026-03-15 00:00:01", "46096,5"),
        styled,
    ];
    let mut opened = 0;
    for seed in 0..cases {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut log = seeds[random.usize(..seeds.len())].clone().into_bytes();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..log.len());
            let piece = if random.bool() {
                vec![random.u8(..)]
            } else {
                random.choice(pieces).unwrap().into()
            };
            log.splice(at..log.len().min(at + random.usize(..4)), piece);
        }
        let folder = Folder::with_log(&log);
        let Ok((text, _)) = folder.csv(Hints::default(), &Export::default()) else { continue };
        opened += 1;
        assert_eq!(
            reread(&text, Hints::default()).map(|t| t.lines().count()),
            Ok(text.lines().count()),
            "seed {seed}"
        );
        let report = exported(folder.0.path(), Hints::default(), &Export::default(), "html");
        assert!(
            report.as_ref().err().is_none_or(|e| e.to_string().contains("backwards")),
            "seed {seed}"
        );
    }
    assert!(opened > cases / 10);
}

#[test]
fn an_export_takes_the_channels_and_times_chosen() {
    let mut export = Export::default();
    export.selection.channels = vec!["=A1+1".into()];
    export.selection.from = Some("1.5s".parse().unwrap());
    export.selection.until = Some("2026-03-15 00:00".parse().unwrap());
    let folder = Folder::with_log(LOG);
    let (text, _) = folder.csv(Hints::default(), &export).unwrap();
    assert_eq!(text.lines().count(), 2);
    assert!(
        text.starts_with("time,elapsed_s,cycle,'=A1+1,notes\n")
            && text.contains(",1.500,2,-1234.5,")
    );

    export.selection.from = Some("1h".parse().unwrap());
    assert!(
        folder.csv(Hints::default(), &export).unwrap_err().to_string().contains("no rows between")
    );
}

#[test]
fn an_export_never_harms_a_run_and_a_cancelled_one_leaves_nothing() {
    let folder = Folder::with_log(LOG);
    fs::write(folder.path("events.csv"), "time,elapsed_s,kind,subject,text\n").unwrap();
    let (record, progress) = (open(&folder.path("data.csv")), Progress::default());
    for name in ["data.csv", "./events.csv", "times.csv", "data-2026-03-16.csv"] {
        let error = record.export(&Export::default(), &folder.path(name), &progress).unwrap_err();
        assert!(error.to_string().contains("never overwritten"), "{name}: {error}");
    }
    progress.cancel();
    let outcome = record.export(&Export::default(), &folder.path("out.xlsx"), &progress);
    assert_eq!(outcome, Err(LogError::Cancelled));
    assert_eq!(folder.0.path().read_dir().unwrap().count(), 2);
    assert_eq!(fs::read_to_string(folder.path("data.csv")).unwrap(), LOG);
}

#[test]
fn daily_files_are_joined_and_the_run_is_listed() {
    let cycle = r#"cycles: [(name: "Days", period: "6h", end: Passes(9), daily_files: true,
        body: [(do: Compute(channel: "one", formula: "1"))])]"#;
    let rig = Rig::new(project("", "", cycle));
    let log = rig.finish(&rig.start());
    assert!(log.data.rows.len() <= 4);
    let history = open(&log.folder).history(&Selection::default(), &Progress::default()).unwrap();
    assert_eq!((history.rows, history.span_s), (9, Some([0.0, 48.0 * 3600.0])));

    let listed = log::list(log.folder.parent().unwrap()).unwrap().remove(0);
    assert_eq!((&*listed.title, listed.rows, listed.is_simulated), ("Days", Some(9), true));
    assert_eq!(listed.outcome.as_deref(), Some("completed"));
}

#[test]
fn a_listed_run_names_its_project() {
    let mut demo = builtin("demo");
    (demo.name, demo.cycles[0].end) = (r#"Oven "B", left"#.into(), End::Passes(1));
    let rig = Rig::new(demo);
    let folder = rig.finish(&rig.start()).folder;
    assert_eq!(log::list(folder.parent().unwrap()).unwrap()[0].project, rig.project.name);
}

#[test]
fn a_run_read_back_plots_as_it_did_live() {
    let mut demo = builtin("demo");
    demo.cycles[0].end = End::Passes(25);
    demo.cycles[0].body[0].every = 2;
    let rig = Rig::new(demo);
    let run = rig.start();
    rig.pass(8.0);
    rig.inject(&[2], Fault::InstrumentOff);
    let log = rig.finish(&run);

    let history = open(&log.folder).history(&Selection::default(), &Progress::default()).unwrap();
    assert!(run.status().missed() > 0);
    for (index, (read, live)) in history.channels.iter().zip(run.status().channels).enumerate() {
        assert_eq!((read.statistics, read.missed), (live.statistics, live.missed));
        let (read, live) =
            (read.series.lines(0.0..=99.0, 9999), run.trend(index, 0.0..=99.0, 9999));
        assert_eq!((read.len(), read.concat().len()), (live.len(), live.concat().len()));
        assert!(read.concat().iter().zip(live.concat()).all(|(a, b)| (a[0] - b[0]).abs() < 0.001));
    }
    let (plain, _) = exported(&log.folder, Hints::default(), &Export::default(), "csv").unwrap();
    assert_eq!(plain, fs::read(log.folder.join("data.csv")).unwrap());
}

#[test]
fn the_report_has_plots_alarms_verdicts_and_identities_and_text_stays_text() {
    let meter = r#"(id: "meter", name: "<i>Meter", address: 2, model: "34401A")"#;
    let rest = r#"name: "<script>", cycles: [(end: Passes(3), body: [
            (do: Measure(channel: "v", station: "meter", quantity: "dc_volts")),
            (do: Check(channel: "level", formula: "v", low: 100))])],
        alarms: [(name: "Too low", when: Below(channel: "v", limit: 100))]"#;
    let rig = Rig::new(project("", meter, rest));
    let run = rig.start();
    rig.pass(1.5);
    run.control(Control::Note("<img src=x>".into()));
    let log = rig.finish(&run);

    let (html, _) = exported(&log.folder, Hints::default(), &Export::default(), "html").unwrap();
    let html = String::from_utf8(html).unwrap();
    let wanted = [
        "<svg",
        "Too low",
        "raised",
        "FAIL: 3 of 3",
        "HEWLETT-PACKARD,34401A",
        "Simulated",
        "&lt;img",
    ];
    for text in wanted {
        assert!(html.contains(text), "no {text}");
    }
    assert!(["<script", "<img", "<i>", "href="].iter().all(|markup| !html.contains(markup)));
}
