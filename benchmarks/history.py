"""How long pages, searches and the API take on a short and on a long simulated history.

python benchmarks/history.py [--inspections 1000000] [--postgresql | --url URL] [--keep FOLDER] [--only TEXT]

A few gears go through the real service, and SQL multiplies their rows as tests/support/long_history.py describes.
The audit chain of such a history does not verify. Each figure is the median clock time of a request to the real app,
with no network and warm caches. The two histories take turns, so that other load on the machine slows both alike.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg
from sqlalchemy import make_url

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from size import cost

from gearcert.store.models import Inspection
from support import long_history
from support.lookups import lookups
from support.plant import Plant
from support.postgres import Postgres

SHORT = 10_000


class KeptPlant(Plant):
    def __init__(self, home: Path, url: str | None) -> None:
        self.home, self.inbox, self._database, self._url = home, home / "inbox", None, url
        self.inbox.mkdir(parents=True, exist_ok=True)
        self.configure()

    def configure(self, toml: str = "") -> None:
        super().configure(toml, top=f'database_url = "{self._url}"' if self._url else "")


def administer(url: str, statement: str) -> None:
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(statement)


@contextmanager
def database_beside(url: str, name: str, keep: bool) -> Iterator[str]:
    """A database of its own on that server. The one in the URL is left as it is."""
    try:
        administer(url, f"CREATE DATABASE {name}")
    except psycopg.errors.DuplicateDatabase:
        if not keep:
            sys.exit(f"The server has a database {name} already. Drop it, or use it again with --keep.")
    try:
        yield make_url(url).set(database=name).render_as_string(hide_password=False)
    finally:
        if not keep:
            administer(url, f"DROP DATABASE {name} WITH (FORCE)")


def fill(plant: Plant, inspections: int) -> None:
    if plant.count(Inspection):
        return
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch, Plant(Path(scratch)) as seed:
        real = long_history.real_rows(seed, lambda: cost(seed.home, "run", "--once"))
    long_history.lengthen(plant, real, inspections)
    if not plant.database.is_sqlite:
        administer(plant.site.database_url, "VACUUM")
    print(f"Made {inspections:,} inspections in {time.monotonic() - started:.0f} s.", file=sys.stderr)


def milliseconds(calls: list[Callable[[], None]], repeats: int) -> list[float]:
    """The first round is not counted."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats + 1):
        for call, own in zip(calls, times, strict=True):
            started = time.perf_counter()
            call()
            own.append(1000 * (time.perf_counter() - started))
    return [statistics.median(own[1:]) for own in times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--inspections", type=int, default=1_000_000, help="of the long history")
    server = parser.add_mutually_exclusive_group()
    server.add_argument("--postgresql", action="store_true", help="on a throwaway server, which --keep does not keep")
    server.add_argument("--url", help="on this PostgreSQL server, in two new databases")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the histories, or use those that were kept")
    parser.add_argument("--only", default="", metavar="TEXT", help="the rows whose name has this text")
    parser.add_argument("--repeats", type=int, default=9)
    asked = parser.parse_args()
    if asked.inspections <= SHORT or asked.inspections % long_history.LOT or asked.repeats < 1:
        parser.error(f"give a multiple of {long_history.LOT} inspections above {SHORT:,}, and at least one repeat")
    for name in [name for name in os.environ if name.startswith("GEARCERT_")]:
        del os.environ[name]  # or a real site's database might be filled

    with ExitStack() as stack:
        folder = asked.keep or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = stack.enter_context(Postgres()).new_database() if asked.postgresql else asked.url
        sites = []
        for size in (SHORT, asked.inspections):
            own = url and stack.enter_context(database_beside(url, f"gearcert_history_{size}", bool(asked.keep)))
            plant = stack.enter_context(
                KeptPlant(folder.absolute() / f"{'postgresql' if url else 'sqlite'}-{size}", own)
            )
            fill(plant, size)
            sites.append(lookups(plant))
        print(
            f"| On {'PostgreSQL' if url else 'SQLite'} | {SHORT:,} | {asked.inspections:,} | Ratio |\n|---|---|---|---|"
        )
        for name in (name for name in sites[0] if asked.only.casefold() in name.casefold()):
            short, long = milliseconds([site[name] for site in sites], asked.repeats)
            print(f"| {name} | {short:.1f} ms | {long:.1f} ms | {long / short:.2f} |", flush=True)


if __name__ == "__main__":
    main()
