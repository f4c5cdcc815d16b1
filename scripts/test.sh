#!/usr/bin/env bash
# Installs whatever is missing, then runs every test. With arguments, only `cargo test` runs, with those.
# With --quick, only the short Rust tests that need no server and no package run, and nothing is installed.
# Debian starts the RabbitMQ, Redis, Prometheus and nginx that it installs. The tests don't use those.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

if [[ ${1:-} == --quick ]]; then
    need_rust
    targets=(--lib)
    # Cargo would take a pattern that matches no file to mean every test.
    shopt -s nullglob
    for file in tests/*.rs tests/*/main.rs shared/*/tests/*.rs shared/*/tests/*/main.rs; do
        name=$(basename "${file%/main.rs}" .rs)
        # The first needs servers, and the other two take minutes.
        [[ $name =~ ^(e2e|protocol|sums)$ ]] || targets+=(--test "$name")
    done
    exec cargo test --locked --workspace --no-fail-fast "${targets[@]}" "${@:2}"
fi

source scripts/parts.sh

install_peers() {
    need_basics
    need_packages bzip2 chromium ncbi-blast+ nginx-light openssl procps prometheus rabbitmq-server redis-server samtools tabix time xz-utils zip zstd
    need_python scripts/requirements.txt
}

need_compilers
all=(--locked --workspace --features gmp)
# With the tests, so that the Python module is built on the same dependencies as they are.
part_beside building cargo build "${all[@]}" --lib --tests --examples
part "installing peers" install_peers
need_parts

for feature in avx512ifma avx2; do
    grep -qw "$feature" /proc/cpuinfo 2>/dev/null ||
        echo "This processor has no $feature, so the ${feature#avx512} kernel is NOT tested here." >&2
done
# Many tests spend their time waiting for a server.
export RUST_TEST_THREADS=${RUST_TEST_THREADS:-$((2 * $(nproc)))}
# sourmash is started dozens of times. Each would compile SciPy again, and start threads that only spin.
unset PYTHONDONTWRITEBYTECODE
export OPENBLAS_NUM_THREADS=1
export SIGDB_TEST_PROFILE=debug
(($#)) || part_beside pytest deploy/brokers.sh run "$venv/bin/pytest" --quiet
part "cargo test" deploy/brokers.sh run cargo test "${all[@]}" --no-fail-fast "$@"
