//! These checks find what parses in a description but cannot work.

use fieldbench_wire::{adam, scpi};

use super::template::{ADDRESS, LOWEST, placeholders};
use super::{Choice, Coding, Description, Protocol, ValueKind};
use crate::base::ascii::is_printable;
use crate::base::value::Options;
use crate::files::Place;
use crate::files::Problem;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Expect {
    Command,
    /// A command of the safe state.
    Safe,
    /// A command with `{}` in it.
    Write,
    Query,
}

pub(super) struct Checker<'a> {
    pub(super) description: &'a Description,
    problems: Vec<Problem>,
}

impl Description {
    /// Everything that parses but cannot work, with its place below `at`.
    pub(crate) fn problems(&self, at: &Place) -> Vec<Problem> {
        let mut check = Checker { description: self, problems: Vec::new() };
        check.require(!self.model.trim().is_empty(), at.field("model"), "the model needs a name");
        for (list, messages) in
            [("remote", &self.remote), ("local", &self.local), ("safe", &self.safe)]
        {
            for (index, message) in messages.iter().enumerate() {
                let expect = if list == "safe" { Expect::Safe } else { Expect::Command };
                check.message(message, expect, at.field(list).index(index));
            }
        }
        check.optional_query(&self.errors, at.field("errors"));
        for (option, at) in check.entries(&self.options, |option| &option.id, at.field("options")) {
            check.kind(&option.kind, at.field("kind"));
            if let Err(error) = option.spell(&option.default) {
                check.require(false, at.field("default"), &error.to_string());
            }
        }
        for (quantity, at) in check.entries(&self.quantities, |q| &q.id, at.field("quantities")) {
            for (index, message) in quantity.configure.iter().enumerate() {
                check.message(message, Expect::Command, at.field("configure").index(index));
            }
            check.coding(&quantity.coding, at.field("coding"));
            if self.protocol != Protocol::TalkOnly {
                check.message(&quantity.query, Expect::Query, at.field("query"));
            }
        }
        for (setting, at) in
            check.entries(&self.settings, |setting| &setting.id, at.field("settings"))
        {
            check.kind(&setting.kind, at.field("kind"));
            check.message(&setting.write, Expect::Write, at.field("write"));
            check.optional_query(&setting.read, at.field("read"));
            check.coding(&setting.coding, at.field("coding"));
            for (field, id) in
                [("unit_setting", &setting.unit_setting), ("ceiling_of", &setting.ceiling_of)]
            {
                if !id.is_empty() {
                    check.setting(id, at.field(field));
                }
            }
        }
        for (action, at) in check.entries(&self.actions, |action| &action.id, at.field("actions")) {
            check.message(&action.send, Expect::Command, at.field("send"));
        }
        for (range, at) in check.entries(&self.ranges, |range| &range.code, at.field("ranges")) {
            check.require(range.min < range.max, at, "min must be below max");
        }
        for (index, command) in self.commands.iter().enumerate() {
            let at = at.field("commands").index(index);
            command.settings().for_each(|id| check.setting(id, at.clone()));
        }
        for (index, coupling) in self.couplings.iter().enumerate() {
            let at = at.field("couplings").index(index);
            let ids = coupling.settings.iter().chain([&coupling.switch]);
            ids.for_each(|id| check.setting(id, at.clone()));
        }
        for (index, read_back) in self.safe_when.iter().enumerate() {
            let at = at.field("safe_when").index(index);
            let setting =
                self.setting(&read_back.setting).filter(|setting| !setting.read.is_empty());
            check.require(setting.is_some(), at.clone(), "this needs a setting that has `read`");
            let is_complete = read_back.is.is_some() || !self.ranges.is_empty();
            check.require(
                is_complete,
                at,
                "give the value that it has when off, like `is: Switch(false)`",
            );
        }
        if let Some(own) = &self.channel_range {
            check.message(&own.query, Expect::Query, at.field("channel_range"));
        }
        let is_size = self.overload.is_none_or(|size| size > 0.0);
        check.require(is_size, at.field("overload"), "an overload is a size above zero");
        let drives = self.settings.iter().any(|setting| setting.output);
        let advice =
            "an instrument with an output setting needs `safe`: the messages that switch it off";
        check.require(self.is_source() || !drives, at.field("settings"), advice);
        self.class.iter().for_each(|class| check.class(class, &at.field("class")));
        check.problems
    }
}

