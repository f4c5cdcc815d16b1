//! One multiplication modulo n² on each kernel, beside GMP's `mpz_mul` and `mpz_mod`, on one core.

use std::time::{Duration, Instant};

use crypto_bigint::BoxedUint;
use rug::{Assign, Integer, integer::Order};
use sigdb_modmul::{Kernel, Ring};

/// Enough to fill the lanes, and few enough to stay in the cache.
const BATCH: usize = 256;

/// An odd number of exactly this many bits.
fn random(bits: usize) -> BoxedUint {
    BoxedUint::from_words((0..bits / 64).map(|_| rand::random::<u64>() | 1 << 63 | 1))
}

/// The median nanoseconds of `work` over a third of a second, divided by `items`.
fn nanoseconds(items: usize, mut work: impl FnMut()) -> f64 {
    let (mut times, started) = (Vec::new(), Instant::now());
    while started.elapsed() < Duration::from_millis(333) {
        let start = Instant::now();
        work();
        times.push(start.elapsed());
    }
    times.sort();
    times[times.len() / 2].as_nanos() as f64 / items as f64
}

fn gmp(n: &BoxedUint, values: &[BoxedUint]) -> f64 {
    let integer = |value: &BoxedUint| Integer::from_digits(value.as_words(), Order::Lsf);
    let square = integer(n).square();
    let factors = Vec::from_iter(values.iter().map(|value| integer(value) % &square));
    let (mut products, mut wide) = (factors.clone(), Integer::new());
    nanoseconds(BATCH, || {
        for (product, factor) in products.iter_mut().zip(&factors) {
            wide.assign(&*product * factor);
            product.assign(&wide % &square);
        }
    })
}

fn main() {
    println!(
        "| key | kernel | µs | times GMP | share of the IFMA issue rate |\n|---|---|---|---|---|"
    );
    for bits in [2048, 3072, 4096] {
        let n = random(bits);
        let values = Vec::from_iter((0..BATCH).map(|_| random(2 * bits)));
        let peer = gmp(&n, &values);
        println!(
            "| {bits} | GMP's multiply and reduce | {:.2} | 1.0 | |",
            peer / 1e3
        );

        for kernel in Kernel::available() {
            let ring = Ring::new(kernel, &n.to_odd().expect("n is odd"));
            let factors = ring.load(values.clone());
            let mut products = factors.clone();
            let ours = nanoseconds(BATCH, || {
                ring.mul_assign(products.iter_mut().zip(factors.iter()))
            });
            // Eight lanes share each instruction.
            let share = kernel.issue_bare(bits as u32, 1).then(|| {
                let floor = nanoseconds(8 * 32, || assert!(kernel.issue_bare(bits as u32, 32)));
                format!("{:.0}%", 100.0 * floor / ours)
            });
            println!(
                "| {bits} | `{kernel}` | {:.2} | {:.1} | {} |",
                ours / 1e3,
                peer / ours,
                share.unwrap_or_default()
            );
        }
    }
}
