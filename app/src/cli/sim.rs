//! The `sim` command simulates a project's network on a pseudo-terminal or a socket.

use std::path::PathBuf;

use fieldbench_core::StationPath;
use fieldbench_core::project::{Mode, ProjectFile};
use fieldbench_core::transport::{ServerError, SimServer};

use super::link::mode_parser;
use super::output::{print, tell};
use super::{Verdict, bad_usage};
use crate::interrupt::Interrupts;
use crate::parse;

const EXAMPLES: &str = "\
Examples:
  fieldbench sim demo --pty /tmp/bench
  fieldbench sim demo --listen 127.0.0.1:5025 --mode direct --station 2";

/// Play a project's network on a pseudo-terminal or a socket, for any client
///
/// Prints where it is serving and then "ready", and serves until Ctrl-C. Bytes take their real time.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("place").required(true))]
pub(super) struct Args {
    /// A project file, or the name of a built-in project such as demo
    project: PathBuf,
    /// Make this path a serial port (Linux and macOS)
    #[arg(long, value_name = "PATH", group = "place")]
    pty: Option<PathBuf>,
    /// Listen on this TCP address, like 127.0.0.1:5025
    #[arg(long, value_name = "ADDR", group = "place")]
    listen: Option<String>,
    /// What the client finds there [default: modbus, or the mode of a project with no nodes]
    #[arg(long, value_parser = mode_parser())]
    mode: Option<Mode>,
    /// In direct and adam modes: the station whose instrument or modules to play, like 2 or 1/2/3
    #[arg(long, value_name = "PATH", value_parser = parse::station_path)]
    station: Option<StationPath>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let project = ProjectFile::open(&args.project)?.project;
    let link =
        project.links.first().ok_or_else(|| bad_usage("the project has no link to simulate"))?;
    let mode =
        args.mode.unwrap_or(if link.abilities().has_nodes { Mode::Modbus } else { link.mode });
    match (mode.abilities().has_nodes, &args.station) {
        (true, Some(_)) => {
            return Err(bad_usage("--station goes with --mode direct or --mode adam"));
        }
        (false, None) if link.abilities().has_nodes => {
            let name = mode.name();
            return Err(bad_usage(format!("--mode {name} needs --station, like --station 2")));
        }
        _ => {}
    }
    let blame = |error| match error {
        ServerError::Io { ref cause, .. } if cause.kind() != std::io::ErrorKind::InvalidInput => {
            error.into()
        }
        mistake => bad_usage(mistake),
    };
    let mut server = SimServer::new(link, mode, args.station.as_ref()).map_err(blame)?;
    let interrupts = Interrupts::catch(|| {})?;
    if let Some(path) = &args.pty {
        server.open_pty(path).map_err(blame)?;
        print(path.display());
    }
    if let Some(address) = &args.listen {
        print(format_args!("tcp://{}", server.listen(address).map_err(blame)?));
    }
    print("ready");
    let (project, mode) = (args.project.display(), mode.name());
    tell(format_args!("simulating {project} in {mode} mode; press Ctrl-C to stop"));
    server.run(|| interrupts.count() > 0);
    Ok(Verdict::Success)
}
