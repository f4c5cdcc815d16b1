#!/usr/bin/env bash
# Uses the last commit as a user would, from outside the checkout: the command, the Python package,
# then the library. The first two are release builds, and share their compiled dependencies.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export CARGO_TARGET_DIR=$repository/target/outside

cargo install --quiet --locked --git "file://$repository" --root . sigdb
bin/sigdb demo | grep 'NC_011333.1'
cp "$repository/services/cli/demo/excerpts.fasta" .
head -n 60 excerpts.fasta >query.fasta
bin/sigdb search query.fasta --db excerpts.fasta --top 1 | grep '^\* E.coli_536'

python3 -m venv venv
venv/bin/pip install --quiet "git+file://$repository"
env -i venv/bin/sigdb demo | grep 'NC_011333.1'
env -i venv/bin/python -c 'import sigdb; print(sigdb.search("query.fasta", db="excerpts.fasta")[0])' |
    grep "entry='E.coli_536"
test -s venv/share/man/man1/sigdb.1

cargo init --quiet --vcs none --name outside
cargo add --quiet sigdb --git "file://$repository" --no-default-features
# The lines that the library's front page gives, without which this would take many minutes.
sed -nE 's#^//! (\[profile.*|.*opt-level.*)#\1#p' "$repository/src/lib.rs" >>Cargo.toml
cp "$repository/examples/querier.rs" src/main.rs
head -n 5 excerpts.fasta >short.fasta
cargo run --quiet -- here short.fasta short.fasta | grep 'E.coli_536.1.000'
