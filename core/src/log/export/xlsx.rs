//! This module writes a run as an Excel workbook. The rows wait in temporary files until they are
//! packed, so their number costs no memory.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

use super::{Columns, Failure};
use crate::base::csv_format::EVENT_COLUMNS;
use crate::log::{Log, LogError, Progress, Selection, Stamp};

/// These two are Excel's limits. It counts characters in UTF-16.
const ROWS_A_SHEET: u32 = 1_048_576;
const CHARACTERS_A_CELL: usize = 32_767;
/// Past 4 GiB a sheet needs ZIP64, which not every spreadsheet reads.
const BYTES_A_SHEET: u64 = 4_000_000_000;
/// No cell's XML is longer than this, not counting its text.
const BYTES_A_CELL: usize = 56;
/// The temporary folder is tried for this much room at a time.
const BYTES_A_PROBE: usize = 1 << 20;

pub(super) fn write(
    columns: &mut Columns<'_>,
    log: &Log,
    selection: &Selection,
    progress: &Progress,
    file: impl Write + Send,
) -> Result<(), Failure> {
    let mut book = Book::new(ROWS_A_SHEET);
    // rust_xlsxwriter panics if a temporary file fails, which `Book::make_room` cannot rule out.
    let written = catch_unwind(AssertUnwindSafe(|| {
        add_data(&mut book, columns)?;
        add_events(&mut book, log, selection)?;
        book.save(file, progress)
    }));
    written.unwrap_or_else(|_| Err(temporary_file_error("a write failed")))
}

fn add_data(book: &mut Book, columns: &mut Columns<'_>) -> Result<(), Failure> {
    book.start_table("Data", columns.titles.clone())?;
    while let Some((entry, values)) = columns.next()? {
        let pass = entry.pass.map(|pass| pass as f64);
        let numbers = [Some(entry.elapsed_s), pass].into_iter().chain(values);
        book.add_row(entry.time, numbers, &[&entry.notes])?;
    }
    if book.table.sheets > 1 {
        let text =
            format!("the rows do not fit on one sheet, so they are on {}", book.table.sheets);
        columns.rows.warnings.push(text);
    }
    Ok(())
}

fn add_events(book: &mut Book, log: &Log, selection: &Selection) -> Result<(), Failure> {
    if log.events.is_empty() {
        return Ok(());
    }
    book.start_table("Events", EVENT_COLUMNS.map(String::from).into())?;
    for event in log.events_in(selection) {
        let texts = [&event.kind, &event.subject, &event.text].map(String::as_str);
        book.add_row(event.time, [Some(event.elapsed_s)], &texts)?;
    }
    Ok(())
}

/// A table is rows under one header, on as many sheets as they need.
#[derive(Default)]
struct Table {
    name: &'static str,
    titles: Vec<String>,
    sheets: u32,
    /// These two count what is on its last sheet.
    rows: u32,
    bytes: u64,
}

struct Book {
    workbook: Workbook,
    table: Table,
    rows_a_sheet: u32,
    /// The temporary folder is known to have room for this many more bytes.
    room: usize,
}

impl Book {
    fn new(rows_a_sheet: u32) -> Self {
        let mut workbook = Workbook::new();
        workbook.set_zip_compression_level(2);
        Self { workbook, table: Table::default(), rows_a_sheet, room: 0 }
    }

    fn start_table(&mut self, name: &'static str, titles: Vec<String>) -> Result<(), Failure> {
        self.table = Table { name, titles, ..Table::default() };
        self.add_sheet()
    }

