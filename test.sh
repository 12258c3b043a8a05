#!/usr/bin/env bash
# Installs what the tests need, then runs them. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")"
./install.sh --dev
exec .venv/bin/pytest --numprocesses auto --maxprocesses 4 "$@"
