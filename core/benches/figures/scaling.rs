//! How loading and discovery grow from 100 to 1,000 stations.

use std::time::{Duration, Instant};

use fieldbench_core::description::Library;
use fieldbench_core::discovery::{Method, Monitor, Plan, Survey};
use fieldbench_core::project::{Mode, Project, ProjectFile};

use crate::crowd;
use crate::rig::Rig;

const STATIONS: [usize; 2] = [100, 1000];

fn project(stations: usize) -> Project {
    ProjectFile::parse("crowd", &crowd::project_text(stations)).unwrap().project
}

fn print_row(what: &str, [small, large]: [Duration; 2]) {
    println!("| {what} | {small:.2?} | {large:.2?} | {:.1} |", large.div_duration_f64(small));
}

/// The sizes take turns, and do equal work in each, so that both meet the same machine.
fn best_times(rounds: usize, work: impl Fn(usize)) -> [Duration; 2] {
    let mut best = [Duration::MAX; 2];
    for _ in 0..rounds {
        for (size, best) in best.iter_mut().enumerate() {
            let (repeats, began) = ((STATIONS[1] / STATIONS[size]) as u32, Instant::now());
            (0..repeats).for_each(|_| work(size));
            *best = (began.elapsed() / repeats).min(*best);
        }
    }
    best
}

/// A fast scan that identifies every instrument.
fn discover(project: &Project) -> Survey {
    let (link, plan) = (&project.links[0], Plan::new(Method::Fast, project.links[0].mode));
    let id = link.root.id.clone();
    let survey = Rig::new(project.clone())
        .job(async move |lab| lab.discover(&id, plan, &Monitor::default()).await)
        .unwrap();
    assert_eq!(survey.to_list(), link.to_list());
    survey
}

pub(crate) fn run() {
    println!("| | 100 stations | 1,000 stations | Ratio |\n|---|---|---|---|");
    let (library, texts) = (Library::builtin(), STATIONS.map(|n| project(n).to_ron().unwrap()));
    let load = |size: usize| {
        assert_eq!(
            ProjectFile::parse("crowd", &texts[size]).unwrap().project.problems(&library),
            []
        )
    };
    print_row("Loading and checking", best_times(30, load));
    let surveys = STATIONS.map(|stations| discover(&project(stations)));
    let accept = |size: usize| {
        let mut project = project(0);
        let changes = surveys[size].difference(&project.links[0]);
        project.apply_changes(&"link".into(), &changes, &library);
        assert_eq!(project.stations().count(), 1 + STATIONS[size]);
    };
    print_row("Taking a scan into an empty project", best_times(30, accept));
    for mode in [Mode::Modbus, Mode::Scpi] {
        let mut projects = STATIONS.map(project);
        projects.iter_mut().for_each(|project| project.links[0].mode = mode);
        let name = mode.name();
        print_row(
            &format!("Discovery, {name}: wire time"),
            projects.each_ref().map(|it| discover(it).took),
        );
        let times = best_times(5, |size| _ = discover(&projects[size]));
        print_row(&format!("Discovery, {name}: CPU time, simulator included"), times);
    }
}
