#!/usr/bin/env bash
# Installs whatever is missing, builds sigdb, and runs one benchmark.
#
#   benches/run.sh [search|kernels|large|services|crowd|plate|schemes|entry|million|indexing|reading|module|accuracy] [--help]
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

benchmark=search
if [[ ${1:--} != -* ]]; then
    benchmark=$1
    shift
fi

need_basics
need_packages fastani mash mummer ncbi-blast+ procps rabbitmq-server redis-server time zip zstd
need_python benches/requirements.txt
if [[ $benchmark == accuracy && ! -x target/ska/bin/ska ]]; then
    cargo install --quiet --locked --root target/ska ska@0.5.1
fi
cargo build --locked --release --features gmp --bins --examples
[[ $benchmark != kernels ]] || exec target/release/examples/kernels
exec "$venv/bin/python" "benches/$benchmark.py" "$@"
