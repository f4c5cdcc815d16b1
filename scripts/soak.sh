#!/usr/bin/env bash
# Runs jobs through the real services while killing them at random, and prints the counts.
#
#   scripts/soak.sh [JOBS [SEED]]
set -euo pipefail
export SIGDB_TEST_SOAK_JOBS=${1:-200} SIGDB_TEST_SEED=${2:-1}
exec "$(dirname "$0")/test.sh" --test e2e soak -- --nocapture
