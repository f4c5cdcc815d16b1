//! The noise that is measured, against the budget in docs/protocol.md. All is in units of Δ.

use super::*;

/// The flood, and the roundings of β and of c₀, are each uniform within so much of 0.
const BOUNDED: [f64; 3] = [1.0 / 8.0, 1.0 / 16.0, 1.0 / 128.0];

/// The variance of the rest: from rounding H, from the packing keys' errors, and from rounding c₁.
fn unbounded_variance(sizes: Sizes) -> f64 {
    let share = |bits: u32| f64::from(sizes.sum_bits() as i32 - bits as i32).exp2();
    let rounding = |degree: f64, bits| degree * (2.0 / 3.0) * share(bits).powi(2) / 12.0;
    let t = f64::from(sizes.sum_bits()).exp2();
    let product = t / share(sizes.mask_bits()) * t / sizes.outer().modulus() as f64;
    let packing = 128.0 * 4096.0 * 10.5 * product.powi(2) / 12.0;
    rounding(2048.0, sizes.mask_bits()) + packing + rounding(4096.0, sizes.c1_bits())
}

/// Chernoff's bound on noise of over a half either way. Each term of the unbounded part has tails no
/// heavier than a Gaussian's of its variance, as near as matters.
#[test]
fn by_the_budget_a_row_fails_with_a_chance_below_two_to_the_minus_100() {
    for power in 0..=20 {
        let variance = unbounded_variance(Sizes::new(1 << power).unwrap());
        let log_bound = |lambda: f64| {
            let uniform = BOUNDED.map(|half| ((lambda * half).sinh() / (lambda * half)).ln());
            uniform.iter().sum::<f64>() + lambda * lambda * variance / 2.0 - lambda / 2.0
        };
        let least = (1..1000)
            .map(|lambda| log_bound(lambda.into()))
            .fold(0.0, f64::min);
        assert!(1.0 + least / 2f64.ln() < -100.0, "2^{power}: {least}");
    }
}

/// The middle size has the least room in Q.
#[test]
fn the_noise_in_decrypting_is_what_the_budget_says() {
    for bits in [1 << 14, (1 << 17) - 1, 1 << 20] {
        let (full, count) = (row(bits, 1.0), 8 * ROWS_PER_PACK);
        let asked = Asked::new(bits, &full);
        let (sizes, hint) = (asked.sizes, hints_of(&[&full], Kernel::fastest()));
        let hints = Hints::from_bytes(hint.as_bytes().repeat(count));
        let packs = packs(&asked.query, &vec![&full[..]; count], hints.as_ref()).unwrap();

        let z = asked.key.outer_secret(&asked.nonce, sizes);
        let packs = packs.chunks(sizes.pack_bytes());
        let phases = packs.flat_map(|pack| crate::key::phases(sizes, &z, pack));
        let shift = 64 - sizes.sum_bits();
        let noise = |phase: u64| {
            phase.wrapping_sub((bits as u64) << shift) as i64 as f64 / f64::from(shift).exp2()
        };
        let noise = Vec::from_iter(phases.map(noise));

        let bounded: f64 = BOUNDED.iter().map(|half| half * half / 3.0).sum();
        let expected = (bounded + unbounded_variance(sizes)).sqrt();
        let measured = deviation(&noise);
        let largest = noise.iter().fold(0.0, |a, b| b.abs().max(a));
        println!(
            "{bits} bits: deviation {measured:.4} of {expected:.4} expected; largest {largest:.3}"
        );
        assert!((0.92..1.08).contains(&(measured / expected)) && largest < 0.4);
    }
}

/// What the flood must hide is all of the phase but the sum and the flood itself.
#[test]
fn the_flood_is_uniform_and_far_above_the_noise_that_depends_on_a_row() {
    for (bits, margin) in [(1 << 14, 26), (100_000, 22), (1 << 20, 17)] {
        let asked = Asked::new(bits, &row(bits, 0.0));
        let (query, s) = (&asked.query, asked.key.inner_secret(&asked.nonce));
        let s_bar = inner::conjugate(&s, i8::wrapping_neg);
        let noise = |mask: &Polynomial, body: u64| {
            let terms = (0..DEGREE).map(|k| mask[k].wrapping_mul(s_bar[k] as u64));
            difference(body, terms.fold(0, u64::wrapping_add))
        };
        let mut sealer = Sealer::new(query.sizes, &query.b_key_bar, query.instructions);
        let flood = f64::from(MODULUS_BITS - query.sizes.sum_bits() - 3).exp2();

        let full = row(bits, 1.0);
        let hint = crate::hint::hint(whole(&full), &mut sealer.work);
        let body = crate::sums::inner_products(&query.b, &[&full], query.instructions)[0];
        let expected = (10.5 * (bits as f64 + 2.0 * 2048.0 * 2.0 / 3.0)).sqrt();
        assert!(noise(&hint, body).abs() < 7.0 * expected);
        assert!(expected * f64::from(margin).exp2() < flood, "{bits}");

        let mut quarters = [0; 4];
        for _ in 0..2_000 {
            let mut mask = hint;
            let body = sealer.disguise(&mut mask, body);
            let share = noise(&mask, body) / flood;
            assert!(share.abs() < 1.001);
            quarters[((share + 1.0) * 2.0).clamp(0.0, 3.0) as usize] += 1;
        }
        let even = quarters.iter().all(|count| (370..630).contains(count));
        assert!(even, "{quarters:?}");
    }
}
