//! What a querier gets by sending whatever it likes. It may learn log₂ t + 3 bits of each row.

use super::*;
use crate::hint::hint;
use crate::pack::place_of;

const BITS: usize = 2047;
/// log₂ t, for so many bits.
const WIDTH: u32 = 11;

/// A query with no secret, no errors and a public key of zero. `b` gives each bit's coefficient, and
/// `first_key` the constant coefficient of the first packing key's c₀. All the rest of those is 0.
fn forged(b: impl Fn(usize) -> u64, first_key: u128) -> EncryptedBits {
    let sizes = Sizes::new(BITS).unwrap();
    let mut bytes = vec![0; sizes.query_bytes()];
    let primes = sizes.outer().primes();
    for (prime, bytes) in primes.iter().zip(bytes.chunks_mut(outer::BYTES)) {
        let residue = (first_key % u128::from(prime.value)) as u32;
        bytes[..4].copy_from_slice(&residue.to_le_bytes());
    }
    let block = &mut bytes[sizes.query_bytes() - inner::BYTES..];
    bits::write((0..DEGREE).map(b), MODULUS_BITS, block);
    EncryptedBits::check(&[0; 32], &bytes, BITS, Kernel::fastest()).unwrap()
}

/// Each row's coefficient of c₀, which is all that a pack holds besides a function of the masks.
fn answers(query: &EncryptedBits, rows: &[Vec<u64>]) -> Vec<u64> {
    let rows = Vec::from_iter(rows.iter().map(Vec::as_slice));
    let (pack, sizes) = (packs(query, &rows, None).unwrap(), query.sizes);
    let mut c0 = vec![0; ROWS_PER_PACK];
    bits::read(&pack[sizes.c1_bytes()..], sizes.c0_bits(), &mut c0);
    c0
}

/// Slot i holds 2^(−1 − i), so that an exact β would spell out the row's first 53 bits.
fn powers_of_two(slot: usize) -> u64 {
    (1u64 << 63).checked_shr(slot as u32).unwrap_or(0)
}

/// How often bit `index` from the top is the same in two lists of fractions.
fn agreement(a: &[u64], b: &[u64], index: u32) -> f64 {
    let same = |&(a, b): &(&u64, &u64)| (a ^ b) >> (63 - index) & 1 == 0;
    a.iter().zip(b).filter(same).count() as f64 / a.len() as f64
}

/// Six standard deviations around a coin toss, for a pack's rows.
const CHANCE: std::ops::Range<f64> = 0.31..0.69;

#[test]
fn powers_of_two_read_the_top_of_a_row_and_no_more_than_the_bound() {
    let rows = Vec::from_iter((0..ROWS_PER_PACK).map(|_| row(BITS, 0.5)));
    let truth = Vec::from_iter(rows.iter().map(|row| row[0].reverse_bits()));
    let answers = answers(&forged(powers_of_two, 0), &rows);

    assert!((0..WIDTH - 3).all(|index| agreement(&answers, &truth, index) > 0.9));
    assert!(answers.iter().all(|answer| answer << (WIDTH + 3) == 0));
    assert!((WIDTH + 2..53).all(|index| CHANCE.contains(&agreement(&answers, &truth, index))));
}

/// Under Paillier's packing this reads 2,000 slots. Here the cheat does better than to know the
/// neighbours: it gets every sealed ciphertext whole, and has chosen the neighbours to be empty or full.
#[test]
fn known_neighbours_add_nothing_to_what_is_read_of_a_row() {
    let (query, target) = (forged(powers_of_two, 0), row(BITS, 0.5));
    let (truth, step) = (target[0].reverse_bits(), 1 << (64 - WIDTH - 3));
    for density in [0.0, 1.0] {
        let (known, mut seen) = (row(BITS, density), std::collections::BTreeSet::new());
        for _ in 0..100 {
            let sealed = sealed(&query, &[&known, &target, &known]);
            seen.insert(sealed[1].body.wrapping_sub(bits::round(truth, WIDTH + 3)) as i64 / step);
            assert_eq!(sealed[1].body % step as u64, 0);
            let neighbour = sealed[0].body.wrapping_add(step as u64) / step as u64;
            assert_eq!(neighbour / 3, 0);
        }
        // The rounded truth, give or take the flood, whatever the neighbours are.
        assert!(seen.len() > 1, "{seen:?}");
        assert!(seen.iter().all(|off| off.abs() <= 1), "{seen:?}");
    }
}

/// A hint gives its row away, and such a key copies a coefficient of the mask into c₀.
#[test]
fn a_packing_key_that_reads_the_mask_finds_nothing_of_the_hint() {
    let rows = Vec::from_iter((0..ROWS_PER_PACK).map(|_| row(BITS, 0.5)));
    let sizes = Sizes::new(BITS).unwrap();
    let query = forged(|_| 0, sizes.outer().modulus() >> sizes.mask_bits());
    let read = Vec::from_iter(answers(&query, &rows).into_iter().map(u64::wrapping_neg));

    let mut work = inner::ProductSum::new(query.instructions);
    let coefficient = |row: &Vec<u64>| hint(whole(row), &mut work)[place_of(0)];
    let hints = Vec::from_iter(rows.iter().map(coefficient));
    let zeros = vec![0; ROWS_PER_PACK];
    for index in 0..WIDTH {
        assert!(CHANCE.contains(&agreement(&read, &hints, index)));
        assert!(CHANCE.contains(&agreement(&read, &zeros, index)));
    }
}

/// With a public key of zero, re-randomising must still hide the hint, here that of an empty row.
#[test]
fn a_public_key_of_zero_leaves_the_mask_uniform() {
    let query = forged(|_| 0, 0);
    let mask = sealed(&query, &[&row(BITS, 0.0)])[0].mask;
    let half = f64::from(query.sizes.mask_bits() - 1).exp2();
    let spread = deviation(&mask.map(|x| f64::from(x) / half));
    assert!((0.53..0.62).contains(&spread), "{spread}");
}

#[test]
fn a_masked_sum_shows_nothing_above_the_bits_that_its_rows_count_takes() {
    // The row has 5 set bits, so its sums take 3 of the 10 that the query's size allows.
    let (asked, mut row) = (Asked::new(1_000, &[0b1011; 16]), [0; 16]);
    row[0] = 0b11111;
    let (rows, words) = ([&row[..]; 8 * ROWS_PER_PACK], 0..16);
    let packs = asked
        .query
        .section_sums(&rows, slice::from_ref(&words), None, true, &|_| true);
    let numbers = asked
        .key
        .decrypt(&asked.nonce, 1_000, &packs.unwrap())
        .unwrap();
    assert!(numbers.iter().all(|&number| crate::unmask(number, 5) == 3));
    let masks = std::collections::HashSet::<_>::from_iter(numbers.iter().map(|number| number >> 3));
    assert!(masks.len() > 125, "{}", masks.len());
}
