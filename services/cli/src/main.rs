//! The `sigdb` command. It parses the arguments, calls the library, and prints.

mod commands;
mod keys;
mod left_out;
mod memory;
mod options;
mod output;
#[cfg(feature = "services")]
mod page;
mod terminal;

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{CommandFactory, FromArgMatches, Parser};
use sigdb::Kernel;

const DEMO: &str = if cfg!(feature = "services") {
    "  sigdb demo\n"
} else {
    ""
};
const AFTER_HELP: &str = "  sigdb search sample.fasta --db genomes/ --report report.html
  sigdb search sample.fasta --server https://owner.example --database genomes

Exit codes: 0 for success, with or without a match; 1 for an error; 2 for a wrong command line.";

/// Search a private genomic database with an encrypted DNA query.
///
/// The owner never sees the query. The querier gets similarity scores. No sequence is sent.
#[derive(Parser)]
#[command(name = "sigdb", after_help = format!("Examples:\n{DEMO}{AFTER_HELP}"))]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        // Whoever reads the output has seen enough, as `head` does.
        Err(error) if output::is_broken_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::error(&error);
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<()> {
    let kernel = Kernel::from_env().context("SIGDB_KERNEL")?;
    let version = format!("{} (kernel: {kernel})", env!("CARGO_PKG_VERSION"));
    let arguments = Cli::command().version(version).try_get_matches();
    let arguments = arguments.unwrap_or_else(|error| terminal::usage(&error));
    Cli::from_arg_matches(&arguments)?.command.run(kernel)
}
