//! A meter is read here just as it is set up, whereas measuring a quantity sets it up first.

use std::time::Duration;

use fieldbench_wire::{Instant, scpi};

use crate::description::{BusTrigger, Class, Description};
use crate::instrument::driver::MeterSetUp;
use crate::instrument::parser::Wanted;
use crate::instrument::{Reason, reply};
use crate::project::{Options, Value};
use crate::protocol::Request;

/// The settings that say what the readings are, and how they are taken.
const SET_UP: [&str; 6] = ["function", "math", "operation", "trigger", "samples", "triggers"];
/// A slave can hold this many readings.
const MOST_READ: f64 = 2000.0;
/// The longest measurement that is started unasked.
const LONGEST_UNASKED: Duration = Duration::from_secs(10);
const EXTERNAL_TRIGGER_WAIT: Duration = Duration::from_secs(600);

/// This is one measurement, with the set-up that the meter gave under the same lock.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Samples {
    /// This is the value of the setting `function`.
    pub function: String,
    /// This is the value of the setting `operation`, while math is on.
    pub operation: Option<String>,
    pub values: Vec<Result<f64, Reason>>,
    /// The last one was taken at this time.
    pub at: Instant,
}

handle! {
    /// This handle works a multimeter.
    pub Meter for Class::Meter(_)
}

impl Meter<'_> {
    /// Measures without changing a setting; a sample takes about `each`. Unless the operator has
    /// asked for it, a measurement that is long or waits for a trigger is not started and has no values.
    pub async fn samples(&self, each: Duration, is_asked_for: bool) -> Result<Samples, Reason> {
        self.samples_by(&*self.description()?, each, is_asked_for).await
    }

    pub(crate) async fn samples_by(
        &self,
        description: &Description,
        each: Duration,
        is_asked_for: bool,
    ) -> Result<Samples, Reason> {
        let missing = |what: &str| Reason::NotDescribed(format!("this meter's {what}"));
        let Some(Class::Meter(roles)) = &description.class else { return Err(missing("class")) };
        let set_up = self.set_up(description, &roles.query_separator).await?;
        let text = |id| match set_up.get(id).cloned().transpose()? {
            Some(Value::Text(text)) => Ok::<_, Reason>(Some(text)),
            _ => Ok(None),
        };
        // An infinite count reads as an overload.
        let count = |id| match set_up.get(id) {
            Some(Ok(Value::Number(count))) if *count >= 1.0 => *count,
            Some(_) => f64::INFINITY,
            None => 1.0,
        };
        let function = text("function")?.unwrap_or_default();
        let trigger = text("trigger")?.unwrap_or("IMM".into());
        let operation =
            text("operation")?.filter(|_| set_up.get("math") == Some(&Ok(Value::Switch(true))));
        let bound = roles.functions.iter().find(|it| it.value == function);
        let quantity = bound
            .and_then(|it| description.quantity(&it.quantity))
            .ok_or_else(|| missing("function"))?;
        let bus = roles.bus_trigger.as_ref().filter(|_| trigger == "BUS");
        let total = count("samples") * count("triggers");
        let most =
            if quantity.field > 0 { 1.0 } else { bus.map_or(MOST_READ, |bus| bus.memory.into()) };
        let takes = each.saturating_mul(total.min(most) as u32);
        if !is_asked_for && (trigger != "IMM" || total > most || takes > LONGEST_UNASKED) {
            // With no reading to fail, a meter that has been set by hand would go unnoticed.
            self.driver.meter_set_up.take();
            return Ok(Samples { function, operation, values: Vec::new(), at: self.now() });
        }
        if total > most {
            return Err(Reason::TooManySamples(most as usize));
        }
        let query = self.fill(description, &quantity.query, &Options::new(), "")?;
        let request = match bus {
            Some(bus) => {
                self.trigger_by(bus, count("triggers"), each.mul_f64(count("samples"))).await?
            }
            None if trigger == "BUS" => return Err(missing("`bus_trigger`")),
            None if trigger == "IMM" => {
                Request::reading(query.as_str(), takes).with_reply_length(quantity.length)
            }
            None => Request::new(query.as_str())
                .expecting_reply()
                .waiting_at_most(takes + EXTERNAL_TRIGGER_WAIT),
        };
        let answer =
            self.transact(if total > 1.0 { request.with_long_reply() } else { request }).await?;
        let wanted =
            Wanted::from(Some(description)).quantity(quantity).asked(Some(query.as_bytes()));
        let number = |text| reply::finite(reply::number_as(text, &wanted)?);
        let values = match total > 1.0 {
            true => scpi::elements(&answer.bytes).map(number).collect(),
            false => vec![number(&answer.bytes)],
        };
        Ok(Samples { function, operation, values, at: answer.measured_at })
    }

    async fn set_up(
        &self,
        description: &Description,
        separator: &str,
    ) -> Result<MeterSetUp, Reason> {
        self.prepare().await?;
        let known = self.driver.meter_set_up.take().filter(|it| self.is_unchanged_since(it.1));
        let set_up = match known {
            Some((set_up, _)) => set_up,
            None => self.ask_set_up(description, separator).await?,
        };
        // Only a meter that refuses to measure in local mode cannot be set by hand unnoticed.
        if description.local_error().is_some() && set_up.values().all(Result::is_ok) {
            self.driver.meter_set_up.replace(Some((set_up.clone(), self.lock.changes())));
        }
        Ok(set_up)
    }

    async fn ask_set_up(
        &self,
        description: &Description,
        separator: &str,
    ) -> Result<MeterSetUp, Reason> {
        let readable = |id| Some((id, description.setting(id).filter(|it| !it.read.is_empty())?));
        let settings: Vec<_> = SET_UP.into_iter().filter_map(readable).collect();
        let mut set_up = MeterSetUp::new();
        for together in settings.chunks(if separator.is_empty() { 1 } else { SET_UP.len() }) {
            let queries: Vec<_> = together.iter().map(|(_, it)| it.read.as_str()).collect();
            let query = self.fill(description, &queries.join(separator), &Options::new(), "")?;
            let answer = self.transact(Request::lookup(query)).await?.bytes;
            let mut parts = scpi::units(&answer);
            for (id, setting) in together {
                let part = parts.next().ok_or_else(|| reply::unreadable(&answer))?;
                set_up.insert(id, reply::setting_value(description, setting, part));
            }
        }
        Ok(set_up)
    }

    /// Arms the meter and gives all but the last trigger, which is in the request that fetches. An
    /// armed meter takes nothing else, so its error queue is not asked in between.
    async fn trigger_by(
        &self,
        bus: &BusTrigger,
        triggers: f64,
        each: Duration,
    ) -> Result<Request, Reason> {
        const ARMING: Duration = Duration::from_millis(100);
        self.tell(&bus.arm).await?;
        self.driver.bus.clock.sleep(ARMING).await;
        for _ in 1..triggers as usize {
            self.tell(&bus.trigger).await?;
            self.driver.bus.clock.sleep(each + each / 2 + ARMING).await;
        }
        Ok(Request::new(bus.fetch.as_str()).expecting_reply().taking(each))
    }
}
