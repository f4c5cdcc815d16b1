//! Many transfers from 128, after Keller, Orsini and Scholl ("Actively secure OT extension with optimal
//! overhead", figure 10 of its revision of 2022, since the first version's check rests on a false lemma).
//!
//! x is the querier's choices. For base transfer i it expands both keys, calls the first expansion tᵢ, and
//! sends uᵢ, the xor of both with x. The owner, who has the key of side zᵢ, so gets the *column*
//! qᵢ = tᵢ ⊕ zᵢ·x. Read across the columns, *row* j is qⱼ = tⱼ ⊕ xⱼ·z, and its pads are hashes of qⱼ and qⱼ ⊕ z.
//!
//! A cheat that put another x in each column could learn z bit by bit. So it must also send a hash h of
//! x and of each tᵢ. That hash is linear, and is chosen only once the columns are fixed.

use std::array;

use polyval::hazmat::FieldElement;
use rayon::prelude::*;
use sigdb_lattice::Stream;
use subtle::{Choice, ConditionallySelectable, ConstantTimeEq};
use zeroize::Zeroizing;

use super::COLUMNS;
use super::base::{REPLY_BYTES, side};
use crate::Error;
use crate::hash::{Digest, Purpose, Secret, hash, number, short_hash, stream};

/// h(x), and each h(tᵢ).
pub(crate) const CHECK_BYTES: usize = 16 * (1 + COLUMNS);

/// A bit for each transfer, 128 to a block. One more block keeps h from showing anything of the others.
pub(crate) type Column = Zeroizing<Vec<u128>>;

/// For each transfer, the pad for a choice of 0, and that for 1.
pub(crate) type BothPads = Zeroizing<Vec<[u128; 2]>>;

fn blocks(transfers: usize) -> usize {
    transfers.div_ceil(128) + 1
}

/// The reply to the base transfers, each uᵢ, and the check.
pub(crate) fn request_bytes(transfers: usize) -> usize {
    REPLY_BYTES + COLUMNS * 16 * blocks(transfers) + CHECK_BYTES
}

/// x, for these choices of 0 or 1.
pub(crate) fn choices(seed: &[u8; 32], transfers: usize, bits: impl Iterator<Item = u8>) -> Column {
    let mut x = Zeroizing::new(vec![0; blocks(transfers)]);
    for (j, bit) in bits.enumerate() {
        x[j / 128] += u128::from(bit) << (j % 128);
    }
    x[blocks(transfers) - 1] = short_hash(Purpose::Padding, &[seed]);
    x
}

/// Adds each uᵢ to a request that holds the reply so far, and gives each tᵢ.
pub(crate) fn send_columns(request: &mut Vec<u8>, keys: &[[Secret; 2]], x: &[u128]) -> Vec<Column> {
    let column = |[first, second]: &[Secret; 2]| {
        let (t, other) = (expand(first, x.len()), expand(second, x.len()));
        request.extend((0..x.len()).flat_map(|k| (t[k] ^ other[k] ^ x[k]).to_le_bytes()));
        t
    };
    keys.iter().map(column).collect()
}

/// Ends the request with its check. Gives its digest, and the pad of each choice.
pub(crate) fn send_check(
    request: &mut Vec<u8>,
    offer: &Digest,
    x: &[u128],
    t: &[Column],
) -> (Digest, Zeroizing<Vec<u128>>) {
    let h = LinearHash::new(offer, request, x.len());
    request.extend(h.of(x).to_le_bytes());
    request.extend(t.iter().flat_map(|column| h.of(column).to_le_bytes()));
    let digest = digest(offer, request);
    (digest, for_each_row(t, |j, row| pad(&digest, j, row)))
}

