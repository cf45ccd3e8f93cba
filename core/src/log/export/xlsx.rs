//! A workbook streamed a row at a time, so that its size costs no memory.

use std::io::{self, BufWriter, Write};

use flate2::{Compression, write::DeflateEncoder};
use rawzip::{CompressionMethod, ZipArchiveWriter};

use super::{Columns, Failure};
use crate::base::csv_format::EVENT_COLUMNS;
use crate::chart::escaped;
use crate::log::{Log, Selection, Stamp};
use crate::units;

/// Excel's limits.
const ROWS_A_SHEET: u32 = 1_048_576;
const CHARACTERS_A_CELL: usize = 32_767;
/// Past 4 GiB a part needs ZIP64, which not every spreadsheet reads.
const BYTES_A_SHEET: usize = 3 << 30;

const XML: &str = r#"<?xml version="1.0" encoding="UTF-8" standalone="yes"?>"#;
const SCHEMAS: &str = "http://schemas.openxmlformats.org";
const CONTENT: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml";
/// Cell style 1 is a date and time, and 2 is bold.
const STYLES: &str = r#"<numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy\-mm\-dd\ hh:mm:ss.000"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="3"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>"#;

enum Cell {
    Time(Option<Stamp>),
    Number(Option<f64>),
    Text(String),
    Title(String),
}

struct Workbook<W> {
    zip: ZipArchiveWriter<W>,
    sheets: Vec<String>,
    rows_a_sheet: u32,
}

pub(super) fn write(
    columns: &mut Columns<'_>,
    record: &Log,
    selection: &Selection,
    file: impl Write,
) -> Result<(), Failure> {
    let mut book = Workbook::new(file, ROWS_A_SHEET);
    book.add_table("Data", &columns.titles.clone(), || {
        Ok(columns.next()?.map(|(entry, values)| {
            let numbers = [Some(entry.elapsed_s), entry.pass.map(|pass| pass as f64)]
                .into_iter()
                .chain(values);
            let cells = [Cell::Time(entry.time)].into_iter().chain(numbers.map(Cell::Number));
            cells.chain([Cell::Text(entry.notes.clone())]).collect()
        }))
    })?;
    if book.sheets.len() > 1 {
        let text =
            format!("the rows do not fit on one sheet, so they are on {}", book.sheets.len());
        columns.rows.warnings.push(text);
    }
    let mut stretch = crate::log::Stretch::of(selection);
    let events =
        record.events.iter().filter(move |event| stretch.includes(event.time, event.elapsed_s));
    let mut events = events.map(|event| {
        let texts = [&event.kind, &event.subject, &event.text].map(|text| Cell::Text(text.clone()));
        [Cell::Time(event.time), Cell::Number(Some(event.elapsed_s))]
            .into_iter()
            .chain(texts)
            .collect()
    });
    if !record.events.is_empty() {
        let titles = EVENT_COLUMNS.map(String::from);
        book.add_table("Events", &titles, || Ok(events.next()))?;
    }
    book.finish()
}

/// `A` for 0, `AA` for 26.
fn letters(column: usize) -> String {
    let front = if column < 26 { String::new() } else { letters(column / 26 - 1) };
    format!("{front}{}", char::from(b'A' + (column % 26) as u8))
}

fn inline_text(text: &str) -> String {
    let text: String = text
        .chars()
        .filter(|c| !"\u{FFFE}\u{FFFF}".contains(*c))
        .take(CHARACTERS_A_CELL / 2)
        .collect();
    // Excel reads _x0041_ as the letter A.
    let is_escape = |rest: &str| rest.as_bytes().get(4) == Some(&b'_');
    let mut parts = text.split("_x");
    let first = parts.next().unwrap_or_default().to_owned();
    let text = parts.fold(first, |all, rest| {
        all + if is_escape(&format!("{rest}_")) { "_x005F_x" } else { "_x" } + rest
    });
    format!("t=\"inlineStr\"><is><t xml:space=\"preserve\">{}</t></is>", escaped(&text))
}

