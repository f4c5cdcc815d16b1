//! The real binary, as its users run it. `scripts/test.sh` installs the genomes and peers.

#![cfg(test)]

mod archives;
mod bad_input;
mod changes;
mod commands;
mod examples;
mod fixtures;
mod formats;
mod genomes;
mod input;
mod judging;
mod lwe;
mod memory;
mod metadata;
mod misleading;
mod names;
mod outbreak;
mod output;
mod python_paillier;
mod randomness;
mod reads;
mod services;
mod signatures;
mod slips;
mod support;
mod threshold;
mod versions;
