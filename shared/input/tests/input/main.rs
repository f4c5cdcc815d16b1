//! What users' files read as, and what is refused.

#![cfg(test)]

mod archives;
mod reading;
mod refusals;
mod spreadsheets;
mod support;
mod tables;
