"""The short form. It is a process of its own, as it mounts disks."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.postgres import Postgres


@pytest.mark.parametrize(("database", "kills"), [("sqlite", 5), ("postgresql", 6)])
def test_nothing_is_lost_or_repeated_under_every_fault(database, kills, tmp_path):
    if database == "postgresql" and not Postgres.programs():
        pytest.skip("PostgreSQL's initdb is not installed")
    options = [f"--database={database}", "--seed=1", f"--kills={kills}", f"--folder={tmp_path / 'soak'}"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    done = subprocess.run([sys.executable, "-m", "soak", *options], env=environment, capture_output=True, text=True)
    log = (tmp_path / "soak" / "soak.log").read_text().splitlines() if done.returncode and done.stdout else []
    assert done.returncode == 0, "\n".join([done.stdout, done.stderr, *log[-100:]])
    dealt = [line.split()[0] for line in done.stdout.splitlines() if "SIGKILL of" in line]
    assert sum(map(int, dealt)) == kills
