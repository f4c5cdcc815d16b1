#!/usr/bin/env bash
# Installs whatever is missing, then runs every test. Arguments go to `cargo test`.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

need_basics
need_packages openssl procps rabbitmq-server redis-server
grep -qw avx512ifma /proc/cpuinfo 2>/dev/null ||
    echo "This processor has no AVX-512 IFMA, so the ifma kernel is NOT tested here." >&2
tests=(cargo test --locked --workspace --features gmp --no-fail-fast)
"${tests[@]}" --no-run
deploy/brokers.sh run "${tests[@]}" "$@"
