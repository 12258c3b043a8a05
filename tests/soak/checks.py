"""What must hold afterwards. The tester's list is compared with plain SQL, files and mail, by no code of gearcert's.

Each check yields what is wrong. Its docstring is its line in the summary.
"""

import hashlib
import os
import sqlite3
import subprocess
import zlib
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import psycopg

from soak.tester import ADDRESS, BY_FOLDER, BY_MAIL
from support.mail import files_in
from support.plant import GEARCERT, pdf_text
from support.signing import pdfsig

DATABASE_ERRORS = sqlite3.OperationalError, psycopg.OperationalError


@dataclass
class Remains:
    """All that a site leaves to be looked at. `url` is PostgreSQL's, or None."""

    home: Path
    url: str | None
    drop: Path
    mails: list

    @property
    def environment(self):
        ours = {name: value for name, value in os.environ.items() if not name.startswith("GEARCERT_")}
        return ours | {"GEARCERT_HOME": str(self.home)} | ({"GEARCERT_DATABASE_URL": self.url} if self.url else {})

    def gearcert(self, *arguments):
        return subprocess.run([*GEARCERT, *arguments], env=self.environment, capture_output=True, text=True)

    def sql(self, query):
        if self.url:
            connection = psycopg.connect(self.url, autocommit=True)
        else:
            connection = sqlite3.connect(f"{(self.home / 'gearcert.db').as_uri()}?mode=ro", uri=True, timeout=30)
        with closing(connection):
            return connection.execute(query).fetchall()

    def has_arrived(self, gear):
        """Whether its certificate is where it is to end up."""
        ending = f"_{gear.serial}.pdf"
        if gear.customer == BY_MAIL:
            return any(part.get_filename("").endswith(ending) for mail in self.mails[-60:] for part in mail.walk())
        return any((self.drop if gear.customer else self.home / "certificates").glob(f"*{ending}"))

    def documents(self):
        """Serial, certificate number or None, file name, digest and bytes of each stored PDF."""
        return self.sql(
            "SELECT serial, number, file_name, sha256, pdf FROM documents"
            " LEFT JOIN certificates ON certificates.id = certificate_id"
            " LEFT JOIN inspections ON inspections.id = coalesce(certificates.inspection_id, documents.inspection_id)"
        )


def _differences(what, found, expected):
    found, expected = Counter(found), Counter(expected)
    for each in sorted(found.keys() | expected.keys(), key=str):
        if found[each] != expected[each]:
            yield f"{what} {each}: found {found[each]}, expected {expected[each]}"


def _folder_differences(folder, expected):
    files = {str(path.relative_to(folder)): path for path in folder.rglob("*") if not path.is_dir()}
    yield from _differences(f"in {folder.name}/, the file", list(files), list(expected))
    for name in sorted(files.keys() & expected.keys()):
        if files[name].read_bytes() != expected[name]:
            yield f"{folder.name}/{name} is not the stored PDF"


def recorded_once(remains, gears):
    """Each file is recorded once, byte for byte, with its verdict"""
    arrivals = remains.sql("SELECT path, compressed FROM arrivals JOIN source_files ON source_files.id = source_id")
    yield from _differences("arrival of", [path for path, _ in arrivals], [gear.file_name for gear in gears])
    written = {gear.file_name: gear.content for gear in gears}
    yield from (f"{path} is stored with other bytes" for path, z in arrivals if zlib.decompress(z) != written.get(path))
    judged = [(gear.serial, gear.verdict) for gear in gears if gear.verdict]
    measured = [serial for (serial,) in remains.sql("SELECT serial FROM measurements")]
    yield from _differences("measurement of", measured, [serial for serial, _ in judged])
    yield from _differences("inspection", remains.sql("SELECT serial, verdict FROM inspections"), judged)


def only_deadly_files_held(remains, gears):
    """The deadly files are held, and no other ever was"""
    held = [path for (path,) in remains.sql("SELECT path FROM holds JOIN arrivals ON arrivals.id = arrival_id")]
    yield from _differences("hold of", held, [gear.file_name for gear in gears if not gear.verdict])
    yield from (f"hold {hold} was closed" for (hold,) in remains.sql("SELECT hold_id FROM hold_closures"))


