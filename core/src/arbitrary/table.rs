//! This module reads columns of numbers from a text file, as spreadsheets and scopes save them.

use std::collections::HashMap;
use std::path::Path;

use fieldbench_wire::scpi;

use crate::files::{self, FileError};

/// Far more than a waveform with its headings has.
const MOST_LINES: usize = 100_000;

/// A column holds the numbers under one heading.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// This is its heading, or "Column 2".
    pub name: String,
    pub values: Vec<f64>,
}

impl Column {
    /// Tells whether it only ever rises, as a time or an index does.
    pub fn is_rising(&self) -> bool {
        self.values.is_sorted_by(|a, b| a < b)
    }
}

/// A line's number and its cells.
type Row = (usize, Vec<String>);

/// Gives the columns that hold numbers. Headings, titles, comments and empty lines are passed over,
/// and a file with one row of numbers is one column.
pub fn read_columns(path: &Path) -> Result<Vec<Column>, FileError> {
    parse(&path.display().to_string(), &files::read_text(path)?)
}

fn number(cell: &str) -> Option<f64> {
    let text = cell.replace(',', ".").replace('−', "-");
    text.parse().ok().filter(|value: &f64| value.is_finite() && scpi::is_decimal(text.as_bytes()))
}

/// What programs and spreadsheets write where a number could not be had.
fn is_failed_number(text: &str) -> bool {
    let cell = text.split([',', ';', '\t']).next().unwrap_or_default().trim().to_ascii_lowercase();
    ["nan", "inf", "infinity", "n/a", "#n/a"].contains(&cell.trim_start_matches('-'))
        || (cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(' '))
}

/// What separates the cells, judged by a line from the middle. `None` if that cannot be told.
fn separator(lines: &[(usize, &str)]) -> Option<u8> {
    let sample = lines.get(lines.len() / 2).map_or("", |line| line.1);
    if let Some(mark) =
        [b';', b'\t', b'|'].into_iter().find(|mark| sample.as_bytes().contains(mark))
    {
        return Some(mark);
    }
    let words: Vec<_> = sample.split_whitespace().collect();
    if words.len() > 1 && words.iter().all(|word| !word.ends_with(',') && number(word).is_some()) {
        return Some(b' ');
    }
    // Lines like 0,5 are one number in Gliwice and two in London.
    let (numbers, others): (Vec<_>, Vec<_>) =
        lines.iter().map(|line| line.1.trim()).partition(|line| number(line).is_some());
    let pairs = || numbers.iter().filter_map(|line| line.split_once(','));
    if pairs().next().is_none() || others.iter().any(|line| line.contains(',')) {
        return Some(b',');
    }
    let is_decimal = !others.is_empty()
        || pairs().count() < numbers.len()
        || pairs().any(|(whole, rest)| whole == "-0" || (rest.len() > 1 && rest.starts_with('0')));
    is_decimal.then_some(b';')
}

fn cells(line: &str, separator: u8) -> Vec<String> {
    if separator == b' ' {
        return line.split_whitespace().map(str::to_owned).collect();
    }
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .delimiter(separator)
        .from_reader(line.as_bytes());
    let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
    record.iter().map(|cell| cell.trim().trim_matches('"').to_owned()).collect()
}

fn numbered_cells(row: &Row) -> Vec<usize> {
    (0..row.1.len())
        .filter(|index| row.1.get(*index).and_then(|cell| number(cell)).is_some())
        .collect()
}

