//! The E3631A's commands.

use super::{Level, Levels, OUTPUTS, Output, Supply};
use crate::models::scpi::{Call, Choices, Error, Limits, Table, display_commands, format};
use crate::models::seconds;
use crate::world::Regulation;

const SETTING_MS: u64 = 30;
const MEASURING_MS: u64 = 80;

pub(super) fn declare(table: &mut Table<Supply>) {
    selection_commands(table);
    level_commands(table, "VOLTage", Level::Volts);
    level_commands(table, "CURRent", Level::Amps);
    output_commands(table);
    trigger_commands(table);
    let nodes = ["DISPlay[:WINDow]", "TEXT[:DATA]"];
    display_commands(table, nodes, 12, |supply| &mut supply.display);
    table.command("*SAV <slot>", |supply, call| {
        *supply.slot(call)? = supply.settings;
        Ok(())
    });
    table.command("*RCL <slot>", |supply, call| {
        supply.settings = *supply.slot(call)?;
        Ok(())
    });
}

fn selection_commands(table: &mut Table<Supply>) {
    table.command("APPLy <output>,<volts>,<amps>", Supply::apply).takes_ms(SETTING_MS);
    table.query("APPLy? <output>", |supply, call| {
        let Levels { volts, amps } =
            *supply.named_or_selected(call)?.of(&mut supply.settings.levels);
        // Adding zero takes the sign off a negative zero.
        Ok(format!("\"{:.6},{:.6}\"", volts + 0.0, amps + 0.0))
    });
    table.choice("INSTrument[:SELect]", OUTPUTS, |supply| &mut supply.settings.selected);
    table.coupled_number(
        "INSTrument:NSELect",
        |_| Limits::whole(1.0, 3.0),
        |supply| *supply.settings.selected.of(&mut [1.0, 2.0, 3.0]),
        |supply, number| {
            let output = Output::ALL.get(number as usize - 1).ok_or(Error::OUT_OF_RANGE)?;
            supply.settings.selected = *output;
            Ok(())
        },
    );
}

fn level_commands(table: &mut Table<Supply>, keyword: &str, level: Level) {
    let limits = move |supply: &mut Supply| supply.settings.selected.limits(level);
    let present = move |supply: &mut Supply| *supply.level(supply.settings.selected, level);
    let set = move |supply: &mut Supply, value| {
        supply.set(supply.settings.selected, level, value);
        Ok(())
    };
    let header = format!("[SOURce:]{keyword}[:LEVel][:IMMediate][:AMPLitude]");
    table.coupled_number(&header, limits, present, set).takes_ms(SETTING_MS);
    table.coupled_number(
        &format!("[SOURce:]{keyword}[:LEVel]:TRIGgered[:AMPLitude]"),
        limits,
        move |supply| supply.pending(supply.settings.selected, level).unwrap_or(present(supply)),
        move |supply, value| {
            *supply.pending(supply.settings.selected, level) = Some(value);
            Ok(())
        },
    );
    let node = if level == Level::Volts { "[:VOLTage]" } else { ":CURRent" };
    let measure = move |supply: &mut Supply, call: &mut Call| supply.measure(level, call);
    table.active_query(&format!("MEASure{node}[:DC]? <output>"), measure).takes_ms(MEASURING_MS);
}

fn output_commands(table: &mut Table<Supply>) {
    table.boolean("OUTPut[:STATe]", |supply| &mut supply.settings.on).takes_ms(SETTING_MS);
    let tracking = |supply: &mut Supply| format::bit(supply.settings.tracking);
    table.setting("OUTPut:TRACk[:STATe]", Supply::track, tracking).takes_ms(SETTING_MS);
    for (number, output) in (1..).zip(Output::ALL) {
        let form = format!("STATus:QUEStionable:INSTrument:ISUMmary{number}:CONDition?");
        table.query(&form, move |supply, _| {
            Ok(match output.of(&mut supply.rails).regulation() {
                Regulation::Off => "+0",
                Regulation::Current => "+1",
                Regulation::Voltage => "+2",
            })
        });
    }
}

fn trigger_commands(table: &mut Table<Supply>) {
    const SOURCES: Choices<bool> = &[("BUS", true), ("IMMediate", false)];
    table.choice("TRIGger[:SEQuence]:SOURce", SOURCES, |supply| &mut supply.settings.bus_trigger);
    let delay = Limits::seconds(0.0, 3600.0);
    table.number("TRIGger[:SEQuence]:DELay", delay, |supply| &mut supply.settings.delay_s);
    table.command("INSTrument:COUPle[:TRIGger] <output>,<output>,<output>", Supply::couple);
    table.query("INSTrument:COUPle[:TRIGger]?", |supply, _| Ok(supply.coupling()));
    table.event("INITiate[:IMMediate]", |supply, _| match supply.settings.bus_trigger {
        true => supply.trigger.armed = true,
        false => supply.fire(),
    });
    table.command("*TRG", |supply, call| {
        if !(supply.settings.bus_trigger && std::mem::take(&mut supply.trigger.armed)) {
            return Err(Error::TRIGGER_IGNORED);
        }
        supply.trigger.fires_at = Some(call.now + seconds(supply.settings.delay_s));
        Ok(())
    });
}
