//! The protocol, from sequences to scores.

#![cfg(test)]

mod bfv;
mod cheating;
mod exchange;
mod files;
mod support;
