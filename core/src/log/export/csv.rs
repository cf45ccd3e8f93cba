//! A log is exported as CSV here, with commas or with semicolons and decimal commas.

use std::io::{self, Write};

use super::{Columns, Export, Failure};
use crate::base::csv_format::csv_text;
use crate::units;

pub(super) fn write(
    columns: &mut Columns<'_>,
    export: &Export,
    mut file: impl Write,
) -> Result<(), Failure> {
    if export.semicolons || export.spreadsheet_dates {
        // Without the mark, Excel reads UTF-8 in the local code page.
        file.write_all("\u{FEFF}".as_bytes())?;
    }
    let delimiter = if export.semicolons { b';' } else { b',' };
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(file);
    let titles = columns.titles.iter().map(|title| csv_text(title).into_owned());
    writer.write_record(titles).map_err(io::Error::from)?;
    let marked = |number: String| if export.semicolons { number.replace('.', ",") } else { number };
    while let Some((entry, values)) = columns.next()? {
        let time =
            entry.time.map(|t| if export.spreadsheet_dates { t.to_string() } else { t.rfc3339() });
        let lead =
            [time, Some(marked(seconds(entry.elapsed_s))), entry.pass.map(|p| p.to_string())];
        let values = values.map(|value| value.map(units::exact).map(marked));
        let cells =
            lead.into_iter().chain(values).chain([Some(csv_text(&entry.notes).into_owned())]);
        writer.write_record(cells.map(Option::unwrap_or_default)).map_err(io::Error::from)?;
    }
    Ok(writer.flush()?)
}

/// Writes seconds to the millisecond like the log, unless that would lose digits.
fn seconds(elapsed_s: f64) -> String {
    Some(format!("{elapsed_s:.3}"))
        .filter(|text| text.parse() == Ok(elapsed_s))
        .unwrap_or_else(|| units::exact(elapsed_s))
}
