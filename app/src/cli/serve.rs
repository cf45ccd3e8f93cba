//! The `serve` command offers a project's instruments to other programs, as raw SCPI sockets.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use fieldbench_core::gateway::{DEFAULT_ADDRESS, Gateway, GatewayError};
use fieldbench_core::project::ProjectFile;
use fieldbench_core::{EventKind, Lab, Subscription};

use super::link::{LinkOverrides, start_session};
use super::output::{print, tell};
use super::{Verdict, bad_usage, check};
use crate::interrupt::Interrupts;

/// How often the gateway and the links are looked at for something to tell.
const NEWS_PERIOD: Duration = Duration::from_millis(500);
/// This is more than a busy gateway causes in one period.
const EVENTS_KEPT: usize = 10_000;

const EXAMPLES: &str = "\
Examples:
  fieldbench serve demo
  fieldbench serve oven.ron --listen 0.0.0.0:5025 --port /dev/ttyUSB1";

/// Let other programs use a project's instruments, as raw SCPI sockets
///
/// The first port takes messages with a path, like :dev2:*IDN?, and each instrument has one of the
/// ports that follow. Prints "PATH ADDR NAME" for each instrument and then "ready", and serves until
/// Ctrl-C. Raw SCPI has no authentication.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A project file, or the name of a built-in project such as demo
    project: PathBuf,
    /// The address of the first port. Port 0 picks free ones
    #[arg(long, value_name = "ADDR", default_value_t = DEFAULT_ADDRESS, value_parser = address)]
    listen: SocketAddr,
    #[command(flatten)]
    link: LinkOverrides,
}

/// Of a name's addresses an IPv4 one is taken, since many VISA libraries know no other.
fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let found = text.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or("write an address of this computer and a port, like 127.0.0.1:5025")
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let file = ProjectFile::open(&args.project)?;
    let (mut project, library) = (args.link.applied_to(&file.project)?, super::library());
    // No cycle is run, so their mistakes do not matter.
    (project.cycles, project.alarms) = Default::default();
    check::refuse_problems(&file, &project.problems(&library))?;
    if project.links.is_empty() {
        return Err(bad_usage("the project has no link to serve"));
    }
    let waiting = thread::current();
    let interrupts = Interrupts::catch(move || waiting.unpark())?;
    let (session, listen) = (start_session(&project, &library)?, args.listen);
    let events = session.subscribe(EVENTS_KEPT);
    let opening = session.spawn(async move |lab| open(&lab, listen).await);
    let gateway = interrupts.wait_for(opening)??;

    tell(format_args!("warning: {}", Gateway::warning(listen)));
    tell(format_args!("the whole network is on {}; press Ctrl-C to stop", gateway.address()));
    for port in gateway.ports() {
        print(format_args!("{} {} {}", port.path, port.address, port.name));
    }
    print("ready");
    tell_news(&events, &gateway, &interrupts);
    Ok(Verdict::Success)
}

async fn open(lab: &Lab, listen: SocketAddr) -> anyhow::Result<Gateway> {
    for link in &lab.project().links {
        lab.link_ready(&link.root.id).await?;
    }
    Gateway::open(lab, listen).map_err(|error| match error {
        GatewayError::TooFewPorts { .. } => bad_usage(error),
        _ => error.into(),
    })
}

fn tell_news(events: &Subscription, gateway: &Gateway, interrupts: &Interrupts) {
    let mut told = 0;
    while interrupts.count() == 0 {
        thread::park_timeout(NEWS_PERIOD);
        for dismissal in gateway.status().dismissals {
            if dismissal.number > told {
                told = dismissal.number;
                tell(format_args!("dropped {}: {}", dismissal.peer, dismissal.offence));
            }
        }
        for event in events.take().iter().filter(|event| event.kind == EventKind::Link) {
            tell(format_args!("{}: {}", event.subject, event.text));
        }
    }
}