    /// Starts a sheet with a header that stays in view, over columns wide enough to read.
    fn add_sheet(&mut self) -> Result<(), Failure> {
        let bytes = self.most_bytes(&self.table.titles);
        self.make_room(bytes)?;
        let table = &mut self.table;
        table.sheets += 1;
        table.rows = 1;
        table.bytes = bytes as u64;

        let sheet = self.workbook.add_worksheet_with_constant_memory()?;
        match table.sheets {
            1 => sheet.set_name(table.name)?,
            number => sheet.set_name(format!("{} {number}", table.name))?,
        };
        sheet.set_freeze_panes(1, 0)?;
        sheet.set_column_format(0, &Format::new().set_num_format(r"yyyy\-mm\-dd\ hh:mm:ss.000"))?;
        let bold = Format::new().set_bold();
        for (column, title) in (0..=u16::MAX).zip(&table.titles) {
            let width = if column == 0 { 24 } else { (title.chars().count() + 3).clamp(14, 50) };
            sheet.set_column_width(column, width as f64)?;
            sheet.write_string_with_format(0, column, cut_to_fit(title), &bold)?;
        }
        Ok(())
    }

    /// Adds a row of a time, then numbers, then texts. What is missing leaves its cell empty.
    fn add_row(
        &mut self,
        time: Option<Stamp>,
        numbers: impl IntoIterator<Item = Option<f64>>,
        texts: &[&str],
    ) -> Result<(), Failure> {
        if self.table.rows == self.rows_a_sheet || self.table.bytes > BYTES_A_SHEET {
            self.add_sheet()?;
        }
        let (row, bytes) = (self.table.rows, self.most_bytes(texts));
        self.make_room(bytes)?;
        self.table.rows += 1;
        self.table.bytes += bytes as u64;

        let sheet = self.last_sheet()?;
        let mut columns = 0..=u16::MAX;
        let numbers = [time.map(Stamp::serial)].into_iter().chain(numbers);
        for (number, column) in numbers.zip(&mut columns) {
            if let Some(number) = number {
                sheet.write_number(row, column, number)?;
            }
        }
        for (text, column) in texts.iter().zip(columns) {
            sheet.write_string(row, column, cut_to_fit(text))?;
        }
        Ok(())
    }

    fn last_sheet(&mut self) -> Result<&mut Worksheet, XlsxError> {
        let count = self.workbook.worksheets().len();
        self.workbook.worksheet_from_index(count.saturating_sub(1))
    }

    /// Gives a bound on the XML of a row with these texts. A byte may be spelled as `_x0001_`.
    fn most_bytes(&self, texts: &[impl AsRef<str>]) -> usize {
        let text_bytes: usize = texts.iter().map(|text| 7 * text.as_ref().len()).sum();
        (self.table.titles.len() + texts.len()) * BYTES_A_CELL + text_bytes
    }

    /// Finds a full temporary folder by a trial write, before rust_xlsxwriter can panic on it.
    fn make_room(&mut self, bytes: usize) -> Result<(), Failure> {
        if self.room < bytes {
            self.room = bytes + BYTES_A_PROBE;
            let probe =
                tempfile::tempfile().and_then(|mut file| file.write_all(&vec![0; self.room]));
            probe.map_err(temporary_file_error)?;
        }
        self.room -= bytes;
        Ok(())
    }

    fn save(&mut self, file: impl Write + Send, progress: &Progress) -> Result<(), Failure> {
        let mut output = Output { file, progress, failure: None };
        let saved = self.workbook.save_to_writer(&mut output);
        match output.failure {
            Some(failure) => Err(failure),
            None => Ok(saved?),
        }
    }
}

/// This passes the packed workbook on to its file until that fails or the export is cancelled.
struct Output<'a, W> {
    file: W,
    progress: &'a Progress,
    failure: Option<Failure>,
}

impl<W: Write> Write for Output<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // An abandoned archive still writes its end, and would complain on stderr of a second error.
        if self.failure.is_some() {
            return Ok(bytes.len());
        }
        self.failure = match self.progress.is_cancelled() {
            true => Some(LogError::Cancelled.into()),
            false => self.file.write_all(bytes).err().map(Failure::from),
        };
        match self.failure {
            Some(_) => Err(io::ErrorKind::Other.into()),
            None => Ok(bytes.len()),
        }
    }

    /// The file's owner flushes it.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl From<XlsxError> for Failure {
    fn from(error: XlsxError) -> Self {
        io::Error::other(error).into()
    }
}

