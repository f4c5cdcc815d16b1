//! One multiplication modulo n² on each kernel, beside num-bigint's.

#![allow(missing_docs)]

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use crypto_bigint::BoxedUint;
use num_bigint::BigUint;
use sigdb_modmul::{Kernel, Ring};

/// Enough to fill the lanes, and few enough to stay in the cache.
const BATCH: usize = 256;

/// An odd number of exactly this many bits.
fn random(bits: usize) -> BoxedUint {
    BoxedUint::from_words((0..bits / 64).map(|_| rand::random::<u64>() | 1 << 63 | 1))
}

fn multiply(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("multiply");
    group.throughput(Throughput::Elements(BATCH as u64));
    for bits in [2048, 3072, 4096] {
        let n = random(bits);
        let values = Vec::from_iter((0..BATCH).map(|_| random(2 * bits)));

        for kernel in Kernel::available() {
            let ring = Ring::new(kernel, &n.to_odd().expect("n is odd"));
            let factors = ring.load(values.clone());
            let mut products = factors.clone();
            group.bench_function(BenchmarkId::new(kernel.name(), bits), |bencher| {
                bencher.iter(|| ring.mul_assign(products.iter_mut().zip(factors.iter())));
            });
        }

        let big = |value: &BoxedUint| BigUint::from_bytes_le(&value.to_le_bytes());
        let (square, factors) = (big(&n).pow(2), Vec::from_iter(values.iter().map(big)));
        let mut products = factors.clone();
        group.bench_function(BenchmarkId::new("num-bigint", bits), |bencher| {
            bencher.iter(|| {
                products
                    .iter_mut()
                    .zip(&factors)
                    .for_each(|(x, y)| *x = &*x * y % &square)
            });
        });
    }
}

criterion_group!(benches, multiply);
criterion_main!(benches);
