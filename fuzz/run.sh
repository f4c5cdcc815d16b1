#!/usr/bin/env bash
# Fuzzes each decoder with libFuzzer, for SECONDS each (300 by default).
#
#   fuzz/run.sh [SECONDS]
set -euo pipefail
cd "$(dirname "$0")"

command -v cargo-fuzz >/dev/null || cargo install --locked --debug cargo-fuzz
# The workspace's versions, with libFuzzer added.
cp ../Cargo.lock .

for target in query result database message; do
    mkdir -p "corpus/$target"
    if [[ -f seeds/$target ]]; then
        cp "seeds/$target" "corpus/$target/seed"
    else
        head -c -32 "../tests/fixtures/1/$target" >"corpus/$target/seed"
    fi
    # The decoders have no unsafe code for a sanitizer to watch, and this way stable Rust will do.
    RAYON_NUM_THREADS=1 cargo fuzz run --sanitizer none --codegen-units 16 "$target" -- -max_total_time="${1:-300}" -timeout=20
done
