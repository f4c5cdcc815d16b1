#!/usr/bin/env bash
# Runs every formatter and linter, with warnings as errors.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

need_basics
need_packages shellcheck
need_python scripts/requirements.txt
need_cargo_deny

"$venv/bin/python" scripts/circles.py
cargo fmt --all --check
rustfmt --check --edition 2024 fuzz/targets/*.rs
cargo clippy --locked --workspace --all-targets -- -D warnings
cargo clippy --locked --workspace --all-targets --all-features -- -D warnings
cargo clippy --locked --all-targets --no-default-features -- -D warnings
cargo clippy --locked --all-targets --no-default-features --features cli -- -D warnings
cp Cargo.lock fuzz/
cargo clippy --manifest-path fuzz/Cargo.toml --target-dir target -- -D warnings
RUSTDOCFLAGS='-D warnings' cargo doc --locked --workspace --no-deps --quiet
cargo deny --locked check licenses bans
cargo package --locked --workspace --no-verify --allow-dirty --quiet

querier=$(cargo tree --locked --no-default-features --features cli --edges normal,build --prefix none)
if grep -E '^(lapin|redis|object_store) ' <<<"$querier"; then
    echo "A querier's build must not need the crates above." >&2
    exit 1
fi

"$venv/bin/ruff" check
"$venv/bin/ruff" format --check
"$venv/bin/mypy"
git ls-files -z '*.sh' .ci/run | xargs -0 shellcheck --external-sources
