"""How long a verdict takes while PDFs are queued, beside a baseline script's time. Run it on an idle machine.

python benchmarks/latency.py ../shared/bench [--queued N] [--files N] [--reply]

Simulated exports are moved into the inbox of a running `gearcert run` at random moments. A file counts as settled
`settle_seconds` after its move, so the watcher's delay in noticing it is included. A verdict counts as visible once
another connection reads it from the database, as the web app does. With --reply, the tester has
`complete_on_close` and a reply folder, and the time runs from the move until the reply file is there.
"""

import itertools
import math
import os
import random
import sys
import tempfile
import time
from pathlib import Path

from harness import STALLED_SECONDS, Site, baseline, exports, parser_for

from gearcert.site.settings import Intake

POLL_SECONDS = 0.005
QUEUE = "jobs WHERE kind = 'certify'"
PDFS_A_CORE_SECOND = 15
"""More than a core makes."""


def latencies(site: Site, files: list[Path], gap: float, *, by_reply: bool) -> tuple[list[float], int]:
    """Each file's seconds, and the fewest PDFs that were queued meanwhile."""
    chance, settle = random.Random(1), 0 if by_reply else Intake().settle_seconds
    moments = itertools.accumulate((chance.expovariate(1 / gap) for _ in files), initial=time.monotonic())
    planned, settled_at, found = list(zip(moments, files, strict=False)), {}, []
    (known,), fewest = site.column("SELECT max(id) FROM inspections"), site.count(QUEUE)
    while planned or settled_at:
        while planned and planned[0][0] <= time.monotonic():
            _, file = planned.pop(0)
            settled_at[file.stem] = time.monotonic() + settle
            site.put([file])
        if by_reply:
            serials = [serial for serial in settled_at if (site.home / "replies" / f"{serial}.txt").exists()]
        else:
            serials = site.column("SELECT serial FROM inspections WHERE id > :known", known=known)
        if seen := [time.monotonic() - settled_at.pop(serial) for serial in serials if serial in settled_at]:
            found += seen
            fewest = min(fewest, site.count(QUEUE) - len(seen))
        if settled_at and time.monotonic() - min(settled_at.values()) > STALLED_SECONDS:
            sys.exit(f"A file got no verdict:\n{site.log.read_text()[-2000:]}")
        time.sleep(POLL_SECONDS)
    return sorted(found), fewest


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--queued", type=int, default=1000, metavar="N", help="PDFs that must wait throughout")
    parser.add_argument("--files", type=int, default=100, metavar="N", help="files whose verdicts are timed")
    parser.add_argument("--gap", type=float, default=0.5, metavar="SECONDS", help="the mean time between them")
    parser.add_argument("--spare", type=int, metavar="N", help="further PDFs, for the service to make meanwhile")
    parser.add_argument("--reply", action="store_true", help="time each file from its close to its reply file")
    options = parser.parse_args()
    spare = options.spare or round((options.files * options.gap + 5) * PDFS_A_CORE_SECOND * os.cpu_count())
    with tempfile.TemporaryDirectory() as name:
        folder, backlog = Path(name), options.queued + spare
        theirs, site = baseline(options, folder), Site(folder / "site")
        files = exports(options.bench, folder / "files", backlog + options.files)
        site.set_up()
        site.put(files[:backlog])
        with site.running("--once"):  # which makes no PDF until all verdicts are in
            site.wait_for("inspections", backlog)
        made = site.count("documents")
        if options.reply:
            site.settings |= {
                "testers__default__complete_on_close": "true",
                "testers__default__reply_folder": "replies",
            }
        with site.running("--port", "0"):
            site.wait_for("documents", made + 5)
            found, fewest = latencies(site, files[backlog:], options.gap, by_reply=options.reply)
    if fewest < options.queued:
        sys.exit(f"The queue fell to {fewest:,} PDFs. Give a --spare above {spare:,}.")
    span = "File closed to reply written" if options.reply else "File settled to verdict visible"
    print(f"{span}: {len(found):,} files, with never fewer than {fewest:,} PDFs queued.\n")
    print(f"| Figure | Measured | Ratio |\n|---|---|---|\n| The baseline, a file | {theirs * 1000:.0f} ms | |")
    for title, share in (("Median", 0.5), ("95th percentile", 0.95), ("Slowest", 1)):
        seconds = found[math.ceil(share * len(found)) - 1]
        print(f"| {title} | {seconds * 1000:.0f} ms | {seconds / theirs:.2f}× |")


if __name__ == "__main__":
    main()
