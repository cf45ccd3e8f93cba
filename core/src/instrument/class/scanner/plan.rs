//! The channel table and the scan's timing are read from the instrument, and written to it.

use std::collections::BTreeMap;

use fieldbench_wire::scpi;

use super::{Scanner, channel_list, each, numbers, switches, unquoted};
use crate::description::{Description, Limits, ValueError, ValueKind};
use crate::instrument::reply::unreadable;
use crate::instrument::{Reason, number};
use crate::project::{Options, Value};

const INTERVAL_S: ValueKind = ValueKind::Number(Limits { min: 0.0, max: 359_999.0 });
const SWEEPS: ValueKind = ValueKind::Integer(Limits { min: 1.0, max: 50_000.0 });
const COEFFICIENT: ValueKind = ValueKind::Number(Limits { min: -1e15, max: 1e15 });
const UNIT: ValueKind = ValueKind::Text(3);

/// How `CONF?` begins, the description's quantity, and the option that the next field gives.
const FUNCTIONS: [(&str, &str, &str); 14] = [
    ("TEMP TC,", "thermocouple", "type"),
    ("TEMP RTD,", "rtd", "rtd"),
    ("TEMP FRTD,", "rtd_4w", "rtd"),
    ("TEMP THER,", "thermistor", "thermistor"),
    ("VOLT ", "dc_volts", "range"),
    ("VOLT:AC ", "ac_volts", "range"),
    ("CURR ", "dc_amps", "current_range"),
    ("CURR:AC ", "ac_amps", "current_range"),
    ("RES ", "ohms", "ohms_range"),
    ("FRES ", "ohms_4w", "ohms_range"),
    ("FREQ", "frequency", ""),
    ("PER", "period", ""),
    ("DIG", "digital", ""),
    ("TOT", "total", ""),
];

/// Scaling turns a reading x into gain × x + offset.
#[derive(Clone, Debug, PartialEq)]
pub struct Scaling {
    pub gain: f64,
    pub offset: f64,
    /// It has up to three characters.
    pub unit: String,
}

/// This is what one channel of a scan measures.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ChannelSetup {
    /// This is a quantity of the description.
    pub quantity: String,
    /// These are its options, but for the channel.
    pub options: Options,
    pub scaling: Option<Scaling>,
    /// These are the instrument's own alarm limits, after scaling.
    pub low: Option<f64>,
    pub high: Option<f64>,
}

/// A plan says which channels are scanned, and when.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ScanPlan {
    /// This is the scan list.
    pub channels: BTreeMap<u16, ChannelSetup>,
    /// This is the time from the start of one sweep to that of the next.
    pub interval_s: f64,
    /// `None` scans until it is stopped.
    pub sweeps: Option<u32>,
}

impl ChannelSetup {
    /// Gives the options with which a Measure step measures the same, unscaled.
    pub fn options_for(&self, channel: u16) -> Options {
        let mut options = self.options.clone();
        options.insert("channel".into(), channel.to_string());
        options
    }

    /// Tells whether it is analog, as only those have scaling and limits.
    pub fn is_analog(&self) -> bool {
        !matches!(self.quantity.as_str(), "digital" | "total")
    }

    /// Takes the instrument's spelling of an option's value, if the description has that choice.
    fn choose(&mut self, description: &Description, id: &str, reported: &str) {
        let value =
            number(reported.as_bytes(), 0).map_or(Value::Text(reported.into()), Value::Number);
        let option = description.options.iter().find(|option| option.id == id);
        let choice = option.and_then(|option| option.kind.spell(&value, "").ok());
        self.options.extend(choice.map(|choice| (id.to_owned(), choice)));
    }

