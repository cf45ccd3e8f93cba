//! Readings from a 34401A just as it is set up, which no description's quantity can give: those set
//! the meter up first.

use std::time::Duration;

use fieldbench_wire::{Instant, scpi};

use super::{LockedInstrument, Reason, reply};
use crate::description::ValueError;
use crate::project::Value;
use crate::protocol::Request;

/// The settings that say what the readings are, and how they are taken.
const SET_UP: [&str; 6] = ["function", "math", "operation", "trigger", "samples", "triggers"];
/// As many readings as a slave can hold, and as the meter's own memory can.
const MOST_READ: f64 = 2000.0;
const MOST_STORED: f64 = 512.0;
/// The longest measurement that is started unasked.
const LONGEST_UNASKED: Duration = Duration::from_secs(10);
const EXTERNAL_TRIGGER_WAIT: Duration = Duration::from_secs(600);

/// One measurement, with the set-up that the meter gave under the same lock.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Samples {
    /// As the `function` setting has it.
    pub function: String,
    /// As the `operation` setting has it, while math is on.
    pub operation: Option<String>,
    pub values: Vec<Result<f64, Reason>>,
    /// When the last one was taken.
    pub at: Instant,
}

fn text(value: &Result<Value, Reason>) -> Result<String, Reason> {
    match value.clone()? {
        Value::Text(text) => Ok(text),
        _ => Err(ValueError::WrongKind("one of the choices").into()),
    }
}

/// An infinite count reads as an overload.
fn count(value: &Result<Value, Reason>) -> f64 {
    match value {
        Ok(Value::Number(count)) if *count >= 1.0 => *count,
        _ => f64::INFINITY,
    }
}

impl LockedInstrument {
    async fn meter_set_up(&self) -> Result<[Result<Value, Reason>; SET_UP.len()], Reason> {
        self.prepare().await?;
        let description = self.description()?;
        let settings: Vec<_> = SET_UP.iter().filter_map(|id| description.setting(id)).collect();
        let queries: Vec<_> = settings.iter().map(|setting| setting.read.as_str()).collect();
        let answer = match self
            .driver
            .meter_set_up
            .take()
            .filter(|known| self.is_unchanged_since(known.1))
        {
            Some((answer, _)) => answer,
            None => self.transact(Request::lookup(queries.join(";:"))).await?.bytes,
        };
        let values = settings.iter().zip(scpi::units(&answer));
        let values: Vec<_> =
            values.map(|(it, part)| reply::setting_value(&description, it, part)).collect();
        if values.len() == SET_UP.len() && values.iter().all(Result::is_ok) {
            self.driver.meter_set_up.replace(Some((answer.clone(), self.lock.changes())));
        }
        values.try_into().map_err(|_| reply::unreadable(&answer))
    }

    /// Measures without changing a setting; a sample takes about `each`. Unless the operator has
    /// asked for it, a measurement that is long or waits for a trigger is not started and has no values.
    pub async fn samples(&self, each: Duration, is_asked_for: bool) -> Result<Samples, Reason> {
        let [function, math, operation, trigger, samples, triggers] = self.meter_set_up().await?;
        let (function, trigger) = (text(&function)?, text(&trigger)?);
        let operation = Some(text(&operation)?).filter(|_| math == Ok(Value::Switch(true)));
        let total = count(&samples) * count(&triggers);
        let most = if trigger == "BUS" { MOST_STORED } else { MOST_READ };
        let takes = each.saturating_mul(total.min(most) as u32);
        if !is_asked_for && (trigger != "IMM" || total > most || takes > LONGEST_UNASKED) {
            // With no reading to fail, a meter that has been set by hand would go unnoticed.
            self.driver.meter_set_up.take();
            return Ok(Samples { function, operation, values: Vec::new(), at: self.now() });
        }
        if total > most {
            return Err(Reason::TooManySamples(most as usize));
        }
        let request = match trigger.as_str() {
            "IMM" => Request::reading("READ?", takes),
            "BUS" => self.trigger_by_bus(count(&triggers), each.mul_f64(count(&samples))).await?,
            _ => Request::new("READ?").waiting_at_most(takes + EXTERNAL_TRIGGER_WAIT),
        };
        let answer =
            self.transact(if total > 1.0 { request.with_long_reply() } else { request }).await?;
        let values = scpi::elements(&answer.bytes).map(|value| reply::number(value, 0)).collect();
        Ok(Samples { function, operation, values, at: answer.measured_at })
    }

    /// Arms the meter and gives all but the last trigger, which is in the request that fetches. An
    /// armed meter takes nothing else, so its error queue is not asked in between.
    async fn trigger_by_bus(&self, triggers: f64, each: Duration) -> Result<Request, Reason> {
        const ARMING: Duration = Duration::from_millis(100);
        self.tell("INIT").await?;
        self.driver.bus.clock.sleep(ARMING).await;
        for _ in 1..triggers as usize {
            self.tell("*TRG").await?;
            self.driver.bus.clock.sleep(each + each / 2 + ARMING).await;
        }
        Ok(Request::new("*TRG;:FETC?").taking(each))
    }
}
