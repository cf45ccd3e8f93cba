//! The settings that take a channel list and answer once for each channel.

use super::Unit;
use super::channel::{Channel, Kind, Limit};
use super::configure::FUNCTIONS;
use super::list::WRONG_CHANNEL;
use super::sensors::Probe;
use crate::models::dmm::{self, APERTURES, Function};
use crate::models::scpi::{Call, Error, Field, Limits, Parameter, Result, Table, format};

const ANY_VALUE: Limits = Limits::new(-1e15, 1e15, &[]);

impl Unit {
    /// One answer for each channel that a query lists.
    pub(super) fn answer_each(
        &self,
        call: &Call,
        answer: impl Fn(&mut Channel) -> Result<String>,
    ) -> Result<String> {
        let (numbers, others) = self.targets(call)?;
        others.first().map_or(Ok(()), |other| Err(other.misplaced()))?;
        let answers = numbers.into_iter().map(|number| answer(&mut self.channel(number)?.clone()));
        Ok(format::joined(answers.collect::<Result<Vec<_>>>()?))
    }
}

/// Declares settings for the channels that `applies` accepts.
struct Settings<'a, A> {
    table: &'a mut Table<Unit>,
    applies: A,
}

fn settings_for<A: Fn(&Channel) -> bool + Copy>(
    table: &mut Table<Unit>,
    applies: A,
) -> Settings<'_, A> {
    Settings { table, applies }
}

impl<A: Fn(&Channel) -> bool + Copy + 'static> Settings<'_, A> {
    /// A command that one channel refuses changes none.
    fn add(
        &mut self,
        header: &str,
        set: impl Fn(&mut Channel, Parameter) -> Result + 'static,
        get: impl Fn(&mut Channel) -> String + 'static,
    ) {
        let applies = self.applies;
        let check = move |channel: &Channel| applies(channel).then_some(()).ok_or(WRONG_CHANNEL);
        self.table.command(&format!("{header} <value>,<list>"), move |unit, call| {
            let (numbers, value) = match unit.targets(call)? {
                (numbers, [value]) => (numbers, *value),
                (_, []) => return Err(Error::MISSING_PARAMETER),
                _ => return Err(Error::EXTRA_PARAMETER),
            };
            let change = |number| {
                let mut channel = unit.channel(number)?.clone();
                check(&channel).and_then(|()| set(&mut channel, value)).map(|()| (number, channel))
            };
            let changed: Vec<_> = numbers.into_iter().map(change).collect::<Result<_>>()?;
            unit.channels.extend(changed);
            Ok(())
        });
        self.table.query(&format!("{header}? <list>"), move |unit, call| {
            unit.answer_each(call, |channel| check(channel).map(|()| get(channel)))
        });
    }

    fn boolean(&mut self, header: &str, field: impl Field<Channel, bool>) {
        self.add(
            header,
            move |channel, value| value.boolean().map(|on| *field(channel) = on),
            move |channel| format::bit(*field(channel)),
        );
    }

    fn number(&mut self, header: &str, limits: Limits, field: impl Field<Channel, f64>) {
        self.add(
            header,
            move |channel, value| value.within(limits).map(|number| *field(channel) = number),
            move |channel| format::real(*field(channel)),
        );
    }

    fn keyword(
        &mut self,
        header: &str,
        keywords: &'static [&'static str],
        field: impl Field<Channel, &'static str>,
    ) {
        self.add(
            header,
            move |channel, value| value.keyword(keywords).map(|keyword| *field(channel) = keyword),
            move |channel| format::short(field(channel)),
        );
    }

    fn nplc(&mut self, node: &str) {
        let limits = Channel::new(Kind::Digital).setup.nplc_limits();
        self.number(&format!("[SENSe:]{node}:NPLCycles"), limits, |it| &mut it.setup.nplc);
    }
}

pub(super) fn declare(table: &mut Table<Unit>) {
    for &function in FUNCTIONS {
        electrical(table, function);
    }
    temperature(table);
    timing(table);
    scaling(table);
    limit(table, "LOWer", |channel| &mut channel.lower);
    limit(table, "UPPer", |channel| &mut channel.upper);
}

