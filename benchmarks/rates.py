"""gearcert's rates beside a baseline script's, on the same simulated exports. Run it on an idle machine.

python benchmarks/rates.py ../shared/bench [--only FIGURE] [--postgres | --database-url URL]

A rate is that of `gearcert run --once` on a new site, with the start and the wait for files to settle. CPU time is
that of all its processes, and with --postgres of the database server too.
"""

import argparse
import os
import resource
import statistics
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg
from harness import GEARCERT, Site, baseline, cpu_of, exports, own_server, parser_for, run
from sqlalchemy import make_url

RATES = {
    "certificates": ("Signed certificates", "documents", {}),
    "verdicts": ("Verdicts, per-gear PDFs off", "inspections", {"release__per_gear_pdfs": "false"}),
}
STARTS = 11


@contextmanager
def new_database(url: str) -> Iterator[str]:
    """Beside the one that `url` names, which is left alone."""
    name = f"gearcert_benchmark_{os.getpid()}"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield make_url(url).set(database=name).render_as_string(hide_password=False)
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def cpu_seconds(server: int | None) -> float:
    """Of the commands that have ended, with their workers, and of the server so far."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime + (cpu_of(server) if server else 0)


def rate(options: argparse.Namespace, home: Path, figure: str, url: str | None, server: int | None) -> list[float]:
    """Gears a second, and CPU seconds a gear."""
    (_, table, settings), count = RATES[figure], getattr(options, figure)
    with ExitStack() as stack:
        site = Site(home, **settings, **({"database_url": stack.enter_context(new_database(url))} if url else {}))
        stack.callback(site.engine.dispose)
        exports(options.bench, site.inbox, count)
        before = cpu_seconds(server)
        seconds, _ = run(GEARCERT, "run", "--once", **site.settings)
        cpu = cpu_seconds(server) - before
        if (made := site.count(table)) != count:
            sys.exit(f"{count} files gave {made} {table}.")
    return [count / seconds, cpu / count]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--only", choices=[*RATES, "evaluate"])
    parser.add_argument("--certificates", type=int, default=400, metavar="N")
    parser.add_argument("--verdicts", type=int, default=5000, metavar="N")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--postgres", action="store_true", help="start a throwaway PostgreSQL server")
    where.add_argument("--database-url", metavar="URL", help="a PostgreSQL server on which to make and drop databases")
    options = parser.parse_args()
    figures = [figure for figure in RATES if options.only in (None, figure)]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url, server = stack.enter_context(own_server()) if options.postgres else (options.database_url, None)
        print("| Figure | Measured | Ratio | CPU time a gear |\n|---|---|---|---|")
        if figures:
            theirs = baseline(options, folder)
            print(f"| The baseline, a file | {theirs * 1000:.0f} ms | | |", flush=True)
        for figure in figures:
            found, cpu = rate(options, folder / figure, figure, url, server)
            title = f"{RATES[figure][0]}, {getattr(options, figure):,} files{', PostgreSQL' if url else ''}"
            print(f"| {title} | {found:.1f} a second | {found * theirs:.1f}× | {cpu:.4f} s |", flush=True)
        if options.only in (None, "evaluate"):
            (file,) = exports(options.bench, folder / "one", 1)
            commands = (GEARCERT, "evaluate", file), (sys.executable, "-c", "import numpy")
            times = [[run(*command)[0] for command in commands] for _ in range(STARTS)]
            ours, numpy = map(statistics.median, zip(*times, strict=True))
            print(f"| `gearcert evaluate`, against `import numpy` | {ours * 1000:.0f} ms | {ours / numpy:.1f}× | |")


if __name__ == "__main__":
    main()