impl Checker<'_> {
    pub(super) fn require(&mut self, holds: bool, at: Place, otherwise: &str) {
        if !holds {
            self.problems.push(Problem::new(at, otherwise));
        }
    }

    /// The entries with their places, after checking that each has an id of its own.
    fn entries<'a, T>(
        &mut self,
        list: &'a [T],
        id: fn(&T) -> &String,
        at: Place,
    ) -> Vec<(&'a T, Place)> {
        let mut seen = std::collections::HashSet::new();
        let entries = list.iter().enumerate().map(|(index, entry)| {
            let (at, id) = (at.index(index), id(entry));
            self.require(!id.is_empty(), at.field("id"), "the id is empty");
            self.require(seen.insert(id), at.field("id"), &format!("\"{id}\" is used twice"));
            (entry, at)
        });
        entries.collect()
    }

    fn kind(&mut self, kind: &ValueKind, at: Place) {
        match kind {
            ValueKind::Number(limits) | ValueKind::Integer(limits) => {
                let ordered = limits.min <= limits.max && (limits.max - limits.min).is_finite();
                self.require(ordered, at, "min and max must be finite, with min not above max");
            }
            ValueKind::Choice(choices) => {
                let usable =
                    !choices.is_empty() && choices.iter().all(|c| is_printable(c.spelling()));
                self.require(usable, at.clone(), "there must be choices, each of printable ASCII");
                // A ceiling is held against the number that is sent.
                let is_plain = |c: &Choice| c.sends.is_empty() || c.value.parse::<f64>().is_err();
                self.require(choices.iter().all(is_plain), at, "a number cannot have `sends`");
            }
            ValueKind::Switch | ValueKind::Text(_) => {}
        }
    }

    fn setting(&mut self, id: &str, at: Place) {
        let is_known = self.description.setting(id).is_some();
        self.require(is_known, at, &format!("\"{id}\" is not among the settings"));
    }

    fn coding(&mut self, coding: &Coding, at: Place) {
        let Description { protocol, ranges, .. } = self.description;
        let mistake = match coding {
            Coding::Plain => return,
            _ if *protocol != Protocol::Adam => "only an ADAM module has a coding",
            Coding::Analog if ranges.is_empty() => "an analog value needs the module's `ranges`",
            Coding::Bit(_, bit) if self.description.fill(bit, &Options::new(), "", 0).is_err() => {
                "the bit's number is a digit, or an option in braces"
            }
            _ => return,
        };
        self.require(false, at, mistake);
    }

    fn optional_query(&mut self, message: &str, at: Place) {
        if !message.is_empty() {
            self.message(message, Expect::Query, at);
        }
    }

    pub(super) fn message(&mut self, message: &str, expect: Expect, at: Place) {
        let Description { protocol, options, .. } = self.description;
        let is_known = |name: &str| match name {
            "" => expect == Expect::Write,
            ADDRESS if *protocol == Protocol::Adam => true,
            LOWEST if expect == Expect::Safe => !self.description.ranges.is_empty(),
            _ => options.iter().any(|option| option.id == name),
        };
        let bytes = message.as_bytes();
        let mistake = if message.is_empty() || !is_printable(message) {
            "a message is one line of printable ASCII".into()
        } else if message.matches('{').count() != placeholders(message).count() {
            "a { has no }".into()
        } else if let Some(name) = placeholders(message).find(|name| !is_known(name)) {
            format!("{{{name}}} is not among the options")
        } else if expect == Expect::Write && !message.contains("{}") {
            "the message needs {} where the value goes".into()
        } else if *protocol == Protocol::Adam && !adam::is_request(bytes) {
            "a module request starts with $, #, % or @".into()
        } else if *protocol != Protocol::Adam && !scpi::is_one_message(bytes) {
            "a quoted string is left open".into()
        } else if *protocol == Protocol::Scpi && scpi::is_query(bytes) != (expect == Expect::Query)
        {
            String::from(if expect == Expect::Query {
                "a query needs a ?"
            } else {
                "this must not be a query"
            })
        } else {
            return;
        };
        self.problems.push(Problem::new(at, mistake));
    }
}
