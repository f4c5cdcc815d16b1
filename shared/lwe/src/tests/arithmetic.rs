//! Each fast step, on each kernel, against the plain way of doing it.

use sigdb_lattice::Instructions;

use super::*;
use crate::inner::{MOST_PRODUCTS, ProductSum, Uniform};
use crate::pack::PackingKeys;

#[test]
fn the_longest_sum_of_products_is_exact_even_with_the_largest_coefficients() {
    // The first has both limbs at −2²⁶ or −2²⁵, as far from 0 as they go.
    let extreme = [(1u64 << 63).wrapping_sub(ONE << 26); DEGREE];
    let mut random = [0; DEGREE];
    Stream::fresh().ternary(&mut random);
    let alternating = std::array::from_fn(|k| [1, -1][k % 2]);
    for a in [extreme, inner::expand(None)] {
        for small in [[1; DEGREE], alternating, random] {
            let expected = schoolbook(&a, &small).map(|x| x.wrapping_mul(MOST_PRODUCTS as u64));
            for instructions in Kernel::available().into_iter().map(Instructions::of) {
                let (mut work, uniform) = (ProductSum::new(instructions), Uniform::new(&a));
                (0..MOST_PRODUCTS).for_each(|_| work.add_product(&uniform, &small));
                let mut sum = [0; DEGREE];
                work.drain_into(&mut sum);
                assert_eq!(sum, expected);
            }
        }
    }
}

#[test]
fn a_hint_is_the_sum_of_each_public_polynomial_times_its_block_conjugated() {
    let (bits, mut expected) = (2 * DEGREE + 100, [0u64; DEGREE]);
    let mut row = row(bits, 0.5);
    row[0] |= 1;
    for j in 0..3 {
        let block =
            std::array::from_fn(|k| (j * DEGREE + k < bits && bit(&row, j * DEGREE + k)).into());
        let conjugate = inner::conjugate(&block, i8::wrapping_neg);
        let product = schoolbook(&inner::expand(Some(j)), &conjugate);
        expected = std::array::from_fn(|k| expected[k].wrapping_add(product[k]));
    }
    for kernel in Kernel::available() {
        let mut hint = [0; DEGREE];
        hints_of(&[&row], kernel).read(0, &mut hint);
        assert_eq!(hint, expected, "{kernel}");
    }
}

#[test]
fn from_the_same_randomness_every_kernel_makes_the_same_pack() {
    let bits = 5_000;
    let asked = Asked::new(bits, &row(bits, 0.5));
    let rows = [0.0, 0.2, 1.0].map(|density| row(bits, density));
    let (rows, query) = (rows.each_ref().map(Vec::as_slice), &asked.query);
    let keys = &asked.bytes[..query.sizes.packing_key_bytes()];
    let keys = PackingKeys::read(query.sizes, &asked.nonce, keys).unwrap();
    let pack = |kernel: Kernel| {
        let (instructions, hints) = (Instructions::of(kernel), hints_of(&rows, kernel));
        let mut sealer = Sealer::new(query.sizes, &query.b_key_bar, instructions);
        sealer.stream = Stream::new(&[7; 32]);
        let bodies = crate::sums::inner_products(&query.b, &rows, instructions);
        let mut sealed = vec![Sealed::ZERO; rows.len()];
        for (index, sealed) in sealed.iter_mut().enumerate() {
            instructions.run(
                #[inline(always)]
                || {
                    let mut mask = [0; DEGREE];
                    hints.read(index, &mut mask);
                    let body = sealer.disguise(&mut mask, bodies[index]);
                    sealed.round_from(query.sizes, &mask, body);
                },
            );
        }
        let mut bytes = vec![0; query.sizes.pack_bytes()];
        keys.pack(&sealed, instructions, &mut bytes);
        bytes
    };
    let portable = pack("portable".parse().unwrap());
    for kernel in Kernel::available() {
        assert!(pack(kernel) == portable, "{kernel}");
    }
}

#[test]
fn numbers_of_every_width_are_read_as_they_were_written() {
    for width in 8..=MODULUS_BITS {
        let numbers: [u64; 64] = std::array::from_fn(|_| bits::round(rand::random(), width));
        let (mut bytes, mut read) = (vec![0; 8 * width as usize], [0; 64]);
        bits::write(numbers, width, &mut bytes);
        bits::read(&bytes, width, &mut read);
        assert_eq!(read, numbers);
        assert_eq!(bytes[0], (numbers[0] >> (64 - width)) as u8);
    }
}

/// The limits are those of the HomomorphicEncryption.org standard, for ternary secrets and 128 bits.
#[test]
fn each_modulus_is_large_enough_for_the_noise_and_small_enough_to_be_secure() {
    const { assert!(DEGREE == 2048 && MODULUS_BITS <= 54 && outer::DEGREE == 4096) };
    for bits in (0..=20).map(|power| 1 << power) {
        let sizes = Sizes::new(bits).unwrap();
        assert!(1 << sizes.sum_bits() > bits);
        let allowed = 1 << (24 + 2 * sizes.sum_bits())..1 << 109;
        assert!(allowed.contains(&sizes.outer().modulus()), "{bits}");
    }
}
