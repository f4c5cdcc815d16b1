//! The protocol, from sequences to counts.

#![cfg(test)]

mod cheating;
mod exchange;
mod files;
mod lattices;
mod loci;
mod support;
