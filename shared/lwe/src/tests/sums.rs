//! Decrypted sums against plain ones, and what is refused.

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::Checker;

/// Each query is asked of an empty row, a full one, its own bits twice, and then `others`.
fn check_sums(bits: usize, density: f64, others: &[f64], stored: bool) {
    let own = row(bits, density);
    let mut rows = vec![row(bits, 0.0), row(bits, 1.0), own.clone(), own.clone()];
    rows.extend(others.iter().map(|&density| row(bits, density)));
    let rows = Vec::from_iter(rows.iter().map(Vec::as_slice));

    let asked = Asked::new(bits, &own);
    let hints = stored.then(|| hints_of(&rows, Kernel::fastest()));
    let packs = packs(&asked.query, &rows, hints.as_ref()).unwrap();
    let sums = asked.key.decrypt(&asked.nonce, bits, &packs).unwrap();
    assert_eq!(sums.len(), rows.len().next_multiple_of(ROWS_PER_PACK));
    let expected = Vec::from_iter(rows.iter().map(|row| plain_sum(row, &own)));
    assert_eq!(sums[..rows.len()], expected, "{bits} bits");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, max_shrink_iters: 8, ..Default::default() })]

    #[test]
    fn sums_are_exact_at_the_edges_of_words_blocks_and_packs(
        bits in select(&[1, 63, 64, 65, 1023, 1025, 2047, 2048, 2049, 4096, 4097, 8193][..]),
        density in select(&[0.0, 0.18, 0.5, 1.0][..]),
        rows in select(&[4, 31, 32, 33, 255, 256, 257, 512, 513][..]),
        other in 0.0..1.0,
        stored: bool,
    ) {
        check_sums(bits, density, &vec![other; rows - 4], stored);
    }

    #[test]
    fn each_section_gets_its_own_sum_wherever_it_starts(
        bits in 4200..9000usize,
        cut in prop_oneof![select(&[1, 31, 32, 33, 64][..]), 1..65usize],
        rows in select(&[1, 127, 129][..]),
        stored: bool,
    ) {
        let (own, sections) = (row(bits, 0.5), [0..cut, cut..bits.div_ceil(64)]);
        let rows = Vec::from_iter((0..rows).map(|_| row(bits, 0.5)));
        let rows = Vec::from_iter(rows.iter().map(Vec::as_slice));
        let Asked { key, nonce, query, .. } = Asked::new(bits, &own);
        let hints = stored.then(|| Hints::of_sections(&rows, &sections, Kernel::fastest()));
        let packs = query.section_sums(&rows, &sections, hints.as_ref(), false, &|_| true).unwrap();

        let plain = |row: &&[u64]| sections.clone().map(|words| plain_sum(&row[words.clone()], &own[words]));
        let expected = Vec::from_iter(rows.iter().flat_map(plain));
        prop_assert_eq!(&key.decrypt(&nonce, bits, &packs).unwrap()[..expected.len()], expected);
    }
}

/// A full query and a full row have the largest sum: t − 1 on one side of each edge, t/2 on the other.
#[test]
fn the_largest_sum_is_exact_on_both_sides_of_every_change_of_modulus() {
    for power in 1..=20 {
        check_sums((1 << power) - 1, 1.0, &[0.5], true);
        check_sums(1 << power, 1.0, &[0.5], false);
    }
}

#[test]
fn sums_are_exact_where_a_hint_takes_a_second_round_of_products() {
    let edge = crate::inner::MOST_PRODUCTS * DEGREE;
    for bits in [edge, edge + 1] {
        check_sums(bits, 0.5, &[0.18], true);
    }
}

#[test]
fn a_coefficient_that_is_not_below_its_own_prime_is_refused_whole_or_in_pieces() {
    for bits in [100, 1 << 17] {
        let asked = Asked::new(bits, &row(bits, 0.5));
        let (nonce, sizes) = (asked.nonce, asked.sizes);
        let (primes, end) = (sizes.outer().primes(), sizes.packing_key_bytes());
        let verdict = |at: usize, value: u32| {
            let mut bytes = asked.bytes.clone();
            bytes[at..at + 4].copy_from_slice(&value.to_le_bytes());
            let whole = EncryptedBits::check(&nonce, &bytes, bits, Kernel::fastest()).map(drop);
            let (mut checker, mut pieces) = (Checker::new(sizes), bytes.chunks(7_004));
            assert_eq!(pieces.try_for_each(|piece| checker.update(piece)), whole);
            whole
        };
        for (at, prime) in [(0, 0), (outer::BYTES, 1), (end - 4, primes.len() - 1)] {
            assert_eq!(verdict(at, primes[prime].value - 1), Ok(()));
            assert_eq!(verdict(at, primes[prime].value), Err(Error::Range));
        }
        assert_eq!(verdict(end, u32::MAX), Ok(()));
    }
}

#[test]
fn wrong_lengths_rows_and_hints_are_refused() {
    let asked = Asked::new(100, &[0, 0]);
    let (nonce, query) = (asked.nonce, &asked.query);
    for bits in [0, (1 << 20) + 1] {
        assert_eq!(Sizes::new(bits), Err(Error::Length));
    }
    for (bytes, bits) in [(&asked.bytes[1..], 100), (&asked.bytes, 2049)] {
        let checked = EncryptedBits::check(&nonce, bytes, bits, Kernel::fastest());
        assert_eq!(checked.err(), Some(Error::Length));
    }
    assert_eq!(asked.key.decrypt(&nonce, 100, &[0; 9]), Err(Error::Length));

    assert_eq!(packs(query, &[&[0, 0], &[0]], None), Err(Error::Row(1)));
    assert_eq!(packs(query, &[&[0, 1 << 36]], None), Err(Error::Row(0)));
    let none = hints_of(&[], Kernel::fastest());
    assert_eq!(packs(query, &[&[0, 0]], Some(&none)), Err(Error::Hints));
    assert_eq!(Hints::from_bytes(vec![0; Hints::BYTES + 1]), None);
    let stopped = query.section_sums(&[&[0, 0]], slice::from_ref(&(0..2)), None, false, &|_| {
        false
    });
    assert_eq!(stopped, Err(Error::Stopped));
}
