//! Numbers are read here as spreadsheets write them.

/// The decimal mark is what parts a number's whole from its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// Gives the decimal mark, and the mark that groups thousands beside it.
    fn marks(self) -> (char, char) {
        match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        }
    }

    /// The number, if the text is one under this convention.
    pub(super) fn read(self, text: &str) -> Option<f64> {
        let (decimal, grouping) = self.marks();
        let text = text.replace('−', "-");
        let (sign, digits) = text.split_at(usize::from(text.starts_with(['+', '-'])));
        let (whole, rest) =
            digits.split_at(digits.find([decimal, 'e', 'E']).unwrap_or(digits.len()));
        let groups: Vec<_> =
            whole.split([grouping, ' ', '\u{A0}', '\u{202F}', '\'', '’']).collect();
        let is_well_grouped = match groups[..] {
            [_] => true,
            [first, ref others @ ..] => {
                (1..=3).contains(&first.len())
                    && !first.starts_with('0')
                    && others.iter().all(|group| group.len() == 3)
                    && !rest.contains(['e', 'E'])
            }
            [] => false,
        };
        let plain = format!("{sign}{}{}", groups.concat(), rest.replace(decimal, "."));
        let number = plain.parse().ok().filter(|number: &f64| number.is_finite());
        number.filter(|_| is_well_grouped && !rest.contains(grouping))
    }

    /// Reads a plain number without allocating. It takes no grouping, so it never mistakes one.
    pub(super) fn read_plain(self, cell: &[u8]) -> Option<f64> {
        let number: f64 = match self {
            Self::Point => str::from_utf8(cell).ok()?.parse().ok()?,
            Self::Comma if cell.contains(&b'.') => return None,
            Self::Comma => {
                let mut buffer = [0; 32];
                let copy = buffer.get_mut(..cell.len())?;
                copy.iter_mut()
                    .zip(cell)
                    .for_each(|(to, b)| *to = if *b == b',' { b'.' } else { *b });
                str::from_utf8(copy).ok()?.parse().ok()?
            }
        };
        number.is_finite().then_some(number)
    }

    /// The only convention under which the text is a number, if there is just one.
    pub(super) fn shown_by(text: &str) -> Option<Self> {
        match (Self::Point.read(text), Self::Comma.read(text)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }

    /// Tells whether the text is a number under either mark, like `1,234`.
    pub(super) fn is_ambiguous(text: &str) -> bool {
        matches!((Self::Point.read(text), Self::Comma.read(text)), (Some(a), Some(b)) if a != b)
    }
}

/// What spreadsheets and scripts put where there is no value.
pub(super) fn is_placeholder(text: &str) -> bool {
    let words = ["", "-", "–", "—", "nan", "na", "n/a", "#n/a", "#nv", "null", "none"];
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{self, Comma, Point};

    #[test]
    fn grouping_is_taken_only_where_it_is_regular() {
        assert_eq!(Point.read("-1,234,567.5"), Some(-1_234_567.5));
        assert_eq!(Comma.read("1\u{A0}234,5"), Some(1234.5));
        assert_eq!(Comma.read("−1,5E-03"), Some(-0.0015));
        for text in ["1,5", "0,123", "1 5", "1.2.3", "1.5,000", "inf", "1e999", "5 V", "--1"] {
            assert_eq!(Point.read(text), None, "{text}");
        }
        assert!(DecimalMark::is_ambiguous("1.234") && !DecimalMark::is_ambiguous("0.234"));
    }
}
