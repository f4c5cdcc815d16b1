//! The protocol, from sequences to scores.

#![cfg(test)]

mod cheating;
mod exchange;
mod files;
mod lattices;
mod loci;
mod support;
