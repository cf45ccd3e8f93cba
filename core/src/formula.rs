//! A formula works on channels, like `20 * log10(out / ref)` or `{oven air} > 80 and heater > 0`.

use exmex::{BinOp, Express, FlatEx, MakeOperators, Operator};

const MAX_LENGTH: usize = 1000;
const MAX_NESTING: usize = 32;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const FUNCTIONS: [(&str, Unary); 13] = [
    ("abs", f64::abs),
    ("sqrt", f64::sqrt),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log10", f64::log10),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("atan", f64::atan),
    ("floor", f64::floor),
    ("round", f64::round),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }),
    ("not", |x| truth(x, x, x == 0.0)),
];

const ORDERINGS: [&str; 4] = ["<", "<=", ">", ">="];

/// Each operator has a priority. A side that has no value decides nothing: true or that is true,
/// and false and that is false. `~` is the minus sign: exmex's own would make `-x^2` positive.
const OPERATORS: [(&str, Binary, i64); 15] = [
    ("or", |a, b| if a.abs() > 0.0 || b.abs() > 0.0 { 1.0 } else { truth(a, b, false) }, 0),
    ("and", |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { truth(a, b, true) }, 1),
    ("<=", |a, b| truth(a, b, a <= b), 2),
    (">=", |a, b| truth(a, b, a >= b), 2),
    ("==", |a, b| truth(a, b, a == b), 2),
    ("!=", |a, b| truth(a, b, a != b), 2),
    ("<", |a, b| truth(a, b, a < b), 2),
    (">", |a, b| truth(a, b, a > b), 2),
    ("*", |a, b| a * b, 4),
    ("/", |a, b| if b == 0.0 { f64::NAN } else { a / b }, 4),
    ("%", f64::rem_euclid, 4),
    ("~", |a, b| a - b, 5),
    ("^", |a, b| if a.is_nan() || b.is_nan() { f64::NAN } else { a.powf(b) }, 6),
    ("min", |a, b| if a.is_nan() || a < b { a } else { b }, 7),
    ("max", |a, b| if a.is_nan() || a > b { a } else { b }, 7),
];

/// A comparison with an undefined number is undefined too, not false.
fn truth(a: f64, b: f64, holds: bool) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { f64::from(holds) }
}

#[derive(Clone, Debug)]
struct Operators;

impl MakeOperators<f64> for Operators {
    fn make<'a>() -> Vec<Operator<'a, f64>> {
        let binary = |apply, prio| BinOp { apply, prio, is_commutative: false };
        let signs = [
            Operator::make_bin_unary("+", binary((|a, b| a + b) as Binary, 3), |x| x),
            Operator::make_bin_unary("-", binary(|a, b| a - b, 3), |x| -x),
        ];
        let operators = OPERATORS.map(|(name, f, prio)| Operator::make_bin(name, binary(f, prio)));
        let functions = FUNCTIONS.map(|(name, f)| Operator::make_unary(name, f));
        signs.into_iter().chain(operators).chain(functions).collect()
    }
}

/// A formula error says why a text is not a formula.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FormulaError {
    #[error("the formula is empty")]
    Empty,
    #[error("a formula has at most {MAX_LENGTH} characters and {MAX_NESTING} levels of brackets")]
    TooLarge,
    #[error("\"{0}\" has no meaning in a formula")]
    Unexpected(String),
    #[error("there is no function \"{0}\"")]
    UnknownFunction(String),
    #[error("a comma only separates the two values of min or max; write decimals with a point")]
    StrayComma,
    #[error("an operator is missing before \"{0}\"; a name with blanks goes in braces")]
    MissingOperator(String),
    #[error(
        "a bare number beside \"and\" or \"or\" is always true; write the comparison out on both sides"
    )]
    BareNumber,
    #[error("a value or a bracket is missing")]
    Incomplete,
}

/// A formula is a parsed expression over named values, which gives a number or a condition.
#[derive(Clone, Debug)]
pub struct Formula {
    expression: FlatEx<f64, Operators>,
    compares: bool,
}

impl Formula {
    /// Checks and parses the text of a formula.
    pub fn parse(text: &str) -> Result<Self, FormulaError> {
        if text.trim().is_empty() {
            return Err(FormulaError::Empty);
        }
        if text.len() > MAX_LENGTH {
            return Err(FormulaError::TooLarge);
        }
        let tokens = unchain(normalise(text)?)?;
        let expression = FlatEx::parse(&tokens.join(" ")).map_err(|_| FormulaError::Incomplete)?;
        Ok(Self { expression, compares: tokens.iter().any(|token| is_comparison(token)) })
    }

