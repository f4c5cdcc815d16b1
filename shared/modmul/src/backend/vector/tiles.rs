//! Arithmetic on tiles: runs of `TILE` limbs, which are worked on in registers.
//!
//! The product of two tiles has 2·`TILE` columns. A kernel's tile is the largest for which those
//! and one tile fit its registers.

use super::lanes::Lanes;

/// The low columns, then the high ones.
pub(super) type TileColumns<V, const TILE: usize> = [[V; TILE]; 2];

/// Runs the body for each of up to ten indices. The columns stay in registers only if every index is a
/// constant, and the optimiser won't unroll this much by itself.
macro_rules! unrolled {
    (for $j:ident in 0..$tile:ident $body:block) => {
        const { assert!($tile <= 10) };
        unrolled!($j, $tile, $body, 0 1 2 3 4 5 6 7 8 9)
    };
    ($j:ident, $tile:ident, $body:block, $($value:literal)*) => {
        $({ let $j: usize = $value; if $j < $tile $body })*
    };
}
pub(super) use unrolled;

/// Each method works on a tile in every lane.
#[derive(Clone, Copy)]
pub(super) struct Tiles<L, const LANES: usize, const TILE: usize>(pub(super) L);

impl<V: Copy, L: Lanes<LANES, Vector = V>, const LANES: usize, const TILE: usize>
    Tiles<L, LANES, TILE>
{
    #[inline(always)]
    pub(super) fn add(self, x: &[V; TILE], y: &[V; TILE]) -> [V; TILE] {
        let mut sum = *x;
        unrolled!(for j in 0..TILE {
            sum[j] = self.0.add(x[j], y[j]);
        });
        sum
    }

    #[inline(always)]
    pub(super) fn sub(self, x: &[V; TILE], y: &[V; TILE]) -> [V; TILE] {
        let mut difference = *x;
        unrolled!(for j in 0..TILE {
            difference[j] = self.0.sub(x[j], y[j]);
        });
        difference
    }

    /// columns += x·y, starting at column `at`.
    #[inline(always)]
    fn add_row(self, columns: &mut TileColumns<V, TILE>, at: usize, x: &[V; TILE], y: V) {
        for (i, &limb) in x.iter().enumerate() {
            self.0
                .add_product(&mut columns.as_flattened_mut()[at + i..], limb, y);
        }
    }

    /// columns += x·y.
    #[inline(always)]
    pub(super) fn add_product(
        self,
        columns: &mut TileColumns<V, TILE>,
        x: &[V; TILE],
        y: &[V; TILE],
    ) {
        let x = *x;
        unrolled!(for j in 0..TILE {
            self.add_row(columns, j, &x, y[j]);
        });
    }

    /// columns += (xᵢ − xⱼ)·(yⱼ − yᵢ).
    #[inline(always)]
    pub(super) fn add_cross_term(
        self,
        columns: &mut TileColumns<V, TILE>,
        [xi, xj]: [&[V; TILE]; 2],
        [yi, yj]: [&[V; TILE]; 2],
    ) {
        let difference = self.sub(xi, xj);
        unrolled!(for j in 0..TILE {
            self.add_row(columns, j, &difference, self.0.sub(yj[j], yi[j]));
        });
    }

    /// Adds the multiple of m's lowest tile that makes the low columns zero, and notes it in `quotient`.
    #[inline(always)]
    pub(super) fn cancel(
        self,
        columns: &mut TileColumns<V, TILE>,
        m: [V; TILE],
        neg_inverse: V,
        quotient: &mut [V; TILE],
    ) {
        unrolled!(for j in 0..TILE {
            let limb = self.0.low_product(columns[0][j], neg_inverse);
            quotient[j] = limb;
            self.add_row(columns, j, &m, limb);
            self.carry(columns, j);
        });
    }

    /// Takes the low columns out, as limbs.
    #[inline(always)]
    pub(super) fn finish(self, columns: &mut TileColumns<V, TILE>, limbs: &mut [V; TILE]) {
        unrolled!(for j in 0..TILE {
            limbs[j] = self.0.low(columns[0][j]);
            self.carry(columns, j);
        });
    }

    #[inline(always)]
    fn carry(self, columns: &mut TileColumns<V, TILE>, from: usize) {
        let columns = columns.as_flattened_mut();
        columns[from + 1] = self.0.add(columns[from + 1], self.0.high(columns[from]));
    }
}
