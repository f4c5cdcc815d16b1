//! The real binary, as its users run it. `scripts/test.sh` installs the genomes and peers.

#![cfg(test)]

mod bad_input;
mod commands;
mod examples;
mod fixtures;
mod genomes;
mod input;
mod lwe;
mod memory;
mod metadata;
mod outbreak;
mod output;
mod python_paillier;
mod services;
mod signatures;
mod slips;
mod support;
mod versions;
