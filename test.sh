#!/usr/bin/env bash
# Installs what the tests need, then runs them. Arguments go to pytest; --quick runs the quick tier only.
set -euo pipefail
cd "$(dirname "$0")"
case " $* " in
  *" --quick "*) [ -x .venv/bin/pytest ] || ./install.sh --dev ;;
  *) ./install.sh --dev ;;
esac
# One more than there are cores, since many tests wait for a service.
processes=$(.venv/bin/python -c 'import os; print(min(4, (os.cpu_count() or 1) + 1))')
exec .venv/bin/pytest --numprocesses "$processes" --dist worksteal "$@"
