//! Base transfers on ML-KEM-768, after Masny and Rindal ("Endemic oblivious transfer", 2019).
//!
//! A public key is a seed ρ and t̂, which is 768 numbers modulo 3,329. For each transfer the owner
//! sends ρ and two such lists, r₀ and r₁, which stand for the keys r₀ + G(r₁) and r₁ + G(r₀). It can make
//! one of those a key of its own, but the hash G then puts the other beyond its choice. The querier
//! encapsulates a secret to each.

use std::array;

use ml_kem::kem::{Decapsulate, KeyExport};
use ml_kem::ml_kem_768::{DecapsulationKey, EncapsulationKey};
use rayon::prelude::*;
use shake::Shake128;
use shake::digest::{ExtendableOutput, Update, XofReader};
use subtle::{Choice, ConditionallySelectable};
use zeroize::Zeroizing;

use super::COLUMNS;
use crate::Error;
use crate::hash::{Digest, Purpose, Secret, hash, number, short_hash, stream};

pub(crate) const MODULUS: u16 = 3_329;
const NUMBERS: usize = 768;
pub(crate) const LIST_BYTES: usize = NUMBERS * 12 / 8;
pub(crate) const TRANSFER_BYTES: usize = 32 + 2 * LIST_BYTES;
pub(crate) const CIPHERTEXT_BYTES: usize = 1_088;
/// An id, and then each transfer's ρ, r₀ and r₁.
pub(crate) const OFFER_BYTES: usize = 32 + COLUMNS * TRANSFER_BYTES;
/// Each transfer's two ciphertexts.
pub(crate) const REPLY_BYTES: usize = COLUMNS * 2 * CIPHERTEXT_BYTES;

type List = [u16; NUMBERS];

/// z, whose bit i is the side that the owner takes in transfer i.
pub(crate) fn sides(seed: &[u8; 32]) -> u128 {
    short_hash(Purpose::OfferSide, &[seed])
}

pub(crate) fn side(sides: u128, transfer: usize) -> Choice {
    ((sides >> transfer) as u8 & 1).into()
}

/// The offer that follows from the owner's seed, under terms with this digest.
pub(crate) fn offer(seed: &[u8; 32], terms: &Digest) -> Vec<u8> {
    let (id, sides) = (hash(Purpose::OfferId, &[seed]), sides(seed));
    let transfer = |i: usize| {
        let ((key, decoy), z) = (key_pair(seed, i), side(sides, i));
        let public = key.encapsulation_key().to_bytes();
        let (own, rho) = public.split_at(LIST_BYTES);
        // Were it not uniform, the querier could tell which side is the owner's.
        let mut first = write(&uniform(&[&decoy[..]]));
        let hashed = uniform(&[terms, &id, &number(i), &[z.unwrap_u8()], rho, &first]);
        let mut second = write(&add(&read(own), &hashed.map(|number| MODULUS - number)));
        for (first, second) in first.iter_mut().zip(&mut second) {
            u8::conditional_swap(first, second, !z);
        }
        [rho, &first, &second].concat()
    };
    let transfers: Vec<_> = (0..COLUMNS).into_par_iter().map(transfer).collect();
    [&id[..], &transfers.concat()].concat()
}

/// What stands for an offer, and its terms, in all that follows it.
pub(crate) fn digest(offer: &[u8], terms: &Digest) -> Digest {
    hash(Purpose::Offer, &[terms, offer])
}

