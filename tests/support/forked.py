"""Runs a command in a process of its own, forked from one that has imported the large libraries already.

That saves each command a second or two. The tests of the start-up itself use a new interpreter.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "alembic.command",
        "gearcert.cli",
        "gearcert.proof.signing",
        "gearcert.proof.verifying",
        "gearcert.quality.audit.verify_history",
        "gearcert.runtime.service",
        "psycopg",
        "rich.progress",
        "sqlalchemy.dialects.postgresql",
        "weasyprint",
    ]
)


def run(arguments, *, cwd=None, timeout):
    """Return the same as `subprocess.run` with `capture_output` and `text`."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = Path(folder, "stdout"), Path(folder, "stderr")
        process = _CONTEXT.Process(target=_main, args=(arguments, dict(os.environ), cwd or Path.cwd(), outputs))
        process.start()
        process.join(timeout)
        if process.exitcode is None:
            process.kill()
            process.join()
            raise subprocess.TimeoutExpired(arguments, timeout)
        return subprocess.CompletedProcess(arguments, process.exitcode, *(path.read_text("utf-8") for path in outputs))


def _main(arguments, environment, cwd, outputs):
    from gearcert.cli import main

    os.environ.clear()
    os.environ.update(environment)
    os.chdir(cwd)
    for descriptor, path in enumerate(outputs, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = ["gearcert", *arguments]
    try:
        main()
    except Exception:
        traceback.print_exc()
        sys.exit(1)
