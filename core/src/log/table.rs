//! A table is a delimited text file as a spreadsheet may have saved it, read a row at a time.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use csv::ByteRecord;
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{Doubt, LogError, Progress};
use crate::files::FileError;

/// The header must start and end within this much, and no row may be longer.
const MAX_ROW_BYTES: u64 = 1 << 20;
const MAX_LINES_ABOVE_HEADER: usize = 50;
const BUFFER_BYTES: usize = 64 << 10;

/// An encoding is a file's character set, parsed from a name like `windows-1250` or `shift_jis`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl std::str::FromStr for Encoding {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let known = encoding_rs::Encoding::for_label_no_replacement(name.as_bytes());
        known
            .map(Self)
            .ok_or_else(|| format!("\"{name}\" is no encoding; write it like windows-1250"))
    }
}

/// The file's bytes, counted for progress.
struct Watched {
    file: File,
    progress: Progress,
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.progress.is_cancelled() {
            return Err(io::Error::other(LogError::Cancelled));
        }
        self.file.read(buffer).inspect(|count| self.progress.advance(*count))
    }
}

/// The text from the header on, with a watch on its end and on rows that never end.
struct Body {
    text: Box<dyn Read>,
    row_bytes: u64,
    has_ended: bool,
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.row_bytes > MAX_ROW_BYTES {
            let cause = "a row is longer than the limit of 1 MiB; is a quotation mark left open?";
            return Err(io::Error::other(cause));
        }
        let count = self.text.read(buffer)?;
        self.row_bytes += count as u64;
        self.has_ended |= count == 0;
        Ok(count)
    }
}

pub(super) struct Table {
    path: PathBuf,
    reader: csv::Reader<Body>,
    record: ByteRecord,
    header: ByteRecord,
    lines_above: usize,
    progress: Progress,
    encoding: Option<Encoding>,
    pub(super) delimiter: u8,
    pub(super) titles: Vec<String>,
}

