#!/usr/bin/env bash
# Installs gearcert into .venv beside this script, with the system libraries that it needs.
#   --demo   then run the demo on simulated exports
#   --dev    add what the tests need
set -euo pipefail
root=$(cd "$(dirname "$0")" && pwd)
demo=false dev=false
for option in "$@"; do
  case $option in
    --demo) demo=true ;;
    --dev) dev=true ;;
    *) echo "Usage: $0 [--demo] [--dev]" >&2; exit 2 ;;
  esac
done

# Runs a command as root where that is allowed.
as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"
  elif command -v sudo >/dev/null && { [ -t 0 ] || sudo -n true 2>/dev/null; }; then sudo "$@"
  else return 1
  fi
}

ask_for() {
  printf 'System packages are missing, and this user may not install them. Have an administrator run:\n  %s\nThen run this command again.\n' "$*" >&2
  exit 1
}

find_python() {
  for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11}; do
    if "$candidate" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  return 1
}

missing=()
if command -v apt-get >/dev/null; then
  wanted=(libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0)
  find_python >/dev/null || wanted+=(python3 python3-venv)
  if $dev; then wanted+=(poppler-utils postgresql chromium); fi
  for package in "${wanted[@]}"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  if [ ${#missing[@]} -gt 0 ]; then
    { as_root apt-get update -qq && as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"; } ||
      ask_for apt-get install "${missing[@]}"
  fi
elif command -v dnf >/dev/null; then
  wanted=(pango)
  find_python >/dev/null || wanted+=(python3.12)
  if $dev; then wanted+=(poppler-utils postgresql-server chromium); fi
  for package in "${wanted[@]}"; do rpm -q "$package" >/dev/null || missing+=("$package"); done
  if [ ${#missing[@]} -gt 0 ]; then as_root dnf install -y -q "${missing[@]}" || ask_for dnf install "${missing[@]}"; fi
elif command -v brew >/dev/null; then
  brew install --quiet pango
  find_python >/dev/null || brew install --quiet python
  if $dev; then brew install --quiet poppler postgresql; fi
else
  echo "No known package manager: install Pango 1.44 or newer yourself, if it is not there." >&2
fi

python=$(find_python) || { echo "gearcert needs Python 3.11 or newer, with venv. Install it, or name it in PYTHON." >&2; exit 1; }
[ -x "$root/.venv/bin/pip" ] || "$python" -m venv "$root/.venv"
target=$root
if $dev; then target="${root}[dev]"; fi
"$root/.venv/bin/pip" install --quiet --disable-pip-version-check --constraint "$root/constraints.txt" --editable "$target"
"$root/.venv/bin/python" -m compileall -q "$root/service"  # the service's user may not write here
echo "Installed: $root/.venv/bin/gearcert"

if $demo; then exec "$root/.venv/bin/gearcert" demo --once; fi
