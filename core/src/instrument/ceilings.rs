//! This module works out whether a message keeps a source within the user's ceilings. What cannot
//! be shown to is refused.

use std::collections::BTreeMap;

use fieldbench_wire::scpi;

use crate::base::ascii::excerpt;
use crate::description::commands::{fit_template, header_fits, number_in};
use crate::description::{
    Coding, CommandForm, Configuration, Description, Format, Protocol, Setting, ValueKind,
};
use crate::project::Station;
use crate::units;

/// The SCPI commands that change no level on any instrument.
const HARMLESS: [&str; 4] = [
    "*CLS|*ESE|*SRE|*OPC|*WAI|*PSC|*SAV",
    "SYSTem:REMote|LOCal|RWLock",
    "SYSTem:BEEPer[:IMMediate]",
    "STATus:QUEStionable|OPERation[:INSTrument]:ENABle",
];

/// What the instrument has said of its present state.
#[derive(Default)]
pub(crate) struct Facts {
    /// By id, each as it is spelled in a message.
    pub(crate) settings: BTreeMap<String, String>,
    pub(crate) module: Option<Configuration>,
    /// It can be asked for more.
    pub(crate) can_ask: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    Setting(String),
    Configuration,
}

#[derive(Debug)]
pub(crate) struct Refusal {
    pub(crate) why: String,
    /// What the instrument could be asked that might show the message to be safe after all.
    pub(crate) doubt: Option<Doubt>,
}

impl Refusal {
    pub(crate) fn unproven(station: &Station, what: &str, because: &str) -> Self {
        let name = station.label();
        let why =
            format!("{name} has ceilings, and {what} cannot be shown to keep them: {because}");
        Self { why, doubt: None }
    }

    fn with_doubt(self, doubt: Option<Doubt>) -> Self {
        Self { doubt: doubt.or(self.doubt), ..self }
    }
}

/// A setting's value, or else what could be asked to learn it.
type Known = Result<String, Option<Doubt>>;

/// The instrument's settings as a message leaves them, command by command.
struct Walk<'a> {
    description: &'a Description,
    station: &'a Station,
    state: BTreeMap<&'a str, Known>,
    can_ask: bool,
    /// The command in hand, for messages.
    command: String,
}

impl Description {
    /// `is_own` says that the description made the message, so it need not be among its commands.
    pub(crate) fn keeps_ceilings(
        &self,
        station: &Station,
        message: &[u8],
        is_own: bool,
        facts: &Facts,
    ) -> Result<(), Refusal> {
        let state = facts.settings.iter().map(|(id, value)| (id.as_str(), Ok(value.clone())));
        let command = shortened(message);
        let mut walk = Walk {
            description: self,
            station,
            state: state.collect(),
            can_ask: facts.can_ask,
            command,
        };
        let mut lexer = scpi::Lexer::default();
        let is_text = |byte: &u8| {
            lexer.push(*byte) == scpi::Lexeme::BlockData || matches!(byte, b' '..=b'~' | b'\t')
        };
        if !scpi::trim(message).iter().all(is_text) {
            return Err(walk.unproven("it holds a control character"));
        }
        let is_listed = |id: &String| self.commands.iter().any(|c| c.settings().any(|s| s == id));
        let text = String::from_utf8_lossy(scpi::trim(message));
        if self.safe.iter().any(|safe| safe.eq_ignore_ascii_case(&text)) {
            Ok(())
        } else if self.protocol == Protocol::Scpi && station.ceilings.keys().all(is_listed) {
            walk.by_commands(message, is_own)
        } else {
            walk.by_templates(&text, is_own, facts.module)
        }
    }
}

fn shortened(command: &[u8]) -> String {
    excerpt(command.strip_prefix(b":").unwrap_or(command))
}

fn is_query(unit: &[u8]) -> bool {
    scpi::split_header(unit).0.ends_with(b"?")
}

impl<'a> Walk<'a> {
    fn unproven(&self, because: &str) -> Refusal {
        Refusal::unproven(self.station, &self.command, because)
    }

    fn known(&self, id: &str) -> Known {
        self.state.get(id).cloned().unwrap_or_else(|| Err(Some(Doubt::Setting(id.into()))))
    }

    fn by_commands(&mut self, message: &[u8], is_own: bool) -> Result<(), Refusal> {
        let mut path: Vec<&str> = Vec::new();
        for unit in scpi::units(message) {
            self.command = shortened(unit);
            let (header, list) = scpi::split_header(unit);
            let header = str::from_utf8(header).unwrap_or_default();
            let mut words = if header.starts_with([':', '*']) { Vec::new() } else { path.clone() };
            words.extend(header.trim_start_matches(':').split(':'));
            if !header.starts_with('*') {
                path = words.split_last().map(|(_, above)| above.to_vec()).unwrap_or_default();
            }
            if is_query(unit) || HARMLESS.iter().any(|pattern| header_fits(pattern, &words)) {
                continue;
            }
            let parameters: Vec<_> =
                scpi::elements(list).map(|text| str::from_utf8(text).unwrap_or_default()).collect();
            let mut is_listed = is_own;
            for form in &self.description.commands {
                if let Some(bound) = form.bind(&words, &parameters) {
                    is_listed = true;
                    self.carry_out(form, &bound)?;
                }
            }
            if !is_listed {
                return Err(self.unproven("its description does not say what this command does"));
            }
        }
        Ok(())
    }

