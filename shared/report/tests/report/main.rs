//! Scores, as each format writes them.

#![cfg(test)]

mod one_sample;
mod plates;
mod support;
