#!/usr/bin/env bash
set -euo pipefail

# The crates are linked in, so their licences must ship too. From the root, this would miss those
# that only the Python module uses.
(cd python && cargo-bundle-licenses --format yaml --output "$SRC_DIR/THIRDPARTY.yml")

"$PYTHON" -m pip install . --no-deps --no-build-isolation --no-cache-dir -vv
