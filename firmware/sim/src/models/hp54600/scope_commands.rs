//! The 54601A's channel, trigger and measurement commands.

use std::convert::identity;

use super::scope::{
    Acquisition, COARSE_RANGES, Channel, Coupling, INPUTS, Input, Mode, Scope, Screen, Trigger,
};
use super::{FrontEnd, Oscilloscope, State};
use crate::models::scpi::format::{self, chosen, on_off, short, wide_real};
use crate::models::scpi::{Call, Choices, Field, Limits, Table};

const COUPLINGS: Choices<Coupling> =
    &[("DC", Coupling::Dc), ("GND", Coupling::Ground), ("AC", Coupling::Ac)];
const PROBES: Choices<f64> = &[("X1", 1.0), ("X10", 10.0), ("X100", 100.0)];
const MODES: Choices<Mode> = &[
    ("AUTLevel", Mode::AutoLevel),
    ("AUTO", Mode::Auto),
    ("NORMal", Mode::Normal),
    ("SINGle", Mode::Single),
    ("TV", Mode::Tv),
];
const SOURCES: Choices<Option<Input>> = &[
    ("CHANnel1", Some(Input::One)),
    ("CHANnel2", Some(Input::Two)),
    ("CHANnel3", Some(Input::Three)),
    ("CHANnel4", Some(Input::Four)),
    ("LINE", None),
];
const SLOPES: Choices<bool> = &[("POSitive", true), ("NEGative", false)];
const TRIGGER_COUPLINGS: Choices<bool> = &[("AC", true), ("DC", false)];

pub(super) fn declare(table: &mut Table<Oscilloscope>) {
    table.keyword("CHANnel:MATH", &["OFF", "PLUS", "SUBTract"], |it| &mut it.front.math);
    for &(node, input) in INPUTS {
        let channel = field(move |it| it.front.channel(input));
        scale_commands(table, node, input, channel);
        channel_commands(table, node, input, channel);
    }
    trigger_commands(table);
    acquisition_commands(table);
    measurement_commands(table);
    table.query("TIMebase:SETup?", |it, _| {
        let timebase = &it.timebase;
        Ok(format!(
            "TIMEBASE:MODE {};RANGE {};DELAY {};REF {};VERN {}",
            short(timebase.mode),
            wide_real(timebase.range_s),
            wide_real(timebase.delay_s),
            chosen(Scope::REFERENCES, timebase.reference),
            on_off(timebase.vernier),
        ))
    });
}

/// Tells the compiler that a closure's result borrows from its argument.
fn field<F: Field<Oscilloscope, Channel>>(field: F) -> F {
    field
}

fn spell_range(input: Input, channel: &Channel) -> String {
    match input.is_coarse() {
        true => chosen(COARSE_RANGES, channel.range_volts),
        false => wide_real(channel.range()),
    }
}

fn scale_commands(
    table: &mut Table<Oscilloscope>,
    node: &str,
    input: Input,
    channel: impl Field<Oscilloscope, Channel>,
) {
    let range = move |it: &mut Oscilloscope, call: &mut Call| {
        let channel = channel(it);
        channel.range_volts = match input.is_coarse() {
            true => call.required(0)?.choice(COARSE_RANGES)?,
            false => call.required(0)?.within(channel.range_limits())? / channel.probe,
        };
        Ok(())
    };
    table.setting(&format!("{node}:RANGe"), range, move |it| spell_range(input, channel(it)));
    let offset = move |it: &mut Oscilloscope, call: &mut Call| {
        let channel = channel(it);
        channel.offset_volts = call.required(0)?.within(channel.offset_limits())? / channel.probe;
        Ok(())
    };
    table.setting(&format!("{node}:OFFSet"), offset, move |it| wide_real(channel(it).offset()));
    table.choice(&format!("{node}:PROBe"), PROBES, move |it| &mut channel(it).probe);
}

fn channel_commands(
    table: &mut Table<Oscilloscope>,
    node: &str,
    input: Input,
    channel: impl Field<Oscilloscope, Channel>,
) {
    let couplings = COUPLINGS.get(..2).filter(|_| input.is_coarse()).unwrap_or(COUPLINGS);
    table.choice(&format!("{node}:COUPling"), couplings, move |it| &mut channel(it).coupling);
    table.boolean(&format!("{node}:BWLimit"), move |it| &mut channel(it).bandwidth_limit);
    table.boolean(&format!("{node}:INVert"), move |it| &mut channel(it).inverted);
    table.boolean(&format!("{node}:VERNier"), move |it| &mut channel(it).vernier);
    table.query(&format!("{node}:SETup?"), move |it, _| {
        let channel = channel(it);
        Ok(format!(
            "{}:RANGE {};OFFSET {};COUP {};BWLIMIT {};INVERT {};VERNIER {};PROBE {}",
            chosen(INPUTS, input),
            spell_range(input, channel),
            wide_real(channel.offset()),
            chosen(COUPLINGS, channel.coupling),
            on_off(channel.bandwidth_limit),
            on_off(channel.inverted),
            on_off(channel.vernier),
            chosen(PROBES, channel.probe),
        ))
    });
}

