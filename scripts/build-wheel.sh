#!/usr/bin/env bash
# Builds the Python wheel for this kind of machine into dist/. It needs Rust, a C compiler and Python
# 3.10 or later, and installs its other tools under target/.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

need_rust
need_python python/requirements.txt
PATH=$PWD/$venv/bin:$PATH
# Zig links against glibc 2.17 in place of this machine's, so that the wheel runs on old clusters too.
portable=()
[[ $(uname) != Linux ]] || portable=(--zig --compatibility manylinux2014)
maturin build --release --out dist ${portable[@]+"${portable[@]}"}
