//! New steps are filled in and named so that they can run as they are.

use std::time::Duration;

use fieldbench_core::cycle::Timeline;
use fieldbench_core::formula::Formula;
use fieldbench_core::project::{
    Action, Ask, Capture, Channel, Check, Compute, Cycle, If, Raw, ReadVariable, Repeat, Station,
    Step, Sweep, WaitUntil, WriteVariable,
};

use super::kind::Kind;
use crate::window::forms::choices::{Choices, Need};
use crate::window::forms::defaults::{aim, can_be_swept, do_on, made, measure_on, variable_of};
use crate::window::state::model::Model;
use crate::words::{caption, unused_name};

impl<'a> Choices<'a> {
    /// What a channel would be called after the step that gives it.
    pub(super) fn natural_name(&self, action: &Action) -> Option<String> {
        let station = action.station().and_then(|id| self.station(id));
        Some(match (action, station) {
            (Action::Measure(measure), Some((station, Some(description)))) => {
                let quantity = description.quantity(&measure.quantity)?;
                format!("{} {}", station.label(), caption(&quantity.label, &quantity.id))
            }
            (Action::Sweep(sweep), Some((_, Some(description)))) => {
                let setting = description.setting(&sweep.target.as_ref()?.setting)?;
                caption(&setting.label, &setting.id).into()
            }
            (Action::ReadVariable(read), Some((station, _))) => {
                match station.setup.variable(read.number).filter(|it| !it.name.is_empty()) {
                    Some(variable) => variable.name.clone(),
                    None => format!("{} V{}", station.label(), read.number),
                }
            }
            (Action::Sweep(_), _) => "Point".into(),
            (Action::Compute(_), _) => "Result".into(),
            (Action::Check(_), _) => "Verdict".into(),
            _ => return None,
        })
        .map(|name| name.replace(['{', '}'], ""))
    }

    pub(super) fn unused_channel(&self, stem: &str) -> String {
        unused_name(stem, |name| self.channels.iter().any(|channel| channel.name == name))
    }

    fn named(&self, mut action: Action) -> Step {
        if let Some(name) = self.natural_name(&action).map(|stem| self.unused_channel(&stem)) {
            action.channel_mut().into_iter().for_each(|channel| channel.clone_from(&name));
        }
        action.into()
    }

    /// Or why the project can have no such step yet.
    pub(super) fn new_step(&self, kind: Kind) -> Result<Step, String> {
        let latest = self.channels.last().map_or("1".into(), |it| Formula::reference(&it.name));
        let id_of = |need| self.likeliest(need).map(|(station, _)| station.id.clone());
        Ok(self.named(match kind {
            Kind::Measure => {
                let (station, description) = self.likeliest_known(Need::Quantities)?;
                Action::Measure(measure_on(station, description))
            }
            Kind::Set => Action::Set(self.new_set()?),
            Kind::Do => {
                let (station, description) = self.likeliest_known(Need::Actions)?;
                Action::Do(do_on(station, description))
            }
            Kind::Capture => {
                let station = id_of(Need::Traces)?;
                Action::Capture(made(|it: &mut Capture| {
                    (it.name, it.station) = ("Trace".into(), station)
                }))
            }
            Kind::Wait => Action::Wait(Duration::from_millis(100)),
            Kind::WaitUntil => return self.new_wait_until(),
            Kind::Sweep => Action::Sweep(made(|sweep: &mut Sweep| {
                if let Ok((station, description)) = self.likeliest_known(Need::Numbers)
                    && let Some(setting) = description.settings.iter().find(|it| can_be_swept(it))
                {
                    aim(sweep, station, setting);
                }
            })),
            Kind::Repeat => Action::Repeat(made(|it: &mut Repeat| it.times = 3)),
            Kind::If => Action::If(made(|it: &mut If| it.condition = format!("{latest} > 0"))),
            Kind::Ask => Action::Ask(made(|it: &mut Ask| it.prompt = "Ready to go on?".into())),
            Kind::Compute => Action::Compute(made(|it: &mut Compute| it.formula = latest)),
            Kind::Check => {
                Action::Check(made(|it: &mut Check| (it.formula, it.low) = (latest, Some(0.0))))
            }
            Kind::Raw => {
                let (station, _) = self.likeliest(Need::Messages)?;
                let message = match station.kind == fieldbench_core::project::StationKind::Module {
                    true => format!("${:02X}M", station.address),
                    false => "*IDN?".into(),
                };
                Action::Raw(made(|it: &mut Raw| {
                    (it.station, it.message) = (station.id.clone(), message)
                }))
            }
            Kind::ReadVariable => {
                let (station, _) = self.likeliest(Need::Variables)?;
                Action::ReadVariable(made(|it: &mut ReadVariable| {
                    (it.station, it.number) = (station.id.clone(), variable_of(station))
                }))
            }
            Kind::WriteVariable => {
                let can_be_written = |station: &'a Station| {
                    let variable =
                        station.setup.variables.iter().find(|it| !it.write.is_empty())?;
                    Some((station.id.clone(), variable.number))
                };
                let written = self.stations(Need::Variables).find_map(|it| can_be_written(it.0));
                let (station, number) = written.unwrap_or((id_of(Need::Variables)?, 1));
                Action::WriteVariable(made(|it: &mut WriteVariable| {
                    (it.station, it.number) = (station, number)
                }))
            }
        }))
    }

    /// It comes with the reading that it waits for.
    fn new_wait_until(&self) -> Result<Step, String> {
        let reading = self.new_step(Kind::Measure)?;
        let channel = Formula::reference(reading.action.channel().unwrap_or_default());
        let mut step = Step::from(Action::WaitUntil(made(|wait: &mut WaitUntil| {
            (wait.condition, wait.steps) = (format!("{channel} > 0"), vec![reading]);
            wait.interval = Duration::from_secs(1);
        })));
        step.timeout = Some(Duration::from_mins(10));
        Ok(step)
    }
}

/// For a project with just one instrument that measures: what would be logged, and the cycle.
/// A period that cannot be met is lengthened.
pub(crate) fn log_of_lone_instrument(
    model: &Model,
    quantity: Option<&str>,
    period: Option<Duration>,
) -> Option<(String, Cycle)> {
    let channels: [Channel; 0] = [];
    let choices = Choices { model, channels: &channels };
    let lone = choices.stations(Need::Quantities).nth(1).is_none();
    let (station, description) = choices.likeliest_known(Need::Quantities).ok().filter(|_| lone)?;
    let mut measure = measure_on(station, description);
    measure.quantity = quantity.map_or(measure.quantity, str::to_owned);
    let step = choices.named(Action::Measure(measure));
    let label = step.action.channel()?.to_owned();
    let mut cycle = made(|cycle: &mut Cycle| (cycle.name, cycle.body) = ("Log".into(), vec![step]));
    cycle.period = period.unwrap_or(cycle.period);
    let needed = Timeline::predict(model.project(), model.library(), &cycle).period_needed();
    cycle.period = needed.unwrap_or(cycle.period);
    Some((label, cycle))
}
