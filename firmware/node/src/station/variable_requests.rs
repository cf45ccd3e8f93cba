//! What `VAR`, `SND` and `TST` ask of a node.

use fieldbench_wire::extension::ReadMode;
use fieldbench_wire::extension::variable::{self, USER_VARIABLES};
use fieldbench_wire::frame::{Data, TEXT0, TEXT1, hex_pair};
use fieldbench_wire::{Exception, Instant};

use super::requests::Plan;
use super::variables::text_of;
use super::{Purpose, Station};
use crate::Role;

impl Station {
    /// `None` unless the message's first keyword is `VAR`, `SND` or `TST`.
    pub(super) fn plan_if_variable(
        &mut self,
        message: &[u8],
        text: &mut Data,
        now: Instant,
    ) -> Option<Result<Plan, Exception>> {
        match &variable::Request::parse(message) {
            Some(Ok(request)) => Some(self.plan_variable(request, text, now)),
            Some(Err(exception)) => Some(Err(*exception)),
            None => None,
        }
    }

    fn plan_variable(
        &mut self,
        request: &variable::Request,
        text: &mut Data,
        now: Instant,
    ) -> Result<Plan, Exception> {
        use variable::Request::{Read, Send, Test, Trigger, Write};
        match *request {
            Trigger(number) if USER_VARIABLES.contains(&number) => {
                self.plan_trigger(number, text, now)
            }
            Read(number) if USER_VARIABLES.contains(&number) => self.plan_read(number, text),
            Write(number, value) if USER_VARIABLES.contains(&number) => {
                self.plan_write(number, value, text, now)
            }
            Trigger(number) => {
                self.builtins.read(number, text)?;
                text.clear();
                Ok(Plan::Answer)
            }
            Read(number) => self.builtins.read(number, text).map(|()| Plan::Answer),
            Write(number, value) => self.builtins.write(number, value).map(|()| Plan::Answer),
            Send { text: ref message, has_reply } if !self.settings.role.routes() => {
                let function = if has_reply { TEXT1 } else { TEXT0 };
                Ok(Plan::below(self.slave_order(function, message, text)?, Purpose::Pass))
            }
            Test(address) if self.settings.role == Role::AdvantechSlave => {
                let [high, low] = hex_pair(address);
                Ok(Plan::below(
                    self.slave_order(TEXT1, &[b'$', high, low, b'2'], text)?,
                    Purpose::Test,
                ))
            }
            Send { .. } | Test(_) => Err(Exception::BadValue),
        }
    }

    fn plan_trigger(
        &mut self,
        number: u8,
        text: &mut Data,
        now: Instant,
    ) -> Result<Plan, Exception> {
        if self.variables.actions(number)?.is_none_or(|actions| !actions.measures()) {
            return Ok(Plan::Answer);
        }
        if self.settings.classic {
            return self.plan_measuring(number, text);
        }
        self.variables.set_trigger(number, Some(now));
        Ok(Plan::Answer)
    }

    fn plan_read(&self, number: u8, text: &mut Data) -> Result<Plan, Exception> {
        match self.variables.actions(number)? {
            Some(actions) if actions.mode == ReadMode::Live && actions.measures() => {
                self.plan_measuring(number, text)
            }
            _ => Ok(Plan::Watch(number)),
        }
    }

    fn plan_measuring(&self, number: u8, text: &mut Data) -> Result<Plan, Exception> {
        Ok(Plan::below(self.measuring_order(number, text)?, Purpose::Measure(number)))
    }

    fn plan_write(
        &mut self,
        number: u8,
        value: &[u8],
        text: &mut Data,
        now: Instant,
    ) -> Result<Plan, Exception> {
        let Some(actions) = self.variables.actions(number)?.filter(|it| it.is_writable()) else {
            return Ok(Plan::Answer);
        };
        let value = text_of(value)?;
        if actions.write.is_empty() {
            self.store(number, Ok(value), now);
            return Ok(Plan::Answer);
        }
        let order = self.writing_order(&actions.write, &value, text)?;
        Ok(Plan::below(order, Purpose::Write(number, value)))
    }
}
