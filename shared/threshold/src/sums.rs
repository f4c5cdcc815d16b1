//! The owner's main loop: adding up the query's lanes, and its own tags, over each entry's slots.

use std::array;

use sigdb_lattice::Instructions;
use zeroize::Zeroizing;

use crate::ring::{self, Factor, POLYNOMIAL_BYTES, Ternary};
use crate::tag::{LANES, Lanes, Tag};

/// The buckets that are added up together. Their cells stay in the processor's nearest cache while every
/// entry is gone through.
pub(crate) const TILE: usize = 8;
pub(crate) const CELL_BYTES: usize = size_of::<Cell>();

/// For one slot, or summed over an entry's: the query's lanes, and then those of K. An entry has
/// fewer than t slots, so its sums of K stay below 2³².
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Cell([u32; 2 * LANES]);

impl zeroize::DefaultIsZeroes for Cell {}

/// One count's part of a query, with the owner's tags beside it.
pub(crate) struct Table {
    /// For each bucket, a cell of zeros for a missing one, and then a cell for each of its slots.
    cells: Zeroizing<Vec<Cell>>,
    width: usize,
    /// b_key.
    key: Factor,
}

impl Table {
    /// `query` is b_key and then each bⱼ. `tags` has K for each slot, `width` to a bucket.
    pub(crate) fn new(
        query: &[[u8; POLYNOMIAL_BYTES]],
        buckets: usize,
        width: usize,
        tags: impl Iterator<Item = Tag>,
    ) -> Self {
        let mut cells = vec![Cell::default(); buckets.next_multiple_of(TILE) * (1 + width)];
        let slots = cells
            .chunks_mut(1 + width)
            .flat_map(|bucket| &mut bucket[1..]);
        let encrypted = query[1..]
            .as_flattened()
            .as_chunks::<4>()
            .0
            .as_chunks::<LANES>()
            .0;
        for ((Cell(cell), lanes), tag) in slots.zip(encrypted).zip(tags) {
            cell[..LANES].copy_from_slice(&lanes.map(u32::from_le_bytes));
            cell[LANES..].copy_from_slice(&tag.lanes());
        }
        let (cells, key) = (Zeroizing::new(cells), Factor::new(&ring::read(&query[0])));
        Self { cells, width, key }
    }

    /// The sum of each entry's cells, for so many `entries` with these [tiles](crate::Entries::tiles).
    pub(crate) fn sums(
        &self,
        tiles: &[[u8; TILE]],
        entries: usize,
        instructions: Instructions,
    ) -> Zeroizing<Vec<Cell>> {
        let mut sums = Zeroizing::new(vec![Cell::default(); entries]);
        instructions.run(
            #[inline(always)]
            || match self.width {
                1 => add_up::<2>(&self.cells, tiles, &mut sums),
                7 => add_up::<8>(&self.cells, tiles, &mut sums),
                _ => add_up::<32>(&self.cells, tiles, &mut sums),
            },
        );
        sums
    }

    /// β = Σ bⱼ·d̄ⱼ + b_key·u, for an entry with this sum and this mask. **No part of it may be sent**, but
    /// through a lock: its low bits depend on the mask and the entry.
    #[inline(always)]
    pub(crate) fn beta(&self, Cell(sum): &Cell, mask: &Ternary) -> Lanes {
        let masked = self.key.times(
            #[inline(always)]
            |i| mask[i] as u32,
        );
        array::from_fn(|k| sum[k].wrapping_add(masked[k]))
    }

    /// round(β) − Σ K. K comes off after rounding. Before it, K would have to be scaled, and the errors
    /// of that would let each entry that opens show something of Δ.
    #[inline(always)]
    pub(crate) fn base(&self, sum: &Cell, mask: &Ternary) -> Tag {
        Tag::rounded(self.beta(sum, mask)) - Tag::reduced(array::from_fn(|k| sum.0[LANES + k]))
    }
}

#[inline(always)]
fn add_up<const CELLS: usize>(cells: &[Cell], tiles: &[[u8; TILE]], sums: &mut [Cell]) {
    let tables = cells.as_chunks::<CELLS>().0.as_chunks::<TILE>().0;
    for (index, tile) in tiles.chunks(sums.len().max(1)).enumerate() {
        let (table, next) = (
            &tables[index],
            tables[(index + 1) % tables.len()].as_flattened(),
        );
        for (entry, (sum, choices)) in sums.iter_mut().zip(tile).enumerate() {
            // Fetching the next table in order, meanwhile, is several times as fast as in the order of the choices.
            std::hint::black_box(next[entry / 2 % next.len()].0[0]);
            let mut total = sum.0;
            for (cells, &choice) in table.iter().zip(choices) {
                let Cell(cell) = match CELLS {
                    2 => &cells[usize::from(choice != 0)],
                    _ => &cells[usize::from(choice) % CELLS],
                };
                for (total, &lane) in total.iter_mut().zip(cell) {
                    *total = total.wrapping_add(lane);
                }
            }
            sum.0 = total;
        }
    }
}
