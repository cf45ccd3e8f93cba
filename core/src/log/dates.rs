//! Calendar times are read as Fieldbench writes them, and as spreadsheets write them back.

use std::cmp::Ordering;

use chrono::{
    DateTime, FixedOffset, Month, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Weekday,
};

use crate::units;

const DAY_MS: f64 = 86_400_000.0;
/// The day that spreadsheets count from, as it works out for every date after February 1900.
const SERIAL_ZERO: NaiveDateTime = match NaiveDate::from_ymd_opt(1899, 12, 30) {
    Some(day) => day.and_time(NaiveTime::MIN),
    None => NaiveDateTime::MIN,
};

/// The date order says whether a date like `03/04/2026` starts with its day or its month.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A stamp is a local calendar time, with its offset from UTC unless a spreadsheet dropped that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub local: NaiveDateTime,
    pub(crate) offset: Option<FixedOffset>,
}

impl Stamp {
    pub(super) fn after(self, seconds: f64) -> Option<Self> {
        let span = TimeDelta::try_milliseconds((seconds * 1000.0).round() as i64)?;
        Some(Self { local: self.local.checked_add_signed(span)?, ..self })
    }

    pub(super) fn seconds_since(self, earlier: Self) -> f64 {
        let shift = self.offset.zip(earlier.offset);
        let shift_s = shift.map_or(0, |(now, then)| now.local_minus_utc() - then.local_minus_utc());
        ((self.local - earlier.local).num_milliseconds() - i64::from(shift_s) * 1000) as f64
            / 1000.0
    }

    /// Days as a spreadsheet counts them.
    pub(super) fn serial(self) -> f64 {
        (self.local - SERIAL_ZERO).num_milliseconds() as f64 / DAY_MS
    }

    pub(super) fn rfc3339(self) -> String {
        let offset = self.offset.map(|offset| offset.to_string()).unwrap_or_default();
        format!("{}{offset}", self.local.format("%Y-%m-%dT%H:%M:%S%.3f"))
    }

    pub(super) fn from_rfc3339(cell: &[u8]) -> Option<Self> {
        let time = DateTime::parse_from_rfc3339(str::from_utf8(cell).ok()?).ok()?;
        Some(Self { local: time.naive_local(), offset: Some(*time.offset()) })
    }
}

/// To the second, as spreadsheets and people read it.
impl std::fmt::Display for Stamp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.local.format("%Y-%m-%d %H:%M:%S").fmt(f)
    }
}

/// What a `time` cell says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Written {
    Certain(Stamp),
    Either {
        day_first: Stamp,
        month_first: Stamp,
    },
    /// Empty, or formatted down to only a date or only a time.
    Incomplete,
}

impl Written {
    pub(super) fn parse(text: &str) -> Option<Self> {
        if let Ok(days) = text.replace(',', ".").parse::<f64>() {
            // From 1982 to 2119; any other number is not a date.
            let zero = Stamp { local: SERIAL_ZERO, offset: None };
            let stamp =
                zero.after(days * DAY_MS / 1000.0).filter(|_| (3e4..8e4).contains(&days))?;
            return Some(if days.fract() == 0.0 { Self::Incomplete } else { Self::Certain(stamp) });
        }
        let Some(colon) = text.find(':') else {
            return (text.is_empty() || dates(text) != [None; 2]).then_some(Self::Incomplete);
        };
        let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        if date.is_empty() {
            return Some(Self::Incomplete);
        }
        let (time, offset) = time_of_day(&text[date.len()..])?;
        let stamp = |date: NaiveDate| Stamp { local: date.and_time(time), offset };
        match dates(date.strip_suffix(['T', 't']).unwrap_or(date)).map(|date| date.map(stamp)) {
            [Some(day_first), Some(month_first)] if day_first != month_first => {
                Some(Self::Either { day_first, month_first })
            }
            [day_first, month_first] => day_first.or(month_first).map(Self::Certain),
        }
    }

