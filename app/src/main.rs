//! This program is Fieldbench's window and its command line.

mod cli;
mod interrupt;
mod parse;
mod places;
mod window;
mod words;

fn main() -> std::process::ExitCode {
    cli::main()
}
