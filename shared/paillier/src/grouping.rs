//! Which rows are added up together. It depends on the rows alone, and changes no sum.
//!
//! A group costs about one multiplication for each column that any of its rows selects, and one
//! more for each distinct pattern among those columns. Similar rows have few of either, so they go
//! together. The module `sums` explains columns and patterns.

use std::iter;

/// The most rows in a group, since a pattern is a `u64` with a bit for each.
pub(crate) const LARGEST_GROUP: usize = u64::BITS as usize;
/// The most rows that are ordered by likeness at once. The time grows with the square of their
/// number, so more are ordered in parts.
const ORDERED_TOGETHER: usize = 2048;
/// How many words of a row are sampled to judge its likeness to others.
const SAMPLE: usize = 32;

/// How many bits a row selects, which is the largest sum that it can have.
pub fn selected(row: &[u64]) -> u32 {
    row.iter().map(|word| word.count_ones()).sum()
}

/// The indices of the set bits.
pub(crate) fn ones(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(index, &(mut word))| {
        iter::from_fn(move || {
            let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
            word &= word - 1;
            Some(64 * index + bit)
        })
    })
}

/// Groups of indices of rows. Each is worked out when it is asked for.
pub(crate) fn groups<'a>(rows: &'a [&[u64]]) -> impl Iterator<Item = Vec<usize>> + Send + 'a {
    (0..rows.len())
        .step_by(ORDERED_TOGETHER)
        .flat_map(move |first| {
            let mut order = by_likeness(rows, first..rows.len().min(first + ORDERED_TOGETHER));
            iter::from_fn(move || {
                let size = best_size(order.iter().take(LARGEST_GROUP).map(|&row| rows[row]))?;
                Some(order.drain(..size).collect())
            })
        })
}

/// An order that puts similar rows near each other. As in Prim's algorithm, the next row is always
/// the one that is nearest to any row before it.
fn by_likeness(rows: &[&[u64]], indices: std::ops::Range<usize>) -> Vec<usize> {
    let sample = |row: &[u64]| -> [u64; SAMPLE] {
        let step = (row.len() / SAMPLE).max(1);
        std::array::from_fn(|i| row.get(i * step).copied().unwrap_or(0))
    };
    let mut waiting = Vec::from_iter(indices.map(|index| (u32::MAX, index, sample(rows[index]))));
    let mut order = Vec::new();
    while let Some(nearest) = (0..waiting.len()).min_by_key(|&i| waiting[i].0) {
        let (_, index, reached) = waiting.swap_remove(nearest);
        order.push(index);
        for (distance, _, other) in &mut waiting {
            *distance = reached
                .iter()
                .zip(&*other)
                .map(|(a, b)| (a ^ b).count_ones())
                .sum::<u32>()
                .min(*distance);
        }
    }
    order
}

/// How many of these rows, from the first, make the group with the least cost per row.
fn best_size<'a>(rows: impl Iterator<Item = &'a [u64]>) -> Option<usize> {
    let mut rows = rows.peekable();
    let mut classes = Classes::new(64 * rows.peek()?.len());
    let (mut best, mut before) = ((f64::INFINITY, 1), None::<&[u64]>);
    for (size, row) in (1..).zip(rows) {
        // A row's difference from the one before splits the columns just as it does, and may be far sparser.
        let difference = Vec::from_iter(row.iter().zip(before.unwrap_or(row)).map(|(a, b)| a ^ b));
        let sparser = before.is_some() && selected(&difference) < selected(row);
        classes.split(ones(if sparser { &difference } else { row }));
        before = Some(row);

        // The patterns of a wide group take more rounds of halving.
        let cost = (classes.selected as f64
            + classes.distinct as f64 * (size as f64 / 14.0).max(1.0))
            / size as f64;
        if cost <= best.0 {
            best = (cost, size);
        } else if 2 * classes.distinct > classes.selected {
            break;
        }
    }
    Some(best.1)
}

/// The columns, partitioned by their patterns so far. Class 0 has those that no row selects.
struct Classes {
    of_column: Vec<u32>,
    /// By class: its size, and the last class that was split off it.
    classes: Vec<(u32, u32)>,
    /// The columns outside class 0, and the classes among them that are not empty.
    selected: usize,
    distinct: usize,
}

impl Classes {
    fn new(columns: usize) -> Self {
        Self {
            of_column: vec![0; columns],
            classes: vec![(columns as u32, 0)],
            selected: 0,
            distinct: 0,
        }
    }

    /// Moves these columns out of each class, into a new one.
    fn split(&mut self, columns: impl Iterator<Item = usize>) {
        let first_new = self.classes.len() as u32;
        columns.for_each(|column| {
            let old = self.of_column[column] as usize;
            if self.classes[old].1 < first_new {
                self.classes[old].1 = self.classes.len() as u32;
                self.classes.push((0, 0));
                self.distinct += 1;
            }
            let new = self.classes[old].1;
            self.of_column[column] = new;
            self.classes[new as usize].0 += 1;
            self.classes[old].0 -= 1;
            self.selected += usize::from(old == 0);
            self.distinct -= usize::from(old != 0 && self.classes[old].0 == 0);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shuffled_families_end_up_in_groups_of_their_own() {
        let ancestors: [[u64; 200]; 4] =
            [(); 4].map(|()| [(); 200].map(|()| rand::random::<u64>() & rand::random::<u64>()));
        let descendant = |i: usize| {
            let mut row = ancestors[i % 4];
            row[i] ^= 1;
            row
        };
        let rows = Vec::from_iter((0..200).map(descendant));
        let rows = Vec::from_iter(rows.iter().map(|row| &row[..]));
        let groups = Vec::from_iter(groups(&rows));
        assert!(groups.len() <= 5, "{groups:?}");
        let mut all = groups.concat();
        assert!(
            all.chunks(50)
                .all(|family| family.iter().all(|row| row % 4 == family[0] % 4))
        );
        all.sort_unstable();
        assert!(all.into_iter().eq(0..200));
    }
}