    /// What follows the channel's `CONF`.
    fn arithmetic(&self, channel: u16) -> Result<Vec<String>, ValueError> {
        let spell = |number: f64| COEFFICIENT.spell(&Value::Number(number), "");
        let (at, mut messages) = (channel_list([channel]), Vec::new());
        if let Some(Scaling { gain, offset, unit }) = &self.scaling {
            let (gain, offset) = (spell(*gain)?, spell(*offset)?);
            let unit = UNIT.spell(&Value::Text(unit.clone()), "")?;
            messages.push(format!(
                "CALC:SCAL:GAIN {gain},{at};OFFS {offset},{at};UNIT {unit},{at};STAT ON,{at}"
            ));
        }
        if self.low.zip(self.high).is_some_and(|(low, high)| low > high) {
            return Err(ValueError::WrongKind("a low limit that is not above the high one"));
        }
        let limit = |side: &str, limit: Option<f64>| {
            Ok(match limit {
                Some(limit) => {
                    format!(":CALC:LIM:{side} {},{at};{side}:STAT ON,{at}", spell(limit)?)
                }
                None => format!(":CALC:LIM:{side}:STAT OFF,{at}"),
            })
        };
        let mut limits = [limit("UPP", self.high)?, limit("LOW", self.low)?];
        // Both start at 0, and this way they never cross.
        if self.high.is_some_and(|high| high < 0.0) {
            limits.reverse();
        }
        messages.extend(self.is_analog().then(|| limits.join(";")));
        Ok(messages)
    }
}

impl ScanPlan {
    fn trigger_message(&self) -> Result<String, ValueError> {
        let interval = INTERVAL_S.spell(&Value::Number(self.interval_s), "s")?;
        let count = self.sweeps.map(|count| SWEEPS.spell(&Value::Number(count.into()), ""));
        let count = count.transpose()?.unwrap_or("INF".into());
        Ok(format!("TRIG:SOUR TIM;TIM {interval};COUN {count}"))
    }
}

