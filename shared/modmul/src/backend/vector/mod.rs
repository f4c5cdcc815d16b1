//! The vector kernels: several independent products at once, one to a lane.
//!
//! The algorithm is written once, here and in [`reduce`]. A kernel is a file that gives one
//! processor's instructions as [`Lanes`].

// Other processors have no `Lanes` yet.
#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
#[cfg(target_arch = "x86_64")]
pub(crate) mod ifma;
mod lanes;
mod reduce;
mod tiles;

use std::{array, mem};

use zeroize::Zeroizing;

use super::contract::Pairs;
use super::montgomery::{Modulus, Multiplier};
use crate::Residues;
use crate::residues::LINE_WORDS;
use lanes::{Lanes, ROW};
use reduce::{A, A2, B, B2, M, Q, Q2, Reducer};

/// The kernel on some [`Lanes`]. [`tiles`] says what `TILE` is.
pub(super) struct Vectorised<L, const LANES: usize, const TILE: usize>(pub(super) L);

impl<L: Lanes<LANES>, const LANES: usize, const TILE: usize> Multiplier
    for Vectorised<L, LANES, TILE>
{
    type Limb = L::Limb;
    const LIMB_BITS: u32 = L::BITS;
    const LIMB_MULTIPLE: usize = TILE;

    fn mul_assign(&self, modulus: &Modulus, pairs: Pairs<'_, '_>) {
        let len = modulus.limbs.len();
        self.0.enabled(
            #[inline(always)]
            || {
                let (mut reducer, mut product) = self.workspace(modulus);
                let mut batch = Vec::from_iter(pairs.take(LANES));
                let mut next = Vec::with_capacity(LANES);
                while !batch.is_empty() {
                    // Spare lanes repeat the last pair, and their results are dropped.
                    let pair = |lane: usize| &batch[lane.min(batch.len() - 1)];
                    self.gather(array::from_fn(|lane| &*pair(lane).0), |limb, x| {
                        reducer.set(A, limb, x)
                    });
                    self.gather(array::from_fn(|lane| pair(lane).1), |limb, y| {
                        reducer.set(A2, limb, y)
                    });
                    next.extend(pairs.take(LANES));

                    next.iter().for_each(|pair| self.prefetch(pair.1));
                    reducer.reduce([(A, A2), (Q, M)], &mut product[..len]);
                    next.iter().for_each(|pair| self.prefetch(pair.0));
                    reducer.reduce([(A, B2), (B, A2), (Q2, M)], &mut product[len..]);

                    self.scatter(&product, batch.drain(..).map(|pair| pair.0));
                    mem::swap(&mut batch, &mut next);
                }
            },
        );
    }

    /// a·b + b·a is a·2b, which saves one product in five.
    fn square(&self, modulus: &Modulus, residues: &mut Residues, times: u32) {
        let (lanes, len) = (self.0, modulus.limbs.len());
        lanes.enabled(
            #[inline(always)]
            || {
                let (mut reducer, mut x) = self.workspace(modulus);
                for batch in Vec::from_iter(residues.iter_mut()).chunks_mut(LANES) {
                    let residue = |lane: usize| &*batch[lane.min(batch.len() - 1)].0;
                    self.gather(array::from_fn(residue), |limb, value| x[limb] = value);
                    for _ in 0..times {
                        // b is below R / 2, so no carry is left at the end.
                        let mut carry = lanes.splat(0);
                        for limb in 0..len {
                            let twice = lanes.add(x[len + limb], x[len + limb]);
                            reducer.set(A, limb, x[limb]);
                            reducer.set(B, limb, lanes.add(lanes.low(twice), carry));
                            carry = lanes.high(twice);
                        }
                        reducer.reduce([(A, A), (Q, M)], &mut x[..len]);
                        reducer.reduce([(A, B), (Q2, M)], &mut x[len..]);
                    }
                    self.scatter(&x, batch.iter_mut().map(|residue| &mut *residue.0));
                }
            },
        );
    }

    fn select(&self, chosen: &mut Residues, candidates: &[Residues], index: u32) {
        self.0.enabled(
            #[inline(always)]
            || chosen.select(candidates, index),
        );
    }
}

impl<L: Lanes<LANES>, const LANES: usize, const TILE: usize> Vectorised<L, LANES, TILE> {
    /// A reducer, and room for one residue in each lane: a vector for each limb, padding included.
    #[inline(always)]
    fn workspace(&self, modulus: &Modulus) -> (Reducer<L, LANES, TILE>, Zeroizing<Vec<L::Vector>>) {
        let bytes = Self::stride(modulus.limbs.len()) * size_of::<u64>();
        let limbs = vec![self.0.splat(0); bytes / size_of::<L::Limb>()];
        (Reducer::new(self.0, modulus), Zeroizing::new(limbs))
    }

    /// Puts one residue in each lane. `put` gets the index and the vector of each limb.
    #[inline(always)]
    fn gather(&self, residues: [&[u64]; LANES], mut put: impl FnMut(usize, L::Vector)) {
        // Plain loops, since the optimiser leaves calls to `map` here.
        let mut rows: [&[[L::Limb; ROW]]; LANES] = [&[]; LANES];
        for (rows, words) in rows.iter_mut().zip(residues) {
            *rows = bytemuck::cast_slice(words).as_chunks().0;
        }
        for (row, first) in rows[0].iter().enumerate() {
            let mut lanes = [first; LANES];
            for (lane, rows) in lanes.iter_mut().zip(rows) {
                *lane = &rows[row];
            }
            let limbs = self.0.gather(lanes);
            for (index, &limb) in limbs.iter().enumerate() {
                put(row * ROW + index, limb);
            }
        }
    }

    /// Writes each lane to its residue, and drops spare lanes.
    #[inline(always)]
    fn scatter<'a>(&self, limbs: &[L::Vector], mut residues: impl Iterator<Item = &'a mut [u64]>) {
        let mut residues: [&mut [[L::Limb; ROW]]; LANES] = array::from_fn(|_| {
            let words = residues.next().unwrap_or_default();
            bytemuck::cast_slice_mut(words).as_chunks_mut().0
        });
        for (row, &limbs) in limbs.as_chunks().0.iter().enumerate() {
            for (residue, limbs) in residues.iter_mut().zip(&self.0.scatter(limbs)) {
                if let Some(place) = residue.get_mut(row) {
                    *place = *limbs;
                }
            }
        }
    }

    #[inline(always)]
    fn prefetch(&self, residue: &[u64]) {
        for line in residue.as_chunks::<LINE_WORDS>().0 {
            self.0.prefetch(&line[0]);
        }
    }
}

#[cfg(test)]
mod tests;
