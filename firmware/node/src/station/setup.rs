//! Loading, listing and clearing the set-up: variables, polls and rules.

use fieldbench_wire::extension::variable::USER_VARIABLES;
use fieldbench_wire::extension::{Command, Definition, ReadMode, SetupLine};
use fieldbench_wire::frame::Data;
use fieldbench_wire::{Exception, Instant, scpi};

use super::bindings::{bindings, bound_variable};
use super::commands::{BAD, print_number};
use super::orders::is_harmless;
use super::{Purpose, Station};
use crate::{Role, Status, copy, print};

impl Station {
    pub(super) fn load(&mut self, line: &SetupLine, scratch: &mut Data, now: Instant) -> Status {
        // Doubling its quotes may make a line too long to list or save.
        print(scratch, format_args!("{line}"))?;
        match line {
            SetupLine::Define(definition) => {
                self.check_definition(definition, scratch)?;
                self.variables.define(definition, now)?;
                self.disown(|purpose| purpose.variable() == Some(definition.number));
            }
            _ if !self.settings.role.routes() => return Err(BAD),
            SetupLine::Poll(poll) => {
                self.variables.add_poll(*poll, now)?;
                self.disown(|purpose| purpose.variable() == Some(poll.number));
            }
            SetupLine::Rule(rule) => {
                let (index, value) = (rule.index, rule.value.as_bytes());
                let sound = is_harmless(&rule.value) && scpi::is_one_message(value);
                if !sound || scpi::trim(value).is_empty() {
                    return Err(BAD);
                }
                self.rules.add(rule.clone())?;
                self.disown(|purpose| *purpose == Purpose::Rule(index));
            }
        }
        self.stamp = 0;
        Ok(())
    }

    fn check_definition(&self, definition: &Definition, scratch: &mut Data) -> Status {
        if definition.mode == ReadMode::Listen && self.settings.role != Role::InstrumentSlave {
            return Err(BAD);
        }
        if !definition.read.is_empty() {
            self.reading_order(definition.read.as_bytes(), scratch)?;
        }
        if !definition.write.is_empty() {
            self.writing_order(&definition.write, "1", scratch)?;
        }
        Ok(())
    }

    pub(super) fn setup_line(&self, index: usize) -> Option<SetupLine> {
        match index.checked_sub(self.variables.len()) {
            None => self.variables.line(index),
            Some(index) => self.rules.line(index),
        }
    }

    pub(super) fn list(&self, index: usize, reply: &mut Data) -> Status {
        match self.setup_line(index) {
            Some(line) => print(reply, format_args!("{line}")),
            None => copy(reply, Command::END_OF_LIST),
        }
    }

    pub(super) fn clear(&mut self) {
        self.disown(|purpose| purpose.variable().is_some() || matches!(purpose, Purpose::Rule(_)));
        self.variables.clear();
        self.rules.clear();
        (self.program_runs, self.stamp) = (false, 0);
    }

    pub(super) fn run_program(&mut self, run: bool, now: Instant) {
        if run != self.program_runs {
            self.program_runs = run;
            self.disown(|purpose| matches!(purpose, Purpose::Poll(_) | Purpose::Rule(_)));
            self.variables.restart_polls(now);
            self.rules.rearm();
        }
    }

    pub(super) fn bind(&mut self, first: u8, reply: &mut Data, now: Instant) -> Status {
        if self.scan.next_probe().is_some() {
            return Err(Exception::Busy);
        }
        let count = self.scan.found().map(|module| bindings(module).len()).sum();
        let numbers = (first..=*USER_VARIABLES.end()).take(count);
        if numbers.len() < count || !self.variables.has_room_for(numbers.clone()) {
            return Err(Exception::TooLong);
        }
        for (index, number) in numbers.enumerate() {
            let line = self.binding(index, number).ok_or(BAD)?;
            self.load(&line, reply, now)?;
        }
        print_number(reply, count)
    }

    fn binding(&self, mut index: usize, number: u8) -> Option<SetupLine> {
        for module in self.scan.found() {
            if let Some(actions) = bindings(module).get(index) {
                return Some(SetupLine::Define(bound_variable(module, *actions, number)));
            }
            index -= bindings(module).len();
        }
        None
    }
}
