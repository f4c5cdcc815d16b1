//! The permit, by which the querier gets tags for one profile and no other.
//!
//! Each bucket has a tree, whose root is a seed and whose leaves are tags, one for each choice
//! (Goldreich, Goldwasser and Micali). For each level the owner sends the xor of its left nodes and that of
//! its right ones, of which one transfer opens only the side that is off the querier's path. So the querier
//! works out every leaf but that of its choice. The sum of all leaves and Δ then gives it that leaf plus Δ
//! (Boyle and others, "Efficient two-round OT extension and silent non-interactive secure computation", 2019).
//!
//! No branch or address here depends on a choice.

use aes::Aes128Enc;
use aes::cipher::{BlockCipherEncrypt, KeyInit};
use rayon::prelude::*;
use subtle::{ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroizing;

use crate::hash::{Digest, Purpose, number, short_hash};
use crate::tag::{TAG_BYTES, Tag};
use crate::{MISSING, Shape};

const MOST_LEAVES: usize = 32;
const NODE_BYTES: usize = 16;

/// Every bucket's leaves, one bucket after another.
pub(crate) type Leaves = Zeroizing<Vec<Tag>>;
/// For each level of each bucket's tree, the xor of its left nodes and that of its right ones.
pub(crate) type Sides = Zeroizing<Vec<[u128; 2]>>;

/// The trees of one permit.
pub(crate) struct Trees {
    pub(crate) shape: Shape,
    /// The request's digest. It goes into every node, so a guess at a seed can be tried against one node only.
    pub(crate) salt: Digest,
}

impl Trees {
    /// What the permit holds for each bucket: both sides of each level, and the sum.
    pub(crate) fn bucket_bytes(shape: Shape) -> usize {
        shape.height() * 2 * NODE_BYTES + TAG_BYTES
    }

    /// The owner's leaves, and for each bucket and level the xor of the left nodes and of the right ones.
    pub(crate) fn grow(&self, seed: &[u8; 32]) -> (Leaves, Sides) {
        let mut leaves = self.no_leaves();
        let mut sides = Zeroizing::new(vec![[0; 2]; self.shape.buckets * self.shape.height()]);
        let buckets = leaves
            .par_chunks_mut(self.shape.leaves())
            .zip(sides.par_chunks_mut(self.shape.height()));
        buckets.enumerate().for_each(|(bucket, (leaves, sides))| {
            let root = short_hash(Purpose::Root, &[seed, &number(bucket)]);
            self.descend(bucket, root, leaves, |level, nodes| {
                sides[level] = xor_sides(nodes)
            });
        });
        (leaves, sides)
    }

    /// Writes the trees' part of the permit. `pads` has, for each bucket and level, the pad that a querier gets by
    /// going left, and that by going right. Each hides the other side.
    pub(crate) fn write(
        &self,
        leaves: &[Tag],
        sides: &[[u128; 2]],
        pads: &[[u128; 2]],
        delta: Tag,
        permit: &mut Vec<u8>,
    ) {
        let height = self.shape.height();
        let levels = sides.chunks(height).zip(pads.chunks(height));
        for (leaves, (sides, pads)) in leaves.chunks(self.shape.leaves()).zip(levels) {
            for ([left, right], [going_left, going_right]) in sides.iter().zip(pads) {
                permit.extend((right ^ going_left).to_le_bytes());
                permit.extend((left ^ going_right).to_le_bytes());
            }
            permit.extend((leaves.iter().copied().sum::<Tag>() + delta).to_bytes());
        }
    }

    /// The querier's leaves, from the trees' part of the permit and the pads of its choices. A false
    /// permit gives false leaves, in the same time.
    pub(crate) fn regrow(&self, permit: &[u8], choices: &[u8], pads: &[u128]) -> Leaves {
        let (mut leaves, height) = (self.no_leaves(), self.shape.height());
        let given = permit
            .par_chunks(Self::bucket_bytes(self.shape))
            .zip(pads.par_chunks(height));
        let buckets = leaves
            .par_chunks_mut(self.shape.leaves())
            .zip(given)
            .zip(choices);
        buckets
            .enumerate()
            .for_each(|(bucket, ((leaves, (permit, pads)), &choice))| {
                let sent = permit.as_chunks::<NODE_BYTES>().0;
                // The nodes on the path are nonsense, and so at first are their children.
                self.descend(bucket, 0, leaves, |level, nodes| {
                    let path = choice >> (height - 1 - level);
                    let goes_right = (path & 1).into();
                    let [if_left, if_right] =
                        [0, 1].map(|way| u128::from_le_bytes(sent[2 * level + way]));
                    let [left, right] = xor_sides(nodes);
                    let fault = u128::conditional_select(
                        &(if_left ^ right),
                        &(if_right ^ left),
                        goes_right,
                    ) ^ pads[level];
                    for (index, node) in (0..).zip(nodes) {
                        *node ^= u128::conditional_select(&0, &fault, (path ^ 1).ct_eq(&index));
                    }
                });
                let fault = Tag::from_bytes(&sent[2 * height]) - leaves.iter().copied().sum();
                for (index, leaf) in (0..).zip(leaves) {
                    leaf.conditional_assign(&(*leaf + fault), choice.ct_eq(&index));
                }
            });
        leaves
    }

    /// The bits of the transfers: each bucket's path to its choice, from the root down.
    pub(crate) fn paths(shape: Shape, choices: &[u8]) -> impl Iterator<Item = u8> {
        let path = move |&choice: &u8| (0..shape.height()).rev().map(move |bit| choice >> bit & 1);
        choices.iter().flat_map(path)
    }

    /// The sum of the leaves for a missing bucket. The querier's is the owner's plus Δ for each that it lacks.
    pub(crate) fn sum_of_missing(&self, leaves: &[Tag]) -> Tag {
        leaves
            .chunks(self.shape.leaves())
            .map(|leaves| leaves[usize::from(MISSING)])
            .sum()
    }

    fn no_leaves(&self) -> Leaves {
        Zeroizing::new(vec![
            Tag::default();
            self.shape.buckets * self.shape.leaves()
        ])
    }

    /// Goes from a root to its leaves, and lets `visit` see and change each level below the root.
    fn descend(
        &self,
        bucket: usize,
        root: u128,
        leaves: &mut [Tag],
        mut visit: impl FnMut(usize, &mut [u128]),
    ) {
        // The root is node 1, and the children of node n are 2n and 2n + 1.
        let mut nodes = Zeroizing::new([0; 2 * MOST_LEAVES]);
        nodes[1] = root;
        for level in 0..self.shape.height() {
            let first = 1 << level;
            for node in first..2 * first {
                let children = self.expand::<2>(bucket, node, nodes[node]);
                nodes[2 * node..][..2].copy_from_slice(&children.map(u128::from_le_bytes));
            }
            visit(level, &mut nodes[2 * first..4 * first]);
        }
        for (node, leaf) in (self.shape.leaves()..).zip(leaves) {
            let bytes = self.expand::<4>(bucket, node, nodes[node]);
            *leaf = Tag::uniform(&bytes.as_flattened().as_chunks().0[0]);
        }
    }

    /// AES-128, with a node's seed as its key, of blocks that say which node that is.
    fn expand<const BLOCKS: usize>(
        &self,
        bucket: usize,
        node: usize,
        seed: u128,
    ) -> [[u8; 16]; BLOCKS] {
        let mut blocks = [[0; 16]; BLOCKS];
        for (index, block) in (0..).zip(&mut blocks) {
            block[..10].copy_from_slice(&self.salt[..10]);
            block[10..14].copy_from_slice(&number(bucket));
            block[14..].copy_from_slice(&[node as u8, index]);
        }
        Aes128Enc::new(&seed.to_le_bytes().into())
            .encrypt_blocks(aes::Block::cast_slice_from_core_mut(&mut blocks));
        blocks
    }
}

fn xor_sides(nodes: &[u128]) -> [u128; 2] {
    let pairs = nodes.as_chunks().0.iter();
    pairs.fold([0, 0], |[all_left, all_right], [left, right]| {
        [all_left ^ left, all_right ^ right]
    })
}
