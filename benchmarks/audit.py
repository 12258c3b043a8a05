"""What checking, signing, backing up and restoring a simulated history cost, at one and ten times its length.

python benchmarks/audit.py [GEARS]
"""

import hashlib
import random
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

from size import HEADER, TITLES, cost, rows, write


def lengthen(home: Path, gears: int) -> None:
    """The one real gear's records again under other serials, each with its event and with files of the same size."""
    from sqlalchemy import select

    from gearcert.store import models
    from gearcert.store.audit import append
    from gearcert.store.database import Database

    kinds = ("SourceFile", "Arrival", "Measurement", "Inspection", "Release", "Certificate", "Document")
    database, noise = Database.at(home / "gearcert.db"), random.Random(1)
    with database.writing() as session:
        first = {
            model: dict(session.execute(select(model.__table__)).mappings().one())
            for model in (getattr(models, kind) for kind in kinds)
        }
        export = zlib.decompress(first[models.SourceFile]["compressed"])
        for gear in range(2, gears + 1):
            for model, row in first.items():
                own = {name: gear for name, value in row.items() if name.endswith("_id") and value}
                own |= {name: f"SN-{gear}" for name in ("serial", "path", "file_name") if name in row}
                if model is models.SourceFile:
                    content = export.replace(b"SN-1", b"SN-%d" % gear)
                    own |= {"compressed": zlib.compress(content, 1), "size": len(content)}
                    own["sha256"] = hashlib.sha256(content).hexdigest()
                elif model is models.Certificate:
                    own |= {"sequence": gear, "number": f"{row['year']}-{gear:06d}", "status_token": str(gear)}
                elif model is models.Document:
                    own["pdf"] = noise.randbytes(len(row["pdf"]))
                    own["sha256"] = hashlib.sha256(own["pdf"]).hexdigest()
                append(session, model(**row | own), "simulated")
    database.close()


def measure(folder: Path, gears: int) -> None:
    home = folder / "site"
    write(home / "inbox" / "gear.csv", [HEADER, TITLES], rows(3_600))
    cost(home, "run", "--once")
    subprocess.run([sys.executable, __file__, str(gears), home], check=True)  # its memory must not count
    figures = [
        cost(home, "audit", "checkpoint")[0],
        cost(home, "audit", "verify")[0],
        cost(home, "backup", folder / "backup.zip")[0],
        cost(folder / "restored", "restore", folder / "backup.zip")[0],
    ]
    print(
        f"| {gears:,} | {(home / 'gearcert.db').stat().st_size / 2**20:,.0f} MB | {' | '.join(figures)} |", flush=True
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 500
    if sys.argv[2:]:
        lengthen(Path(sys.argv[2]), count)
    else:
        print("| Gears | Database | `audit checkpoint` | `audit verify` | `backup` | `restore` |\n" + "|---" * 6 + "|")
        for length in (count, 10 * count):
            with tempfile.TemporaryDirectory() as scratch:
                measure(Path(scratch), length)
