"""gearcert's rates beside a baseline script's, on the same simulated exports. Run it on an idle machine.

python benchmarks/rates.py ../shared/bench [--baseline-python PYTHON] [--certificates N] [--verdicts N]

The folder holds make_exports.py and baseline.py. The baseline needs pandas, matplotlib, jinja2 and weasyprint.
"""

import argparse
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

GEARCERT = Path(sys.executable).with_name("gearcert")
BASELINE_FILES = 20
STARTS = 11


def run(*command: object, **settings: object) -> tuple[float, str]:
    """Seconds on the clock, and what it printed."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("GEARCERT_")}
    environment |= {f"GEARCERT_{key.upper()}": str(value) for key, value in settings.items()}
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), env=environment, check=True, capture_output=True, text=True)
    return time.perf_counter() - start, done.stdout


def rate(bench: Path, home: Path, count: int, table: str, **settings: object) -> float:
    """Rows of `table` a second, on a new site, with the start and the wait for files to settle."""
    run(sys.executable, bench / "make_exports.py", home / "inbox", count)
    seconds, _ = run(GEARCERT, "run", "--once", home=home, **settings)
    with closing(sqlite3.connect(home / "gearcert.db")) as database:
        (made,) = database.execute(f"SELECT count(*) FROM {table}").fetchone()
    if made != count:
        sys.exit(f"{count} files gave {made} {table}.")
    return count / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("bench", type=Path)
    parser.add_argument("--baseline-python", default=sys.executable)
    parser.add_argument("--certificates", type=int, default=400)
    parser.add_argument("--verdicts", type=int, default=5000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, bench = Path(name), options.bench
        run(sys.executable, bench / "make_exports.py", folder / "exports", BASELINE_FILES)
        baseline = float(run(options.baseline_python, bench / "baseline.py", folder / "exports", folder / "out")[1])
        print(f"| Figure | Measured | Ratio |\n|---|---|---|\n| The baseline, a file | {baseline * 1000:.0f} ms | |")
        for title, count, table, settings in (
            ("Signed certificates", options.certificates, "documents", {}),
            ("Verdicts, per-gear PDFs off", options.verdicts, "inspections", {"release__per_gear_pdfs": "false"}),
        ):
            found = rate(bench, folder / table, count, table, **settings)
            print(f"| {title}, {count:,} files | {found:.1f} a second | {found * baseline:.1f}× |", flush=True)

        commands = (GEARCERT, "evaluate", next((folder / "exports").iterdir())), (sys.executable, "-c", "import numpy")
        times = [[run(*command)[0] for command in commands] for _ in range(STARTS)]
        ours, numpy = map(statistics.median, zip(*times, strict=True))
        print(f"| `gearcert evaluate`, against `import numpy` | {ours * 1000:.0f} ms | {ours / numpy:.1f}× |")


if __name__ == "__main__":
    main()
