//! The protocol, from sequences to reports.

#![cfg(test)]

mod bfv;
mod cheating;
mod exchange;
mod files;
mod reports;
mod support;
