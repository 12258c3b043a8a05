"""What one simulated export costs by its size, and what it costs to refuse one past each limit.

python benchmarks/size.py
"""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from pathlib import Path

from gearcert.common.text import FIELD_LENGTH

HEADER = "Part number,G-1\nSerial number,SN-1\nTeeth,37\nNormal module (mm),2\nRequired grade,8\nSimulated,yes\n"
TITLES = "\nAngle (deg),Centre distance deviation (um)\n"


def rows(points: int) -> Iterator[str]:
    for index in range(points):
        turn = math.tau * index / points
        yield f"{math.degrees(turn):.6f},{8 * math.sin(turn) + 2 * math.sin(37 * turn):.3f}\n"


def write(path: Path, *parts: Iterable[str]) -> Path:
    """Piece by piece: a child's peak memory starts from that of this process."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8") as file:
        file.writelines(chain(*parts))
    return path


def cost(home: Path, *arguments: object, exit_code: int = 0) -> tuple[str, str]:
    """The CPU time of a command and its workers with the peak memory of the largest, and what it printed."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("GEARCERT_")}
    environment |= {"GEARCERT_HOME": str(home), "GEARCERT_WORKERS": "1", "GEARCERT_INTAKE__SETTLE_SECONDS": "0"}
    command = [sys.executable, "-m", "gearcert", *map(str, arguments)]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        assert process.stdout
        said = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != exit_code:
        sys.exit(f"{command} did not exit with {exit_code}:\n{said}")
    return f"{usage.ru_utime + usage.ru_stime:.2f} s, {usage.ru_maxrss / 1024:.0f} MB", said


def sizes(folder: Path) -> None:
    print("| Points | File | `gearcert evaluate` | `gearcert run --once`, to the PDF |\n|---|---|---|---|")
    for points in (3_600, 36_000, 1_000_000):
        home = folder / str(points)
        cost(home, "held")  # makes the database, which is not the file's cost
        path = write(home / "inbox" / "gear.csv", [HEADER, TITLES], rows(points))
        alone, served = cost(home, "evaluate", path)[0], cost(home, "run", "--once")[0]
        if not list((home / "certificates").glob("*.pdf")):
            sys.exit(f"No certificate came of {points} points.")
        print(f"| {points:,} | {path.stat().st_size / 2**20:.2f} MB | {alone} | {served} |", flush=True)


def refusals(folder: Path) -> None:
    from gearcert.readers import limits

    table = [TITLES, *rows(3_600)]
    texts: dict[str, list[Iterable[str]]] = {
        "File size": [repeat("0" * 1023 + "\n", limits.FILE_BYTES // 1024 + 1024)],
        "Readings": [[HEADER, TITLES], rows(limits.SAMPLES + 1)],
        "Lines": [[HEADER, TITLES], repeat("1,1\n", limits.FILE_BYTES // 4 - 100)],
        "Line length": [[HEADER], repeat("x" * 2**20, 60), table],
        "Lines of text": [[HEADER], (f"Remark {index},text\n" for index in range(limits.SAMPLES - 10_000)), table],
        "Columns": [[HEADER, TITLES], repeat("1," * limits.COLUMNS + "1\n", 100_000)],
        "Field length": [[HEADER, f"Lot,{'x' * (FIELD_LENGTH + 1)}\n"], table],
    }
    files = {limit: write(folder / f"{index}.csv", *parts) for index, (limit, parts) in enumerate(texts.items())}
    subprocess.run([sys.executable, Path(__file__).with_name("oversized.py"), folder / "binary"], check=True)
    files |= {path.stem: path for path in sorted((folder / "binary").iterdir())}
    print("\n| Past the limit on | File | `gearcert evaluate` | Message |\n|---|---|---|---|")
    for limit, path in files.items():
        figures, said = cost(folder, "evaluate", path, exit_code=2)
        said = said.replace(str(path), path.name) if "limit" in said else f"REFUSED FOR ANOTHER CAUSE: {said}"
        print(f"| {limit} | {path.stat().st_size / 2**20:.2f} MB | {figures} | {said.strip()} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sizes(Path(scratch))
        refusals(Path(scratch))
