#!/usr/bin/env bash
# usage: install_system_packages.sh PYTHON venv|tests
# What pip cannot supply, installed with apt if it is missing.
set -euo pipefail
python=$1 purpose=$2

missing=()
need() {  # PACKAGE COMMAND...: any one of the commands will do
  local package=$1
  shift
  command -v "$@" >/dev/null || missing+=("$package")
}
ask() { "$python" -c "import sysconfig; print(sysconfig.$1)"; }

if [ "$purpose" = venv ]; then
  "$python" -c 'import ensurepip' 2>/dev/null || missing+=("python$(ask 'get_python_version()')-venv")
else
  need chromium chromium chromium-browser google-chrome
  need systemd systemd-analyze
  need poppler-utils pdftoppm
  "$python" -c 'import ctypes; ctypes.CDLL("libusb-1.0.so.0")' 2>/dev/null || missing+=(libusb-1.0-0)
  # evdev has no wheel.
  need build-essential cc
  [ -f "$(ask 'get_path("include")')/Python.h" ] || missing+=("python$(ask 'get_python_version()')-dev")
fi
[ ${#missing[@]} -eq 0 ] && exit 0

if ! command -v apt-get >/dev/null; then
  echo "Install your system's equivalent of these, then run make again: ${missing[*]}" >&2
  exit 1
fi
echo "Installing with apt: ${missing[*]}"
as_root=()
[ "$(id -u)" -eq 0 ] || as_root=(sudo)
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
  apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
