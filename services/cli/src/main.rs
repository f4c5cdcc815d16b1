//! The `sigdb` command, as a program of its own. The rest of this folder is the library's module `cli`.

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: sigdb::cli::Allocator = sigdb::cli::Allocator;

fn main() -> ExitCode {
    sigdb::cli::main(std::env::args_os().collect()).into()
}
