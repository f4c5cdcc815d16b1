#!/usr/bin/env bash
# Installs whatever is missing, then runs every test. Arguments go to `cargo test`.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

need_basics
cargo test --locked --workspace --features gmp --no-fail-fast "$@"
