//! A channel's new name is followed through everything that uses it.

use super::{Action, AlarmAction, End, Project, Section, Step, Value, Watch};
use crate::formula::Formula;

impl Action {
    /// Visits it and every step inside it, disabled or not.
    pub fn visit_mut(&mut self, visit: &mut impl FnMut(&mut Self)) {
        visit(self);
        for Step { action, .. } in self.branches_mut().into_iter().flatten() {
            action.visit_mut(visit);
        }
    }

    /// Names the channels that it and the steps inside it give values to, disabled or not.
    pub fn channels_within(&self) -> Vec<String> {
        let inside = self.branches().into_iter().flat_map(|(_, steps)| steps);
        let own = self.channel().map(str::to_owned);
        own.into_iter().chain(inside.flat_map(|step| step.action.channels_within())).collect()
    }

    /// Renames a channel in this step and in those inside it.
    pub fn rename_channel(&mut self, old: &str, new: &str) {
        self.visit_mut(&mut |action| {
            // A step that goes without a channel has an empty name, which is not that of a channel.
            if action.channel().is_some() {
                action.channel_mut().into_iter().for_each(|name| follow_name(name, old, new));
            }
            action.formulas_mut().for_each(|text| follow_formula(text, old, new));
        });
    }
}

fn follow_name(name: &mut String, old: &str, new: &str) {
    if name == old {
        *name = new.into();
    }
}

fn follow_formula(text: &mut String, old: &str, new: &str) {
    *text = Formula::rename(text, old, new);
}

impl Project {
    /// Renames a channel in every cycle, and in the formulas, alarms and tiles that use it. Alarms
    /// and tiles serve all cycles, so a name means the same in each.
    pub fn rename_channel(&mut self, old: &str, new: &str) {
        for cycle in &mut self.cycles {
            for section in Section::ALL {
                let steps = cycle.section_mut(section).iter_mut();
                steps.for_each(|step| step.action.rename_channel(old, new));
            }
            if let End::When(condition) = &mut cycle.end {
                follow_formula(condition, old, new);
            }
        }
        for alarm in &mut self.alarms {
            match &mut alarm.when {
                Watch::Above(limit) | Watch::Below(limit) | Watch::Rate(limit) => {
                    // A name like "oven high" must not outlive the channel that it names.
                    let rest = alarm.name.strip_prefix(old).filter(|rest| rest.starts_with(' '));
                    if let Some(rest) = rest.filter(|_| limit.channel == old) {
                        alarm.name = format!("{new}{rest}");
                    }
                    follow_name(&mut limit.channel, old, new)
                }
                Watch::Formula(condition) => follow_formula(condition, old, new),
                Watch::Lost(_) => {}
            }
            for action in &mut alarm.actions {
                if let AlarmAction::Set(set) = action
                    && let Value::Formula(text) = &mut set.value
                {
                    follow_formula(text, old, new);
                }
            }
        }
        self.follow_channel_in_overview(old, Some(new));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::project::Raw;

    #[test]
    fn naming_a_nameless_channel_does_not_turn_commands_into_readings() {
        let mut command = Action::Raw(Raw { message: "OUTP OFF".into(), ..Raw::default() });
        command.rename_channel("", "volts");
        assert_eq!(command.channel(), None);
    }
}
