//! The commands that most instruments have.

use super::table::Field;
use super::{Call, Instrument, Status, Table, format};

pub(super) fn commands<M: Instrument>(table: &mut Table<M>) {
    table.query("*IDN?", |_, _| Ok(M::PROFILE.identity)).in_local_too().is_indefinite = true;
    table.event("*RST", |model, call| {
        call.status.awaits_completion = false;
        model.reset(call.now);
    });
    table.active_query("*TST?", |_, call| {
        call.spend(M::PROFILE.self_test_time);
        Ok("+0")
    });
    table.event("*OPC", |_, call| call.status.awaits_completion = true);
    table.event("*WAI", |model, call| call.waits = model.is_pending());
    let complete = |model: &mut M, call: &mut Call| {
        call.waits = model.is_pending();
        Ok(if call.waits { "" } else { "1" })
    };
    table.active_query("*OPC?", complete).in_local_too();
    table.active_query("SYSTem:ERRor?", |_, call| Ok(call.status.next_error())).in_local_too();
    if let Some(version) = M::PROFILE.version {
        table.query("SYSTem:VERSion?", move |_, _| Ok(version));
    }
    if M::PROFILE.remote_mode {
        for (keyword, remote) in [("REMote", true), ("RWLock", true), ("LOCal", false)] {
            let header = format!("SYSTem:{keyword}");
            table.event(&header, move |_, call| call.status.remote = remote).in_local_too();
        }
    }
    status_commands(table);
}

fn status_commands<M: Instrument>(table: &mut Table<M>) {
    table.event("*CLS", |_, call| call.status.clear()).in_local_too();
    table.query("*STB?", |_, call| Ok(format::count(call.status.byte().into())));
    events(table, "*ESR?", |status| &mut status.standard.events);
    mask(table, "*ESE", 255, |status| &mut status.standard.enable);
    mask(table, "*SRE", 255, |status| &mut status.service_enable);
    if M::PROFILE.questionable_register {
        events(table, "STATus:QUEStionable[:EVENt]?", |status| &mut status.questionable.events);
        mask(table, "STATus:QUEStionable:ENABle", 65535, |status| &mut status.questionable.enable);
        table.event("STATus:PRESet", |_, call| call.status.questionable.enable = 0);
    }
}

fn events<M: Instrument>(table: &mut Table<M>, form: &str, register: impl Field<Status, u16>) {
    table.active_query(form, move |_, call| {
        Ok(format::count(std::mem::take(register(call.status)).into()))
    });
}

fn mask<M: Instrument>(
    table: &mut Table<M>,
    header: &str,
    max: u16,
    register: impl Field<Status, u16>,
) {
    table.command(&format!("{header} <mask>"), move |_, call| {
        *register(call.status) = call.required(0)?.whole(0, max.into())? as u16;
        Ok(())
    });
    table.query(&format!("{header}?"), move |_, call| {
        Ok(format::count((*register(call.status)).into()))
    });
}
