#!/usr/bin/env bash
# Installs whatever is missing, builds the image, and runs the tests that need Docker. It needs Linux,
# an engine on this machine, and the ports 8080 and 8081, but no registry. Arguments go to pytest.
#
#   SIGDB_TEST_JOBS=200 SIGDB_TEST_SEED=7 scripts/test-containers.sh -k faults
#
# The tests remove their containers, networks and volumes. The images, sigdb-test and
# stand-in.invalid/*, stay for the next run, as does the build's cache.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh

need_docker
need_packages git python3-venv
need_python tests/containers/requirements.txt
scripts/stand-in-images.sh
exec "$venv/bin/pytest" tests/containers --capture=no --verbose "$@"
