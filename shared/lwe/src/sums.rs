//! β for each row: the sum of the query's coefficients at the row's set bits.
//!
//! This is the "method of four Russians". For each byte of a row there is a table of the sums that
//! its 256 values select, so eight bits cost one look-up. A table is made once for all the rows.

use std::ops::Range;

use sigdb_lattice::Instructions;

use rayon::prelude::*;

/// The words of every row that are fetched at a time: four cache lines.
const STRIP: usize = 32;
/// The rows whose words lie side by side once fetched, and fill one cache line.
const LINE: usize = 8;

/// The table for one byte of a row.
type ByteSums = [u64; 256];

/// A strip of some rows, word by word. The spare line keeps each word's lines from all falling in
/// the same few sets of the processor's cache.
#[derive(Clone)]
#[repr(align(64))]
struct Tile([[[u8; 8]; LINE]; STRIP + 1]);

/// `b` has 64 coefficients for each word of a row, or more.
pub(crate) fn inner_products(b: &[u64], rows: &[&[u64]], instructions: Instructions) -> Vec<u64> {
    let words = rows.first().map_or(0, |row| row.len());
    let tiles = rows.len().div_ceil(LINE);
    let strips = (0..words).into_par_iter().step_by(STRIP).with_min_len(8);
    let empty = Tile([[[0; 8]; LINE]; STRIP + 1]);
    let start = || (vec![[0; LINE]; tiles], vec![empty.clone(); tiles]);
    let shares = strips.fold(start, |(mut sums, mut tiles), first| {
        let strip = first..words.min(first + STRIP);
        fetch(rows, strip.clone(), &mut tiles);
        instructions.run(
            #[inline(always)]
            || add_strip(&b[64 * strip.start..64 * strip.end], &tiles, &mut sums),
        );
        (sums, tiles)
    });
    let add = |left: Vec<u64>, right: Vec<u64>| {
        let pairs = left.into_iter().zip(right);
        pairs.map(|(x, y)| x.wrapping_add(y)).collect()
    };
    let shares = shares.map(|(sums, _)| sums.into_flattened());
    shares.reduce(|| vec![0; rows.len()], add)
}

/// Rows are far apart in memory. A loop that does nothing else keeps many loads in flight.
fn fetch(rows: &[&[u64]], strip: Range<usize>, tiles: &mut [Tile]) {
    for (tile, rows) in tiles.iter_mut().zip(rows.chunks(LINE)) {
        let rows: [_; LINE] =
            std::array::from_fn(|at| &rows[at.min(rows.len() - 1)][strip.clone()]);
        for (word, line) in tile.0[..strip.len()].iter_mut().enumerate() {
            *line = rows.map(|row| row[word].to_le_bytes());
        }
    }
}

/// One word's eight tables take 16 kB, so they stay in the nearest cache.
#[inline(always)]
fn add_strip(b: &[u64], tiles: &[Tile], sums: &mut [[u64; LINE]]) {
    let mut tables = [[0; 256]; 8];
    for (word, b) in (0..STRIP).zip(b.as_chunks::<64>().0) {
        for (table, b) in tables.iter_mut().zip(b.as_chunks().0) {
            fill(table, b);
        }
        for (sums, tile) in sums.iter_mut().zip(tiles) {
            for (sum, bytes) in sums.iter_mut().zip(&tile.0[word]) {
                let mut held = *sum;
                for (table, &byte) in tables.iter().zip(bytes) {
                    held = held.wrapping_add(table[usize::from(byte)]);
                }
                *sum = held;
            }
        }
    }
}

/// Each bit doubles the table: the sums without it, and then the same with it.
#[inline(always)]
fn fill(table: &mut ByteSums, b: &[u64; 8]) {
    for (bit, &b) in b.iter().enumerate() {
        let (without, with) = table.split_at_mut(1 << bit);
        for (with, without) in with.iter_mut().zip(without) {
            *with = without.wrapping_add(b);
        }
    }
}