    /// Gives the names that the formula needs values for.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.expression.var_names().iter().map(String::as_str)
    }

    pub(crate) fn compares(&self) -> bool {
        self.compares
    }

    /// Works the formula out, and gives `Ok(None)` for no finite number. A condition holds when it
    /// is not zero. A name with no value is an error only if the result depends on it.
    pub(crate) fn evaluate<E>(
        &self,
        mut value_of: impl FnMut(&str) -> Result<f64, E>,
    ) -> Result<Option<f64>, E> {
        let mut first_missing = None;
        let result = self.result(|name| match value_of(name) {
            Ok(value) => Some(value),
            Err(missing) => {
                first_missing.get_or_insert(missing);
                None
            }
        });
        match (result, first_missing) {
            (None, Some(missing)) => Err(missing),
            _ => Ok(result.filter(|result| result.is_finite())),
        }
    }

    /// Works the formula out. The result may be infinite, as the values may be.
    pub(crate) fn result(&self, mut value_of: impl FnMut(&str) -> Option<f64>) -> Option<f64> {
        let values: Vec<_> = self.names().map(|name| value_of(name).unwrap_or(f64::NAN)).collect();
        self.expression.eval(&values).ok().filter(|result| !result.is_nan())
    }

    /// Spells `name` as a formula must, in braces where it needs them.
    pub fn reference(name: &str) -> String {
        let plain = name.starts_with(char::is_alphabetic) && name.chars().all(is_name_character);
        if plain && !matches!(name, "pi" | "and" | "or") {
            name.into()
        } else {
            format!("{{{name}}}")
        }
    }

    /// Gives `text` with every use of the name `from` changed to `to`.
    pub fn rename(text: &str, from: &str, to: &str) -> String {
        let (mut renamed, mut rest) = (String::new(), text);
        while let Some((token, after)) = next_token(rest) {
            renamed += &rest[..rest.len() - rest.trim_start().len()];
            let is_call = after.trim_start().starts_with('(');
            let named =
                token == format!("{{{from}}}") || token == Self::reference(from) && !is_call;
            renamed += &if named { Self::reference(to) } else { token.to_owned() };
            rest = after;
        }
        renamed
    }
}

fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn next_token(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start();
    let first = text.chars().next()?;
    let end = match first {
        '{' => text.find('}').map_or(1, |closing| closing + 1),
        '0'..='9' | '.' => {
            let ends = (1..=text.len().min(40)).rev();
            let is_number =
                |end: &usize| text.get(..*end).is_some_and(|t| t.parse::<f64>().is_ok());
            ends.into_iter().find(is_number).unwrap_or(1)
        }
        '<' | '>' | '=' | '!' if text[1..].starts_with('=') => 2,
        _ if is_name_character(first) => text.find(|c| !is_name_character(c)).unwrap_or(text.len()),
        _ => first.len_utf8(),
    };
    Some(text.split_at(end))
}

/// What an open bracket holds. exmex mistakes nested calls of `min` and `max`, so they are given to
/// it as operators between their values.
enum Bracket {
    Plain,
    FirstValue(String),
    SecondValue,
}

