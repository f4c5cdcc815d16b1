#!/usr/bin/env bash
# Runs every formatter and linter, with warnings as errors.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh
source scripts/parts.sh

install_linters() {
    need_packages shellcheck
    need_python tests/requirements.txt scripts/requirements.txt
    need_cargo_deny
}

clippy() {
    cargo clippy --locked "$@" -- -D warnings
}

querier_needs_no_servers() {
    local crates
    crates=$(cargo tree --locked --no-default-features --features cli --edges normal,build --prefix none)
    if grep -E '^(lapin|redis|object_store) ' <<<"$crates"; then
        echo "A querier's build must not need the crates above." >&2
        return 1
    fi
}

# A crate with `test = false` builds no program for its unit tests, so any would go unrun.
no_unit_test_is_left_out() {
    local manifests
    mapfile -t manifests < <(grep -l '^test = false' {shared,services}/*/Cargo.toml)
    ! grep -rE '#\[(tokio::)?test' "${manifests[@]/%Cargo.toml/src}"
}

check_shell() {
    git ls-files -z '*.sh' .ci/run | xargs -0 shellcheck --external-sources
}

# Nothing is linked here, so libFuzzer needn't be compiled.
export CUSTOM_LIBFUZZER_PATH=$PWD/target/libunused.a

need_compilers
part_beside "installing linters" install_linters
part rustfmt cargo fmt --all --check
part "clippy, with every feature" clippy --workspace --all-targets --all-features
part "clippy, with the default features" clippy --workspace --all-targets
part "clippy, on tests with cli alone" clippy --all-targets --no-default-features --features cli
part "clippy, on tests without features" clippy -p sigdb -p sigdb-modmul --all-targets --no-default-features
# With the tests, their dependencies would switch the features of the crates below on again.
part "clippy, on a querier's build" clippy --no-default-features --features cli
part "a querier's dependencies" querier_needs_no_servers
part rustdoc env RUSTDOCFLAGS='-D warnings' cargo doc --locked --workspace --no-deps --quiet
part "cargo package" cargo package --locked --workspace --no-verify --allow-dirty --quiet
await_parts

part "licences and bans" target/cargo-deny/bin/cargo-deny --locked check licenses bans
part "unit tests that are never built" no_unit_test_is_left_out
part circles "$venv/bin/python" scripts/circles.py
part "ruff check" "$venv/bin/ruff" check
part "ruff format" "$venv/bin/ruff" format --check
part mypy "$venv/bin/mypy"
part shellcheck check_shell
