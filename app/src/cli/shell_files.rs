//! The `shell-files` command writes the man pages and shell completions.

use std::fs;
use std::path::PathBuf;

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Verdict};

/// Write the man pages and shell completions
#[derive(clap::Args)]
pub(super) struct Args {
    /// A data folder, such as /usr/local/share or ~/.local/share
    #[arg(value_name = "DIR")]
    share: PathBuf,
}

pub(super) fn run(args: &Args) -> anyhow::Result<Verdict> {
    let folder = |name: &str| {
        let folder = args.share.join(name);
        fs::create_dir_all(&folder).map(|()| folder)
    };
    clap_mangen::generate_to(Cli::command(), folder("man/man1")?)?;
    let completions = [
        (Shell::Bash, "bash-completion/completions", "fieldbench"),
        (Shell::Zsh, "zsh/vendor-completions", "_fieldbench"),
        (Shell::Fish, "fish/vendor_completions.d", "fieldbench.fish"),
    ];
    for (shell, place, file) in completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Cli::command(), "fieldbench", &mut script);
        fs::write(folder(place)?.join(file), script)?;
    }
    Ok(Verdict::Success)
}
