//! Sums of many subsets of the same ciphertexts, with the partial products shared.
//!
//! Adding under encryption is multiplying. The columns that any row selects are cut into small
//! groups. Within a group many rows have the same pattern, so each distinct pattern's product is
//! made once, from a pattern with one bit less, and each row then takes one multiplication.

use rayon::prelude::*;
use sigdb_modmul::{Residue, Residues};

use crate::{EncryptedBits, Progress};

/// The columns that a row selects in one group, a bit for each.
type Pattern = u16;

/// The encrypted sum of each row, unless `progress` stops the work part-way.
pub(crate) fn sums(bits: &EncryptedBits, rows: &[&[u64]], progress: &dyn Progress) -> Residues {
    let ring = &bits.ring;
    let used = |&column: &usize| rows.iter().any(|row| selects(row, column));
    let columns: Vec<usize> = (0..bits.len).into_par_iter().filter(used).collect();
    if columns.is_empty() {
        progress.advance(1.0);
        return ring.ones(rows.len());
    }

    let ones = rows
        .iter()
        .flat_map(|row| row.iter())
        .map(|word| f64::from(word.count_ones()));
    let density = ones.sum::<f64>() / (rows.len() * columns.len()) as f64;
    let groups = columns.par_chunks(group_size(rows.len(), density));
    // Every task costs one more multiplication per row, so they are few.
    let task_len = groups.len().div_ceil(16 * rayon::current_num_threads());

    let start = || (ring.ones(rows.len()), Table::new(bits));
    let add_group = |(mut sums, mut table): (Residues, Table), group: &[usize]| {
        if progress.stopped() {
            return (sums, table);
        }
        let patterns = Vec::from_iter(rows.iter().map(|row| pattern(row, group)));
        table.build(bits, group, &patterns);
        let selecting = sums
            .iter_mut()
            .zip(&patterns)
            .filter(|(_, pattern)| **pattern != 0);
        ring.mul_assign(selecting.map(|(sum, &pattern)| (sum, table.get(pattern))));
        progress.advance(group.len() as f64 / columns.len() as f64);
        (sums, table)
    };
    let merge = |mut sums: Residues, others: Residues| {
        ring.mul_assign(sums.iter_mut().zip(others.iter()));
        sums
    };
    let partial = groups
        .fold_chunks(task_len, start, add_group)
        .map(|(sums, _)| sums);
    partial.reduce_with(merge).expect("some column is used")
}

fn selects(row: &[u64], column: usize) -> bool {
    row[column / 64] >> (column % 64) & 1 == 1
}

fn pattern(row: &[u64], group: &[usize]) -> Pattern {
    let push = |pattern, &column| pattern << 1 | Pattern::from(selects(row, column));
    group.iter().rev().fold(0, push)
}

/// The group size with the fewest multiplications per column, if rows were random.
fn group_size(rows: usize, density: f64) -> usize {
    let cost = |size: i32| {
        let mut multiplications = rows as f64 * (1.0 - (1.0 - density).powi(size));
        let mut patterns = f64::from(size);
        for ones in 2..=size {
            patterns *= f64::from(size - ones + 1) / f64::from(ones);
            let chance = density.powi(ones) * (1.0 - density).powi(size - ones);
            multiplications += patterns * (1.0 - (1.0 - chance).powf(rows as f64));
        }
        multiplications / f64::from(size)
    };
    let sizes = 1..=Pattern::BITS as i32;
    sizes
        .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))
        .unwrap_or(1) as usize
}

/// The products of one group's patterns. Its memory serves group after group.
struct Table {
    /// By count of bits: the patterns that are needed, and their products in the same order.
    patterns: Vec<Vec<Pattern>>,
    products: Vec<Residues>,
    /// By pattern: its place among those with as many bits.
    places: Vec<Option<u16>>,
}

impl Table {
    fn new(bits: &EncryptedBits) -> Self {
        let levels = Pattern::BITS as usize + 1;
        Self {
            patterns: vec![Vec::new(); levels],
            products: vec![bits.ring.ones(0); levels],
            places: vec![None; 1 << Pattern::BITS],
        }
    }

    fn build(&mut self, bits: &EncryptedBits, group: &[usize], wanted: &[Pattern]) {
        for pattern in self.patterns.iter_mut().flat_map(|level| level.drain(..)) {
            self.places[usize::from(pattern)] = None;
        }
        wanted.iter().for_each(|&pattern| self.need(pattern));
        for level in (2..=group.len()).rev() {
            for place in 0..self.patterns[level].len() {
                self.need(self.parent(self.patterns[level][place]));
            }
        }

        let factor = |bit: Pattern| bits.get(group[bit.trailing_zeros() as usize]);
        self.products[1].clear();
        self.products[1].extend(self.patterns[1].iter().map(|&bit| factor(bit)));
        for level in 2..=group.len() {
            let mut products = std::mem::replace(&mut self.products[level], bits.ring.ones(0));
            let patterns = &self.patterns[level];
            products.clear();
            products.extend(
                patterns
                    .iter()
                    .map(|&pattern| self.get(self.parent(pattern))),
            );
            let factors = patterns
                .iter()
                .map(|&pattern| factor(pattern ^ self.parent(pattern)));
            bits.ring.mul_assign(products.iter_mut().zip(factors));
            self.products[level] = products;
        }
    }

    fn need(&mut self, pattern: Pattern) {
        let level = &mut self.patterns[pattern.count_ones() as usize];
        self.places[usize::from(pattern)].get_or_insert_with(|| {
            level.push(pattern);
            (level.len() - 1) as u16
        });
    }

    /// The pattern less one bit: one that is needed anyway, if there is any.
    fn parent(&self, pattern: Pattern) -> Pattern {
        let less_a_bit = (0..Pattern::BITS).map(|bit| pattern & !(1 << bit));
        let mut parents = less_a_bit.filter(|&parent| parent != pattern);
        let needed = parents.find(|&parent| self.places[usize::from(parent)].is_some());
        needed.unwrap_or(pattern & (pattern - 1))
    }

    fn get(&self, pattern: Pattern) -> Residue<'_> {
        let place = self.places[usize::from(pattern)].expect("the pattern was needed");
        self.products[pattern.count_ones() as usize].get(place.into())
    }
}
