//! Mistakes in the transfers pass every honest search, so these look at the transfers themselves.

use std::collections::HashSet;

use super::*;
use crate::transfer::base::{self, LIST_BYTES, MODULUS, TRANSFER_BYTES};
use crate::transfer::{COLUMNS, extension};

const TERMS: [u8; 32] = [9; 32];
const TRANSFERS: usize = 300;

/// The base transfers between an owner and a querier with these seeds.
struct Base {
    offer: [u8; 32],
    reply: Vec<u8>,
    both: Vec<[Secret; 2]>,
    own: Vec<Secret>,
    sides: u128,
}

impl Base {
    fn new() -> Self {
        let (owner, querier) = (rand::random(), rand::random());
        let offer = base::offer(&owner, &TERMS);
        let (reply, both) = base::reply(&querier, &offer, &TERMS).unwrap();
        let offer = base::digest(&offer, &TERMS);
        let own = base::receive(&owner, &offer, &reply);
        Self {
            offer,
            reply,
            both,
            own,
            sides: base::sides(&owner),
        }
    }

    /// Whether the owner takes a request in which `change` has altered the columns, before the check was made.
    fn takes(&self, x: &[u128], change: impl FnOnce(&mut [u8])) -> bool {
        let mut request = self.reply.clone();
        let t = extension::send_columns(&mut request, &self.both, x);
        change(&mut request[base::REPLY_BYTES..]);
        extension::send_check(&mut request, &self.offer, x, &t);
        extension::receive(&request, &self.offer, &self.own, self.sides).is_ok()
    }
}

fn random_choices() -> (Vec<u8>, extension::Column) {
    let bits = Vec::from_iter((0..TRANSFERS).map(|_| rand::random_range(0..2)));
    (
        bits.clone(),
        extension::choices(&rand::random(), TRANSFERS, bits.into_iter()),
    )
}

/// Each transfer's two lists.
fn lists(offer: &[u8]) -> impl Iterator<Item = [[u16; 768]; 2]> {
    let both = |transfer: &[u8]| [0, 1].map(|side| base::read(&transfer[32 + side * LIST_BYTES..]));
    offer[32..].chunks(TRANSFER_BYTES).map(both)
}

#[test]
fn the_owner_gets_the_key_of_its_side_and_all_keys_differ() {
    let Base {
        both, own, sides, ..
    } = Base::new();
    assert!((0..COLUMNS).all(|i| own[i] == both[i][(sides >> i & 1) as usize]));
    assert_eq!(
        HashSet::<_>::from_iter(both.iter().flatten().map(|key| **key)).len(),
        2 * COLUMNS
    );
    assert!(is_balanced(sides.to_le_bytes()));
}

#[test]
fn the_owners_key_opens_nothing_of_the_other_side() {
    let (owner, querier) = (rand::random(), rand::random());
    let offer = base::offer(&owner, &TERMS);
    let (mut reply, both) = base::reply(&querier, &offer, &TERMS).unwrap();
    reply
        .chunks_mut(2 * base::CIPHERTEXT_BYTES)
        .for_each(|pair| pair.rotate_left(base::CIPHERTEXT_BYTES));
    let swapped = base::receive(&owner, &base::digest(&offer, &TERMS), &reply);
    assert!(
        swapped
            .iter()
            .zip(&both)
            .all(|(key, both)| !both.contains(key))
    );
}

/// A list that was reduced, and not drawn by rejection, would have 37% of its numbers among the first 767.
#[test]
fn the_lists_of_both_sides_are_uniform() {
    let seed = rand::random();
    let (offer, sides) = (base::offer(&seed, &TERMS), base::sides(&seed));
    for decoy in [0, 1] {
        let pick = |(i, lists): (usize, [[u16; 768]; 2])| lists[(sides >> i & 1) as usize ^ decoy];
        let numbers = Vec::from_iter(lists(&offer).enumerate().flat_map(pick));
        let low = numbers.iter().filter(|&&number| number < 767).count();
        assert!((0.22..0.24).contains(&(low as f64 / numbers.len() as f64)));
        assert_eq!(
            HashSet::<_>::from_iter(numbers),
            HashSet::from_iter(0..MODULUS)
        );
    }
    assert_eq!(
        HashSet::<_>::from_iter(lists(&offer).flatten()).len(),
        2 * COLUMNS
    );
}

