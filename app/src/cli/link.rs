//! Several commands take these arguments, which describe a link.

use std::time::Duration;

use clap::builder::{PossibleValue, TypedValueParser};
use fieldbench_core::Session;
use fieldbench_core::description::Library;
use fieldbench_core::project::{
    Endpoint, FlowControl, Link, Mode, Project, ProjectFile, Terminator,
};
use fieldbench_core::transport::simulated_line;
use fieldbench_core::wire::CharFormat;

use super::bad_usage;
use super::choices::{by_name, one_of};
use crate::parse;

pub(super) const PORT_HELP: &str =
    "/dev/ttyUSB0, COM3, tcp://host:port, or sim:PROJECT for the simulator";

pub(super) fn mode_parser() -> impl TypedValueParser<Value = Mode> {
    one_of(Mode::ALL.map(|it| (PossibleValue::new(it.name()).help(it.abilities().summary), it)))
}

/// Each one that is given replaces the link's own.
#[derive(clap::Args)]
#[command(next_help_heading = "Link")]
pub(super) struct LinkSettings {
    /// What the port leads to [default: modbus]
    #[arg(long, value_parser = mode_parser())]
    pub(super) mode: Option<Mode>,
    /// Bits per second [default: 9600]
    #[arg(long, value_parser = clap::value_parser!(u32).range(50..=4_000_000))]
    baud: Option<u32>,
    /// Data bits, parity and stop bits [default: 7E1, sent as 7E2 in direct mode; 8N1 in adam mode]
    #[arg(long, value_parser = str::parse::<CharFormat>)]
    format: Option<CharFormat>,
    /// In direct mode: what ends a message. With none, a pause ends a reply too [default: lf]
    #[arg(long, value_parser = by_name(&Terminator::ALL[1..], Terminator::name))]
    terminator: Option<Terminator>,
    /// Flow control on a serial port [default: the instrument's as shipped, else none]
    #[arg(long, value_parser = by_name(&FlowControl::ALL[1..], FlowControl::name))]
    flow: Option<FlowControl>,
    /// The wait for each level of the tree, or for a lone instrument [default: 500ms]
    #[arg(long, value_parser = parse::timeout, value_name = "TIME")]
    pub(super) timeout: Option<Duration>,
    /// The adapter repeats what it sends, as two-wire ones may
    #[arg(long)]
    echo: bool,
    /// Quiet time between transactions, for stations that need it
    #[arg(long, value_parser = parse::timeout, value_name = "TIME")]
    pause: Option<Duration>,
    /// Carry every reading under a CRC wherever the slave can
    #[arg(long)]
    verify: bool,
    /// In adam mode: the modules use checksums
    #[arg(long)]
    checksum: bool,
}

impl LinkSettings {
    pub(super) fn apply_to(&self, link: &mut Link) -> anyhow::Result<()> {
        link.mode = self.mode.unwrap_or(link.mode);
        if let Endpoint::Played(project) = link.endpoint() {
            let played = ProjectFile::open(project)?.project.links.into_iter().next();
            let played =
                played.ok_or_else(|| bad_usage(format!("{project} has no link to simulate")))?;
            link.line = simulated_line(&played, link.mode)
                .map_err(|error| bad_usage(format!("{}: {error}", link.port)))?;
        }
        link.line.baud = self.baud.unwrap_or(link.line.baud);
        link.line.format = self.format.unwrap_or(link.line.format);
        link.timeout = self.timeout.unwrap_or(link.timeout);
        link.pause = self.pause.unwrap_or(link.pause);
        link.terminator = self.terminator.unwrap_or(link.terminator);
        link.flow = self.flow.unwrap_or(link.flow);
        if self.terminator.is_some() && link.abilities().is_addressed {
            return Err(bad_usage("--terminator goes with --mode direct"));
        }
        link.echo |= self.echo;
        link.verify |= self.verify;
        link.root.checksum |= self.checksum;
        Ok(())
    }

    /// How long a lone instrument is waited for, if the user has said. Else each query gets the time
    /// that its kind may need.
    pub(super) fn reply_limit(&self) -> Option<Duration> {
        self.timeout.filter(|_| self.mode.is_some_and(|mode| !mode.abilities().has_nodes))
    }
}

/// Changes to a project's first link.
#[derive(clap::Args)]
pub(super) struct LinkOverrides {
    #[arg(long, help = format!("Use this port for the project's first link: {PORT_HELP}"))]
    #[arg(help_heading = "Link")]
    port: Option<String>,
    #[command(flatten)]
    settings: LinkSettings,
}

impl LinkOverrides {
    pub(super) fn applied_to(&self, project: &Project) -> anyhow::Result<Project> {
        let mut project = project.clone();
        if let Some(link) = project.links.first_mut() {
            if let Some(port) = &self.port {
                (link.port, link.simulated) = (port.clone(), false);
            }
            self.settings.apply_to(link)?;
        }
        Ok(project)
    }
}

#[derive(clap::Args)]
pub(super) struct LinkArgs {
    #[arg(long, help = PORT_HELP, help_heading = "Link")]
    port: String,
    #[command(flatten)]
    pub(super) settings: LinkSettings,
}

impl LinkArgs {
    /// A link with no stations yet.
    pub(super) fn link(&self) -> anyhow::Result<Link> {
        let mut link = Link::new("link".into(), &self.port, self.settings.mode.unwrap_or_default());
        link.root.name.clone_from(&self.port);
        self.settings.apply_to(&mut link)?;
        Ok(link)
    }
}

pub(super) fn project_of(link: Link) -> Project {
    let mut project = Project::default();
    project.links.push(link);
    project
}

/// A session on this link alone, for a command that needs no descriptions of the user's.
pub(super) fn session_on(link: Link) -> std::io::Result<Session> {
    start_session(&project_of(link), &Library::builtin())
}

/// A session that wakes this thread whenever a job finishes.
pub(super) fn start_session(project: &Project, library: &Library) -> std::io::Result<Session> {
    let waiting = std::thread::current();
    Session::start(project, library, move || waiting.unpark())
}