/// Checks the order of tokens, where exmex is forgiving, and spells them as exmex needs them.
fn normalise(mut text: &str) -> Result<Vec<String>, FormulaError> {
    let mut tokens: Vec<String> = Vec::new();
    let mut brackets: Vec<Bracket> = Vec::new();
    let mut after_value = false;
    while let Some((token, rest)) = next_token(text) {
        text = rest;
        let previous = tokens.last().map_or("", String::as_str);
        let is_word = token.starts_with(is_name_character);
        let is_infix = !matches!(token, "min" | "max" | "~")
            && (matches!(token, "+" | "-" | "=") || OPERATORS.iter().any(|o| o.0 == token));
        let (spelling, ends_value) = match (token, after_value) {
            ("=", true) => ("==".into(), false),
            (_, true) if is_infix => (token.into(), false),
            (")", true) => match brackets.pop() {
                Some(Bracket::Plain) => (token.into(), true),
                Some(Bracket::SecondValue) => (") )".into(), true),
                _ => return Err(FormulaError::Incomplete),
            },
            (",", true) => match brackets.pop() {
                Some(Bracket::FirstValue(operator)) => {
                    brackets.push(Bracket::SecondValue);
                    (format!(") {operator} ("), false)
                }
                _ => return Err(FormulaError::StrayComma),
            },
            ("-", false) if !matches!(previous, "^" | "0 ~" | "-" | "+") => ("0 ~".into(), false),
            ("-", false) if previous == "^" => (token.into(), false),
            ("-", false) => ("(-1) *".into(), false),
            ("+", false) => continue,
            (")" | ",", _) => return Err(FormulaError::Incomplete),
            _ if is_infix => return Err(FormulaError::Incomplete),
            ("(", false) if brackets.len() < MAX_NESTING => {
                let operator = tokens.pop_if(|last| matches!(last.as_str(), "min" | "max"));
                let spelling = if operator.is_some() { "( (" } else { token };
                brackets.push(operator.map_or(Bracket::Plain, Bracket::FirstValue));
                (spelling.into(), false)
            }
            ("(", false) => return Err(FormulaError::TooLarge),
            (_, true) if is_word || token.starts_with(['{', '(', '.']) => {
                return Err(FormulaError::MissingOperator(token.into()));
            }
            _ => operand(token, rest.trim_start().starts_with('('))?,
        };
        let follows_sign = match tokens.as_slice() {
            [.., power, sign] if power == "^" => sign == "-",
            [.., last] => last == "0 ~",
            [] => false,
        };
        // Two minus signs cancel.
        if spelling == "(-1) *" && follows_sign {
            tokens.pop();
        } else {
            tokens.push(spelling);
        }
        after_value = ends_value;
    }
    if after_value && brackets.is_empty() { Ok(tokens) } else { Err(FormulaError::Incomplete) }
}

fn is_comparison(token: &str) -> bool {
    ORDERINGS.contains(&token) || matches!(token, "==" | "!=")
}

/// Makes `a < v < b` the range that it reads as: `a < v and v < b`. Taken from the left, it would
/// compare a verdict with `b`.
fn unchain(tokens: Vec<String>) -> Result<Vec<String>, FormulaError> {
    let is_join =
        |token: Option<&String>| token.is_some_and(|it| matches!(it.as_str(), "and" | "or"));
    for (at, token) in tokens.iter().enumerate() {
        let (before, after) = (tokens.get(at.wrapping_sub(1)), tokens.get(at + 1));
        let is_whole_side =
            |side: Option<&String>| is_join(side) || side.is_none_or(|it| it.contains(['(', ')']));
        let is_bare = token.parse::<f64>().is_ok_and(|number| number != 0.0 && number != 1.0);
        if is_bare
            && is_whole_side(before)
            && is_whole_side(after)
            && (is_join(before) || is_join(after))
        {
            return Err(FormulaError::BareNumber);
        }
    }
    let mut unchained: Vec<String> = Vec::new();
    // For each open bracket, the place of the comparison that a further one would continue.
    let mut comparisons: Vec<Option<usize>> = vec![None];
    for token in tokens {
        if let Some(last) = comparisons.last_mut().filter(|_| is_comparison(&token)) {
            let continues = |at: &usize| {
                let earlier = unchained[*at].as_str();
                earlier == token
                    || (ORDERINGS.contains(&earlier) && ORDERINGS.contains(&token.as_str()))
            };
            if let Some(at) = last.filter(continues) {
                let middle = unchained[at + 1..].to_vec();
                unchained.push("and".into());
                unchained.extend(middle);
            }
            *last = Some(unchained.len());
        } else if let Some(last) = comparisons.last_mut().filter(|_| is_join(Some(&token))) {
            *last = None;
        }
        for character in token.chars().filter(|_| !token.starts_with('{')) {
            match character {
                '(' => comparisons.push(None),
                ')' => drop(comparisons.pop()),
                _ => {}
            }
        }
        if unchained.len() > 2 * MAX_LENGTH {
            return Err(FormulaError::TooLarge);
        }
        unchained.push(token);
    }
    Ok(unchained)
}