fn trigger(scope: &mut Oscilloscope) -> &mut Trigger {
    &mut scope.front.trigger
}

fn trigger_commands(table: &mut Table<Oscilloscope>) {
    let mode = |it: &mut Oscilloscope, call: &mut Call| {
        trigger(it).mode = call.required(0)?.choice(MODES)?;
        if it.state != State::Stopped {
            run(it, call);
        }
        Ok(())
    };
    table.setting("TRIGger:MODE", mode, |it| chosen(MODES, trigger(it).mode));
    table.choice("TRIGger:SOURce", SOURCES, |it| &mut trigger(it).source);
    let level = |it: &mut Oscilloscope| {
        let source = trigger(it).source.unwrap_or(Input::One);
        it.front.channel(source).offset_limits()
    };
    table.varying_number("TRIGger:LEVel", level, |it| &mut trigger(it).level_volts);
    table.choice("TRIGger:SLOPe", SLOPES, |it| &mut trigger(it).rising);
    table.choice("TRIGger:COUPling", TRIGGER_COUPLINGS, |it| &mut trigger(it).ac_coupled);
    table.keyword("TRIGger:REJect", &["OFF", "LF", "HF"], |it| &mut trigger(it).reject);
    table.boolean("TRIGger:NREJect", |it| &mut trigger(it).noise_reject);
    let holdoff = Limits::seconds(200e-9, 13.0).clamping();
    table.number("TRIGger:HOLDoff", holdoff, |it| &mut trigger(it).holdoff_s);
    table.query("TRIGger:SETup?", |it, _| {
        let trigger = trigger(it);
        Ok(format!(
            "TRIG:MODE {};SOURCE {};LEVEL {};HOLD {};SLOPE {};COUP {};REJ {};NREJ {};\
             POL NEG;TVMODE FIELD1;TVHF OFF",
            chosen(MODES, trigger.mode),
            chosen(SOURCES, trigger.source),
            wide_real(trigger.level_volts),
            wide_real(trigger.holdoff_s),
            chosen(SLOPES, trigger.rising),
            chosen(TRIGGER_COUPLINGS, trigger.ac_coupled),
            trigger.reject,
            on_off(trigger.noise_reject),
        ))
    });
}

fn run(scope: &mut Oscilloscope, call: &mut Call) {
    match trigger(scope).mode {
        Mode::Single => scope.arm(call.now),
        _ => scope.state = State::Running,
    }
}

fn acquisition_commands(table: &mut Table<Oscilloscope>) {
    const TYPES: Choices<Acquisition> = &[
        ("NORMal", Acquisition::Normal),
        ("AVERage", Acquisition::Average),
        ("PEAK", Acquisition::Peak),
    ];
    table.event("RUN", run);
    table.choice("ACQuire:TYPE", TYPES, |it| &mut it.front.acquisition);
    let count = |it: &mut Oscilloscope, call: &mut Call| {
        let counts = Limits::steps(&[8.0, 64.0, 256.0], &[]).clamping();
        call.required(0)?.within(counts).map(|count| it.front.averages = count)
    };
    table.setting("ACQuire:COUNt", count, |it| format::integer(it.front.averages));
    let percent = Limits::whole(0.0, 100.0).clamping();
    table.number("ACQuire:COMPlete", percent, |it| &mut it.front.complete_percent);
    table.choice("WAVeform:SOURce", INPUTS, |it| &mut it.front.waveform_source);
}

fn measurement_commands(table: &mut Table<Oscilloscope>) {
    table.choice("MEASure:SOURce", INPUTS, |it| &mut it.front.measure_source);
    let mut add = |keyword: &str, measure: fn(&Screen) -> Option<f64>| {
        let needs_edges = !keyword.starts_with('V');
        let query = move |it: &mut Oscilloscope, call: &mut Call| {
            it.refresh(call.now);
            let value = it
                .measure(|screen, has_edges| measure(screen).filter(|_| has_edges || !needs_edges));
            Ok(it.spell_measurement(value, if needs_edges { 3e-4 } else { 2e-3 }))
        };
        table.active_query(&format!("MEASure:{keyword}?"), query).takes_ms(50);
    };
    add("FREQuency", |screen| screen.period_s().map(f64::recip));
    add("PERiod", |screen| screen.period_s());
    add("DUTYcycle", |screen| screen.duty());
    add("PWIDth", |screen| screen.width_s(true));
    add("NWIDth", |screen| screen.width_s(false));
    add("RISetime", |screen| Some(screen.transition_s(true)?.max(screen.step_s())));
    add("FALLtime", |screen| Some(screen.transition_s(false)?.max(screen.step_s())));
    add("VPP", |screen| Some(screen.max - screen.min));
    add("VMAX", |screen| Some(screen.max));
    add("VTOP", |screen| Some(screen.max));
    add("VMIN", |screen| Some(screen.min));
    add("VBASe", |screen| Some(screen.min));
    add("VAVerage", |screen| Some(screen.mean(identity)));
    add("VRMS", |screen| Some(screen.mean(|volts| volts * volts).sqrt()));
}
