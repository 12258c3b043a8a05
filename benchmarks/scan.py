"""What a scan of an inbox with 100,000 old files costs, and how many of them it opens.

python benchmarks/scan.py
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

from gearcert.pipeline.intake import recording
from gearcert.pipeline.intake.folder import Folder
from gearcert.pipeline.intake.inbox import Inbox
from gearcert.site import Site
from gearcert.site.settings import DEFAULT_TESTER
from gearcert.store.database import Database
from gearcert.store.schema import open_database

FOLDERS, FILES = 100, 1_000


def fill(root: Path, database: Database) -> None:
    """Notes each file as seen, which is all that a scan asks of the database, and spares recording them."""
    for lot in (f"lot-{number}" for number in range(FOLDERS)):
        (root / lot).mkdir()
        stamps = {}
        for path in (f"{lot}/SN-{number}.csv" for number in range(FILES)):
            (root / path).touch()
            stamps[path] = str(Folder(root).stamp(path))
        with database.writing() as session:
            recording.save_stamps(session, DEFAULT_TESTER, stamps)


def main(home: Path) -> None:
    site = Site.open(home, environment=False)
    database, root = open_database(site.database_url), site.inbox(DEFAULT_TESTER)
    fill(root, database)
    opened: list[object] = []
    sys.addaudithook(lambda event, args: event == "open" and str(args[0]).startswith(str(root)) and opened.append(args))
    inbox = Inbox(site, database, DEFAULT_TESTER, patient=False)

    print("| Scan | CPU time | Peak memory | Files opened |\n|---|---|---|---|")
    for label in ("The first after a start", "Each later one", "With one new file"):
        if "new" in label:
            (root / "new.csv").write_text("new")
        opened.clear()
        started = time.process_time()
        inbox.scan()
        time.sleep(site.settings.intake.settle_seconds)
        inbox.take_settled(lambda: None, lambda: False)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"| {label} | {time.process_time() - started:.2f} s | {peak:.0f} MB | {len(opened)} |")
    database.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
