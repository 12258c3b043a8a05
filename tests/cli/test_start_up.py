"""What a command loads before it answers."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.exports import good
from support.plant import gearcert

# Runs the command line, and reports what the process holds at its end.
_REPORTING = """
import json, os, sys
before = set(sys.modules)
from gearcert.cli import main
try:
    main()
finally:
    threads = len(os.listdir("/proc/self/task")) if os.path.isdir("/proc/self/task") else None
    json.dump({"modules": sorted(set(sys.modules) - before), "threads": threads}, sys.stderr)
"""


@pytest.fixture
def evaluated(tmp_path):
    def evaluated(*options):
        (tmp_path / "a.csv").write_text(good(), "utf-8")
        command = [sys.executable, "-c", _REPORTING, "evaluate", str(tmp_path / "a.csv"), *options]
        environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
        return json.loads(subprocess.run(command, capture_output=True, check=True, env=environment).stderr)

    return evaluated


def children(modules, package):
    return {name.split(".")[package.count(".") + 1] for name in modules if name.startswith(f"{package}.")}


@pytest.mark.parametrize("options", [[], ["--json"], ["--grade", "9", "--unit", "um"]], ids=range(3))
def test_evaluate_imports_no_library_but_numpy_and_typer_and_no_other_command(evaluated, options):
    """Typer 0.29 fails this: it imports Pydantic to convert any argument."""
    modules = evaluated(*options)["modules"]
    packages = {name.partition(".")[0] for name in modules if not name.startswith("_sysconfigdata")}
    of_typer = {"annotated_doc", "colorama", "shellingham"}
    assert packages - sys.stdlib_module_names - of_typer == {"gearcert", "numpy", "typer"}
    assert not {"asyncio", "email", "importlib.metadata", "multiprocessing", "sqlite3", "ssl"} & set(modules)
    assert children(modules, "gearcert.cli") == {"commands", "evaluate", "loose_files", "options", "output"}
    assert not {"pipeline", "rendering", "runtime", "site", "store"} & children(modules, "gearcert")


@pytest.mark.skipif(not Path("/proc/self/task").is_dir(), reason="counts threads in /proc")
def test_numpy_starts_no_threads(evaluated):
    assert evaluated()["threads"] == 1


def test_the_tables_load_no_dialect_but_sqlites():
    loaded = "import sys, gearcert.runtime.worker; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", loaded], capture_output=True, check=True, text=True).stdout.split()
    assert children(modules, "sqlalchemy.dialects") - {"_typing"} == {"sqlite"}


def test_the_help_loads_every_command():
    result = gearcert("--help", env=os.environ)
    assert (result.returncode, result.stderr) == (0, "")
    assert all(text in result.stdout for text in ("Without a database", "Grade one gear", "representatives"))


def test_a_mistyped_command_gets_a_suggestion():
    result = gearcert("evalute")
    assert (result.returncode, "Did you mean 'evaluate'?" in result.stderr) == (2, True)
