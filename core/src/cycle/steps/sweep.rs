//! This step runs its steps at each point of a setting, with a row for each point.

use super::*;
use crate::units::{exact, short};

const MAX_POINTS: usize = 1_000_000;

impl Behaviour for Sweep {
    fn check(&self, checker: &Checker<'_>) -> Verdict {
        let points = &self.points;
        let is_in_range = (1..=MAX_POINTS).contains(&points.count());
        require(is_in_range, format!("a sweep has from 1 to {MAX_POINTS} points"))?;
        if let Points::Logarithmic(span) = points {
            let mistake = "a logarithmic sweep cannot start at, end at or cross zero";
            require(span.from * span.to > 0.0, mistake)?;
        }
        // Between its ends a long span holds nothing new, except for a setting of whole numbers.
        let values: Vec<_> = match points {
            Points::Linear(span) | Points::Logarithmic(span) => {
                [span.from, span.to].into_iter().chain(points.values().take(1000)).collect()
            }
            Points::List(list) => list.clone(),
        };
        require(values.iter().all(|value| value.is_finite()), "a point is no number")?;
        let Some(target) = &self.target else { return Ok(()) };
        let values = values.into_iter().map(Value::Number);
        checker.setting(&target.station, &target.setting, &target.options, values)
    }

    fn summary(&self, subject: &Subject<'_>) -> String {
        let of = if subject.name.is_empty() { "" } else { " of " };
        let (what, count) =
            (format!("Sweep {}{of}{}", self.channel, subject.name), self.points.count());
        let (span, spacing) = match &self.points {
            Points::Linear(span) => (span, ""),
            Points::Logarithmic(span) => (span, " logarithmic"),
            Points::List(_) => return format!("{what} through {count} listed points"),
        };
        let [from, to] =
            [span.from, span.to].map(|end| short(end, self.unit(subject).unwrap_or("")));
        format!("{what} from {from} to {to} in {count}{spacing} points")
    }

    fn predict(&self, plan: &mut StepPlan<'_, '_>) {
        let mut points = self.points.values();
        plan.rounds(self.points.count(), |plan| {
            let point = Value::Number(points.next().unwrap_or(0.0));
            if let Some(target) = &self.target {
                plan.talk(|traffic| traffic.set(&target.setting, &target.options, &point));
            }
            plan.wait(self.settle);
            plan.inside(&self.steps);
        });
    }

    fn run<'a>(&'a self, cx: &'a StepContext<'a>) -> Work<'a> {
        Box::pin(async move {
            let mut stations = Vec::new();
            stations_in(&self.steps, &mut stations);
            for point in self.points.values() {
                // An alarm that the last reading raised must act before the next point is driven.
                cx.clock.pause().await;
                cx.show_as_active();
                for station in stations.iter().filter(|_| cx.address.section != Section::Cleanup) {
                    cx.hold_for(station).await;
                }
                cx.rows.begin();
                if let Err(stop @ Halt::StopRun(_)) = run_point(self, point, cx).await {
                    return Err(stop.into());
                }
                cx.rows.end();
                cx.rows.let_go(&self.channel);
            }
            Ok(())
        })
    }

    fn facts(&self) -> Facts<'_> {
        let setting = self.target.as_ref().map(|target| target.setting.as_str());
        Facts { setting, is_retried: true, never_fails_alone: true, ..Facts::default() }
    }

    fn unit<'a>(&'a self, subject: &Subject<'a>) -> Option<&'a str> {
        match &self.target {
            Some(target) => Some(&subject.description?.setting(&target.setting)?.unit),
            None => Some(&self.unit),
        }
    }

    /// It stands still at its first point, and sets nothing.
    fn stand_in(&self) -> Option<Action> {
        let (channel, formula) = (self.channel.clone(), exact(self.points.values().next()?));
        Some(Action::Compute(Compute { channel, formula, ..Compute::default() }))
    }

    fn assumption(&self, place: &Place, spelled: &HashSet<Place>) -> Option<String> {
        let (Points::Linear(span) | Points::Logarithmic(span)) = &self.points else { return None };
        let points = place.field("points");
        let mut missing = vec!["points"];
        if spelled.contains(&points) {
            missing = vec!["from", "to", "count"];
            missing.retain(|field| !spelled.contains(&points.field(field)));
        }
        let (fields, from, to) = (missing.join("` or `"), exact(span.from), exact(span.to));
        let assumed = format!("{} points from {from} to {to} are assumed", span.count);
        (!missing.is_empty())
            .then(|| format!("the sweep \"{}\" has no `{fields}`, so {assumed}", self.channel))
    }
}

async fn run_point(sweep: &Sweep, point: f64, cx: &StepContext<'_>) -> Result<(), Halt> {
    let value = Value::Number(point);
    let applied = match &sweep.target {
        Some(to) => cx.insist(async |it| it.set(&to.setting, &to.options, &value).await).await,
        None => Ok(()),
    };
    cx.log_now(applied.clone().map(|()| point));
    cx.rows.hold(&sweep.channel);
    let lost = applied.clone().err().filter(Reason::is_loss_of_contact);
    let mut flow = applied.or_else(|reason| cx.fail(&reason));
    if let Some(reason) = lost.filter(|_| cx.step.on_failure == OnFailure::Usual) {
        let cause = || format!("the sweep \"{}\" lost its source: {reason}", sweep.channel);
        flow = cx.halt(OnFailure::StopRun, cause).and(flow);
    }
    flow.inspect_err(|_| cx.skip_inside())?;
    cx.sleep(sweep.settle).await;
    cx.run_branch(0, &sweep.steps).await
}

/// Adds the stations that these steps, and those inside them, talk to.
fn stations_in<'a>(steps: &'a [Step], stations: &mut Vec<&'a StationId>) {
    for action in steps.iter().filter(|step| !step.disabled).map(|step| &step.action) {
        stations.extend(action.station().filter(|station| !stations.contains(station)));
        action.branches().into_iter().for_each(|(_, inside)| stations_in(inside, stations));
    }
}
