#!/usr/bin/env bash
# Installs whatever is missing, builds sigdb, and runs one benchmark.
#
#   benches/run.sh [search|kernels|large|services|crowd|plate|schemes|entry|million|indexing|reading|module|accuracy|threshold] [--help]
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
if [[ $benchmark == threshold && ! -x target/profile_dists/bin/profile_dists ]]; then
    # It fixes the versions of its libraries, so it gets an environment of its own.
    python3 -m venv target/profile_dists
    target/profile_dists/bin/pip install --quiet profile_dists==1.0.10 'pyarrow<20'
fi
cargo build --locked --release --features gmp --bins --examples
[[ $benchmark != kernels ]] || exec target/release/examples/kernels
exec "$venv/bin/python" "benches/$benchmark.py" "$@"
