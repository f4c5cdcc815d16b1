//! One module for each command.

mod compare;
mod decrypt;
mod demo;
mod encrypt;
mod index;
mod info;
mod keygen;
mod resolve;
mod search;

use anyhow::Result;
use sigdb_protocol::Kernel;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Run the whole protocol on bundled real sequences
    Demo,
    /// Search a database, or sequence files, with an encrypted query
    Search(search::Search),
    /// Owner: build a database from sequence files
    Index(index::Index),
    /// Show a database's public parameters, or what a file is
    Info(info::Info),
    /// Owner: give the names behind handles
    Resolve(resolve::Resolve),
    /// Querier: make a private key
    Keygen(keygen::Keygen),
    /// Querier: encrypt a query for a database's parameters
    Encrypt(encrypt::Encrypt),
    /// Owner: score every entry against an encrypted query
    Compare(compare::Compare),
    /// Querier: decrypt a result and show the scores
    Decrypt(decrypt::Decrypt),
}

impl Command {
    pub(crate) fn run(self, kernel: Kernel) -> Result<()> {
        match self {
            Self::Demo => demo::run(kernel),
            Self::Search(command) => command.run(kernel),
            Self::Index(command) => command.run(),
            Self::Info(command) => command.run(),
            Self::Resolve(command) => command.run(),
            Self::Keygen(command) => command.run(),
            Self::Encrypt(command) => command.run(kernel),
            Self::Compare(command) => command.run(kernel),
            Self::Decrypt(command) => command.run(kernel),
        }
    }
}
