//! The `sigdb` command.

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: sigdb_cli::Allocator = sigdb_cli::Allocator;

fn main() -> ExitCode {
    sigdb_cli::main(std::env::args_os().collect()).into()
}