fn temporary_file_error(cause: impl std::fmt::Display) -> Failure {
    let folder = std::env::temp_dir();
    let text = format!("the temporary folder {} cannot hold the rows: {cause}", folder.display());
    io::Error::other(text).into()
}

fn cut_to_fit(text: &str) -> String {
    let mut length = 0;
    let fits = |character: &char| {
        length += character.len_utf16();
        length <= CHARACTERS_A_CELL
    };
    text.chars().take_while(fits).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn book_of_volts(rows_a_sheet: u32, volts: &[f64]) -> Book {
        let mut book = Book::new(rows_a_sheet);
        book.start_table("Data", vec!["time".into(), "volts".into()]).unwrap();
        for volts in volts {
            book.add_row(None, [Some(*volts)], &[]).unwrap();
        }
        book
    }

    /// Saves the workbook, and gives these files from its archive.
    fn parts<const N: usize>(mut book: Book, names: [&str; N]) -> [String; N] {
        let mut file = Vec::new();
        book.save(&mut file, &Progress::default()).unwrap();
        let mut archive = zip::ZipArchive::new(io::Cursor::new(file)).unwrap();
        names.map(|name| io::read_to_string(archive.by_name(name).unwrap()).unwrap())
    }

    #[test]
    fn rows_past_the_limit_go_on_under_a_new_header() {
        let names = ["xl/workbook.xml", "xl/worksheets/sheet1.xml", "xl/worksheets/sheet2.xml"];
        let [workbook, first, second] = parts(book_of_volts(3, &[1.5, 2.5, 3.5]), names);
        assert!(workbook.contains(r#"name="Data 2""#));
        assert!(first.contains("<v>2.5</v></c></row></sheetData>"));
        assert!(second.contains(">volts<") && second.contains(r#"<c r="B2"><v>3.5</v>"#));
    }

    #[test]
    fn a_sheet_that_is_too_large_to_pack_goes_on_in_another() {
        let mut book = book_of_volts(ROWS_A_SHEET, &[]);
        book.table.bytes = BYTES_A_SHEET;
        for volts in [1.5, 2.5] {
            book.add_row(None, [Some(volts)], &[]).unwrap();
        }
        let [second] = parts(book, ["xl/worksheets/sheet2.xml"]);
        assert!(second.contains(r#"<c r="B2"><v>2.5</v>"#));
    }

    #[test]
    fn columns_and_text_are_spelled_as_excel_expects() {
        let mut book = book_of_volts(ROWS_A_SHEET, &[]);
        let too_long = "🌡".repeat(CHARACTERS_A_CELL);
        book.add_row(None, [Some(1.0); 702], &["a_x0041_<b_xy\u{FFFE}", &too_long]).unwrap();
        let [sheet] = parts(book, ["xl/worksheets/sheet1.xml"]);
        for column in ["B", "Z", "AA", "ZZ", "AAA"] {
            assert!(sheet.contains(&format!(r#"<c r="{column}2">"#)), "{column}");
        }
        assert!(sheet.contains(">a_x005F_x0041_&lt;b_xy_xFFFE_<"));
        assert_eq!(sheet.matches('🌡').count(), CHARACTERS_A_CELL / 2);
    }

    #[test]
    fn packing_ends_when_it_is_cancelled_or_the_file_is_full() {
        let (mut file, progress) = ([0; 100], Progress::default());
        let full = book_of_volts(3, &[1.5]).save(&mut file[..], &progress);
        assert!(matches!(full, Err(Failure::Writing(it)) if it.kind() == io::ErrorKind::WriteZero));
        progress.cancel();
        let cancelled = book_of_volts(3, &[1.5]).save(io::sink(), &progress);
        assert!(matches!(cancelled, Err(Failure::Reading(LogError::Cancelled))));
    }
}
