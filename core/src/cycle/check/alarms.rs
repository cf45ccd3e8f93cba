//! This finds the mistakes in a project's alarms.

use super::Problem;
use crate::cycle::steps::{Behaviour, Checker, Verdict, require};
use crate::description::Library;
use crate::files::Place;
use crate::project::{Alarm, AlarmAction, Project, Watch};

pub(super) fn check(project: &Project, library: &Library, problems: &mut Vec<Problem>) {
    let channels = project.cycles.iter().flat_map(|cycle| project.channels(cycle, library));
    let checker =
        Checker { project, library, channels: channels.map(|c| (c.name, c.unit)).collect() };
    for (index, alarm) in
        project.alarms.iter().enumerate().filter(|(_, alarm)| !alarm.out_of_service)
    {
        let place = Place::default().field("alarms").index(index);
        let verdict = check_alarm(&checker, alarm)
            .map_err(|text| format!("alarm \"{}\": {text}", alarm.name));
        problems.extend(verdict.err().map(|text| Problem::new(place, text)));
    }
}

fn check_alarm(checker: &Checker<'_>, alarm: &Alarm) -> Verdict {
    require(!alarm.name.trim().is_empty(), "it needs a name")?;
    require((0.0..f64::INFINITY).contains(&alarm.deadband), "the deadband must be zero or more")?;
    match &alarm.when {
        Watch::Rate(rate) if rate.limit <= alarm.deadband => {
            return Err("the rate must be above zero and the deadband".into());
        }
        Watch::Above(limit) | Watch::Below(limit) | Watch::Rate(limit) => {
            require(limit.limit.is_finite(), "the limit is no number")?;
            checker.known_channel(&limit.channel)?
        }
        Watch::Formula(condition) => checker.formula(condition)?,
        Watch::Lost(station) => checker.station(station).map(drop)?,
    }
    alarm.actions.iter().try_for_each(|action| match action {
        AlarmAction::Set(set) => set.check(checker),
        AlarmAction::AllOutputsOff | AlarmAction::StopRun => Ok(()),
    })
}
