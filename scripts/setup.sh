# shellcheck shell=bash
# Functions that install what is missing. Source this from the repository's root.

venv=target/venv

# need_packages NAME...: Debian packages. Where they can't be installed, says what to install.
need_packages() {
    local missing=() package
    if ! command -v dpkg-query >/dev/null; then
        [[ -n ${SIGDB_TEST_GENOMES:-} ]] && return
        echo "This is not Debian or Ubuntu. Install the equivalents of: $*" >&2
        echo "Then set SIGDB_TEST_GENOMES to the examples folder of Ragout, and run this again." >&2
        exit 1
    fi
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    ((EUID == 0)) || apt=(sudo "${apt[@]}")
    # The genomes are under /usr/share/doc, which slim images tell dpkg to leave out.
    if ! { "${apt[@]}" update && "${apt[@]}" install -y --no-install-recommends \
        -o 'Dpkg::Options::=--path-include=/usr/share/doc/*' "${missing[@]}"; }; then
        echo "Install these, and run this again: apt-get install ${missing[*]}" >&2
        exit 1
    fi
}

# need_python FILE...: the packages in these requirements files, in the project's own venv.
need_python() {
    local file stamp
    [[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
    for file; do
        stamp=$venv/${file//\//-}
        cmp -s "$file" "$stamp" && continue
        # Few of their modules are ever imported, and Python compiles those then.
        "$venv/bin/pip" install --quiet --no-compile --requirement "$file"
        cp "$file" "$stamp"
    done
}

need_rust() {
    command -v cargo >/dev/null && return
    echo "Install Rust 1.95 or later, from https://rustup.rs, and run this again." >&2
    exit 1
}

# target/cargo-deny/bin/cargo-deny: conda-forge's build where micromamba can fetch it, else one built here.
need_cargo_deny() {
    local version=0.19.0 root=$PWD/target/cargo-deny
    if [[ ! -x $root/bin/cargo-deny ]]; then
        { command -v micromamba >/dev/null &&
            micromamba create --quiet --yes --prefix "$root" --channel conda-forge "cargo-deny=$version"; } ||
            cargo install --quiet --locked --debug --root "$root" "cargo-deny@$version"
    fi
}

# A Docker engine that answers, with Compose and Buildx. Plugins that are missing come from
# conda-forge, and go in the project's own folder of Docker's settings.
need_docker() {
    local root=$PWD/target/docker
    if ! docker info &>/dev/null; then
        echo "Install Docker Engine 20.10 or later, let this account use it, and run this again." >&2
        exit 1
    fi
    docker compose version &>/dev/null && docker buildx version &>/dev/null && return
    if [[ ! -x $root/cli-plugins/docker-buildx ]]; then
        if ! command -v micromamba >/dev/null; then
            echo "Install Docker's Compose and Buildx plugins, or micromamba, and run this again." >&2
            exit 1
        fi
        micromamba create --quiet --yes --prefix "$root" --channel conda-forge \
            docker-compose=2.40.1 docker-buildx=0.17.0
        mkdir -p "$root/cli-plugins"
        ln -sf ../bin/docker-compose ../bin/docker-buildx "$root/cli-plugins"
    fi
    export DOCKER_CONFIG=$root
}

# What a build with every feature needs.
need_compilers() {
    need_rust
    need_packages build-essential git m4 python3-venv
    # GMP's build would run GMP's own tests, for minutes. Ours hold its kernel against another library.
    export CARGO_FEATURE_C_NO_TESTS=1
}

# What both the tests and the benchmarks need.
need_basics() {
    need_compilers
    need_packages ragout-examples bowtie-examples
    need_python tests/requirements.txt
}
