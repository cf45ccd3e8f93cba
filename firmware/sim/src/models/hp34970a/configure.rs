//! `CONF`, `MEAS?` and `FUNC`: what each channel measures.

use super::Unit;
use super::channel::{Channel, Kind, TOTALIZER_MODES};
use super::list::{self, SENSE_OFFSET};
use super::readings::Fields;
use super::scan::Trigger;
use super::sensors::Probe;
use crate::models::dmm::Function;
use crate::models::scpi::{Call, Error, Parameter, Result, Table, format, spells};

pub(super) const FUNCTIONS: &[Function] = &[
    Function::DcVolts,
    Function::AcVolts,
    Function::DcAmps,
    Function::AcAmps,
    Function::Ohms,
    Function::FourWireOhms,
    Function::Frequency,
    Function::Period,
];
const DEFAULT_PROBE: Probe = Probe::Thermocouple("J");

fn electrical(function: Function, parameters: &[Parameter]) -> Result<Channel> {
    let mut channel = Channel::new(Kind::Electrical(function));
    let range = parameters.first().copied().filter(|range| !range.is("AUTO"));
    parameters.get(2).map_or(Ok(()), |_| Err(Error::EXTRA_PARAMETER))?;
    channel.setup = channel.setup.configured(range, parameters.get(1).copied())?;
    channel.autozero = channel.setup.nplc >= 1.0;
    Ok(channel)
}

fn temperature(parameters: &[Parameter]) -> Result<Channel> {
    let [family, kind, rest @ ..] = parameters else { return Err(Error::MISSING_PARAMETER) };
    let number = |allowed: &[u16], default| match kind.is("DEFault") {
        true => Ok(default),
        false => {
            let given = kind.number(&[])?;
            allowed.iter().copied().find(|it| f64::from(*it) == given).ok_or(Error::ILLEGAL_VALUE)
        }
    };
    let probe = match family.keyword(&["TCouple", "DEFault", "RTD", "FRTD", "THERmistor"])? {
        "THERmistor" => Probe::Thermistor(number(&[2252, 5000, 10000], 5000)?),
        name @ ("RTD" | "FRTD") => {
            Probe::Rtd { four_wire: name == "FRTD", alpha: number(&[85, 91], 85)? }
        }
        _ if kind.is("DEFault") => DEFAULT_PROBE,
        _ => Probe::Thermocouple(kind.keyword(&["B", "E", "J", "K", "N", "R", "S", "T"])?),
    };
    if let Some(range) = rest.first().filter(|range| !range.is("DEFault")) {
        range.whole(1, 1)?;
    }
    Ok(Channel::new(Kind::Temperature(probe)))
}

fn totalizer(parameters: &[Parameter]) -> Result<Channel> {
    let resets = parameters.first().ok_or(Error::MISSING_PARAMETER)?.choice(TOTALIZER_MODES)?;
    Ok(Channel::new(Kind::Totalizer { resets }))
}

impl Unit {
    /// Gives all the channels these settings, or none of them.
    fn assign(&mut self, numbers: &[u16], settings: &Channel) -> Result {
        for &number in numbers {
            settings.kind.check(number)?;
            self.check_unpaired(number)?;
        }
        for &number in numbers {
            self.channels.insert(number, settings.clone());
            self.cards.make_input(number);
        }
        Ok(())
    }

    fn configure(
        &mut self,
        call: &Call,
        build: impl Fn(&[Parameter]) -> Result<Channel>,
    ) -> Result {
        let (numbers, parameters) = self.targets(call)?;
        self.assign(&numbers, &build(parameters)?)?;
        self.replace_scan_list(&numbers);
        self.fields = Fields::default();
        self.trigger = Trigger::AFTER_CONFIGURE;
        Ok(())
    }

    /// Leaves the scan list alone, unlike `CONF`.
    fn select(&mut self, call: &mut Call) -> Result {
        let (numbers, parameters) = self.targets(call)?;
        let name = parameters.first().ok_or(Error::MISSING_PARAMETER)?.text()?;
        let kind = match spells(&name, "TEMPerature") {
            true => Kind::Temperature(DEFAULT_PROBE),
            false => Kind::Electrical(Function::named(&name, FUNCTIONS)?),
        };
        let sense_is_scanned = |number: &u16| self.scan_list.contains(&(number + SENSE_OFFSET));
        if kind.is_four_wire() && numbers.iter().any(sense_is_scanned) {
            return Err(list::PAIRED);
        }
        self.assign(&numbers, &Channel::new(kind))
    }
}

fn measurement(
    table: &mut Table<Unit>,
    node: &str,
    parameters: &str,
    build: impl Fn(&[Parameter]) -> Result<Channel> + Copy + 'static,
) {
    let configure = move |unit: &mut Unit, call: &mut Call| unit.configure(call, build);
    table.command(&format!("CONFigure:{node} {parameters}"), configure).takes_ms(10);
    table.active_query(&format!("MEASure:{node}? {parameters}"), move |unit, call| {
        if call.is_first {
            unit.reconfiguring(call, &configure)?;
        }
        unit.read(call)
    });
}

pub(super) fn declare(table: &mut Table<Unit>) {
    for &function in FUNCTIONS {
        let build = move |parameters: &[Parameter]| electrical(function, parameters);
        measurement(table, function.pattern(), "<range>,<resolution>,<list>", build);
    }
    measurement(table, "TEMPerature", "<probe>,<type>,<range>,<resolution>,<list>", temperature);
    measurement(table, "DIGital:BYTE", "<list>", |_| Ok(Channel::new(Kind::Digital)));
    measurement(table, "TOTalize", "<mode>,<list>", totalizer);
    table.command("[SENSe:]FUNCtion <name>,<list>", Unit::select);
    table.query("[SENSe:]FUNCtion? <list>", |unit, call| {
        unit.answer_each(call, |channel| Ok(format::quoted(channel.kind.name())))
    });
    table.query("CONFigure? <list>", |unit, call| {
        unit.answer_each(call, |channel| Ok(channel.describe()))
    });
}