def numbers_without_gap(remains, gears):
    """Each conforming gear has one certificate, and the numbers have no gap or repeat"""
    rows = remains.sql(
        "SELECT number, serial, certificates.customer FROM certificates"
        " LEFT JOIN inspections ON inspections.id = inspection_id"
    )
    conforming = [(gear.serial, gear.customer) for gear in gears if gear.verdict == "conforming"]
    yield from _differences("certificate of", [row[1:] for row in rows], conforming)
    years = Counter(number[:4] for number, *_ in rows)
    series = [f"{year}-{sequence:06d}" for year, count in years.items() for sequence in range(1, count + 1)]
    yield from _differences("number", [number for number, *_ in rows], series)


def pdfs_whole(remains, gears):
    """Each gear has one whole, signed PDF, its copy is the same, and nothing lies beside the copies"""
    documents, folder = remains.documents(), remains.home / "certificates"
    kinds = [(serial, "certificate" if number else "report") for serial, number, *_ in documents]
    wanted = [
        (gear.serial, "certificate" if gear.verdict == "conforming" else "report") for gear in gears if gear.verdict
    ]
    yield from _differences("PDF", kinds, wanted)
    copies = {name if number else f"reports/{name}": pdf for _, number, name, _, pdf in documents}
    yield from _folder_differences(folder, copies)

    def flaw(document):
        serial, number, name, digest, pdf = document
        if hashlib.sha256(pdf).hexdigest() != digest:
            return f"{name} is stored with another digest"
        signature = pdfsig(folder / ("" if number else "reports") / name)
        if "Signature is Valid" not in signature or "Total document signed" not in signature:
            return f"{name} has no valid signature over the whole file"
        text = pdf_text(pdf)
        return None if serial in text and (number or "") in text else f"{name} does not show its serial and number"

    with ThreadPoolExecutor(os.cpu_count()) as threads:
        yield from filter(None, threads.map(flaw, documents))


def deliveries_made(remains, gears):
    """Each delivery is made, and made again only after an interruption on record, with the same Message-ID"""
    stored = {serial: {name: pdf} for serial, number, name, _, pdf in remains.documents() if number}
    owed = {gear.serial: gear.customer for gear in gears if gear.verdict == "conforming" and gear.customer}
    planned = remains.sql(
        "SELECT deliveries.id, token, serial, deliveries.customer FROM deliveries"
        " LEFT JOIN delivery_items ON deliveries.id = delivery_id"
        " LEFT JOIN certificates ON certificates.id = certificate_id"
        " LEFT JOIN inspections ON inspections.id = inspection_id"
    )
    yield from _differences("delivery of", [row[2:] for row in planned], list(owed.items()))
    dropped = [stored.get(serial, {}) for serial, customer in owed.items() if customer == BY_FOLDER]
    yield from _folder_differences(remains.drop, {name: pdf for files in dropped for name, pdf in files.items()})

    attempts, received = Counter(remains.sql("SELECT delivery_id, outcome FROM delivery_attempts")), defaultdict(list)
    for mail in remains.mails:
        received[str(mail["Message-ID"]).strip()].append(mail)
    for delivery, token, serial, customer in planned:
        if attempts[delivery, "sent"] != 1:
            yield f"the delivery of {serial} is on record as sent {attempts[delivery, 'sent']} times"
        if customer == BY_MAIL:
            mails, interruptions = received.pop(f"<{token}@gearcert>", []), attempts[delivery, "interrupted"]
            if not 1 <= len(mails) <= 1 + interruptions:
                yield f"the mail of {serial} came {len(mails)} times, with {interruptions} interruptions on record"
            if any(mail.recipients != [ADDRESS] or files_in(mail) != stored.get(serial) for mail in mails):
                yield f"a mail of {serial} has another recipient or attachment"
    yield from (f"the mail {message_id} belongs to no delivery" for message_id in received)


def nothing_left(remains, _gears):
    """Nothing is left due, stopped, unreleased or unsent"""
    for table in ("jobs", "waiting", "unsent", "outbox"):
        yield from (f"{table} still holds {row}" for row in remains.sql(f"SELECT * FROM {table}"))


def history_verifies(remains, _gears):
    """`gearcert audit verify` passes"""
    done = remains.gearcert("audit", "verify")
    if done.returncode:
        yield f"it exits with {done.returncode}: {done.stdout}{done.stderr}"


CHECKS = (
    recorded_once,
    only_deadly_files_held,
    numbers_without_gap,
    pdfs_whole,
    deliveries_made,
    nothing_left,
    history_verifies,
)
