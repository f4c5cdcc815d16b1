#!/usr/bin/env bash
# Makes images from Debian's packages that stand in for the official ones, so that the tests in
# containers need no registry. No registry can have their names, which start with stand-in.invalid/.
#
#   scripts/stand-in-images.sh [NAME...]       by default all of tests/containers/stand-ins
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

recipes=tests/containers/stand-ins
as_root=()
((EUID == 0)) || as_root=(sudo)
scratch=$(mktemp -d)
trap '"${as_root[@]}" rm -rf --one-file-system "$scratch"' EXIT

make_debian() {
    local root=$scratch/debian
    need_packages debian-archive-keyring debootstrap
    "${as_root[@]}" debootstrap --variant=minbase bookworm "$root" >/dev/null
    # The image's apt has to get through whatever proxy or cache this machine's does.
    apt-config dump | sed -nE '/^Acquire::(Check-|https?::Proxy)/p' |
        "${as_root[@]}" tee "$root/etc/apt/apt.conf.d/90host" >/dev/null
    # Installing a server mustn't start it.
    printf '#!/bin/sh\nexit 101\n' | "${as_root[@]}" install /dev/stdin "$root/usr/sbin/policy-rc.d"
    "${as_root[@]}" tar -C "$root" -c --exclude='*.deb' --exclude='./var/lib/apt/lists/*' . |
        docker import --change 'ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' \
            - stand-in.invalid/debian
}

# gather_rust FOLDER: what rust.Dockerfile takes from this machine.
gather_rust() {
    local settings=${CARGO_HOME:-$HOME/.cargo}/config.toml sysroot
    need_rust
    sysroot=$(rustc --print sysroot)
    mkdir -p "$1/toolchain/bin" "$1/cargo"
    cp "$sysroot"/bin/{cargo,rustc} "$1/toolchain/bin"
    cp -r "$sysroot/lib" "$1/toolchain"
    cp "${SSL_CERT_FILE:-/etc/ssl/certs/ca-certificates.crt}" "$1/cargo/authorities.pem"
    [[ ! -f $settings ]] || cp "$settings" "$1/cargo"
}

# An image is labelled with its recipe's checksum, and made again only when that changes.
make_image() {
    local image=stand-in.invalid/$1 context=$scratch/$1 sum
    sum=$(cksum <"$recipes/$1.Dockerfile")
    [[ $(docker image inspect --format '{{.Config.Labels.recipe}}' "$image" 2>/dev/null) != "$sum" ]] || return 0
    echo "Making $image" >&2
    mkdir "$context"
    [[ $1 != rust ]] || gather_rust "$context"
    docker build --quiet --label "recipe=$sum" --tag "$image" --file "$recipes/$1.Dockerfile" "$context"
}

need_docker
docker image inspect stand-in.invalid/debian &>/dev/null || make_debian
(($#)) || set -- "$recipes"/*.Dockerfile
for recipe; do
    make_image "$(basename "$recipe" .Dockerfile)"
done