    fn carry_out(&mut self, form: &'a CommandForm, bound: &[(&str, &str)]) -> Result<(), Refusal> {
        // `Some` while it is not certain that the command takes effect in this form.
        let mut uncertain = None;
        for (id, wanted) in &form.when {
            match self.known(id) {
                Ok(value) if value.eq_ignore_ascii_case(wanted) => {}
                Ok(_) => return Ok(()),
                Err(doubt) => uncertain = Some(doubt),
            }
        }
        if !form.refuse.is_empty() {
            return Err(self.unproven(&form.refuse));
        }
        let doubted = |refusal: Refusal| refusal.with_doubt(uncertain.clone().flatten());
        let setting = |id: &str| self.description.setting(id);
        let given = bound.iter().copied().chain(form.sets.iter().map(|(id, v)| (&**id, &**v)));
        let mut changes = Vec::new();
        for (setting, text) in given.filter_map(|(id, text)| Some((setting(id)?, text))) {
            changes.push((setting, self.value_of(setting, text)));
        }
        for (id, factor) in &form.scales {
            let scaled = |value: String| value.parse().map(|n: f64| units::exact(n * factor));
            let value = self.known(id).and_then(|value| scaled(value).map_err(|_| None));
            changes.extend(setting(id).map(|setting| (setting, value)));
        }
        for (setting, value) in &changes {
            self.check(setting, value).map_err(doubted)?;
        }
        // One value that the instrument refuses may void the whole command.
        let may_fail = changes.iter().any(|(setting, value)| !is_accepted(setting, value));
        let unsure = uncertain.clone().or(may_fail.then_some(None));
        let changed: Vec<_> = changes.iter().map(|(setting, _)| &setting.id).collect();
        for (setting, value) in changes {
            self.state.insert(&setting.id, unsure.clone().map_or(value, Err));
        }
        self.check_sums(&changed)?;
        // Coupled settings are alike already, unless this is the command that couples them.
        let mut couplings = self.description.couplings.iter();
        let couples = couplings.any(|it| !it.sum && form.sets.contains_key(&it.switch));
        let check = if couples { Self::check } else { Self::check_one };
        let mut used = form.uses.iter().filter_map(|id| self.description.setting(id));
        used.try_for_each(|setting| check(self, setting, &self.known(&setting.id)).map_err(doubted))
    }

    /// What a parameter stands for. For `MIN`, `MAX` and `DEF` it is the most they can be.
    fn value_of(&self, setting: &Setting, text: &str) -> Known {
        let is = |keyword| scpi::is_keyword(text.as_bytes(), keyword);
        let (ValueKind::Number(limits) | ValueKind::Integer(limits)) = &setting.kind else {
            return match &setting.kind {
                ValueKind::Switch if is("ON") || is("1") => Ok("ON".into()),
                ValueKind::Switch if is("OFF") || is("0") => Ok("OFF".into()),
                kind => kind.spell(&crate::project::Value::Text(text.into()), "").map_err(|_| None),
            };
        };
        let (near, far) = match limits.min.abs() <= limits.max.abs() {
            true => (limits.min, limits.max),
            false => (limits.max, limits.min),
        };
        let number = match number_in(text, &setting.unit) {
            Some((number, false)) if !setting.unit_setting.is_empty() => {
                let unit = self.known(&setting.unit_setting)?;
                unit.eq_ignore_ascii_case(&setting.unit).then_some(number)
            }
            Some((number, _)) => Some(number),
            None if is("MAXimum") => Some(far),
            None if is("MINimum") => Some(if near * far < 0.0 { far } else { near }),
            None => setting.default.filter(|_| is("DEFault")),
        };
        number.map(units::exact).ok_or(None)
    }

    /// Holds a value to the setting's ceiling, and to those of the settings that may follow it.
    fn check(&self, setting: &Setting, value: &Known) -> Result<(), Refusal> {
        self.check_one(setting, value)?;
        let couplings = self.description.couplings.iter();
        for coupling in couplings.filter(|it| !it.sum && it.settings.contains(&setting.id)) {
            let switch = self.known(&coupling.switch);
            if switch.as_deref() == Ok("OFF") {
                continue;
            }
            let mut coupled =
                coupling.settings.iter().filter_map(|id| self.description.setting(id));
            coupled
                .try_for_each(|other| self.check_one(other, value))
                .map_err(|refusal| refusal.with_doubt(switch.err().flatten()))?;
        }
        Ok(())
    }

