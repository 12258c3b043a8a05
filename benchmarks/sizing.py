"""What one gear costs a running site of 100 testers on PostgreSQL. Run it on an idle machine. Linux only.

python benchmarks/sizing.py ../shared/bench [--seconds N]

Simulated exports come evenly, at well under what the machine can do, and pass through Procrastinate's queue. The CPU
time of the idle site is taken first, and subtracted. The writers' lock is sampled from another connection.
"""

import random
import tempfile
import time
from pathlib import Path

import psycopg
from harness import Site, cpu_of, exports, own_server, parser_for

from gearcert.store.database import Lock

TESTERS = 100
CASES = {"With a PDF each": ("documents", True, 3), "Per-gear PDFs off": ("inspections", False, 10)}
"""The table that counts, the setting, and the files a second."""
WARM_UP = 20
IDLE_SECONDS = 10
HELD = f"SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND granted AND objid = {Lock.WRITING:d}"
BYTES = "SELECT sum(pg_total_relation_size(relid))::bigint FROM pg_stat_user_tables WHERE schemaname = 'public'"
CLIENTS = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'gearcert'"


def measure(bench: Path, folder: Path, table: str, pdfs: bool, rate: int, seconds: int) -> list[str]:
    files, chance = exports(bench, folder / "files", WARM_UP + rate * seconds), random.Random(1)
    with own_server() as (url, server), psycopg.connect(url, autocommit=True) as probe:
        site = Site(folder / "site", database_url=url, release__per_gear_pdfs=pdfs)
        (site.home / "gearcert.toml").write_text("".join(f"[testers.T{number}]\n" for number in range(TESTERS)))
        site.set_up()

        def ask(query: str) -> int:
            return probe.execute(query).fetchone()[0]

        def run(pid: int, todo: list[Path], until: float, rows: int) -> list[float]:
            """Seconds on the clock, of gearcert's CPU, of the server's, and with the lock held."""
            start, before, samples, put = time.monotonic(), (cpu_of(pid), cpu_of(server)), [], 0
            while time.monotonic() - start < until or site.count(table) < rows:
                if put < min(len(todo), rate * (time.monotonic() - start)):
                    todo[put].rename(site.inbox / f"T{chance.randrange(TESTERS)}" / todo[put].name)
                    put += 1
                samples.append(ask(HELD))
                time.sleep(chance.uniform(0, 0.02))
            took = time.monotonic() - start
            return [took, cpu_of(pid) - before[0], cpu_of(server) - before[1], took * sum(samples) / len(samples)]

        with site.running("--port", "0") as pid:
            site.put(files[:WARM_UP])
            site.wait_for(table, WARM_UP)
            idle, empty = run(pid, [], IDLE_SECONDS, 0), ask(BYTES)
            busy = run(pid, files[WARM_UP:], seconds + 3, len(files))
            count, clients = len(files) - WARM_UP, ask(CLIENTS)
            each = [1000 * (busy[index] - idle[index] * busy[0] / idle[0]) / count for index in (1, 2, 3)]
            stored = (ask(BYTES) - empty) / count / 1000
        site.engine.dispose()
    return [*(f"{figure:.0f} ms" for figure in each), f"{stored:.0f} kB", f"{idle[1] / idle[0]:.2f}", str(clients)]


def main() -> None:
    parser = parser_for(__doc__, baseline=False)
    parser.add_argument("--seconds", type=int, default=60, metavar="N", help="for which files come, in each case")
    options = parser.parse_args()
    print("| A gear | gearcert's CPU | The server's CPU | Writers' lock | Stored | Cores when idle | Connections |")
    print("|---|---|---|---|---|---|---|")
    for title, case in CASES.items():
        with tempfile.TemporaryDirectory() as name:
            print(f"| {title} | {' | '.join(measure(options.bench, Path(name), *case, options.seconds))} |", flush=True)


if __name__ == "__main__":
    main()
