//! Tags and polynomials against their definitions, and the noise against its budget.

use std::collections::HashSet;

use sigdb_lattice::Stream;

use super::*;
use crate::ring::{self, DEGREE, Factor, Polynomial};
use crate::tag::{LANES, PRIME};

/// The product, by its definition.
fn schoolbook(f: &Polynomial, g: &Polynomial) -> Polynomial {
    let mut product = [0u32; DEGREE];
    for (i, j) in (0..DEGREE).flat_map(|i| (0..DEGREE).map(move |j| (i, j))) {
        let (term, sum) = (f[i].wrapping_mul(g[j]), &mut product[(i + j) % DEGREE]);
        *sum = sum.wrapping_add(if i + j < DEGREE {
            term
        } else {
            term.wrapping_neg()
        });
    }
    product
}

fn variance(values: &[i32]) -> f64 {
    values
        .iter()
        .map(|&value| f64::from(value).powi(2))
        .sum::<f64>()
        / values.len() as f64
}

#[test]
fn a_noisy_product_is_the_product_and_an_error() {
    let mut stream = Stream::fresh();
    let (uniform, secret) = (
        ring::for_block(3),
        ring::widened(&ring::ternary(&mut stream)),
    );
    let (noisy, exact) = (
        ring::noisy_product(&uniform, &ring::Transformed::of(&secret), &mut stream),
        schoolbook(&uniform, &secret),
    );
    let errors = Vec::from_iter((0..DEGREE).map(|k| noisy[k].wrapping_sub(exact[k]) as i32));
    assert!(errors.iter().all(|error| error.abs() <= 21));
    assert!((8.5..12.5).contains(&variance(&errors)));
    assert_eq!(Factor::new(&uniform).times(|i| secret[i]), exact[..LANES]);
}

#[test]
fn the_prime_is_prime() {
    assert!((2..PRIME).all(|divisor| !PRIME.is_multiple_of(divisor)));
}

#[test]
fn every_lane_comes_back_from_being_scaled() {
    for lane in 0..PRIME {
        let tag = Tag::reduced([lane; LANES]);
        assert_eq!(Tag::rounded(tag.scaled()), tag);
        assert_eq!(Tag::from_bytes(&tag.to_bytes()), tag);
        let exact = f64::from(lane) * 2f64.powi(32) / f64::from(PRIME);
        assert!((f64::from(tag.scaled()[0]) - exact).abs() <= 0.5);
    }
}

#[test]
fn a_tag_has_one_form_however_it_is_made() {
    let (zero, top) = (Tag::default(), Tag::reduced([PRIME - 1; LANES]));
    assert_eq!(Tag::rounded([u32::MAX; LANES]), zero);
    assert_eq!([-zero, top - top, top + -top], [zero; 3]);
    assert_eq!(Tag::from_bytes(&[0xff; 16]), Tag::reduced([65_535; LANES]));
}

#[test]
fn a_leaf_takes_all_64_bits_of_each_lane() {
    let mut bytes = [0; 64];
    bytes[63] = 0x80;
    assert_eq!(
        Tag::uniform(&bytes).lanes(),
        [0, 0, 0, 0, 0, 0, 0, ((1u64 << 63) % 65_521) as u32]
    );
}

#[test]
fn each_lane_near_a_boundary_is_tried_both_ways() {
    // Rounding steps from 0 to 1 at 32,776, and from t − 1 to 0 as far below q.
    let lanes = [
        0,
        32_775,
        32_785,
        32_786,
        32_765,
        32_775u32.wrapping_neg(),
        65_551,
        0,
    ];
    let tags = Vec::from_iter(Tag::candidates(lanes, 10));
    let tried =
        |lane: usize| HashSet::<_>::from_iter(tags.iter().map(|tag| tag.lanes()[lane])).len();
    assert_eq!([0, 1, 2, 3, 4, 5, 6].map(tried), [1, 2, 2, 1, 1, 2, 1]);
    assert_eq!((tags.len(), HashSet::<_>::from_iter(&tags).len()), (8, 8));
}

#[test]
fn the_noise_is_what_the_budget_says() {
    for (shape, entries) in [
        (table_shape(), 400),
        (Shape::counted(3_002, 150).unwrap(), 200),
    ] {
        let database = Database::new(shape, (0..entries).map(|_| profile(shape)).collect());
        let halfway = Halfway::new(shape, &profile(shape));
        let (sums, (locker, opener)) = (
            halfway.sums(Count::Differences, &database),
            halfway.finish(|_| ()),
        );
        let noise = |entry: usize| {
            let beta = cheating::beta(&locker, &database, Count::Differences, entry);
            let (product, tags) = (
                opener.product(Count::Differences, &database.commitments[entry]),
                sums[entry].scaled(),
            );
            (0..LANES).map(move |k| beta[k].wrapping_sub(product[k]).wrapping_sub(tags[k]) as i32)
        };
        let noise = Vec::from_iter((0..entries).flat_map(noise));
        let (measured, budget) = (variance(&noise), shape.variance() as f64);
        println!(
            "{} buckets: variance {measured:.0}, budget {budget}",
            shape.buckets
        );
        assert!((0.75..1.25).contains(&(measured / budget)));
        assert!(
            noise
                .iter()
                .all(|noise| noise.unsigned_abs() < shape.doubt())
        );
        assert_eq!((f64::from(shape.doubt()) / budget.sqrt()).round(), 7.0);
    }
}
