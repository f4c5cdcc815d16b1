#!/usr/bin/env bash
# Installs whatever is missing, then runs every test. With arguments, only `cargo test` runs, with those.
# Debian starts the RabbitMQ, Redis and Prometheus that it installs. The tests don't use those.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

need_basics
need_packages bzip2 chromium ncbi-blast+ openssl procps prometheus rabbitmq-server redis-server tabix time xz-utils zstd
for feature in avx512ifma avx2; do
    grep -qw "$feature" /proc/cpuinfo 2>/dev/null ||
        echo "This processor has no $feature, so the ${feature#avx512} kernel is NOT tested here." >&2
done
tests=(cargo test --locked --workspace --features gmp --no-fail-fast)
"${tests[@]}" --no-run
deploy/brokers.sh run "${tests[@]}" "$@"
(($#)) || SIGDB_TEST_PROFILE=debug deploy/brokers.sh run "$venv/bin/pytest" --quiet
