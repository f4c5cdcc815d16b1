#!/usr/bin/env bash
# Installs the last commit as a user would, outside the checkout, and tries the binary.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

cargo install --quiet --git "file://$repository" --root . sigdb
bin/sigdb demo | grep 'NC_011333.1'
cp "$repository/services/cli/demo/excerpts.fasta" .
head -n 60 excerpts.fasta >query.fasta
bin/sigdb search query.fasta --db excerpts.fasta --top 1 | grep '^\* E.coli_536'