impl Scanner<'_> {
    pub(super) async fn scan_list(&self) -> Result<Vec<u16>, Reason> {
        let reply = self.ask_text("ROUT:SCAN?").await?;
        let inside = scpi::block(reply.as_bytes())
            .and_then(|list| list.strip_prefix(b"(@")?.strip_suffix(b")"));
        let channels = inside.and_then(|list| scpi::elements(list).map(scpi::integer).collect());
        channels.ok_or_else(|| unreadable(reply.as_bytes()))
    }

    /// Gives the scan as the scanner has it set up. Nothing is changed.
    pub async fn scan_plan(&self) -> Result<ScanPlan, Reason> {
        let [source, interval, count] = self.ask_each("TRIG:SOUR?;TIM?;COUN?").await?;
        let interval_s =
            if source.starts_with("TIM") { number(interval.as_bytes(), 0)? } else { 0.0 };
        let sweeps = match number(count.as_bytes(), 0) {
            Err(Reason::Overload) => None,
            count => Some(count? as u32),
        };
        let mut plan = ScanPlan { channels: BTreeMap::new(), interval_s, sweeps };
        // Ten at a time keep a query within what the instrument's input buffer holds.
        for channels in self.scan_list().await?.chunks(10) {
            plan.channels.extend(self.functions(channels).await?);
        }
        let mut analog: Vec<_> = plan.channels.iter_mut().filter(|e| e.1.is_analog()).collect();
        for entries in analog.chunks_mut(10) {
            self.read_arithmetic(entries).await?;
        }
        Ok(plan)
    }

    async fn functions(&self, channels: &[u16]) -> Result<Vec<(u16, ChannelSetup)>, Reason> {
        let reply =
            self.ask_text(&format!("CONF? {}", channel_list(channels.iter().copied()))).await?;
        let (description, mut setups) = (self.description()?, Vec::new());
        for (&channel, text) in channels.iter().zip(each(&reply, channels.len(), unquoted)?) {
            let known = FUNCTIONS.iter().find_map(|row| Some((row, text.strip_prefix(row.0)?)));
            let (&(function, quantity, option), rest) =
                known.ok_or_else(|| unreadable(text.as_bytes()))?;
            let mut setup = ChannelSetup { quantity: quantity.into(), ..ChannelSetup::default() };
            setup.choose(&description, option, rest.split(',').next().unwrap_or_default());
            // CONF? gives the range in use, even where the instrument chose it.
            let (function, at) = (function.trim_end(), channel_list([channel]));
            if option.ends_with("range") {
                let auto = self.ask_text(&format!("{function}:RANG:AUTO? {at}")).await?;
                if switches(&auto, 1)? == [true] {
                    setup.choose(&description, option, "AUTO");
                }
                if !function.ends_with("AC") {
                    let nplc = self.ask_text(&format!("{function}:NPLC? {at}")).await?;
                    setup.choose(&description, "nplc", &nplc);
                }
            }
            setups.push((channel, setup));
        }
        Ok(setups)
    }

    async fn read_arithmetic(
        &self,
        entries: &mut [(&u16, &mut ChannelSetup)],
    ) -> Result<(), Reason> {
        let (at, count) = (channel_list(entries.iter().map(|entry| *entry.0)), entries.len());
        let query =
            format!("CALC:SCAL:STAT? {at};:CALC:LIM:LOW:STAT? {at};:CALC:LIM:UPP:STAT? {at}");
        let [scaled, low, high] = self.ask_each(&query).await?.map(|reply| switches(&reply, count));
        let states = scaled?.into_iter().zip(low?).zip(high?);
        for ((channel, setup), ((is_scaled, has_low), has_high)) in entries.iter_mut().zip(states) {
            let at = channel_list([**channel]);
            if is_scaled {
                let query = format!("CALC:SCAL:GAIN? {at};OFFS? {at};UNIT? {at}");
                let [gain, offset, unit] = self.ask_each(&query).await?;
                let (gain, offset) = (number(gain.as_bytes(), 0)?, number(offset.as_bytes(), 0)?);
                setup.scaling = Some(Scaling { gain, offset, unit: unquoted(unit.as_bytes())? });
            }
            if has_low || has_high {
                let [low, high] = self.ask_each(&format!("CALC:LIM:LOW? {at};UPP? {at}")).await?;
                setup.low = numbers(&low, 1)?.pop().filter(|_| has_low);
                setup.high = numbers(&high, 1)?.pop().filter(|_| has_high);
            }
        }
        Ok(())
    }

    /// Ends any scan and sets the scanner up, which empties its memory. Nothing is sent unless
    /// the whole plan is within limits. Channels that are set up so already are left alone.
    pub async fn set_scan_plan(&self, plan: &ScanPlan) -> Result<(), Reason> {
        let (held, description) = (self.scan_plan().await?, self.description()?);
        let mut messages = vec!["ABOR".to_owned()];
        for (&channel, setup) in &plan.channels {
            if held.channels.get(&channel) == Some(setup) {
                continue;
            }
            let missing = || Reason::NotDescribed(format!("the quantity \"{}\"", setup.quantity));
            let quantity = description.quantity(&setup.quantity).ok_or_else(missing)?;
            messages.extend(self.fill_all(&quantity.configure, &setup.options_for(channel))?);
            messages.extend(setup.arithmetic(channel)?);
        }
        // Each CONF replaces the scan list and the trigger's settings, so these come last.
        messages.push(format!("ROUT:SCAN {}", channel_list(plan.channels.keys().copied())));
        messages.push(plan.trigger_message()?);
        for message in messages {
            self.command(&message).await?;
        }
        Ok(())
    }

    /// Starts the scan that is set up, which empties the memory.
    pub async fn start_scan(&self) -> Result<(), Reason> {
        self.command("INIT").await
    }

    /// Stops the scan. The readings taken so far stay in the memory.
    pub async fn stop_scan(&self) -> Result<(), Reason> {
        self.command("ABOR").await
    }
}
