# A recipe for Bioconda, to which it has not been submitted. To build the last commit, in an
# environment with conda-build and conda-forge-pinning:
#
#   conda-build packaging/bioconda -c conda-forge -m "$CONDA_PREFIX/conda_build_config.yaml"
#
# To submit it, give the source as below, and add about/home and extra/recipe-maintainers.
{% set version = "0.1.1" %}

package:
  name: sigdb
  version: {{ version }}

source:
  # This checkout, cloned because `path` would copy target/ too. Bioconda needs the `url` and
  # `sha256` of the tag's source archive in its place.
  git_url: ../..

build:
  number: 0
  # The module uses Python's stable ABI, so a build for the oldest Python serves every later one.
  python_version_independent: true
  skip: true  # [win or not is_python_min]
  entry_points:
    - sigdb = sigdb.__main__:main
  run_exports:
    - {{ pin_subpackage('sigdb', max_pin='x.x') }}

requirements:
  build:
    - {{ compiler('c') }}
    - {{ stdlib('c') }}
    - {{ compiler('rust') }}
    - cargo-bundle-licenses
  host:
    - python
    - python-abi3
    - maturin >=1.12,<2
    - pip
  run:
    - python

# Bioconda repeats these in a container that has only the package, so they need no file or tool.
test:
  imports:
    - sigdb
  commands:
    - sigdb --version | grep -F 'sigdb {{ version }} '
    - sigdb demo
    - test -f "$PREFIX/share/man/man1/sigdb.1"

about:
  summary: Search a private genomic database with an encrypted DNA query
  license: Apache-2.0
  license_family: APACHE
  license_file:
    - LICENSE
    - THIRDPARTY.yml

extra:
  additional-platforms:
    - linux-aarch64
    - osx-arm64
