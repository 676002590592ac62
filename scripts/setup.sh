#!/usr/bin/env bash
# Installs stirfem and its development tools into .venv.
set -euo pipefail
cd "$(dirname "$0")/.."

glibc=$(getconf GNU_LIBC_VERSION 2>/dev/null || true)
if [ "$(uname -sm)" != "Linux x86_64" ] || ! printf '%s\n' "glibc 2.34" "$glibc" | sort -CV; then
    echo "The DOLFINx wheel needs Linux x86_64 with glibc 2.34 or later. This is $(uname -sm)" \
        "with ${glibc:-no glibc}. Use the Dockerfile or environment.yml: see docs/guide/installing.md." >&2
    exit 1
fi
bash scripts/system-packages.sh

uv=$(command -v uv || echo .tools/bin/uv)
if [ ! -x "$uv" ]; then
    python3 -m venv .tools
    .tools/bin/pip install --quiet uv
fi
[ -x .venv/bin/python ] || "$uv" venv --quiet .venv
"$uv" pip install --quiet --compile-bytecode --python .venv --constraint constraints.txt \
    --editable ".[dev]"
.venv/bin/python -m compileall -q cases geometries solver stirfem validation
