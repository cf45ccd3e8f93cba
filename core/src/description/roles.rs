//! These checks find the roles that a description's class needs and does not get.

use super::validate::{Checker, Expect};
use super::{Class, Dialect, GeneratorRoles, MeterRoles, ModuleKind, SupplyRoles, ValueKind};
use crate::base::value::Options;
use crate::files::Place;
use crate::formula::Formula;

impl Checker<'_> {
    pub(super) fn class(&mut self, class: &Class, at: &Place) {
        let (settings, quantities) = match class {
            Class::Meter(roles) => return self.meter(roles, at),
            Class::Supply(roles) => return self.supply(roles, at),
            Class::Generator(roles) => return self.generator(roles, at),
            Class::Scope(Dialect::Hp54600) => ("shown range time_range", ""),
            Class::Logic(Dialect::Hp54600) => ("time_range trigger_type", ""),
            Class::Scanner(Dialect::Hp34970) => ("relay dac port", ""),
            Class::Scope(_) | Class::Logic(_) | Class::Scanner(_) => {
                return self.require(false, at.clone(), "this dialect is for another class");
            }
            Class::Counter(_) => ("", "frequency"),
            Class::Module(ModuleKind::AnalogInputs) => ("range enabled", "volts"),
            Class::Module(ModuleKind::AnalogOutput) => ("range volts", "volts"),
            Class::Module(ModuleKind::Digital) => ("output outputs", "input inputs"),
            Class::Module(ModuleKind::Counters) => ("range", "count frequency"),
        };
        settings.split_whitespace().for_each(|id| self.role(id, None, at));
        quantities.split_whitespace().for_each(|id| self.quantity_role(id, at));
    }

    /// Requires a setting that can be read. With `given`, it may use no options but those.
    fn role(&mut self, id: &str, given: Option<&Options>, at: &Place) {
        let setting = self.description.setting(id).filter(|setting| !setting.read.is_empty());
        let missing = format!("the class needs the setting \"{id}\", with `read`");
        self.require(setting.is_some(), at.clone(), &missing);
        for option in self.description.options_in(setting.map(|it| it.write.as_str())) {
            let unbound =
                format!("nothing gives the setting \"{id}\" its option \"{}\"", option.id);
            self.require(given.is_none_or(|it| it.contains_key(&option.id)), at.clone(), &unbound);
        }
    }

    fn quantity_role(&mut self, id: &str, at: &Place) {
        let missing = format!("the class needs the quantity \"{id}\"");
        self.require(self.description.quantity(id).is_some(), at.clone(), &missing);
    }

    fn meter(&mut self, roles: &MeterRoles, at: &Place) {
        let description = self.description;
        self.role("function", Some(&Options::new()), at);
        if let Some(ValueKind::Choice(choices)) = description.setting("function").map(|it| &it.kind)
        {
            for choice in choices {
                let is_bound = roles.functions.iter().any(|it| it.value == choice.value);
                let missing = format!("`functions` needs an entry for \"{}\"", choice.value);
                self.require(is_bound, at.field("functions"), &missing);
            }
        }
        // Without both, a reading in decibels would pass for volts.
        if description.setting("math").or(description.setting("operation")).is_some() {
            ["math", "operation"]
                .into_iter()
                .for_each(|id| self.role(id, Some(&Options::new()), at));
        }
        for (index, function) in roles.functions.iter().enumerate() {
            let at = at.field("functions").index(index);
            self.quantity_role(&function.quantity, &at);
            let speed = (!function.speed.is_empty()).then_some(function.speed.as_str());
            let range = (!function.ranges.is_empty()).then_some(["range", "autorange"]);
            for id in range.into_iter().flatten().chain(speed) {
                self.role(id, Some(&function.options), &at);
            }
        }
        if let Some(bus) = &roles.bus_trigger {
            let at = at.field("bus_trigger");
            self.message(&bus.arm, Expect::Command, at.field("arm"));
            self.message(&bus.trigger, Expect::Command, at.field("trigger"));
            self.message(&bus.fetch, Expect::Query, at.field("fetch"));
        }
    }

    fn supply(&mut self, roles: &SupplyRoles, at: &Place) {
        let description = self.description;
        for (index, (number, channel)) in roles.channels().iter().enumerate() {
            // Unlisted channels would stay on while the panel showed the supply as off.
            let given =
                (!roles.channels.is_empty()).then(|| ("channel".into(), number.to_string()));
            let (given, at) = (given.into_iter().collect(), at.field("channels").index(index));
            for role in ["volts", "amps", "output"] {
                let id = channel.setting(description, role).map_or(role, |it| &it.id);
                self.role(id, Some(&given), &at);
            }
            for role in ["volts", "amps", "regulation"] {
                let quantity = channel.quantity(description, role);
                let is_polled = quantity.is_none_or(|it| it.configure.is_empty());
                self.require(is_polled, at.clone(), "a supply's readings cannot have `configure`");
                let setting = channel.setting(description, role).map(|it| (&it.id, &it.write));
                let mut messages =
                    quantity.map(|it| (&it.id, &it.query)).into_iter().chain(setting);
                let is_own =
                    messages.all(|(id, message)| id != role || message.contains("{channel}"));
                let shared = format!("\"{role}\" needs {{channel}}, or an id with the prefix");
                self.require(is_own || roles.channels.len() < 2, at.clone(), &shared);
            }
        }
    }

    fn generator(&mut self, roles: &GeneratorRoles, at: &Place) {
        let fits = roles.upload.is_none_or(|dialect| dialect == Dialect::Hp33120);
        self.require(fits, at.field("upload"), "this dialect is for another class");
        let output = self.description.setting("output").map(|_| "output");
        let roles_needed = ["shape", "frequency", "amplitude", "offset"].into_iter().chain(output);
        for id in roles_needed.chain(roles.upload.map(|_| "arbitrary")) {
            self.role(id, Some(&Options::new()), at);
        }
        for (index, limits) in roles.limits.iter().enumerate() {
            let at = at.field("limits").index(index);
            limits.when.keys().chain([&limits.setting]).for_each(|id| self.role(id, None, &at));
            for text in [&limits.min, &limits.max] {
                match Formula::parse(text) {
                    Ok(formula) => formula.names().for_each(|id| self.role(id, None, &at)),
                    Err(error) => self.require(false, at.clone(), &error.to_string()),
                }
            }
        }
    }
}
