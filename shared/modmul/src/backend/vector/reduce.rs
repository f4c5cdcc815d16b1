//! Sums of products, and their Montgomery reduction, in every lane at once.
//!
//! Digits are cut into [tiles](super::tiles). Step k of a product adds up xᵢ·yⱼ over the tiles with
//! i + j = k. That finishes its low columns, and its high ones are the next step's low ones.
//!
//! Where limbs may be negative, two such terms cost one multiplication:
//!
//! ```text
//! xᵢ·yⱼ + xⱼ·yᵢ = (xᵢ − xⱼ)·(yⱼ − yᵢ) + xᵢ·yᵢ + xⱼ·yⱼ
//! ```
//!
//! The diagonal terms xᵢ·yᵢ serve every step, so they are kept as running sums. This is
//! arbitrary-degree Karatsuba, on tiles. Columns may wrap around on the way, but when they are read
//! they hold just what the plain method would give.

use zeroize::Zeroizing;

use super::lanes::Lanes;
use super::tiles::{TileColumns, Tiles, unrolled};
use crate::backend::montgomery::Modulus;

/// The numbers in a multiplication, by the names that the crate's documentation gives them.
pub(super) const A: usize = 0;
pub(super) const B: usize = 1;
pub(super) const A2: usize = 2;
pub(super) const B2: usize = 3;
pub(super) const M: usize = 4;
/// The quotients of the first digit's reduction and of the second's.
pub(super) const Q: usize = 5;
pub(super) const Q2: usize = 6;
/// Under Karatsuba, the columns of the sum of the diagonal terms, up to and with a rank.
const LOW: usize = 7;
const HIGH: usize = 8;

/// Rank i has tile i of each of those. With them side by side, a step needs only two pointers.
type Rank<V, const TILE: usize> = [[V; TILE]; HIGH + 1];

/// Works out the digits of products. All limbs, in and out, are below the radix.
pub(super) struct Reducer<L: Lanes<LANES>, const LANES: usize, const TILE: usize> {
    lanes: L,
    neg_inverse: Zeroizing<u64>,
    ranks: Zeroizing<Vec<Rank<L::Vector, TILE>>>,
    /// Where each limb of a residue goes among the ranks' vectors, if its digits are [`A`] and [`B`].
    places: Vec<usize>,
}

impl<L: Lanes<LANES>, const LANES: usize, const TILE: usize> Reducer<L, LANES, TILE> {
    #[inline(always)]
    pub(super) fn new(lanes: L, modulus: &Modulus) -> Self {
        let len = modulus.limbs.len();
        let place = |number, limb| (limb / TILE * (HIGH + 1) + number) * TILE + limb % TILE;
        let digit = |number| (0..len).map(move |limb| place(number, limb));
        let mut reducer = Self {
            lanes,
            neg_inverse: Zeroizing::new(modulus.neg_inverse),
            ranks: Zeroizing::new(vec![[[lanes.splat(0); TILE]; _]; len / TILE]),
            places: digit(A).chain(digit(B)).collect(),
        };
        for (index, &limb) in modulus.limbs.iter().enumerate() {
            reducer.set(M, index, lanes.splat(limb));
        }
        reducer
    }

    /// Sets a limb of `number`. The limbs of the next number follow on, as a residue's two digits
    /// do, and a residue's padding after those is dropped.
    #[inline(always)]
    pub(super) fn set(&mut self, number: usize, limb: usize, value: L::Vector) {
        if let Some(place) = self.places.get(limb) {
            self.ranks.as_flattened_mut().as_flattened_mut()[place + number * TILE] = value;
        }
    }

    /// Sets `out` to (Σ x·y) / R, over these pairs of numbers. The last pair is a quotient and m,
    /// and that quotient is worked out here so that the division is exact. With the second
    /// quotient, the first is added to the sum.
    #[inline(always)]
    pub(super) fn reduce<const N: usize>(
        &mut self,
        products: [(usize, usize); N],
        out: &mut [L::Vector],
    ) {
        let (tile, ranks) = (Tiles::<L, LANES, TILE>(self.lanes), &mut self.ranks[..]);
        let (quotient, _) = products[N - 1];
        let neg_inverse = self.lanes.splat(*self.neg_inverse);
        let zero = [self.lanes.splat(0); TILE];
        let out = out.as_chunks_mut().0;

        // The low half of the sum, which the quotient makes zero. The registers are full, so the
        // columns that a step leaves over wait in `out`.
        let (mut diagonals, left_over) = ([zero; 2], &mut out[0]);
        *left_over = zero;
        for k in 0..ranks.len() {
            let mut columns = diagonals;
            if L::SIGNED {
                // This tile of the quotient counts as zero until `cancel` finds it.
                let rank = &mut ranks[k];
                rank[quotient] = zero;
                unrolled!(for p in 0..N {
                    if p < N - 1 {
                        tile.add_product(&mut columns, &rank[products[p].0], &rank[products[p].1]);
                    }
                });
                [rank[LOW], rank[HIGH]] = columns;
            }
            Self::add_terms(tile, &mut columns, products, &ranks[..k + 1], true);
            columns[0] = tile.add(&columns[0], left_over);
            if quotient == Q2 {
                columns[0] = tile.add(&columns[0], &ranks[k][Q]);
            }
            tile.cancel(
                &mut columns,
                ranks[0][M],
                neg_inverse,
                &mut ranks[k][quotient],
            );
            *left_over = columns[1];

            if L::SIGNED {
                let rank = &mut ranks[k];
                diagonals = [rank[LOW], rank[HIGH]];
                tile.add_product(&mut diagonals, &rank[quotient], &rank[M]);
                [rank[LOW], rank[HIGH]] = diagonals;
            }
        }

        // The high half, where each step leaves out one more of the lowest ranks.
        let mut left_over = *left_over;
        for (k, limbs) in (0..ranks.len()).zip(out) {
            let mut columns = [left_over, zero];
            if L::SIGNED {
                let (all, left_out) = (&ranks[ranks.len() - 1], &ranks[k]);
                columns[0] = tile.add(&tile.sub(&all[LOW], &left_out[LOW]), &left_over);
                columns[1] = tile.sub(&all[HIGH], &left_out[HIGH]);
            }
            Self::add_terms(tile, &mut columns, products, &ranks[k + 1..], false);
            tile.finish(&mut columns, limbs);
            left_over = columns[1];
        }
    }

    /// Adds each xᵢ·yⱼ where i and j are equally far from the two ends of `ranks`. Under Karatsuba
    /// it adds the cross terms alone.
    #[inline(always)]
    fn add_terms<const N: usize>(
        tile: Tiles<L, LANES, TILE>,
        columns: &mut TileColumns<L::Vector, TILE>,
        products: [(usize, usize); N],
        ranks: &[Rank<L::Vector, TILE>],
        last_quotient_unknown: bool,
    ) {
        if L::SIGNED {
            let mut ranks = ranks.iter();
            while let (Some(i), Some(j)) = (ranks.next(), ranks.next_back()) {
                unrolled!(for p in 0..N {
                    let (x, y) = products[p];
                    tile.add_cross_term(columns, [&i[x], &j[x]], [&i[y], &j[y]]);
                });
            }
        } else {
            for (p, (x, y)) in products.into_iter().enumerate() {
                let terms = ranks.len() - usize::from(last_quotient_unknown && p == N - 1);
                for (i, j) in ranks[..terms].iter().zip(ranks.iter().rev()) {
                    tile.add_product(columns, &i[x], &j[y]);
                }
            }
        }
    }
}