/// A number, a name or a function, and whether it is a whole value.
fn operand(token: &str, before_bracket: bool) -> Result<(String, bool), FormulaError> {
    let unexpected = || FormulaError::Unexpected(token.into());
    match token.chars().next() {
        Some('0'..='9' | '.') => {
            let number =
                token.parse().ok().filter(|n: &f64| n.is_finite()).ok_or_else(unexpected)?;
            Ok((number.to_string(), true))
        }
        Some('{') if token.len() > 2 && !token[1..].contains('{') => Ok((token.into(), true)),
        Some(first) if !is_name_character(first) => Err(unexpected()),
        _ if token == "pi" => Ok((std::f64::consts::PI.to_string(), true)),
        _ if !before_bracket => Ok((format!("{{{token}}}"), true)),
        _ if matches!(token, "min" | "max") || FUNCTIONS.iter().any(|f| f.0 == token) => {
            Ok((token.into(), false))
        }
        _ => Err(FormulaError::UnknownFunction(token.into())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str) -> Option<f64> {
        let channels = |name: &str| match name {
            "x" => Ok(3.0),
            "oven air" => Ok(90.0),
            "sine" => Ok(0.5),
            _ => Err(()),
        };
        Formula::parse(text).unwrap().evaluate(channels).unwrap()
    }

    #[test]
    fn arithmetic_follows_the_usual_rules() {
        let cases = [
            ("1 + 2 * x", 7.0),
            ("-x^2", -9.0),
            ("1 - -x^2", 10.0),
            ("--x", 3.0),
            ("2^-1", 0.5),
            ("2^--x", 8.0),
            ("6 / -x", -2.0),
            ("12 / x / 2", 2.0),
            ("10 - x - 2", 5.0),
            ("2e-3 * 1000", 2.0),
            ("20 * log10(sine * 20)", 20.0),
            ("max(x, min(5, 4)) + 1", 5.0),
            ("round(2 * min(24, max(0, 1 + 2 * (6 - x)))) / 2", 7.0),
            ("-min(-x, -1) * max(min(1, 2), min(x, 2))", 6.0),
            ("{oven air} > 80 and not(x = 4)", 1.0),
            ("x >= 4 or x != 3", 0.0),
        ];
        for (text, expected) in cases {
            assert_eq!(value(text), Some(expected), "{text}");
        }
    }

    #[test]
    fn an_undefined_result_is_no_number_and_no_verdict() {
        for text in
            ["1 / (x - 3)", "sqrt(-x)", "sqrt(-x) > 0", "max(sqrt(-x), 1)", "1 / (x - 3) > 0"]
        {
            assert_eq!(value(text), None, "{text}");
        }
    }

    #[test]
    fn a_chain_of_comparisons_is_a_range() {
        let holds = [
            "2.9 < x < 3.1",
            "4 > x >= 3",
            "1 < 2 * x - 4 < x < 4",
            "0 or 2 < max(x, 1) < 4",
            "x == 3 == 3",
        ];
        let fails =
            ["4.9 < x < 5.1", "1 < x < 2", "not(2 < x < 4)", "x == 4 == 0", "x > 1 and 4 < x < 5"];
        for (texts, expected) in [(holds, 1.0), (fails, 0.0)] {
            texts.into_iter().for_each(|text| assert_eq!(value(text), Some(expected), "{text}"));
        }
    }

    #[test]
    fn a_name_with_no_value_decides_nothing() {
        let verdict = |text: &str| {
            Formula::parse(text)
                .unwrap()
                .evaluate(|name| if name == "a" { Ok(200.0) } else { Err(()) })
        };
        assert_eq!(verdict("a > 100 or b > 100"), Ok(Some(1.0)));
        assert_eq!(verdict("b > 100 and a < 100"), Ok(Some(0.0)));
        for text in ["a < 100 or b > 100", "a > 100 and b > 100", "not(b > 1)", "b ^ 0", "b != 1"] {
            assert_eq!(verdict(text), Err(()), "{text}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        let error = |text: &str| Formula::parse(text).unwrap_err();
        assert_eq!(error("1,5 * x"), FormulaError::StrayComma);
        assert_eq!(error("oven air"), FormulaError::MissingOperator("air".into()));
        assert_eq!(error("log(x)"), FormulaError::UnknownFunction("log".into()));
        assert_eq!(error("(x + "), FormulaError::Incomplete);
        assert_eq!(error("x == 5 or 6"), FormulaError::BareNumber);
        assert_eq!(error("x $ 2"), FormulaError::Unexpected("$".into()));
        assert_eq!(error(&"(".repeat(100)), FormulaError::TooLarge);
    }

    #[test]
    fn renaming_touches_only_that_name() {
        assert_eq!(Formula::rename("x + xx * {x}", "x", "a b"), "{a b} + xx * {a b}");
    }
}