/// The querier's reply to an offer of [`OFFER_BYTES`], and both keys of each transfer.
///
/// Fails if the offer has a number that is out of range.
pub(crate) fn reply(
    seed: &[u8; 32],
    offer: &[u8],
    terms: &Digest,
) -> Result<(Vec<u8>, Vec<[Secret; 2]>), Error> {
    let ((id, transfers), digest) = (offer.split_at(32), digest(offer, terms));
    let answer = |(i, transfer): (usize, &[u8])| {
        let (rho, lists) = transfer.split_at(32);
        let lists = lists.as_chunks::<LIST_BYTES>().0;
        let encapsulate = |b: usize| {
            let own =
                Some(read(&lists[b])).filter(|own| own.iter().all(|&number| number < MODULUS))?;
            let hashed = uniform(&[terms, id, &number(i), &[b as u8], rho, &lists[1 - b]]);
            let public = [&write(&add(&own, &hashed))[..], rho].concat();
            let key = EncapsulationKey::new(public[..].try_into().ok()?).ok()?;
            let coins = Secret::new(hash(
                Purpose::Encapsulation,
                &[seed, &number(i), &[b as u8]],
            ));
            let (ciphertext, shared) = key.encapsulate_deterministic((&*coins).into());
            Some((
                ciphertext,
                base_key(&digest, i, b as u8, &ciphertext, &shared),
            ))
        };
        let [(first, k0), (second, k1)] = [encapsulate(0)?, encapsulate(1)?];
        Some(([first, second].concat(), [k0, k1]))
    };
    let answers = transfers.par_chunks(TRANSFER_BYTES).enumerate().map(answer);
    let (ciphertexts, keys): (Vec<_>, _) = answers.collect::<Option<_>>().ok_or(Error::Offer)?;
    Ok((ciphertexts.concat(), keys))
}

/// The owner's key of each transfer, from a reply of [`REPLY_BYTES`] to the offer with this digest.
pub(crate) fn receive(seed: &[u8; 32], digest: &Digest, reply: &[u8]) -> Vec<Secret> {
    let sides = sides(seed);
    let key = |(i, pair): (usize, &[u8])| {
        let ((first, second), z) = (pair.split_at(CIPHERTEXT_BYTES), side(sides, i));
        let own: [u8; CIPHERTEXT_BYTES] =
            array::from_fn(|at| u8::conditional_select(&first[at], &second[at], z));
        let shared = key_pair(seed, i).0.decapsulate(&own.into());
        base_key(digest, i, z.unwrap_u8(), &own, &shared)
    };
    reply
        .par_chunks(2 * CIPHERTEXT_BYTES)
        .enumerate()
        .map(key)
        .collect()
}

/// The owner's key for a transfer, and the seed of its list for the other side.
fn key_pair(seed: &[u8; 32], transfer: usize) -> (DecapsulationKey, Secret) {
    let mut stream = stream(Purpose::KeyPair, &[seed, &number(transfer)]);
    let key = Zeroizing::new(stream.bytes::<64>());
    (
        DecapsulationKey::from_seed((*key).into()),
        Secret::new(stream.bytes()),
    )
}

fn base_key(offer: &Digest, transfer: usize, side: u8, ciphertext: &[u8], shared: &[u8]) -> Secret {
    Secret::new(hash(
        Purpose::BaseKey,
        &[offer, &number(transfer), &[side], ciphertext, shared],
    ))
}

/// G: numbers of 12 bits from SHAKE128, less those that are too large. Reducing them would make the
/// smallest 767 twice as common as the rest.
pub(crate) fn uniform(parts: &[&[u8]]) -> List {
    let labelled = Shake128::default().chain("sigdb threshold list 1");
    let mut bytes = parts.iter().fold(labelled, Shake128::chain).finalize_xof();
    let pairs = std::iter::repeat_with(|| {
        let mut three = [0; 3];
        bytes.read(&mut three);
        unpack(three)
    });
    let mut list = [0; NUMBERS];
    for (place, number) in list
        .iter_mut()
        .zip(pairs.flatten().filter(|&number| number < MODULUS))
    {
        *place = number;
    }
    list
}

fn add(a: &List, b: &List) -> List {
    array::from_fn(|k| (a[k] + b[k]) % MODULUS)
}

/// Two numbers to three bytes, lowest bits first, as in FIPS 203.
pub(crate) fn read(bytes: &[u8]) -> List {
    array::from_fn(|k| unpack(bytes.as_chunks().0[k / 2])[k % 2])
}

fn unpack([low, middle, high]: [u8; 3]) -> [u16; 2] {
    let both = u32::from_le_bytes([low, middle, high, 0]);
    [(both % 4_096) as u16, (both / 4_096) as u16]
}

fn write(list: &List) -> [u8; LIST_BYTES] {
    let both = |pair: usize| u32::from(list[2 * pair]) + 4_096 * u32::from(list[2 * pair + 1]);
    array::from_fn(|at| both(at / 3).to_le_bytes()[at % 3])
}
