//! Sums of many subsets of the same ciphertexts, with the partial products shared.
//!
//! Adding under encryption is multiplying. Think of a table with a column for each ciphertext, in
//! which each row selects some columns. Within a group of rows, a column's *pattern* says which of
//! them select it. The columns with one pattern, a *bucket*, are multiplied together once, for all
//! those rows: this is Pippenger's bucket method. What is left is the same problem with the buckets
//! for columns, and it is solved for each half of the rows in the same way.
//!
//! For example, if row A selects columns 1, 2 and 3, and row B selects 2, 3 and 4, the product of
//! columns 2 and 3 is found once and used for both.

use rayon::prelude::*;
use sigdb_modmul::{Residue, Residues, Ring};

use crate::Progress;
use crate::checker::BLOCK;
use crate::grouping::{groups, ones};

/// The most factors in a piece. A vector kernel works on several products at once, one in each
/// lane. A larger bucket is multiplied in pieces, so that it can't leave the other lanes idle.
const PIECE: usize = 32;
/// The pieces in one thread's task. Their running products stay in the cache.
const TASK: usize = 64;

/// A factor, and the rows whose products it belongs in: a bit for each, and at least one.
type Term<'a> = (u64, Residue<'a>);

/// The encrypted sum of each row, unless `progress` stops the work part-way. `blocks` holds the
/// `len` ciphertexts, [`BLOCK`] to each.
pub(crate) fn sums(
    ring: &Ring,
    blocks: &[Residues],
    len: usize,
    rows: &[&[u64]],
    progress: &dyn Progress,
) -> Residues {
    let ciphertext = |column: usize| blocks[column / BLOCK].get(column % BLOCK);
    let add_group = |group: Vec<usize>| {
        let mut patterns = vec![0; len];
        for (place, &row) in group.iter().enumerate() {
            ones(rows[row]).for_each(|column| patterns[column] |= 1 << place);
        }
        let columns = patterns.into_iter().enumerate();
        let selected = columns.filter(|&(_, pattern)| pattern != 0);
        let terms = selected.map(|(column, pattern)| (pattern, ciphertext(column)));
        let sums = products(ring, terms.collect(), group.len());
        progress.advance(group.len() as f64 / rows.len() as f64);
        (group, sums)
    };
    let by_group: Vec<_> = groups(rows)
        .take_while(|_| !progress.stopped())
        .par_bridge()
        .map(add_group)
        .collect();

    let mut in_order = vec![ring.one(); rows.len()];
    for (group, sums) in &by_group {
        for (&row, sum) in group.iter().zip(sums.iter()) {
            in_order[row] = sum;
        }
    }
    ring.collect(in_order)
}

/// For each of `rows` rows, the product of the terms that belong in it.
fn products(ring: &Ring, mut terms: Vec<Term<'_>>, rows: usize) -> Residues {
    match terms[..] {
        [] => return ring.ones(rows),
        [(pattern, factor)] => {
            return ring.collect((0..rows).map(|row| match pattern >> row & 1 {
                1 => factor,
                _ => ring.one(),
            }));
        }
        _ => terms.sort_unstable_by_key(|&(pattern, _)| pattern),
    }
    // One row has one bucket, which is halved each time so that its pieces fill the lanes.
    let piece = match rows {
        1 => (terms.len() / 8).clamp(2, PIECE),
        _ => PIECE,
    };
    let mut pieces = Vec::with_capacity(terms.len());
    for bucket in terms.chunk_by(|a, b| a.0 == b.0) {
        pieces.extend(bucket.chunks(piece));
    }
    pieces.sort_by_key(|piece| std::cmp::Reverse(piece.len()));
    let (several, single) = pieces.split_at(pieces.partition_point(|piece| piece.len() > 1));

    let multiplied: Vec<_> = several
        .par_chunks(TASK)
        .map(|pieces| multiply_out(ring, pieces))
        .collect();
    let patterns = several.iter().map(|piece| piece[0].0);
    let of_several = patterns.zip(multiplied.iter().flat_map(Residues::iter));
    let buckets = Vec::from_iter(of_several.chain(single.iter().map(|piece| piece[0])));
    if rows == 1 {
        return products(ring, buckets, 1);
    }

    let half = |first: usize, rows: usize| {
        let terms = buckets
            .iter()
            .map(|&(pattern, factor)| (pattern >> first & ((1 << rows) - 1), factor));
        let terms = terms.filter(|&(pattern, _)| pattern != 0);
        products(ring, terms.collect(), rows)
    };
    let mut sums = half(0, rows / 2);
    sums.extend(half(rows / 2, rows - rows / 2).iter());
    sums
}

/// The product of each piece. They come longest first.
fn multiply_out(ring: &Ring, pieces: &[&[Term<'_>]]) -> Residues {
    let mut products = ring.collect(pieces.iter().map(|piece| piece[0].1));
    for round in 1..pieces[0].len() {
        let factors = pieces
            .iter()
            .map_while(|piece| piece.get(round))
            .map(|&(_, factor)| factor);
        ring.mul_assign(products.iter_mut().zip(factors));
    }
    products
}