fn electrical(table: &mut Table<Unit>, function: Function) {
    let mut settings =
        settings_for(table, move |channel| channel.kind == Kind::Electrical(function));
    let (range, node) = (function.range_pattern(), function.pattern());
    settings.add(&range, |it, value| it.setup.set_range(value), |it| format::real(it.setup.range));
    settings.boolean(&format!("{range}:AUTO"), |it| &mut it.setup.auto);
    if function.counts() {
        settings
            .number(&format!("[SENSe:]{node}:APERture"), APERTURES, |it| &mut it.setup.aperture_s);
    } else {
        let set = |it: &mut Channel, value: Parameter| match value {
            Parameter::Number { .. } if it.setup.auto => Err(Error::CONFLICT),
            _ => it.setup.set_resolution(value),
        };
        let header = format!("[SENSe:]{node}:RESolution");
        settings.add(&header, set, |it| format::real(it.setup.resolution()));
    }
    if function.integrates() {
        settings.nplc(node);
    }
    if function.is_ac() {
        settings.add(
            &format!("[SENSe:]{node}:BANDwidth"),
            |it, lowest| dmm::bandwidth_for(lowest).map(|hertz| it.bandwidth_hz = hertz),
            |it| format::real(it.bandwidth_hz),
        );
    }
    if function == Function::DcVolts {
        settings.boolean("INPut:IMPedance:AUTO", |it| &mut it.high_impedance);
    }
}

fn temperature(table: &mut Table<Unit>) {
    let mut settings = settings_for(table, |channel| matches!(channel.kind, Kind::Temperature(_)));
    settings.nplc("TEMPerature");
    settings.keyword("UNIT:TEMPerature", &["C", "F", "K"], |it| &mut it.temperature_unit);
    settings_for(table, |channel| {
        matches!(channel.kind, Kind::Temperature(Probe::Thermocouple(_)))
    })
    .keyword(
        "[SENSe:]TEMPerature:TRANsducer:TCouple:RJUNction:TYPE",
        &["INTernal", "EXTernal", "FIXed"],
        |it| &mut it.junction,
    );
}

fn timing(table: &mut Table<Unit>) {
    let mut settings = settings_for(table, Channel::is_analog);
    settings.add(
        "[SENSe:]ZERO:AUTO",
        |it, value| dmm::autozero(value).map(|on| it.autozero = on),
        |it| format::bit(it.autozero),
    );
    settings.add(
        "ROUTe:CHANnel:DELay",
        |it, value| value.within(Limits::seconds(0.0, 60.0)).map(|delay| it.delay_s = Some(delay)),
        |it| format::real(it.delay_s()),
    );
    settings.add(
        "ROUTe:CHANnel:DELay:AUTO",
        |it, value| value.boolean().map(|auto| it.delay_s = (!auto).then(|| it.delay_s())),
        |it| format::bit(it.delay_s.is_none()),
    );
}

fn scaling(table: &mut Table<Unit>) {
    let mut settings = settings_for(table, Channel::is_analog);
    settings.number("CALCulate:SCALe:GAIN", ANY_VALUE, |it| &mut it.gain);
    settings.number("CALCulate:SCALe:OFFSet", ANY_VALUE, |it| &mut it.offset);
    settings.boolean("CALCulate:SCALe:STATe", |it| &mut it.scaled);
    let name = |it: &mut Channel, value: Parameter| {
        let unit = value.text()?;
        (unit.len() <= 3).then(|| it.scaled_unit = unit).ok_or(Error::TOO_MUCH_DATA)
    };
    settings.add("CALCulate:SCALe:UNIT", name, |it| format::quoted(&it.scaled_unit));
}

fn limit(table: &mut Table<Unit>, keyword: &str, limit: impl Field<Channel, Limit>) {
    let mut settings = settings_for(table, |channel| channel.kind != Kind::Digital);
    let header = format!("CALCulate:LIMit:{keyword}");
    settings.number(&header, ANY_VALUE, move |it| &mut limit(it).value);
    settings.boolean(&format!("{header}:STATe"), move |it| &mut limit(it).on);
}
