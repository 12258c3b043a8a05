"""What the benchmarks of the running service share: the baseline, a new site, and its processes as Linux shows them."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
from sqlalchemy import create_engine, make_url, text

GEARCERT = Path(sys.executable).with_name("gearcert")
BASELINE_FILES = 20
STALLED_SECONDS = 120


def parser_for(description: str, *, baseline: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("bench", type=Path, help="the folder with make_exports.py and baseline.py")
    if baseline:
        needs = "one with pandas, matplotlib, jinja2 and weasyprint"
        parser.add_argument("--baseline-python", default=sys.executable, metavar="PYTHON", help=needs)
        parser.add_argument("--baseline-files", type=int, default=BASELINE_FILES, metavar="N")
    return parser


def environment(**settings: object) -> dict[str, str]:
    """With these settings of gearcert, and no others."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("GEARCERT_")}
    return inherited | {f"GEARCERT_{key.upper()}": str(value) for key, value in settings.items()}


def run(*command: object, **settings: object) -> tuple[float, str]:
    """Seconds on the clock, and what it printed."""
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), env=environment(**settings), capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} ended with code {done.returncode}:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


def exports(bench: Path, folder: Path, count: int) -> list[Path]:
    """Simulated, each of another gear, and named after its serial."""
    run(sys.executable, bench / "make_exports.py", folder, count)
    return sorted(folder.iterdir())


def baseline(options: argparse.Namespace, folder: Path) -> float:
    """Its seconds for a file."""
    exports(options.bench, folder / "exports", options.baseline_files)
    return float(run(options.baseline_python, options.bench / "baseline.py", folder / "exports", folder / "out")[1])


def family(pid: int) -> list[Path]:
    """The folders in /proc of a process and all its descendants."""
    found = [Path(f"/proc/{pid}")]
    for listing in found[0].glob("task/*/children"):
        with suppress(OSError):
            found += [each for child in listing.read_text().split() for each in family(int(child))]
    return found


def cpu_of(pid: int) -> float:
    """Seconds of user and system time so far, of a process and of its descendants, ended ones too."""
    ticks = 0
    for process in family(pid):
        with suppress(OSError):
            ticks += sum(map(int, (process / "stat").read_text().rpartition(")")[2].split()[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


@contextmanager
def own_server() -> Iterator[tuple[str, int]]:
    """The tests' throwaway PostgreSQL, but durable as a site's is. Its URL, and its process id."""
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
    from support.postgres import Postgres

    with Postgres(options=["-c", "fsync=on"]) as server:
        with psycopg.connect(url := server.new_database()) as connection:
            folder, fsync = (connection.execute(f"SHOW {name}").fetchone()[0] for name in ("data_directory", "fsync"))
        if fsync != "on":
            sys.exit("The throwaway server does not wait for the disk.")
        yield url, int(Path(folder, "postmaster.pid").read_text().split()[0])


class Site:
    """A new site, with the default settings but for those given."""

    def __init__(self, home: Path, **settings: object) -> None:
        self.home, self.inbox, self.log = home, home / "inbox", home / "output.txt"
        self.settings = {"home": home, **settings}
        self.inbox.mkdir(parents=True)
        url = make_url(str(settings.get("database_url", f"sqlite:///{home / 'gearcert.db'}")))
        is_file = url.drivername == "sqlite"
        self.engine = create_engine(url if is_file else url.set(drivername="postgresql+psycopg"))
        self._process: subprocess.Popen[bytes] | None = None

    def put(self, files: list[Path]) -> None:
        for file in files:
            file.rename(self.inbox / file.name)

    def column(self, query: str, **values: object) -> list:
        with self.engine.connect() as connection:
            return list(connection.scalars(text(query), values))

    def count(self, rows: str) -> int:
        return self.column(f"SELECT count(*) FROM {rows}")[0]

    def set_up(self) -> None:
        """The tables, so that they can be looked at while the service starts."""
        run(GEARCERT, "run", "--once", **self.settings)

    @contextmanager
    def running(self, *options: str) -> Iterator[int]:
        """`gearcert run`, and its process id."""
        command, settings = [GEARCERT, "run", *options], environment(**self.settings)
        with self.log.open("wb") as log, subprocess.Popen(command, env=settings, stdout=log, stderr=log) as process:
            self._process = process
            try:
                yield process.pid
            finally:
                process.terminate()

    def wait_for_start(self) -> None:
        while "Watching" not in self.log.read_text():
            if self._process.poll() is not None:
                sys.exit(f"The service did not start:\n{self.log.read_text()[-2000:]}")
            time.sleep(0.1)

    def until(self, table: str, count: int, pause: float = 0.25) -> Iterator[None]:
        """Turns, until the running service has made that many rows."""
        most, since = -1, time.monotonic()
        while (found := self.count(table)) < count:
            if found > most:
                most, since = found, time.monotonic()
            if self._process.poll() is not None or time.monotonic() - since > STALLED_SECONDS:
                sys.exit(f"The service stopped at {found:,} of {count:,} {table}:\n{self.log.read_text()[-2000:]}")
            yield
            time.sleep(pause)

    def wait_for(self, table: str, count: int) -> None:
        for _ in self.until(table, count):
            pass