    /// Holds the sums that these settings are part of, such as a carrier and its deviation.
    fn check_sums(&self, changed: &[&String]) -> Result<(), Refusal> {
        for coupling in self.description.couplings.iter().filter(|coupling| coupling.sum) {
            let Some(first) = coupling.settings.first().and_then(|id| self.description.setting(id))
            else {
                continue;
            };
            let is_concerned =
                coupling.settings.iter().chain([&coupling.switch]).any(|id| changed.contains(&id));
            let switch = self.known(&coupling.switch);
            // Where nothing can be asked, a switch that the message does not touch is taken to be off.
            if !is_concerned || switch.as_deref() == Ok("OFF") || (switch.is_err() && !self.can_ask)
            {
                continue;
            }
            let size = |id: &String| self.known(id)?.parse::<f64>().map(f64::abs).map_err(|_| None);
            let total =
                switch.and_then(|_| coupling.settings.iter().map(size).sum::<Result<f64, _>>());
            self.check_one(first, &total.map(units::exact))?;
        }
        Ok(())
    }

    fn check_one(&self, setting: &Setting, value: &Known) -> Result<(), Refusal> {
        let Some(ceiling) = setting.ceiling(self.station) else { return Ok(()) };
        let name = if setting.label.is_empty() { &setting.id } else { &setting.label };
        let Some(number) = value.as_ref().ok().and_then(|text| text.parse::<f64>().ok()) else {
            let because = format!("it does not give \"{name}\" as a number of {}", setting.unit);
            return Err(self.unproven(&because).with_doubt(value.clone().err().flatten()));
        };
        if number.abs() <= ceiling.abs() {
            return Ok(());
        }
        let [level, ceiling] = [number, ceiling].map(|n| units::short(n.abs(), &setting.unit));
        let (command, station) = (&self.command, self.station.label());
        let why = format!(
            "with {command}, \"{name}\" of {station} would be {level}, above your ceiling of {ceiling}"
        );
        Err(Refusal { why, doubt: None })
    }

    /// With no list of commands, only the description's own messages are understood.
    fn by_templates(
        &self,
        message: &str,
        is_own: bool,
        module: Option<Configuration>,
    ) -> Result<(), Refusal> {
        let description = self.description;
        let address = format!("{:02X}", self.station.address);
        let fit = |template: &str| fit_template(&template.replace("{address}", &address), message);
        let reads = description.settings.iter().map(|setting| setting.read.as_str());
        let mut harmless = (description.quantities.iter().flat_map(|quantity| quantity.messages()))
            .chain(description.remote.iter().chain(&description.local).map(String::as_str))
            .chain(reads.chain(["${address}M", "${address}F", "${address}2"]));
        let is_scpi = description.protocol == Protocol::Scpi;
        if (is_scpi && scpi::units(message.as_bytes()).all(is_query))
            || harmless.any(|template| !template.starts_with('{') && fit(template).is_some())
        {
            return Ok(());
        }
        let mut is_understood = is_own;
        for setting in &description.settings {
            let Some(text) = fit(&setting.write) else { continue };
            is_understood = true;
            match setting.coding {
                Coding::Range => return Err(self.unproven("a new range changes the output")),
                Coding::Analog => self.check_analog(setting, text, module)?,
                Coding::Plain => self.check(setting, &self.value_of(setting, text))?,
                _ => {
                    let number = u32::from_str_radix(text, 16).map_err(|_| None);
                    self.check(setting, &number.map(|number| number.to_string()))?;
                }
            }
        }
        match is_understood {
            true => Ok(()),
            false => Err(self.unproven("its description does not say what this message does")),
        }
    }

    /// Until the module has said which range and format it is in, it may be in any.
    fn check_analog(
        &self,
        setting: &Setting,
        data: &str,
        module: Option<Configuration>,
    ) -> Result<(), Refusal> {
        let format = module.map_or_else(|| Format::of_output(data), Configuration::format);
        let present = module.and_then(|found| self.description.range_of(found));
        let mut ranges = (self.description.ranges.iter())
            .filter(|range| range.unit == setting.unit && present.is_none_or(|it| it == *range));
        ranges.try_for_each(|range| {
            // The module clamps what lies below its range.
            let value = range.decode(format, data).map(|value| units::exact(value.max(range.min)));
            let doubt = module.is_none().then_some(Doubt::Configuration);
            self.check(setting, &value.ok_or(None)).map_err(|refusal| refusal.with_doubt(doubt))
        })
    }
}

fn is_accepted(setting: &Setting, value: &Known) -> bool {
    match (&setting.kind, value) {
        (ValueKind::Number(limits) | ValueKind::Integer(limits), Ok(text)) => {
            text.parse().is_ok_and(|number| (limits.min..=limits.max).contains(&number))
        }
        (_, value) => value.is_ok(),
    }
}
