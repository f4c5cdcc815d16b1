//! β for each row: the sum of the query's coefficients at the row's set bits.
//!
//! This is the "method of four Russians". For each byte of a row there is a table of the sums that
//! its 256 values select, so eight bits cost one look-up. A table is made once for all the rows.

use rayon::prelude::*;

use crate::vector::Instructions;

/// The words of every row that are copied side by side at a time: two cache lines.
const STRIP: usize = 16;

type Table = [u64; 256];

/// `b` has 64 coefficients for each word of a row, or more.
pub(crate) fn inner_products(b: &[u64], rows: &[&[u64]], instructions: Instructions) -> Vec<u64> {
    let words = rows.first().map_or(0, |row| row.len());
    let strips = (0..words).into_par_iter().step_by(STRIP).with_min_len(8);
    let start = || (vec![0; rows.len()], vec![[0; STRIP]; rows.len()]);
    let shares = strips.fold(start, |(mut sums, mut strip), first| {
        let len = STRIP.min(words - first);
        instructions.run(
            #[inline(always)]
            || {
                // Rows are far apart in memory. A loop that only copies keeps many loads in flight.
                for (copy, row) in strip.iter_mut().zip(rows) {
                    match row[first..].first_chunk() {
                        Some(whole) => *copy = *whole,
                        None => copy[..len].copy_from_slice(&row[first..]),
                    }
                }
                add_strip(&b[64 * first..][..64 * len], &strip, &mut sums);
            },
        );
        (sums, strip)
    });
    let add = |left: Vec<u64>, right: Vec<u64>| {
        let pairs = left.into_iter().zip(right);
        pairs.map(|(x, y)| x.wrapping_add(y)).collect()
    };
    let shares = shares.map(|(sums, _)| sums);
    shares.reduce(|| vec![0; rows.len()], add)
}

/// One word's eight tables take 16 kB, so they stay in the nearest cache.
#[inline(always)]
fn add_strip(b: &[u64], strip: &[[u64; STRIP]], sums: &mut [u64]) {
    let mut tables = [[0; 256]; 8];
    for (word, b) in (0..STRIP).zip(b.as_chunks::<64>().0) {
        for (table, b) in tables.iter_mut().zip(b.as_chunks().0) {
            fill(table, b);
        }
        for (sum, words) in sums.iter_mut().zip(strip) {
            for (table, byte) in tables.iter().zip(words[word].to_le_bytes()) {
                *sum = sum.wrapping_add(table[usize::from(byte)]);
            }
        }
    }
}

/// Each bit doubles the table: the sums without it, and then the same with it.
#[inline(always)]
fn fill(table: &mut Table, b: &[u64; 8]) {
    for (bit, &b) in b.iter().enumerate() {
        let (without, with) = table.split_at_mut(1 << bit);
        for (with, without) in with.iter_mut().zip(without) {
            *with = without.wrapping_add(b);
        }
    }
}
