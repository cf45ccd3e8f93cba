//! The variables that `NODE:BIND?` defines for each model of module.

use core::time::Duration;

use fieldbench_wire::compact::{Compact, Hex};
use fieldbench_wire::extension::{Definition, Found, ReadMode, VariableText};

/// The read and write actions of the variables that stand for a module, less the address that
/// follows the lead character.
pub(super) fn bindings(module: Found) -> &'static [(&'static str, &'static str)] {
    const INPUTS: [(&str, &str); 8] = [
        ("#0", ""),
        ("#1", ""),
        ("#2", ""),
        ("#3", ""),
        ("#4", ""),
        ("#5", ""),
        ("#6", ""),
        ("#7", ""),
    ];
    match module.code {
        4017 => &INPUTS,
        4021 => &[("$6", "#")],
        4050 => &[("$6", ""), ("", "#00")],
        4080 => &[("#0", ""), ("#1", "")],
        _ => &[],
    }
}

/// The variable for one of the module's [`bindings`].
pub(super) fn bound_variable(module: Found, (read, write): (&str, &str), number: u8) -> Definition {
    let addressed = |action: &str| -> VariableText {
        let parts = action.split_at_checked(1);
        let address = Hex(module.address.into(), 2);
        let text = parts
            .map(|(lead, rest)| heapless::format!("{}{address}{}", Compact(lead), Compact(rest)));
        text.and_then(Result::ok).unwrap_or_default()
    };
    Definition {
        number,
        mode: ReadMode::Live,
        limit: Duration::ZERO,
        field: 0,
        read: addressed(read),
        write: addressed(write),
    }
}
