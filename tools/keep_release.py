"""Keeps what this version stores and offers in tests/releases/VERSION/, where the tests hold later versions to it.

python tools/keep_release.py [--replace]
"""

import argparse
import getpass
import io
import json
import os
import re
import shutil
import socket
import sqlite3
import sys
import tempfile
import zipfile
import zlib
from contextlib import chdir, closing, suppress
from pathlib import Path

from pypdf import PdfReader

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import release_site  # noqa: E402

from gearcert import __version__  # noqa: E402
from gearcert.store.schema import HEAD  # noqa: E402
from releases import interface, kept  # noqa: E402

USER = "quality"
POSTGRESQL_ONLY = {"shared_setup", "shared_files"}
EXACT = [
    "inspections --all",
    "held",
    "release",
    "lots",
    "lots certificates",
    "parts",
    "parts show G-1",
    "customers",
    "gauges",
    "gauges show MG-2",
    "recall MG-1 --from 2026-03-01 --to 2026-03-31",
    "keys",
    "GET /api/certificates",
    "GET /api/held",
    "GET /api/verdicts/SN-GOOD",
    "GET /api/verdicts/SN-WITHDRAWN",
    "GET /metrics",
]
"""Every later version must give these answers about the kept site, and may add keys."""
SHAPED = [
    "trace SN-GOOD",
    "deliveries --all",
    "trends G-1",
    "audit verify",
    "tolerance --teeth 20 --module 2 --grade 7",
    "evaluate export.csv",
    "verify certificate.pdf",
    "testers suggest export.csv",
    "selftest",
    "doctor",
]
"""Their values depend on the day, the machine or the version, so only keys and types are kept."""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replace", action="store_true", help="Keep it anew. Only for a version that is not out yet.")
    target = kept.FOLDER / __version__
    if not parser.parse_args().replace and target.exists():
        sys.exit(f"{__version__} is kept already. Raise the version, or pass --replace if it is not released yet.")
    # Arrivals record their inbox, and events the login name. Both would tell of this machine.
    private = {getpass.getuser(), socket.gethostname(), str(Path.home()), str(ROOT)} - {USER}
    for name in [name for name in os.environ if name.startswith("GEARCERT_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory(prefix="site-", dir="/tmp") as scratch, chdir(scratch):
        home, staged = Path(scratch, "site"), Path(scratch, "kept")
        os.environ.update(GEARCERT_HOME=str(home), LOGNAME=USER)
        staged.mkdir()
        _keep(home, staged)
        _check(staged, private)
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(staged, target, copy_function=shutil.copyfile)
    print(f"Kept in {target.relative_to(ROOT)}: {sum(path.stat().st_size for path in target.iterdir()):,} bytes.")


def _keep(home, folder):
    given = release_site.build(home) | {"export": release_site.gear("SN-1")}
    kept.lay_out_files(given)
    with kept.client_of(given["token"]) as client:
        exact = {question: kept.answer(question, client) for question in EXACT}
        shaped = {question: kept.shape(kept.answer(question, client)) for question in SHAPED}
    kept.command("backup", folder / "backup.zip")
    (folder / "postgresql.sql").write_text(kept.postgresql_schema(HEAD), "utf-8")
    files = {"given": given, "answers": exact, "shapes": shaped, "interface": interface.describe()}
    for name, content in files.items():
        (folder / f"{name}.json").write_text(_by_lines(content), "utf-8")


def _by_lines(content):
    """A line for each key, and for each item of a long list."""

    def text(value):
        if isinstance(value, list) and len(value) > 1:
            return "[\n" + ",\n".join(f"  {json.dumps(item, ensure_ascii=False)}" for item in value) + "\n ]"
        return json.dumps(value, ensure_ascii=False)

    return "{\n" + ",\n".join(f" {json.dumps(key)}: {text(value)}" for key, value in content.items()) + "\n}\n"


def _check(folder, private):
    """No table may be empty, and nothing may name this machine."""
    texts = {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".zip"}
    with zipfile.ZipFile(folder / "backup.zip") as archive:
        texts |= {name: archive.read(name) for name in archive.namelist() if name != "gearcert.db"}
        file = archive.extract("gearcert.db", "unpacked")
    with closing(sqlite3.connect(file)) as database:
        names = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        tables = {name: database.execute(f"SELECT * FROM {name}").fetchall() for name in names}
    if empty := {name for name, rows in tables.items() if not rows} - POSTGRESQL_ONLY:
        sys.exit(f"The site has no row in {', '.join(sorted(empty))}. Add one in tools/release_site.py.")
    for name, rows in tables.items():
        texts[f"table {name}"] = b"\n".join(_readable(cell) for row in rows for cell in row)
    # A name that is also a word may stand in a sentence, as in "from root to tip".
    pattern = re.compile(rf"(?<![\w+/])({'|'.join(map(re.escape, private))})(?![\w+]| [a-z])".encode())
    for name, text in texts.items():
        if found := pattern.search(text):
            around = text[max(found.start() - 40, 0) : found.end() + 40]
            sys.exit(f"{name} names this machine or its user, so nothing was kept: {around!r}")


def _readable(cell):
    if not isinstance(cell, bytes):
        return str(cell).encode()
    if cell.startswith(b"%PDF"):
        pdf = PdfReader(io.BytesIO(cell))
        words = [str(pdf.metadata), *(page.extract_text() for page in pdf.pages)]
        return b"\n".join([*map(str.encode, words), *(file for files in pdf.attachments.values() for file in files)])
    with suppress(zlib.error):
        cell = zlib.decompress(cell)
    return b"\n".join(re.findall(rb"[ -~]{12,}", cell))  # a short name would turn up among numbers by chance


if __name__ == "__main__":
    main()
