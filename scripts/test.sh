#!/usr/bin/env bash
# Installs whatever is missing, then runs every test. With arguments, only `cargo test` runs, with those.
# With --quick, only the short Rust tests that need no server and no package run, and nothing is installed.
# Debian starts the RabbitMQ, Redis, Prometheus and nginx that it installs. The tests don't use those.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

if [[ ${1:-} == --quick ]]; then
    need_rust
    targets=(--lib --bins)
    for file in tests/*.rs tests/*/main.rs shared/*/tests/*.rs shared/*/tests/*/main.rs; do
        name=$(basename "${file%/main.rs}" .rs)
        # The first needs servers, and the other two take minutes.
        [[ $name =~ ^(e2e|protocol|sums)$ ]] || targets+=(--test "$name")
    done
    exec cargo test --locked --workspace --no-fail-fast "${targets[@]}" "${@:2}"
fi

need_basics
need_python scripts/requirements.txt
need_packages bzip2 chromium ncbi-blast+ nginx-light openssl procps prometheus rabbitmq-server redis-server samtools tabix time xz-utils zip zstd
for feature in avx512ifma avx2; do
    grep -qw "$feature" /proc/cpuinfo 2>/dev/null ||
        echo "This processor has no $feature, so the ${feature#avx512} kernel is NOT tested here." >&2
done
tests=(cargo test --locked --workspace --features gmp --no-fail-fast)
# With the tests, so that the Python module is built on the same dependencies as they are.
cargo build --locked --workspace --features gmp --lib --tests
"${tests[@]}" --no-run
deploy/brokers.sh run "${tests[@]}" "$@"
(($#)) || SIGDB_TEST_PROFILE=debug deploy/brokers.sh run "$venv/bin/pytest" --quiet