fn parse(file: &str, text: &str) -> Result<Vec<Column>, FileError> {
    let fault = |cause: &str| FileError::new(file, cause);
    let is_blank = |line: &str| line.chars().all(|c| c.is_whitespace() || ",;\"".contains(c));
    let lines = (1..)
        .zip(text.lines())
        .filter(|(_, line)| !is_blank(line) && (!line.starts_with('#') || is_failed_number(line)));
    let lines: Vec<_> = lines.take(MOST_LINES + 1).collect();
    if lines.len() > MOST_LINES {
        return Err(fault("over 100000 lines; a waveform has at most 16000 points"));
    }
    let separator = separator(&lines).ok_or_else(|| {
        fault("a line like 0,5 may be one number or two; add a heading, or use decimal points")
    })?;
    let rows: Vec<Row> = lines.iter().map(|(at, line)| (*at, cells(line, separator))).collect();
    // The data are the rows that have their numbers where most rows have them.
    let mut layouts = HashMap::<_, usize>::new();
    for layout in rows.iter().map(numbered_cells).filter(|layout| !layout.is_empty()) {
        *layouts.entry(layout).or_default() += 1;
    }
    let layout =
        layouts.into_iter().max_by_key(|(layout, count)| (*count, layout.len(), layout.clone()));
    let (layout, _) = layout.ok_or_else(|| fault("there are no numbers in it"))?;
    let cell = |row: &Row, index: usize| row.1.get(index).cloned().unwrap_or_default();
    // A row that starts like data but is not must be reported, not taken for a heading.
    let is_data = |row: &Row| {
        let is_numeral = |c: char| c.is_ascii_digit() || "+-−.,".contains(c);
        layout.iter().any(|index| number(&cell(row, *index)).is_some() || layout.len() == 1)
            && layout.first().is_some_and(|index| cell(row, *index).starts_with(is_numeral))
    };
    let is_damaged_data = |row: &Row| {
        let mut cells = layout.iter().map(|index| cell(row, *index));
        cells.any(|it| {
            number(&it).is_some() || it.starts_with(char::is_numeric) || is_failed_number(&it)
        })
    };
    let first = rows.iter().position(is_data).unwrap_or_default();
    let damaged = rows.iter().take(first).rev().take_while(|row| is_damaged_data(row)).count();
    let (headings, data) = rows.split_at(first - damaged);
    let column = |index: &usize| {
        let values = data.iter().map(|row| {
            let text = cell(row, *index);
            let cause = || format!("column {} has \"{text}\" where a number belongs", index + 1);
            number(&text).ok_or_else(|| fault(&cause()).at_line(row.0))
        });
        let heading = headings.last().map(|row| cell(row, *index)).filter(|name| !name.is_empty());
        let name = heading.unwrap_or_else(|| format!("Column {}", index + 1));
        let has = |mark| data.iter().any(|row| cell(row, *index).contains(mark));
        if has(',') && has('.') {
            return Err(fault(&format!(
                "{name} mixes points and commas; leave thousands marks out"
            )));
        }
        Ok(Column { name, values: values.collect::<Result<_, _>>()? })
    };
    let columns = layout.iter().map(column).collect::<Result<Vec<_>, _>>()?;
    if data.len() > 1 {
        return Ok(columns);
    }
    let values = columns.into_iter().flat_map(|column| column.values).collect();
    Ok(vec![Column { name: "Row 1".into(), values }])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_waveform_reads_the_same_however_it_was_saved() {
        for text in [
            "0\n0.5\n-1.25\n",
            "0\n0,5\n-1,25\n",
            "0,0.5,-1.25",
            "time,volts\n0,0\n1,0.5\n2,-1.25\n\n",
            "sep=;\nCzas;Napięcie\n0;0\n0,1;0,5\n0,2;−1,25\n;\n",
            "Scope export\nPoints,3\n# note\n\"t\",\"v\"\n\"0\",\"0\"\n\"1\",\"0,5\"\n\"2\",\"-1,25\"\n",
            "0\t0\n1\t5E-1\n2\t-1.25\n",
            "  0  0\n  1  0.5\n  2 -1.25\n",
            "12:00:01,0\n12:00:02,0.5\n12:00:03,-1.25\n",
        ] {
            let columns = parse("wave.csv", text).unwrap();
            assert_eq!(columns.last().unwrap().values, [0.0, 0.5, -1.25], "{text}");
        }
    }

    #[test]
    fn a_doubtful_file_is_refused_with_its_line() {
        let fault = |text| parse("wave.csv", text).unwrap_err().to_string();
        assert!(fault("t,v\n0,1.5\n1,\n2,3\n").starts_with("wave.csv:3: column 2"));
        assert!(fault("0.1x\n0.2\n0.3\n").starts_with("wave.csv:1: column 1"));
        assert!(fault("t,v\nNaN,0\n1,0.5\n2,1\n").starts_with("wave.csv:2: column 1"));
        assert!(fault("0.1\n#DIV/0!\n0.3\n").starts_with("wave.csv:2: column 1"));
        assert!(fault("0,5\n1,7\n2,3\n").contains("one number or two"));
        assert!(fault("a;1,234\nb;0.5\nc;2\n").contains("mixes points and commas"));
        assert!(fault("hello\n").contains("no numbers"));
    }
}
