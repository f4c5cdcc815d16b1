#!/usr/bin/env bash
# Uses the last commit as a user would, from outside the checkout: the library, the Python package and
# the command.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/parts.sh
repository=$PWD
excerpts=$repository/services/cli/demo/excerpts.fasta
export CARGO_TARGET_DIR=$repository/target/outside   CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false

use_library() {
    cargo init --quiet --vcs none --name outside
    cargo add --quiet sigdb --git "file://$repository" --no-default-features
    # The lines that the library's front page gives, without which this would take many minutes.
    sed -nE 's#^//! (\[profile.*|.*opt-level.*)#\1#p' "$repository/src/lib.rs" >>Cargo.toml
    cp "$repository/examples/querier.rs" src/main.rs
    head -n 5 "$excerpts" >short.fasta
    cargo run --quiet -- here short.fasta short.fasta | grep 'E.coli_536.1.000'
}

use_python_package() {
    python3 -m venv venv
    venv/bin/pip install --quiet "git+file://$repository"
    env -i venv/bin/sigdb demo | grep 'NC_011333.1'
    env -i venv/bin/python -c 'import sigdb; print(sigdb.search("query.fasta", db="excerpts.fasta")[0])' |
        grep "entry='E.coli_536"
    test -s venv/share/man/man1/sigdb.1
}

use_command() {
    cargo install --quiet --locked --git "file://$repository" --root . sigdb
    bin/sigdb demo | grep 'NC_011333.1'
    bin/sigdb search query.fasta --db excerpts.fasta --top 1 | grep '^\* E.coli_536'
}

# in_new_folder FUNCTION: runs it where there is only a database and a query.
in_new_folder() {
    mkdir "$parts/$1"
    cd "$parts/$1"
    cp "$excerpts" .
    head -n 60 excerpts.fasta >query.fasta
    "$1"
}

# In this order the release profile is compiled once. Cargo checks the commit out for the library,
# before pip compiles its own copy. So for the command it finds each crate newer than its source.
part "cargo add" in_new_folder use_library
part "pip install" in_new_folder use_python_package
part "cargo install" in_new_folder use_command
