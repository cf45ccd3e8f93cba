//! A run's channels hold their latest values, from which its formulas are worked out.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use crate::formula::Formula;
use crate::instrument::Reason;
use crate::project::{Channel, Value};

pub(super) struct Channels {
    /// They are in the order of the log's columns, and a channel's number is its position here.
    pub(super) all: Vec<Channel>,
    numbers: HashMap<String, usize>,
    /// An overload is held as infinity.
    latest: RefCell<Vec<Option<f64>>>,
    formulas: RefCell<HashMap<String, Rc<Formula>>>,
}

impl Channels {
    pub(super) fn new(all: Vec<Channel>) -> Self {
        let numbers =
            all.iter().enumerate().map(|(number, it)| (it.name.clone(), number)).collect();
        let latest = RefCell::new(vec![None; all.len()]);
        Self { all, numbers, latest, formulas: RefCell::default() }
    }

    pub(super) fn number_of(&self, channel: &str) -> Option<usize> {
        self.numbers.get(channel).copied()
    }

    pub(super) fn set_value(&self, number: usize, value: Option<f64>) {
        self.latest.borrow_mut()[number] = value;
    }

    pub(super) fn unit_of(&self, channel: &str) -> &str {
        self.number_of(channel).map_or("", |number| &self.all[number].unit)
    }

    /// Gives the channel's last value, or `None` if its last reading failed.
    pub(super) fn value_of(&self, channel: &str) -> Option<f64> {
        self.value_or_overload(channel).filter(|value| value.is_finite())
    }

    /// This is like [`value_of`](Self::value_of), with an overload as infinity of its sign.
    pub(super) fn value_or_overload(&self, channel: &str) -> Option<f64> {
        self.latest.borrow()[self.number_of(channel)?]
    }

    pub(super) fn formula(&self, text: &str) -> Result<Rc<Formula>, Reason> {
        if let Some(known) = self.formulas.borrow().get(text) {
            return Ok(known.clone());
        }
        let formula = Rc::new(Formula::parse(text).map_err(|_| Reason::Undefined)?);
        self.formulas.borrow_mut().insert(text.into(), formula.clone());
        Ok(formula)
    }

    pub(super) fn evaluate(&self, text: &str) -> Result<f64, Reason> {
        self.formula(text)?
            .evaluate(|name| self.value_of(name).ok_or_else(|| Reason::Needs(name.into())))?
            .ok_or(Reason::Undefined)
    }

    /// Gives the value with any formula worked out.
    pub(super) fn resolve(&self, value: &Value) -> Result<Value, Reason> {
        match value {
            Value::Formula(text) => self.evaluate(text).map(Value::Number),
            fixed => Ok(fixed.clone()),
        }
    }
}
