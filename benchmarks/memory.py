"""The memory of all processes of a running `gearcert run`, on a new site and with its web app. Linux only.

python benchmarks/memory.py ../shared/bench [--first N] [--certificates N]

RSS counts a page that processes share once for each, and PSS once in all. Both fall when the system drops pages of
libraries; the anonymous memory is the processes' own, and shows any leak. The level is taken as the last certificate
of a stage is stored, and the peak from two samples a second since the start. The web app answers requests meanwhile.
Settings are the default, but checkpoints come sooner, so that their memory counts. A megabyte is a million bytes.
"""

import re
import sys
import tempfile
import time
from contextlib import suppress
from http.client import HTTPConnection
from pathlib import Path

from harness import Site, exports, family, parser_for

SAMPLE_SECONDS = 0.5
SAMPLES_A_REQUEST = 10
KINDS = ("Rss", "Pss", "Anonymous")


def megabytes(pid: int) -> dict[str, list[float]]:
    """Of each kind, for each process."""
    found = {kind: [] for kind in KINDS}
    for process in family(pid):
        with suppress(OSError):
            rollup = (process / "smaps_rollup").read_text()
            for kind, size in re.findall(rf"^({'|'.join(KINDS)}): +(\d+) kB", rollup, re.M):
                found[kind].append(int(size) * 1024 / 1e6)
    return found


def visit(site: Site) -> None:
    port = re.search(r"The web app is at \S+:(\d+)", site.log.read_text())
    if not port:
        sys.exit(f"The web app does not run:\n{site.log.read_text()[:2000]}")
    for path in ("/login", "/healthz"):
        connection = HTTPConnection("127.0.0.1", int(port[1]), timeout=60)
        connection.request("GET", path)
        connection.getresponse().read()
        connection.close()


def main() -> None:
    parser = parser_for(__doc__, baseline=False)
    parser.add_argument("--first", type=int, default=500, metavar="N", help="certificates of the first stage")
    parser.add_argument("--certificates", type=int, default=5000, metavar="N", help="those of both stages")
    options = parser.parse_args()
    if not 0 < options.first < options.certificates:
        parser.error("--first must lie between 0 and --certificates")
    with tempfile.TemporaryDirectory() as name:
        site = Site(Path(name) / "site", audit__checkpoint_minutes=0.25)
        files = exports(options.bench, Path(name) / "files", options.certificates)
        peaks, levels, start = dict.fromkeys(KINDS, 0.0), [], time.monotonic()
        titles = " | ".join(f"{kind} | Its peak" for kind in KINDS)
        print(f"| Certificates | {titles} | Rss of each process |\n{'|---' * (2 * len(KINDS) + 2)}|")
        with site.running("--port", "0") as pid:
            site.wait_for_start()
            for done, count in ((0, options.first), (options.first, options.certificates)):
                site.put(files[done:count])
                for turn, _ in enumerate(site.until("documents", count, SAMPLE_SECONDS)):
                    peaks = {kind: max(peaks[kind], sum(sizes)) for kind, sizes in megabytes(pid).items()}
                    if turn % SAMPLES_A_REQUEST == 0 and site.count("documents"):
                        visit(site)
                seconds = time.monotonic() - start
                visit(site)
                sizes = megabytes(pid)
                levels.append({kind: sum(sizes[kind]) for kind in KINDS})
                peaks = {kind: max(peaks[kind], levels[-1][kind]) for kind in KINDS}
                cells = [f"{figures[kind]:.0f} MB" for kind in KINDS for figures in (levels[-1], peaks)]
                each = ", ".join(f"{size:.0f}" for size in sizes["Rss"])
                print(f"| {count:,} | {' | '.join(cells)} | {each} |", flush=True)
        stored = site.column("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")[0]
    growth = ", ".join(f"{levels[1][kind] / levels[0][kind] - 1:+.1%} in {kind}" for kind in KINDS)
    print(f"\nGrowth: {growth}.")
    print(f"{count / seconds:.1f} certificates a second, and {stored / count:,.0f} bytes of database a gear.")


if __name__ == "__main__":
    main()
