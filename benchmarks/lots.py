"""What one lot certificate costs, for a lot of simulated gears and for one ten times as large.

python benchmarks/lots.py [GEARS]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from size import HEADER, TITLES, cost, rows, write


def measure(home: Path, gears: int) -> None:
    """Each gear has a trace of its own, or the service would take it for a copy."""
    write(home / "gearcert.toml", ["[release]\nper_gear_pdfs = false\n"])
    trace = [row.split(",") for row in rows(3_600)]
    for gear in range(gears):
        scale = 0.6 + 0.5 * gear / gears
        header = HEADER.replace("SN-1", f"SN-{gear + 1}") + "Lot,L-1\n"
        scaled = (f"{angle},{scale * float(value):.3f}\n" for angle, value in trace)
        write(home / "inbox" / f"{gear}.csv", [header, TITLES], scaled)
    cost(home, "run", "--once")
    figure, _ = cost(home, "lots", "certify", "--lot", "L-1")
    (pdf,) = (home / "certificates").glob("*.pdf")
    text = subprocess.run(["pdftotext", "-layout", pdf, "-"], capture_output=True, text=True, check=True).stdout
    if missing := {f"SN-{gear + 1}" for gear in range(gears)} - set(text.split()):
        sys.exit(f"The certificate lacks {len(missing)} of {gears} gears.")
    pages = text.count("\f")
    print(f"| {gears:,} | {figure} | {pages} | {pdf.stat().st_size / 2**20:.1f} MB |", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    print("| Gears | `lots certify`: CPU time, peak memory | Pages | PDF |\n|---|---|---|---|")
    for size in (count, 10 * count):
        with tempfile.TemporaryDirectory() as scratch:
            measure(Path(scratch), size)
