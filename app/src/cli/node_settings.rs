//! The `node-settings` command writes the settings block of a node's board.

use std::path::PathBuf;
use std::time::Duration;

use fieldbench_core::node_settings::{self, Dialect, Role, SettingsBlock, Terminator};
use fieldbench_core::project::{Project, ProjectFile};
use fieldbench_core::units;
use fieldbench_core::wire::{CharFormat, LineSettings};

use super::choices::one_of;
use super::output::{print, tell};
use super::{Verdict, bad_usage, library};

const EXAMPLES: &str = "\
Examples:
  fieldbench node-settings --project demo --station 1/2 --out line.hex
  fieldbench node-settings --role instrument --address 2 --model 34401A --out meter.hex
  fieldbench node-settings --role bridge --address 1 --switches --down '19200 7E1' --out bridge.hex";

const ROLES: [(&str, Role); 6] = [
    ("system-master", Role::SystemMaster),
    ("bridge", Role::Bridge),
    ("relay", Role::Relay),
    ("instrument", Role::InstrumentSlave),
    ("advantech", Role::AdvantechSlave),
    ("converter", Role::Converter),
];
const TERMINATORS: [(&str, Terminator); 3] =
    [("lf", Terminator::Lf), ("crlf", Terminator::CrLf), ("cr", Terminator::Cr)];

/// Write the settings block of a node's board, as a file to flash
///
/// The settings are those of a project's station or of a role, and each further option replaces one
/// of them. Prints the settings that were written.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("source").required(true))]
pub(super) struct Args {
    /// The file to write: Intel HEX (.hex) or the bare block (.bin)
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// A project file, or the name of a built-in project such as demo
    #[arg(long, group = "source", requires = "station")]
    project: Option<PathBuf>,
    /// The project's station, by its id or by a path like 1/2
    #[arg(long, conflicts_with = "role")]
    station: Option<String>,
    /// What the board is
    #[arg(long, group = "source", value_parser = one_of(ROLES))]
    role: Option<Role>,
    /// On the bus above, 1 to 247
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..=247))]
    address: Option<u8>,
    /// Take the address from the board's switches whenever they show one from 1 to 247
    #[arg(long)]
    switches: bool,
    /// The port towards the PC, like '9600 7E1' or 19200 [default: 9600 7E1]
    #[arg(long, value_name = "LINE", value_parser = line)]
    up: Option<Line>,
    /// The port away from the PC [default: 9600 7E1, or 9600 8N1 towards ADAM modules]
    #[arg(long, value_name = "LINE", value_parser = line)]
    down: Option<Line>,
    /// The pause before an answer, for a master that is slow to turn the line round
    #[arg(long, value_name = "TIME", value_parser = units::parse_duration)]
    turnaround: Option<Duration>,
    #[command(flatten)]
    instrument: InstrumentArgs,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Instrument slave")]
struct InstrumentArgs {
    /// Set the down port as this instrument is shipped, like 34401A
    #[arg(long)]
    model: Option<String>,
    /// When it may send to the instrument [default: none]
    #[arg(long, value_parser = one_of([("none", false), ("dtr", true)]))]
    handshake: Option<bool>,
    /// What ends a message [default: lf]
    #[arg(long, value_parser = one_of(TERMINATORS))]
    terminator: Option<Terminator>,
    /// The instrument's language [default: scpi]
    #[arg(long, value_parser = one_of([("scpi", Dialect::Scpi), ("plain", Dialect::Plain)]))]
    dialect: Option<Dialect>,
}

#[derive(Clone, Copy)]
struct Line {
    baud: u32,
    format: Option<CharFormat>,
}

impl Line {
    fn over(self, old: LineSettings) -> LineSettings {
        LineSettings::new(self.baud, self.format.unwrap_or(old.format))
    }
}

fn line(text: &str) -> Result<Line, String> {
    let (baud, format) = text.trim().split_once([' ', ',']).unzip();
    let baud = baud.unwrap_or(text.trim()).parse();
    Ok(Line {
        baud: baud.map_err(|_| "write a baud rate and a format, like '9600 7E1'")?,
        format: format.map(str::parse::<CharFormat>).transpose().map_err(|it| it.to_string())?,
    })
}

impl Args {
    fn of_role(&self, role: Role) -> anyhow::Result<SettingsBlock> {
        if SettingsBlock::has_address(role) && self.address.is_none() {
            return Err(bad_usage("this role needs --address, even with --switches"));
        }
        Ok(node_settings::for_role(role, 0))
    }

    fn of_station(&self, project: &Project) -> anyhow::Result<SettingsBlock> {
        let name = self.station.as_deref().unwrap_or_default();
        let found = project.station(&name.into()).map(Ok).unwrap_or_else(|| {
            let mut at_path = project.stations().filter(|it| it.path.to_string() == name);
            match (at_path.next(), at_path.next()) {
                (Some(found), None) => Ok(found),
                (Some(_), Some(_)) => {
                    Err(format!("several links have a station {name}; give its id"))
                }
                (None, _) => Err(format!("the project has no station {name}")),
            }
        });
        node_settings::for_station(project, &library(), &found.map_err(bad_usage)?)
            .map_err(|error| bad_usage(format!("station {name}: {error}")))
    }

    fn apply_to(&self, block: &mut SettingsBlock, project: &Project) -> anyhow::Result<()> {
        let settings = &mut block.settings;
        if (self.address.is_some() || self.switches) && !SettingsBlock::has_address(settings.role) {
            return Err(bad_usage("a system master or a converter has no address"));
        }
        if self.instrument != InstrumentArgs::default() && settings.role != Role::InstrumentSlave {
            return Err(bad_usage(
                "--model, --handshake, --terminator and --dialect are for an instrument slave",
            ));
        }
        self.instrument.apply_to(settings, project)?;
        settings.address = self.address.unwrap_or(settings.address);
        settings.up = self.up.map_or(settings.up, |line| line.over(settings.up));
        settings.down = self.down.map_or(settings.down, |line| line.over(settings.down));
        settings.turnaround = self.turnaround;
        block.address_on_switches = self.switches;
        Ok(())
    }
}

impl InstrumentArgs {
    fn apply_to(
        &self,
        settings: &mut node_settings::Settings,
        project: &Project,
    ) -> anyhow::Result<()> {
        if let Some(model) = &self.model {
            let library = library();
            let known = library.describe(project, model).ok_or_else(|| {
                let models: Vec<_> = library.all(project).map(|it| it.model.as_str()).collect();
                let models = models.join(", ");
                bad_usage(format!("no instrument {model} is described; there are {models}"))
            })?;
            node_settings::suit_instrument(settings, known);
        }
        settings.handshake = self.handshake.unwrap_or(settings.handshake);
        settings.terminator = self.terminator.unwrap_or(settings.terminator);
        settings.dialect = self.dialect.unwrap_or(settings.dialect);
        Ok(())
    }
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let project = args.project.as_ref().map(ProjectFile::open).transpose()?;
    let project = project.map(|file| file.project).unwrap_or_default();
    let mut block = match args.role {
        Some(role) => args.of_role(role)?,
        None => args.of_station(&project)?,
    };
    args.apply_to(&mut block, &project)?;
    node_settings::write(&block, &args.out)?;
    print(block);
    tell(format_args!("flash it with: {}", node_settings::flash_command(&args.out)));
    Ok(Verdict::Success)
}
