//! This step changes one of the settings in an instrument's description.

use super::*;

impl Behaviour for Set {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        checker.setting(&self.station, &self.setting, &self.options, [self.value.clone()])
    }

    fn summary(&self, subject: &Subject<'_>) -> String {
        let setting = subject.description.and_then(|it| it.setting(&self.setting));
        let value = match (&self.value, setting.map(|setting| &setting.kind)) {
            (Value::Text(text), Some(ValueKind::Choice(choices))) => {
                let choice = choices.iter().find(|choice| choice.value == *text);
                choice.map_or(text.as_str(), |choice| choice.caption()).to_owned()
            }
            (value, _) => value.in_words(setting.map_or("", |setting| &setting.unit)),
        };
        let label = subject.label(&self.setting, |_| Some(&setting?.label));
        format!("Set {label} of {} to {value}", subject.name)
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        plan.talk(|traffic| traffic.set(&self.setting, &self.options, &self.value));
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        let set = async |locked: &LockedInstrument| {
            let value = cx.channels.resolve(&self.value)?;
            if !cx.is_restored() {
                return locked.set(&self.setting, &self.options, &value).await;
            }
            let (message, _) = locked.setting_message(&self.setting, &self.options, &value).await?;
            let outcome = locked.set(&self.setting, &self.options, &value).await;
            StepContext::restore(locked, message, &outcome);
            outcome
        };
        Box::pin(async move { Ok(cx.with_station(set).await?) })
    }

    fn facts(&self) -> Facts<'_> {
        Facts { setting: Some(&self.setting), ..Facts::of_command() }
    }

    fn is_restorable(&self, description: Option<&Description>) -> bool {
        // A module keeps its settings when off, and a message for one cannot be made while it is silent.
        let known = description.filter(|known| known.protocol != Protocol::Adam);
        known.and_then(|known| known.setting(&self.setting)).is_some_and(|setting| !setting.output)
    }
}
