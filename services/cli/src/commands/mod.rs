//! One module for each command.

#[cfg(feature = "services")]
mod access;
#[cfg(feature = "services")]
mod admin;
mod cache;
mod compare;
mod decrypt;
#[cfg(feature = "services")]
mod demo;
#[cfg(feature = "services")]
mod disclosure;
mod encrypt;
mod index;
mod info;
mod jobs;
mod keygen;
mod resolve;
mod search;
#[cfg(feature = "services")]
mod serve;
#[cfg(feature = "services")]
mod tenant;

use std::io::{self, Write};

use anyhow::Result;
use clap::{CommandFactory, Parser};
use sigdb_search::Kernel;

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
/// The owner never sees the query. The querier gets the isolates near its own, or similarity scores. No sequence is sent.
#[derive(Parser)]
#[command(name = "sigdb", after_help = format!("Examples:\n{DEMO}{AFTER_HELP}"))]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

/// The commands and their flags.
pub fn grammar() -> clap::Command {
    Cli::command()
}

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Run the whole protocol on bundled real sequences
    #[cfg(feature = "services")]
    Demo,
    /// Search a database, or sequence files, with an encrypted query
    Search(search::Search),
    /// Owner: build a database from sequence files
    Index(index::Index),
    /// Owner: delete a database's old versions
    Prune(index::Prune),
    /// Show a database's public parameters, or what a file is
    Info(info::ShowInfo),
    /// Owner: give the names and the metadata behind handles
    Resolve(resolve::Resolve),
    /// Querier: make a private key
    Keygen(keygen::Keygen),
    /// Querier: encrypt a query for a database's parameters
    Encrypt(encrypt::Encrypt),
    /// Owner: score every entry against an encrypted query
    Compare(compare::Compare),
    /// Querier: decrypt a result and show the scores
    Decrypt(decrypt::Decrypt),
    /// Querier: list a server's databases
    Databases(jobs::Databases),
    /// Querier: send a query to a server, and print its job's id
    Submit(jobs::Submit),
    /// Querier: show a job, or list your latest
    Status(jobs::ShowStatus),
    /// Querier: fetch a job's result and show the scores
    Fetch(jobs::Fetch),
    /// Querier: stop a job
    Cancel(jobs::Cancel),
    /// Querier: list or clear what searches by threshold have downloaded
    #[command(subcommand)]
    Cache(cache::CacheCommand),
    /// Run a service
    #[cfg(feature = "services")]
    Serve(serve::Serve),
    /// Owner: manage who may submit jobs
    #[cfg(feature = "services")]
    #[command(subcommand)]
    Tenant(tenant::TenantCommand),
    /// Owner: manage jobs, budgets and dead letters
    #[cfg(feature = "services")]
    Admin(admin::Admin),
    /// Print a shell's completions
    #[command(after_help = "Example:\n  source <(sigdb completions bash)")]
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub(crate) fn run(self, kernel: Kernel) -> Result<()> {
        match self {
            #[cfg(feature = "services")]
            Self::Demo => demo::run(kernel),
            Self::Search(command) => command.run(kernel),
            Self::Index(command) => command.run(),
            Self::Prune(command) => command.run(),
            Self::Info(command) => command.run(),
            Self::Resolve(command) => command.run(),
            Self::Keygen(command) => command.run(),
            Self::Encrypt(command) => command.run(kernel),
            Self::Compare(command) => command.run(kernel),
            Self::Decrypt(command) => command.run(kernel),
            Self::Databases(command) => command.run(),
            Self::Submit(command) => command.run(kernel),
            Self::Status(command) => command.run(),
            Self::Fetch(command) => command.run(kernel),
            Self::Cancel(command) => command.run(),
            Self::Cache(command) => command.run(),
            #[cfg(feature = "services")]
            Self::Serve(command) => command.run(kernel),
            #[cfg(feature = "services")]
            Self::Tenant(command) => command.run(),
            #[cfg(feature = "services")]
            Self::Admin(command) => command.run(kernel),
            Self::Completions { shell } => {
                // The generator would panic on a closed pipe.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut grammar(), "sigdb", &mut script);
                Ok(io::stdout().write_all(&script)?)
            }
        }
    }
}
