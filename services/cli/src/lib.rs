//! The `sigdb` command. It parses the arguments, calls the library, and prints.
//!
//! The program `sigdb` and the Python package both run [`main`].

mod commands;
mod keys;
mod memory;
mod options;
mod output;
mod terminal;
pub mod words;

use std::ffi::OsString;
use std::io::{self, Write};

use anyhow::{Context, Result};
use clap::FromArgMatches;
use commands::Cli;
pub use commands::grammar;
pub use memory::{Allocator, wipe_from_now_on};
use sigdb_search::Kernel;

/// Runs a command line, whose first word is the program's name, and gives the exit code. For help
/// or a wrong command line it ends the process.
///
/// The global allocator must be [`Allocator`], or keys are left in freed memory.
pub fn main(arguments: Vec<OsString>) -> u8 {
    sigdb_modmul::keep_freed_memory();
    let outcome = run(arguments);
    // Only a program that starts in Rust does this by itself.
    let _ = io::stdout().flush();
    match outcome {
        Ok(()) => 0,
        // Whoever reads the output has seen enough, as `head` does.
        Err(error) if output::is_broken_pipe(&error) => 0,
        Err(error) => {
            terminal::error(&error);
            1
        }
    }
}

fn run(arguments: Vec<OsString>) -> Result<()> {
    let kernel = Kernel::from_env().context("SIGDB_KERNEL")?;
    let version = format!("{} (kernel: {kernel})", env!("CARGO_PKG_VERSION"));
    let arguments = grammar().version(version).try_get_matches_from(arguments);
    let arguments = arguments.unwrap_or_else(|error| terminal::usage(&error));
    Cli::from_arg_matches(&arguments)?.command.run(kernel)
}