/// The file as UTF-8 if its encoding is marked or given, and otherwise as it is.
fn decoded(
    path: &Path,
    given: Option<Encoding>,
    progress: &Progress,
) -> io::Result<impl Read + use<>> {
    let mut file = Watched { file: File::open(path)?, progress: progress.clone() };
    let mut start = Vec::new();
    file.by_ref().take(4).read_to_end(&mut start)?;
    let encoding = match start[..] {
        [0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF] | [_, 0, 0, 0] | [0, 0, 0, 1..=255] => {
            return Err(io::Error::other("saved as UTF-32; save it as UTF-8"));
        }
        [b'P', b'K', 3, 4] | [0xD0, 0xCF, 0x11, 0xE0] => {
            return Err(io::Error::other("this is a workbook or an archive; save the log as CSV"));
        }
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        // A run's other files are still UTF-8 when a spreadsheet has re-saved one of them.
        _ => given.map(|given| given.0).filter(|given| !given.is_ascii_compatible()),
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(encoding).bom_override(true).utf8_passthru(true).strip_bom(true);
    Ok(decoder.build(Cursor::new(start).chain(file)))
}

/// Where the header starts, how many lines stand above it, and its delimiter.
fn find_header(start: &[u8]) -> Option<(usize, usize, u8)> {
    let (mut offset, mut lines) = (0, 0);
    let is_time = |cell: &[u8]| {
        let word = String::from_utf8_lossy(cell);
        let word =
            word.trim_matches(|c: char| c.is_whitespace() || "\"\u{FEFF}\u{FFFD}".contains(c));
        ["time", "elapsed_s", "elapsed s"].iter().any(|title| word.eq_ignore_ascii_case(title))
    };
    for line in start.split_inclusive(|byte| b"\r\n".contains(byte)) {
        let fits = |delimiter: &u8| {
            line.contains(delimiter) && line.split(|byte| byte == delimiter).any(is_time)
        };
        if let Some(delimiter) = b",;\t|".iter().copied().find(fits) {
            return Some((offset, lines, delimiter));
        }
        offset += line.len();
        lines += usize::from(line.ends_with(b"\n") || start.get(offset) != Some(&b'\n'));
        if lines > MAX_LINES_ABOVE_HEADER {
            break;
        }
    }
    None
}

impl Table {
    pub(super) fn open(
        path: &Path,
        encoding: Option<Encoding>,
        progress: &Progress,
    ) -> Result<Self, LogError> {
        let failed = |error| failure(path, &error, progress);
        let mut text = decoded(path, encoding, progress).map_err(failed)?;
        let mut start = Vec::new();
        text.by_ref().take(MAX_ROW_BYTES).read_to_end(&mut start).map_err(failed)?;
        let (offset, lines_above, delimiter) = find_header(&start).ok_or_else(|| {
            let cause = match start.trim_ascii() {
                [] => "the file is empty",
                _ => {
                    "not a Fieldbench log: none of its first 50 lines is a header with a time or \
                      elapsed_s column, parted by commas, semicolons or tabs"
                }
            };
            FileError::new(path.display(), cause)
        })?;
        let text = Box::new(Cursor::new(start.split_off(offset)).chain(text));
        let mut format = csv::ReaderBuilder::new();
        format.delimiter(delimiter).has_headers(false).flexible(true).buffer_capacity(BUFFER_BYTES);
        let mut table = Self {
            path: path.into(),
            reader: format.from_reader(Body { text, row_bytes: 0, has_ended: false }),
            record: ByteRecord::new(),
            header: ByteRecord::new(),
            lines_above,
            progress: progress.clone(),
            encoding,
            delimiter,
            titles: Vec::new(),
        };
        table.advance()?;
        table.header = table.record.clone();
        let titles = (0..table.header.len()).map(|column| table.text(column));
        table.titles = titles.collect::<Result<_, _>>()?;
        Ok(table)
    }

    /// Moves to the next row that has something in it and is not the header again.
    pub(super) fn advance(&mut self) -> Result<bool, LogError> {
        loop {
            self.reader.get_mut().row_bytes = 0;
            match self.reader.read_byte_record(&mut self.record).map_err(csv::Error::into_kind) {
                Ok(false) => return Ok(false),
                Ok(true) => {}
                Err(csv::ErrorKind::Io(error)) => {
                    return Err(failure(&self.path, &error, &self.progress));
                }
                Err(other) => return Err(self.fault(format!("{other:?}"))),
            }
            let bytes = self.record.as_slice();
            if self.is_unterminated() && bytes.trim_ascii_end().contains(&b'\n') {
                return Err(self.fault("a quotation mark is never closed"));
            }
            // DOS editors close a file with Ctrl-Z.
            let is_blank = bytes.iter().all(|byte| byte.is_ascii_whitespace() || *byte == 0x1A);
            if !is_blank && bytes != self.header.as_slice() {
                return Ok(true);
            }
        }
    }

    /// The file ended in this row, with no line end.
    pub(super) fn is_unterminated(&self) -> bool {
        self.reader.get_ref().has_ended
    }

    pub(super) fn width(&self) -> usize {
        self.record.len()
    }

    /// A retyped title, like `Elapsed S`, serves if the exact one is not there.
    pub(super) fn column(&self, title: &str) -> Option<usize> {
        let exact = self.titles.iter().position(|found| found == title);
        exact.or_else(|| {
            self.titles.iter().position(|found| found.replace(' ', "_").eq_ignore_ascii_case(title))
        })
    }

    /// Whether the header spells this title in several ways, with blanks around it or without.
    pub(super) fn is_title_padded(&self, title: &str) -> bool {
        let alike = self.header.iter().zip(&self.titles).filter(|(_, found)| *found == title);
        alike.map(|(spelled, _)| spelled).collect::<std::collections::HashSet<_>>().len() > 1
    }

    /// Gives a cell of the present row, which is empty if the row is too short to have it.
    pub(super) fn cell(&self, column: usize) -> &[u8] {
        self.record.get(column).unwrap_or_default().trim_ascii()
    }

    /// A cell's text, without the apostrophe that kept it from being a formula.
    pub(super) fn text(&self, column: usize) -> Result<String, LogError> {
        let bytes = self.cell(column);
        if bytes.is_empty() {
            return Ok("".into());
        }
        let read = |page: &'static encoding_rs::Encoding| {
            page.decode_without_bom_handling_and_without_replacement(bytes)
        };
        // The degree and micro signs are the same in all of these, so most logs need no hint.
        let agreed = || {
            let [western, central, cyrillic] = [WINDOWS_1252, WINDOWS_1250, WINDOWS_1251].map(read);
            western
                .filter(|text| [central, cyrillic].iter().all(|other| other.as_ref() == Some(text)))
        };
        let text = read(UTF_8).or_else(|| self.encoding.map_or_else(agreed, |given| read(given.0)));
        let text = text.ok_or_else(|| {
            let shown = excerpt(bytes);
            self.doubt(
                Doubt::Encoding,
                format!("{shown} is not UTF-8, and its code page is not known"),
            )
        })?;
        let text =
            text.trim_matches(|c: char| c.is_whitespace() || c.is_control() || c == '\u{FEFF}');
        // A space after the delimiter hides the quotation marks from the CSV reader.
        let padded = self.record.get(column).is_some_and(|raw| raw.starts_with(b" \""));
        let quoted =
            text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).filter(|_| padded);
        let text = quoted.unwrap_or(text);
        Ok(text.strip_prefix('\'').unwrap_or(text).into())
    }

    /// Something about the present row, with its file and line.
    pub(super) fn remark(&self, cause: impl std::fmt::Display) -> FileError {
        // The reader counts line feeds, and has not yet taken the one of a CRLF.
        let position = self.reader.position();
        let within = self.record.as_slice().iter().filter(|byte| **byte == b'\n').count();
        let by_feeds = (position.line() as usize).saturating_sub(within + 1);
        let line = by_feeds.max(position.record() as usize);
        FileError::new(self.path.display(), cause).at_line(self.lines_above + line)
    }

    pub(super) fn fault(&self, cause: impl std::fmt::Display) -> LogError {
        self.remark(cause).into()
    }

    pub(super) fn doubt(&self, doubt: Doubt, cause: impl std::fmt::Display) -> LogError {
        LogError::Ambiguous(self.remark(cause), doubt)
    }
}

fn failure(path: &Path, error: &io::Error, progress: &Progress) -> LogError {
    if progress.is_cancelled() { LogError::Cancelled } else { FileError::io(path, error).into() }
}

/// The start of a cell in quotation marks, for a message.
pub(super) fn excerpt(cell: &[u8]) -> String {
    let text = String::from_utf8_lossy(cell);
    format!("\"{}\"", text.chars().take(40).collect::<String>().replace(char::is_control, " "))
}
