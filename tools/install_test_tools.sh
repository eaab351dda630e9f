#!/usr/bin/env bash
# The programs that the tests drive, installed with apt if they are missing.
set -euo pipefail

missing=()
need() {  # PACKAGE COMMAND...: any one of the commands will do
  local package=$1
  shift
  command -v "$@" >/dev/null || missing+=("$package")
}
need chromium chromium chromium-browser google-chrome
need build-essential cc  # evdev has no wheel
need systemd systemd-analyze
need poppler-utils pdftoppm
[ ${#missing[@]} -eq 0 ] && exit 0

if ! command -v apt-get >/dev/null; then
  echo "The tests need these programs. Install them, then run make again: ${missing[*]}" >&2
  exit 1
fi
echo "Installing for the tests: ${missing[*]}"
as_root=()
[ "$(id -u)" -eq 0 ] || as_root=(sudo)
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
  apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
