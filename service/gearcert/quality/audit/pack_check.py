"""The check of an audit pack. It needs no database, and unpacks nothing to disk."""

import hashlib
import json
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from cryptography import x509

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.proof.keys import fingerprint_of, is_valid_signature
from gearcert.quality.audit import pack_layout as layout
from gearcert.store.audit import digest, event_hash

LARGEST_UNPACKED = 100 * 2**30
LARGEST_READ_WHOLE = 128 * 2**20
"""At most this many bytes are read at once, whether of the manifest or of one line of the records."""

_MANIFEST_LINE = re.compile(r"([0-9a-f]{64})  (.+)")
_DAMAGE_ERRORS = (BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


@dataclass(frozen=True)
class PackCheckResult:
    """What is wrong with a pack, how much of it was checked, and who signed it."""

    problems: list[str]
    files: int
    records: int
    signer: str | None
    fingerprint: str | None
    trusted: bool
    """This is true if the manifest is signed with one of the certificates that the caller trusts."""


def check_pack(path: Path, trusted: Sequence[x509.Certificate] = ()) -> PackCheckResult:
    """Check a pack's signature, files, records and events.

    If any certificates are `trusted`, it is a problem if none of them signed the pack.
    """
    try:
        archive = ZipFile(path)
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})", "Check the name.", place=str(path)) from None
    except _DAMAGE_ERRORS:
        raise InputError("it is not a ZIP file, or is cut off", "Ask for the pack again.", place=str(path)) from None
    with archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            cause = f"it unpacks to more than {LARGEST_UNPACKED >> 30} GB"
            raise InputError(cause, "Ask for packs of shorter periods.", place=str(path))
        if not {layout.MANIFEST, layout.RECORDS} & set(archive.namelist()):
            raise InputError("it is not an audit pack", "`gearcert audit pack` makes one.", place=str(path))
        return _PackChecker(archive).run(trusted)


class _PackChecker:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._problems: list[str] = []
        self._digests: dict[str, str] = {}
        self._records = 0

    def run(self, trusted: Sequence[x509.Certificate]) -> PackCheckResult:
        manifest = self._read_member(layout.MANIFEST)
        signer = self._verified_signer(manifest)
        is_trusted = signer is not None and signer in trusted
        if signer and trusted and not is_trusted:
            self._problems.append("It is signed by another certificate than the trusted one.")
        if manifest is not None:
            self._problems += self._check_members(manifest)
        if layout.RECORDS in self._digests:
            self._problems += self._check_chain()
        name = signer.subject.rfc4514_string() if signer else None
        fingerprint = fingerprint_of(signer) if signer else None
        problems = list(dict.fromkeys(self._problems))
        return PackCheckResult(problems, len(self._digests), self._records, name, fingerprint, is_trusted)

    def _read_member(self, name: str) -> bytes | None:
        """Return a member's bytes, or note a problem and return None."""
        try:
            with self._archive.open(name) as member:
                return member.read(LARGEST_READ_WHOLE)
        except KeyError:
            self._problems.append(f"{quoted(name)} is missing.")
        except _DAMAGE_ERRORS:
            self._problems.append(f"{quoted(name)} is damaged.")
        return None

    def _verified_signer(self, manifest: bytes | None) -> x509.Certificate | None:
        """Return the pack's certificate if its signature of the manifest is valid."""
        pem = self._read_member(layout.SIGNER)
        signature = self._read_member(layout.SIGNATURE)
        if manifest is None or pem is None or signature is None:
            return None
        if is_valid_signature(pem, manifest, signature):
            return x509.load_pem_x509_certificate(pem)
        self._problems.append(f"The signature does not fit {layout.MANIFEST}: it, the list or the signer was changed.")
        return None

    def _check_members(self, manifest: bytes) -> Iterator[str]:
        """Yield a problem for each member that is missing, repeated, added or changed."""
        lines = map(_MANIFEST_LINE.fullmatch, manifest.decode(errors="replace").split("\n"))
        stated = {line[2]: line[1] for line in lines if line}
        names = Counter(member.filename for member in self._archive.infolist() if not member.is_dir())
        for name in dict.fromkeys([*stated, layout.RECORDS, layout.INDEX, layout.ABOUT]):
            if name not in names:
                yield f"{quoted(name, 250)} is missing."
        for name, count in names.items():
            if count > 1:
                yield f"{quoted(name, 250)} is there {count} times."
            if name in stated:
                yield from self._check_member(name, stated[name])
            elif name not in (layout.MANIFEST, layout.SIGNATURE):
                yield f"{quoted(name, 250)} was added."

    def _check_member(self, name: str, stated: str) -> Iterator[str]:
        sha256 = hashlib.sha256()
        try:
            with self._archive.open(name) as member:
                while chunk := member.read(2**20):
                    sha256.update(chunk)
        except _DAMAGE_ERRORS:
            yield f"{quoted(name, 250)} is damaged."
            return
        self._digests[name] = sha256.hexdigest()
        if self._digests[name] != stated:
            yield f"{quoted(name, 250)} was changed."

    def _check_chain(self) -> Iterator[str]:
        hashes: dict[int, str] = {}
        with self._archive.open(layout.RECORDS) as member:
            while line := member.readline(LARGEST_READ_WHOLE):
                self._records += 1
                try:
                    yield from self._check_record(json.loads(line), hashes)
                except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                    yield f"Line {self._records} of {layout.RECORDS} is not a valid record."
                    return

    def _check_record(self, line: dict[str, Any], hashes: dict[int, str]) -> Iterator[str]:
        """Yield the problems of one line of the records.

        `hashes` holds the hash that earlier lines gave each event, either as their own or as the one before theirs.
        """
        record, event, file = line["record"], line["event"], line["file"]
        name = f"Record {int(record['id'])} of {quoted(line['table'])}"
        if file is not None and self._digests.get(file) != record["sha256"]:
            yield f"{name} does not match the file {quoted(file, 250)} in the pack."
        if event is None:
            yield f"{name} has no event."
            return
        stated = event["record_table"], event["record_id"], event["record_digest"]
        if stated != (line["table"], record["id"], digest(record)):
            yield f"{name} is not what event {int(event['id'])} put on record."
        if event_hash(line["previous"], event) != event["hash"]:
            yield f"Event {int(event['id'])} does not fit its hash."
        for position, value in ((event["id"] - 1, line["previous"]), (event["id"], event["hash"])):
            if hashes.setdefault(position, value) != value:
                yield f"Event {position + 1} does not follow from event {position}."