    /// The order that a date like `13/01/2026` proves.
    pub(super) fn order_shown_by(text: &str) -> Option<DateOrder> {
        let date = text.split(':').next()?.trim_end_matches(|c: char| c.is_ascii_digit());
        match dates(date) {
            [Some(_), None] => Some(DateOrder::DayFirst),
            [None, Some(_)] => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }
}

/// The date read day first and read month first.
fn dates(text: &str) -> [Option<NaiveDate>; 2] {
    let words = text.split(|c: char| !c.is_alphanumeric());
    let words: Vec<_> = words.filter(|w| !w.is_empty() && w.parse::<Weekday>().is_err()).collect();
    let date = |year: &str, month: &str, day: &str| {
        let century = match year.len() {
            2 => 2000,
            4 => 0,
            _ => return None,
        };
        let month = month.parse().ok().or(month.parse().ok().map(|m: Month| m.number_from_month()));
        NaiveDate::from_ymd_opt(century + year.parse::<i32>().ok()?, month?, day.parse().ok()?)
    };
    let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    match words[..] {
        [year, month, day] if year.len() == 4 && is_number(year) => [date(year, month, day); 2],
        [month, day, year] if !is_number(month) => [date(year, month, day); 2],
        // Nobody who writes dates with dots puts the month first.
        [day, month, year] if !is_number(month) || text.contains('.') => {
            [date(year, month, day); 2]
        }
        // 26-03-04 may start with its year as well.
        [_, _, year] if year.len() == 2 && text.contains('-') => [None; 2],
        [first, second, year] => [date(year, second, first), date(year, first, second)],
        _ => [None; 2],
    }
}

fn time_of_day(text: &str) -> Option<(NaiveTime, Option<FixedOffset>)> {
    let text = text.replace(',', ".").replace([' ', '\u{A0}', '\u{202F}'], "").to_uppercase();
    let formats = ["%I:%M:%S%.f%p", "%I:%M%p", "%H:%M:%S%.f", "%H:%M"];
    let (time, zone) =
        formats.iter().find_map(|f| NaiveTime::parse_and_remainder(&text, f).ok())?;
    let offset = match zone.trim_start_matches("UTC").trim_start_matches("GMT") {
        _ if zone.is_empty() => None,
        "" | "Z" => FixedOffset::east_opt(0),
        hours if hours.len() == 3 => Some(format!("{hours}:00").parse().ok()?),
        offset => Some(offset.parse().ok()?),
    };
    Some((time, offset))
}

/// A moment is one end of a stretch of a run, in elapsed or in calendar time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Moment {
    /// Seconds from the start.
    Elapsed(f64),
    /// By the clock where the run took place, unless it has an offset.
    Calendar(Stamp),
}

impl Moment {
    /// How it stands to a row; `None` if it is a calendar time and the row has none.
    pub(super) fn compare(self, time: Option<Stamp>, elapsed_s: f64) -> Option<Ordering> {
        match self {
            Self::Elapsed(seconds) => seconds.partial_cmp(&elapsed_s),
            Self::Calendar(stamp) => stamp.seconds_since(time?).partial_cmp(&0.0),
        }
    }
}

impl std::str::FromStr for Moment {
    type Err = String;

    /// Reads a time from the start like `90s` or `2h 30m`, or a date and time.
    fn from_str(text: &str) -> Result<Self, String> {
        match (units::parse_duration(text), Written::parse(text.trim())) {
            (Ok(span), _) => Ok(Self::Elapsed(span.as_nanos() as f64 / 1e9)),
            (_, Some(Written::Certain(stamp))) => Ok(Self::Calendar(stamp)),
            _ => Err(format!(
                "\"{}\" is not a time; write it like 90s or 2h 30m from the start, or like 2026-03-04 22:00",
                text.trim()
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_are_read_as_spreadsheets_write_them() {
        let spellings = [
            "2026-03-14 15:04:05",
            "2026/3/14 15:04:05,000",
            "14.03.26 15:04:05",
            "3/14/2026 3:04:05 PM",
            "14/03/2026, 15:04:05",
            "14-Mar-2026 15:04:05",
            "Saturday, March 14, 2026 3:04:05 pm",
            "46095,62783565",
        ];
        let expected = Stamp { local: "2026-03-14T15:04:05".parse().unwrap(), offset: None };
        for text in spellings {
            assert_eq!(Written::parse(text), Some(Written::Certain(expected)), "{text}");
        }
    }

    #[test]
    fn a_doubtful_date_is_not_guessed() {
        assert!(matches!(Written::parse("03/04/2026 10:00"), Some(Written::Either { .. })));
        assert_eq!(Written::parse("04:05.3"), Some(Written::Incomplete));
        for text in ["26-03-04 10:00", "31/02/2026 10:00", "2026-03-04 25:00", "Total", "17"] {
            assert_eq!(Written::parse(text), None, "{text}");
        }
    }
}