#[test]
fn an_offer_with_a_number_out_of_range_is_refused_on_either_side() {
    let offer = base::offer(&rand::random(), &TERMS);
    for (start, number) in [64, 64 + LIST_BYTES, offer.len() - 3]
        .into_iter()
        .flat_map(|start| [(start, MODULUS - 1), (start, MODULUS)])
    {
        let mut offer = offer.clone();
        offer[start..][..2].copy_from_slice(&number.to_le_bytes());
        let refusal = base::reply(&[0; 32], &offer, &TERMS).err();
        assert_eq!(refusal, (number == MODULUS).then_some(Error::Offer));
    }
}

#[test]
fn the_querier_gets_the_pad_of_its_choice_and_all_pads_differ() {
    let (base, (bits, x)) = (Base::new(), random_choices());
    let mut request = base.reply.clone();
    let t = extension::send_columns(&mut request, &base.both, &x);
    let (sent, chosen) = extension::send_check(&mut request, &base.offer, &x, &t);
    let (received, pads) =
        extension::receive(&request, &base.offer, &base.own, base.sides).unwrap();
    assert_eq!(
        (sent, request.len()),
        (received, extension::request_bytes(TRANSFERS))
    );
    assert_eq!(pads.len(), TRANSFERS.next_multiple_of(128));
    assert!((0..TRANSFERS).all(|j| chosen[j] == pads[j][usize::from(bits[j])]));
    assert_eq!(
        HashSet::<_>::from_iter(pads.iter().flatten()).len(),
        2 * pads.len()
    );
}

/// A cheat passes only by guessing the owner's side in each column that it alters.
#[test]
fn a_choice_that_differs_between_columns_is_refused() {
    let (base, (_, x)) = (Base::new(), random_choices());
    let column_bytes = 16 * x.len();
    assert!(base.takes(&x, |_| ()));
    for i in 0..COLUMNS {
        let bit = rand::random_range(0..8 * column_bytes);
        assert_eq!(
            base.takes(&x, |u| u[i * column_bytes + bit / 8] ^= 1 << (bit % 8)),
            base.sides >> i & 1 == 0
        );
    }
    // Row i is altered in column i alone, which would give all of z in one request.
    assert!(!base.takes(&x, |u| {
        (0..COLUMNS).for_each(|i| u[i * column_bytes + i / 8] ^= 1 << (i % 8))
    }));
}

/// A cheat that knew the challenges first could alter a column in a way that h doesn't see.
#[test]
fn the_challenges_follow_from_the_columns() {
    let (base, (_, x)) = (Base::new(), random_choices());
    let mut request = base.reply.clone();
    extension::send_columns(&mut request, &base.both, &x);
    let unseen = extension::LinearHash::new(&base.offer, &request, x.len()).of(&[1, 0, 0, 0]);
    let alter = |u: &mut [u8]| {
        for column in u.as_chunks_mut::<16>().0.chunks_mut(x.len()) {
            column[0][0] ^= 1;
            column[3] = (u128::from_le_bytes(column[3]) ^ unseen).to_le_bytes();
        }
    };
    assert!(!base.takes(&x, alter));
}

#[test]
fn equal_rows_have_unequal_pads() {
    assert_ne!(
        extension::pad(&[0; 32], 1, 7),
        extension::pad(&[0; 32], 2, 7)
    );
    assert_ne!(
        extension::pad(&[0; 32], 1, 7),
        extension::pad(&[1; 32], 1, 7)
    );
}

/// The owner knows the challenges, and could otherwise test a guess at the profile against h(x).
#[test]
fn the_check_hides_the_choices() {
    let h = extension::LinearHash::new(&[0; 32], &[], 2);
    let [first, second] =
        [1, 2].map(|seed| extension::choices(&[seed; 32], 128, std::iter::repeat_n(1, 128)));
    assert!(first[0] == second[0] && h.of(&first) != h.of(&second));
}
