#!/usr/bin/env bash
# The steps of a release, which .github/workflows/release.yml runs from a tag. Each build is for this
# machine's processor, goes in dist/, and is then tried as a user would get it.
#
#   scripts/release.sh check TAG        TAG is v and Cargo.toml's version, and the changelog has that
#   scripts/release.sh wheel            the wheel
#   scripts/release.sh binary           an archive of the command, the licence and the manual page
#   scripts/release.sh archive FILE     the same, of a command that is already built
#   scripts/release.sh image            the image, for `docker load`. RUST_IMAGE and DEBIAN_IMAGE name other bases
#   scripts/release.sh checksums        SHA256SUMS, of this version's files
#   scripts/release.sh draft TAG        a draft release on GitHub with those files; needs gh
set -euo pipefail
caller=$PWD
cd "$(dirname "$0")/.."
source scripts/setup.sh

version=$(sed -n '/^\[workspace\.package\]/,/^\[/s/^version = "\(.*\)"/\1/p' Cargo.toml)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "$*" >&2
    exit 1
}

# What the changelog says under this version's heading.
notes() {
    awk -v heading="## $version" '/^## / { inside = ($0 == heading); next } inside' CHANGELOG.md
}

# Rust's name for this kind of machine.
host() {
    rustc -vV | sed -n 's/^host: //p'
}

# smoke_test COMMAND...: it is this version of sigdb, and can search at a server, as the demo does.
smoke_test() {
    local found
    found=$("$@" --version)
    [[ $found == "sigdb $version "* ]] || fail "The build is $found, but Cargo.toml has $version. Build it again."
    "$@" demo
}

# alone COMMAND...: runs it away from the checkout, and without Rust or the caller's settings.
alone() {
    (cd "$scratch" && env -i PATH=/usr/bin:/bin HOME="$scratch" "$@")
}

check() {
    [[ $1 == "v$version" ]] || fail "The tag is $1, but Cargo.toml has $version. Tag v$version, or change the version."
    [[ -n $(notes) ]] || fail "CHANGELOG.md has nothing under '## $version'. Say there what an upgrade must mind."
}

wheel() {
    scripts/build-wheel.sh
    python3 -m venv "$scratch/venv"
    "$scratch/venv/bin/pip" install --quiet --no-index --only-binary :all: --find-links dist "sigdb==$version"
    smoke_test alone venv/bin/sigdb
    [[ -s $scratch/venv/share/man/man1/sigdb.1 ]] || fail "The wheel lacks the manual page."
    alone venv/bin/python - "$PWD/services/cli/demo/excerpts.fasta" <<'END'
import sys
from pathlib import Path

import sigdb

first = Path(sys.argv[1]).read_text().split(">")[1]
Path("query.fasta").write_text(">" + first)
best = sigdb.search("query.fasta", db=sys.argv[1])[0].entry
assert best == first.split()[0], f"the first excerpt's best match is {best}, and not itself"
END
}

binary() {
    local target
    need_rust
    target=$(host)
    if [[ $target == *-linux-gnu ]]; then
        # zig links against glibc 2.17, as for the wheel, so that it runs on older systems than this.
        need_python python/requirements.txt
        PATH=$PWD/$venv/bin:$PATH cargo zigbuild --release --locked --bin sigdb --target "$target.2.17"
    else
        cargo build --release --locked --bin sigdb --target "$target"
    fi
    archive "$PWD/target/$target/release/sigdb"
}

archive() {
    local file=$1 name
    [[ $file == /* ]] || file=$caller/$file
    need_rust
    name=sigdb-$version-$(host)
    mkdir -p dist "$scratch/staged/$name"
    install -m 755 "$file" "$scratch/staged/$name/sigdb"
    install -m 644 LICENSE docs/sigdb.1 "$scratch/staged/$name"
    # Without the variable, macOS's tar adds a hidden file for each one's attributes.
    COPYFILE_DISABLE=1 tar -czf "$scratch/$name.tar.gz" -C "$scratch/staged" "$name"
    tar -xzf "$scratch/$name.tar.gz" -C "$scratch"
    smoke_test alone "$name/sigdb"
    mv "$scratch/$name.tar.gz" dist
}

image() {
    local tag=sigdb:$version name
    need_docker
    docker build --build-arg RUST_IMAGE --build-arg DEBIAN_IMAGE --file deploy/Dockerfile --tag "$tag" .
    name=sigdb-$version-image-$(docker image inspect --format '{{.Architecture}}' "$tag").tar.gz
    docker save "$tag" | gzip >"$scratch/$name"
    docker load --input "$scratch/$name"
    smoke_test docker run --rm --network none "$tag"
    mkdir -p dist
    mv "$scratch/$name" dist
}

checksums() {
    compgen -G "dist/sigdb-$version-*" >/dev/null || fail "dist/ has no file of version $version. Build one first."
    (cd dist && shasum -a 256 "sigdb-$version"-* | tee SHA256SUMS)
}

draft() {
    check "$1"
    checksums
    notes | gh release create "$1" --draft --verify-tag --title "sigdb $version" --notes-file - \
        "dist/sigdb-$version"-* dist/SHA256SUMS
}

case ${1:-}/$# in
check/2 | wheel/1 | binary/1 | archive/2 | image/1 | checksums/1 | draft/2) "$@" ;;
*)
    sed -n 's/^#   //p' scripts/release.sh >&2
    exit 2
    ;;
esac