/// The digest of a request of [`request_bytes`], and both pads of each transfer. `keys` are the owner's from
/// the base transfers, in which it took these `sides`.
///
/// Fails if the request doesn't pass the check. Which column failed would show a bit of z, so neither
/// the error nor its time depends on that.
pub(crate) fn receive(
    request: &[u8],
    offer: &Digest,
    keys: &[Secret],
    sides: u128,
) -> Result<(Digest, BothPads), Error> {
    let (fixed, check) = request.split_at(request.len() - CHECK_BYTES);
    let (u, check) = (fixed[REPLY_BYTES..].as_chunks().0, check.as_chunks().0);
    let blocks = u.len() / COLUMNS;
    let if_side =
        |i, bytes| u128::conditional_select(&0, &u128::from_le_bytes(bytes), side(sides, i));

    let (h, mut q, mut passes) = (
        LinearHash::new(offer, fixed, blocks),
        Vec::new(),
        Choice::from(1),
    );
    for (i, (key, u)) in keys.iter().zip(u.chunks(blocks)).enumerate() {
        let mut column = expand(key, blocks);
        for (block, &sent) in column.iter_mut().zip(u) {
            *block ^= if_side(i, sent);
        }
        passes &= h
            .of(&column)
            .ct_eq(&(u128::from_le_bytes(check[1 + i]) ^ if_side(i, check[0])));
        q.push(column);
    }
    if !bool::from(passes) {
        return Err(Error::Request);
    }
    let digest = digest(offer, request);
    Ok((
        digest,
        for_each_row(&q, |j, row| {
            [row, row ^ sides].map(|row| pad(&digest, j, row))
        }),
    ))
}

/// What tells a request from any other, and salts all that follows from it.
pub(crate) fn digest(offer: &Digest, request: &[u8]) -> Digest {
    hash(Purpose::Request, &[offer, request])
}

/// Without j, a cheat that made two rows the same, with opposite choices, would get both pads of each.
pub(crate) fn pad(request: &Digest, j: usize, row: u128) -> u128 {
    short_hash(Purpose::Pad, &[request, &number(j), &row.to_le_bytes()])
}

fn expand(key: &[u8; 32], blocks: usize) -> Column {
    let mut stream = Stream::new(key);
    Zeroizing::new(
        (0..blocks)
            .map(|_| u128::from_le_bytes(stream.bytes()))
            .collect(),
    )
}

/// h: a column's last block, plus each other block times a challenge χₖ, in the field of 2¹²⁸ elements.
pub(crate) struct LinearHash(Column);

impl LinearHash {
    /// The challenges depend on all that has been sent.
    pub(crate) fn new(offer: &Digest, request_so_far: &[u8], blocks: usize) -> Self {
        let mut stream = stream(Purpose::Challenge, &[offer, request_so_far]);
        Self(Zeroizing::new(
            (1..blocks)
                .map(|_| u128::from_le_bytes(stream.bytes()))
                .collect(),
        ))
    }

    pub(crate) fn of(&self, column: &[u128]) -> u128 {
        let product =
            |(&a, &b): (&u128, &u128)| u128::from(FieldElement::from(a) * FieldElement::from(b));
        let products = self.0.iter().zip(column).map(product);
        products.fold(column[self.0.len()], |sum, product| sum ^ product)
    }
}

/// What `each` makes of every row and its number. The last block of the columns gives no rows.
fn for_each_row<T: Send>(
    columns: &[Column],
    each: impl Fn(usize, u128) -> T + Sync,
) -> Zeroizing<Vec<T>>
where
    Vec<T>: zeroize::Zeroize,
{
    let rows = (0..columns[0].len() - 1)
        .into_par_iter()
        .flat_map_iter(|block| {
            let rows = transposed(array::from_fn(|i| columns[i][block]));
            (128 * block..).zip(rows).map(|(j, row)| each(j, row))
        });
    Zeroizing::new(rows.collect())
}

/// Bit i of number j becomes bit j of number i. It swaps the quarters that are off the diagonal, and then
/// does the same within each quarter.
fn transposed(mut square: [u128; 128]) -> [u128; 128] {
    for width in [64, 32, 16, 8, 4, 2, 1] {
        // The bits whose place has no `width` in it.
        let low = u128::MAX / ((1 << width) + 1);
        for upper in (0..128).filter(|upper| upper & width == 0) {
            let swapped = ((square[upper] >> width) ^ square[upper + width]) & low;
            square[upper] ^= swapped << width;
            square[upper + width] ^= swapped;
        }
    }
    square
}
