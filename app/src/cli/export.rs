//! The `export` command writes a run as a table, a plot or a report.

use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use fieldbench_core::log::{
    DateOrder, DecimalMark, Doubt, Encoding, Export, Exported, Format, Hints, Log, LogError,
    Moment, Progress,
};
use fieldbench_core::project::{Show, Xy};

use super::choices::one_of;
use super::output::{self, print, tell};
use super::{Verdict, bad_usage};
use crate::interrupt::Interrupts;
use crate::words::counted;

const EXAMPLES: &str = "\
Examples:
  fieldbench export runs/2026-03-04_22-00-00_oven --to oven.xlsx
  fieldbench export RUN --to oven.csv --semicolons --spreadsheet-dates --channel oven --from 2h
  fieldbench export RUN --to response.png --x frequency --log-x
  fieldbench export RUN --to report.html";
const RESAVED: &str = "For a log that a spreadsheet has left in doubt";
const ORDERS: [(&str, DateOrder); 2] =
    [("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)];
const MARKS: [(&str, DecimalMark); 2] =
    [("point", DecimalMark::Point), ("comma", DecimalMark::Comma)];

/// Export a run as CSV, XLSX, a PNG plot or an HTML report
///
/// Prints the file's path. An earlier export is replaced; a run's own files never are.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A run's folder, or its data.csv
    run: PathBuf,
    /// The file to write: .csv, .xlsx, .png or .html
    #[arg(long, value_name = "FILE")]
    to: PathBuf,
    /// Export only this channel; give it once for each [default: all]
    #[arg(long, value_name = "NAME")]
    channel: Vec<String>,
    /// Start here: a time into the run like 90s or 2h, or a date and time like "2026-03-04 22:00"
    #[arg(long, value_name = "TIME")]
    from: Option<Moment>,
    /// End here
    #[arg(long, value_name = "TIME")]
    until: Option<Moment>,
    /// Write semicolons between cells, and decimal commas
    #[arg(long, help_heading = "CSV")]
    semicolons: bool,
    /// Write times like 2026-03-04 22:00:05, which a spreadsheet takes for dates
    #[arg(long, help_heading = "CSV")]
    spreadsheet_dates: bool,
    /// Plot against this channel, or against time [default: the swept channel, else time]
    #[arg(long, value_name = "NAME", help_heading = "PNG and HTML")]
    x: Option<String>,
    /// Make the horizontal axis logarithmic
    #[arg(long, requires = "x", help_heading = "PNG and HTML")]
    log_x: bool,
    /// Make the vertical axis logarithmic
    #[arg(long, requires = "x", help_heading = "PNG and HTML")]
    log_y: bool,
    /// The log's code page, like windows-1250
    #[arg(long, value_name = "NAME", help_heading = RESAVED)]
    encoding: Option<Encoding>,
    /// How the log writes a date like 03/04/2026
    #[arg(long, value_name = "ORDER", help_heading = RESAVED, value_parser = one_of(ORDERS))]
    date_order: Option<DateOrder>,
    /// The log's decimal mark
    #[arg(long, value_name = "MARK", help_heading = RESAVED, value_parser = one_of(MARKS))]
    decimal_mark: Option<DecimalMark>,
}

impl Args {
    fn hints(&self) -> Hints {
        let mut hints = Hints::default();
        hints.encoding = self.encoding;
        hints.dates = self.date_order;
        hints.decimal = self.decimal_mark;
        hints
    }

    fn export(&self) -> anyhow::Result<Export> {
        let format = Format::of(&self.to)?;
        let is_against_time = self.x.as_deref() == Some("time");
        if (self.semicolons || self.spreadsheet_dates) && format != Format::Csv {
            return Err(bad_usage("--semicolons and --spreadsheet-dates are for a .csv file"));
        } else if self.x.is_some() && !matches!(format, Format::Png | Format::Html) {
            return Err(bad_usage("--x is for a .png or .html file"));
        } else if is_against_time && (self.log_x || self.log_y) {
            return Err(bad_usage("--log-x and --log-y are for a plot against a channel"));
        }
        let mut export = Export::default();
        export.selection.channels.clone_from(&self.channel);
        (export.selection.from, export.selection.until) = (self.from, self.until);
        (export.semicolons, export.spreadsheet_dates) = (self.semicolons, self.spreadsheet_dates);
        export.plot = self.x.as_ref().map(|x| match is_against_time {
            true => Show::Trends,
            false => Show::Xy(Xy::new(x, self.log_x, self.log_y)),
        });
        Ok(export)
    }
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let (export, progress) = (args.export()?, Progress::default());
    let on_interrupt = progress.clone();
    Interrupts::catch(move || on_interrupt.cancel())?;
    let work =
        || Log::open(&args.run, args.hints(), &progress)?.export(&export, &args.to, &progress);
    let Exported { rows, warnings, .. } = with_bar(&progress, work).map_err(explained)?;
    warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    tell(format_args!("exported {}", counted(rows, "row")));
    print(args.to.display());
    Ok(Verdict::Success)
}

fn with_bar<T>(progress: &Progress, work: impl FnOnce() -> T) -> T {
    let bar = output::progress(Some(1000)).with_message("exporting");
    thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            while !bar.is_finished() {
                bar.set_position((progress.fraction() * 1000.0) as u64);
                thread::park_timeout(Duration::from_millis(100));
            }
        });
        let result = work();
        bar.finish_and_clear();
        watcher.thread().unpark();
        result
    })
}

fn explained(error: LogError) -> anyhow::Error {
    match error {
        LogError::Ambiguous(error, doubt) => {
            let remedy = match doubt {
                Doubt::Encoding => {
                    "name it like --encoding windows-1252, or save the file as UTF-8"
                }
                Doubt::Dates => "give --date-order day-first or month-first",
                Doubt::Decimal => "give --decimal-mark point or comma",
            };
            bad_usage(format!("{error}; {remedy}"))
        }
        LogError::Unusable(error) | LogError::NotWritten(error) => error.into(),
        other => other.into(),
    }
}
