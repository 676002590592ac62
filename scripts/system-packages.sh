#!/usr/bin/env bash
# Checks for what pip cannot install: Gmsh's libraries, a C compiler, and any commands named
# as COMMAND=PACKAGE. Installs them as root, and otherwise prints the command.
set -euo pipefail

missing=()
libraries=$(PATH="$PATH:/sbin:/usr/sbin" ldconfig -p 2>/dev/null || true)
for pair in libGLU.so.1=libglu1-mesa libGL.so.1=libgl1 libXrender.so.1=libxrender1 \
    libXcursor.so.1=libxcursor1 libXft.so.2=libxft2 libXinerama.so.1=libxinerama1 \
    libgomp.so.1=libgomp1; do
    [[ $libraries == *"${pair%=*}"* ]] || missing+=("${pair#*=}")
done
for pair in cc=build-essential "$@"; do
    command -v "${pair%=*}" >/dev/null || missing+=("${pair#*=}")
done
command -v uv >/dev/null || python3 -c "import ensurepip" 2>/dev/null || missing+=(python3-venv)

[ ${#missing[@]} -gt 0 ] || exit 0
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
else
    echo "System packages are missing. Run: sudo apt-get install ${missing[*]}" >&2
    exit 1
fi
