#!/usr/bin/env bash
# Fuzzes each decoder with libFuzzer, for SECONDS each (300 by default).
#
#   fuzz/run.sh [SECONDS]
set -euo pipefail
cd "$(dirname "$0")"

command -v cargo-fuzz >/dev/null || cargo install --locked --debug cargo-fuzz

fixtures=../tests/fixtures
mkdir -p corpus/{query,long_query,result,database,message}
cp seeds/message corpus/message/seed
cp seeds/database corpus/database/seed
LC_ALL=C sed 's/"sequences":null/&,"hints":"00000000000000000000000000000000"/' seeds/database >corpus/database/hints
head -c -32 $fixtures/1/query >corpus/query/seed
head -c -32 $fixtures/1/result >corpus/result/seed
head -c -32 $fixtures/1-lwe/result >corpus/result/lwe
head -c -32 $fixtures/locks-3/result >corpus/result/locks
# The header, and whole coefficients of the first packing key.
header=$(od -An -tu4 --endian=big -j8 -N4 $fixtures/1-lwe/query)
head -c $((12 + header + 64)) $fixtures/1-lwe/query >corpus/long_query/seed

for target in query long_query result database message threshold record gated_database; do
    # The decoders have no unsafe code for a sanitizer to watch, and this way stable Rust will do.
    RAYON_NUM_THREADS=1 cargo fuzz run --features libfuzzer --sanitizer none --codegen-units 16 "$target" \
        -- -max_total_time="${1:-300}" -timeout=20
done