fn row_xml(row: u32, cells: Vec<Cell>, letters: &[String]) -> String {
    let cells = cells.into_iter().zip(letters).filter_map(|(cell, letters)| {
        let content = match cell {
            Cell::Time(time) => format!(" s=\"1\"><v>{}</v>", time?.serial()),
            Cell::Number(number) => format!("><v>{}</v>", units::exact(number?)),
            Cell::Text(text) if text.is_empty() => return None,
            Cell::Text(text) => format!(" {}", inline_text(&text)),
            Cell::Title(text) => format!(" s=\"2\" {}", inline_text(&text)),
        };
        Some(format!("<c r=\"{letters}{row}\"{content}</c>"))
    });
    format!("<row r=\"{row}\">{}</row>", cells.collect::<String>())
}

/// A sheet as far as its header, which stays in view, over columns wide enough to read.
fn sheet_start(titles: &[String], letters: &[String]) -> String {
    let widths = (1..).zip(titles).map(|(at, title)| {
        let width = if at == 1 { 24 } else { (title.chars().count() + 3).clamp(14, 50) };
        format!(r#"<col min="{at}" max="{at}" width="{width}" customWidth="1"/>"#)
    });
    format!(
        r#"<worksheet xmlns="{SCHEMAS}/spreadsheetml/2006/main"><sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>{}</cols><sheetData>{}"#,
        widths.collect::<String>(),
        row_xml(1, titles.iter().cloned().map(Cell::Title).collect(), letters)
    )
}

impl<W: Write> Workbook<W> {
    fn new(file: W, rows_a_sheet: u32) -> Self {
        Self { zip: ZipArchiveWriter::new(file), sheets: Vec::new(), rows_a_sheet }
    }

    fn add_part(
        &mut self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let file = self.zip.new_file(name).compression_method(CompressionMethod::DEFLATE);
        let (mut entry, counted) = file.start().map_err(io::Error::other)?;
        let compressor = DeflateEncoder::new(&mut entry, Compression::new(2));
        let mut part = BufWriter::new(counted.wrap(compressor));
        writeln!(part, "{XML}")?;
        content(&mut part)?;
        let part = part.into_inner().map_err(io::IntoInnerError::into_error)?;
        let (compressor, sizes) = part.finish().map_err(io::Error::other)?;
        compressor.finish()?;
        entry.finish(sizes).map_err(io::Error::other)?;
        Ok(())
    }

    /// Rows under one header, on as many sheets as they need.
    fn add_table(
        &mut self,
        name: &str,
        titles: &[String],
        mut next_row: impl FnMut() -> Result<Option<Vec<Cell>>, Failure>,
    ) -> Result<(), Failure> {
        let letters: Vec<_> = (0..titles.len()).map(letters).collect();
        let (mut waiting, last_row) = (next_row()?, self.rows_a_sheet);
        for number in 1.. {
            self.sheets.push(if number == 1 { name.into() } else { format!("{name} {number}") });
            self.add_part(&format!("xl/worksheets/sheet{}.xml", self.sheets.len()), |part| {
                part.write_all(sheet_start(titles, &letters).as_bytes())?;
                let mut bytes = 0;
                for row in 2..=last_row {
                    let Some(cells) = waiting.take_if(|_| bytes < BYTES_A_SHEET) else { break };
                    let xml = row_xml(row, cells, &letters);
                    part.write_all(xml.as_bytes())?;
                    (bytes, waiting) = (bytes + xml.len(), next_row()?);
                }
                Ok(part.write_all(b"</sheetData></worksheet>")?)
            })?;
            if waiting.is_none() {
                break;
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<(), Failure> {
        for (name, text) in package_parts(&self.sheets) {
            self.add_part(name, |part| Ok(part.write_all(text.as_bytes())?))?;
        }
        self.zip.finish().map_err(io::Error::other)?;
        Ok(())
    }
}

/// The parts that tie the sheets together into a workbook.
fn package_parts(sheets: &[String]) -> [(&'static str, String); 5] {
    let each = |part: &dyn Fn(usize, &str) -> String| -> String {
        (1..).zip(sheets).map(|(number, name)| part(number, name)).collect()
    };
    let (main, office) = (
        format!("{SCHEMAS}/spreadsheetml/2006/main"),
        format!("{SCHEMAS}/officeDocument/2006/relationships"),
    );
    let link = |id: usize, kind: &str, target: &str| {
        format!(r#"<Relationship Id="rId{id}" Type="{office}/{kind}" Target="{target}"/>"#)
    };
    let links = |all: String| {
        format!(
            r#"<Relationships xmlns="{SCHEMAS}/package/2006/relationships">{all}</Relationships>"#
        )
    };
    let typed = |part: &str, kind: &str| {
        format!(r#"<Override PartName="/xl/{part}.xml" ContentType="{CONTENT}.{kind}+xml"/>"#)
    };
    let types = format!(
        r#"<Types xmlns="{SCHEMAS}/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Default Extension="xml" ContentType="application/xml"/>{}{}{}</Types>"#,
        typed("workbook", "sheet.main"),
        typed("styles", "styles"),
        each(&|number, _| typed(&format!("worksheets/sheet{number}"), "worksheet"))
    );
    let workbook = format!(
        r#"<workbook xmlns="{main}" xmlns:r="{office}"><bookViews><workbookView/></bookViews><sheets>{}</sheets></workbook>"#,
        each(&|number, name| format!(
            r#"<sheet name="{name}" sheetId="{number}" r:id="rId{number}"/>"#
        ))
    );
    let to_sheets =
        each(&|number, _| link(number, "worksheet", &format!("worksheets/sheet{number}.xml")));
    [
        ("[Content_Types].xml", types),
        ("_rels/.rels", links(link(1, "officeDocument", "xl/workbook.xml"))),
        ("xl/workbook.xml", workbook),
        (
            "xl/_rels/workbook.xml.rels",
            links(to_sheets + &link(sheets.len() + 1, "styles", "styles.xml")),
        ),
        ("xl/styles.xml", format!(r#"<styleSheet xmlns="{main}">{STYLES}</styleSheet>"#)),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_past_the_limit_go_on_under_a_new_header() {
        let mut file = Vec::new();
        let mut book = Workbook::new(&mut file, 3);
        let mut rows = [1.5, 2.5, 3.5].into_iter().map(|number| vec![Cell::Number(Some(number))]);
        book.add_table("Data", &["volts".into()], || Ok(rows.next())).unwrap();
        book.finish().unwrap();

        let zip = rawzip::ZipArchive::from_slice(&file).unwrap();
        let part = |name: &str| {
            let entry = zip.entries().flatten().find(|e| e.file_path().as_ref() == name.as_bytes());
            let packed = zip.get_entry(entry.unwrap().wayfinder()).unwrap();
            io::read_to_string(flate2::read::DeflateDecoder::new(packed.data())).unwrap()
        };
        assert!(part("xl/workbook.xml").contains(r#"name="Data 2""#));
        assert!(
            part("xl/worksheets/sheet1.xml")
                .ends_with("<v>2.5</v></c></row></sheetData></worksheet>")
        );
        let second = part("xl/worksheets/sheet2.xml");
        assert!(second.contains(">volts<") && second.contains(r#"<c r="A2"><v>3.5</v>"#));
    }

    #[test]
    fn columns_and_text_are_spelled_as_excel_expects() {
        assert_eq!([0, 25, 26, 701, 702].map(letters), ["A", "Z", "AA", "ZZ", "AAA"]);
        assert!(inline_text("a_x0041_<b_xy").contains(">a_x005F_x0041_&lt;b_xy<"));
    }
}
