"""The making of an audit pack, which is one signed ZIP with some gears' files, records and events."""

import hashlib
import json
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert import __version__
from gearcert.common.errors import InputError
from gearcert.common.text import optional_reason
from gearcert.domain.gear_id import GearId
from gearcert.proof.key_history import recorded_key
from gearcert.proof.keys import SigningKey
from gearcert.quality.audit import pack_layout as layout
from gearcert.quality.audit.gear_records import ChainedRecord, columns_of, gather_records, identify_gear, in_chain_order
from gearcert.quality.audit.pack_index import PackIndex
from gearcert.quality.audit.selection import InspectionSelection
from gearcert.quality.audit.timeline import build_timeline, file_name, stored_bytes
from gearcert.site import Site
from gearcert.store import audit
from gearcert.store.database import Database
from gearcert.store.models import Document, Event, Inspection, SourceFile, now


@dataclass(frozen=True)
class PackSummary:
    """Where a new pack is, how much it holds, and which key signed it."""

    path: Path
    gears: int
    files: int
    records: int
    manifest_sha256: str
    fingerprint: str
    altered: list[str]
    """These records are no longer what their events say. They are packed as they were found."""


@dataclass
class _PackWriter:
    """A writer that puts files straight into the archive, and records into a spool that is added after them."""

    archive: ZipFile
    spool: IO[bytes]
    made_at: datetime
    digests: dict[str, str] = field(default_factory=dict)
    seen: set[tuple[str, int]] = field(default_factory=set)
    altered: list[str] = field(default_factory=list)

    def add_member(self, name: str, chunks: Iterable[bytes], *, large: bool = False) -> None:
        """Write one member of the archive, and keep its SHA-256 for the manifest."""
        info = ZipInfo(name, self.made_at.timetuple()[:6])
        info.compress_type = ZIP_DEFLATED
        info.external_attr = 0o100644 << 16  # a regular file that everyone may read
        sha256 = hashlib.sha256()
        with self.archive.open(info, "w", force_zip64=large) as member:
            for chunk in chunks:
                member.write(chunk)
                sha256.update(chunk)
        self.digests[name] = sha256.hexdigest()

    def add_record(self, chained: ChainedRecord, file: str | None) -> None:
        """Add a record and its file, unless an earlier gear has brought them in already."""
        record = chained.record
        key = (record.__tablename__, record.id)
        if key in self.seen:
            return
        self.seen.add(key)
        if file and isinstance(record, SourceFile | Document):
            self.add_member(file, [stored_bytes(record)])
        if not chained.is_intact:
            self.altered.append(f"{record.__tablename__} {record.id}")
        line = {
            "table": record.__tablename__,
            "record": _as_digested(columns_of(record)),
            "event": _as_digested(columns_of(chained.event)) if chained.event else None,
            "previous": chained.previous,
            "file": file,
        }
        self.spool.write(json.dumps(line).encode() + b"\n")


def _as_digested(columns: dict[str, Any]) -> dict[str, Any]:
    """Return the columns with times and bytes in the form in which the chain digests them."""
    digested = dict(columns)
    for name, value in columns.items():
        if type(value) is datetime:
            digested[name] = value.astimezone(UTC).isoformat(timespec="microseconds")
        elif isinstance(value, bytes):
            digested[name] = hashlib.sha256(value).hexdigest()
    return digested


def make_pack(
    site: Site, database: Database, selection: InspectionSelection, out: Path, *, actor: str, reason: str = ""
) -> PackSummary:
    """Write an audit pack of the selected gears to `out`.

    The file appears whole, and only once the audit chain records that it was made.
    """
    if not str(selection):
        raise InputError("no gear is named", "Give a serial, a part, a lot, an order or a period.")
    if out.is_dir():
        raise InputError("it is a folder", "Name a file, such as pack.zip.", place=str(out))
    key = recorded_key(site, database)
    unfinished = out.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with database.reading() as session, unfinished.open("wb") as file:
            packed = _write_pack(session, site, selection, file, key, actor, out)
        details = {"selection": str(selection), "gears": packed.gears, "manifest_sha256": packed.manifest_sha256}
        with database.writing() as session:
            audit.record_occurrence(
                session,
                "audit pack made",
                details | {"signer": key.fingerprint},
                actor=actor,
                reason=optional_reason(reason),
            )
        unfinished.replace(out)
    except OSError as error:
        raise InputError(f"it cannot be written ({error.strerror})", "Name another file.", place=str(out)) from None
    finally:
        if unfinished.exists():
            unfinished.unlink()
    return packed


def _selected_gears(session: Session, site: Site, selection: InspectionSelection) -> list[GearId]:
    """Return the gears to pack. A serial without other filters also finds a gear whose only file is held."""
    if selection.serial and selection == InspectionSelection(selection.serial, selection.part):
        return [identify_gear(session, selection.serial, selection.part)]
    query = select(Inspection.part, Inspection.serial).where(*selection.conditions(site)).distinct()
    if gears := sorted(GearId(*row) for row in session.execute(query)):
        return gears
    raise selection.nothing_matches()


def _write_pack(
    session: Session,
    site: Site,
    selection: InspectionSelection,
    file: IO[bytes],
    key: SigningKey,
    actor: str,
    out: Path,
) -> PackSummary:
    gears = _selected_gears(session, site, selection)
    made_at = now()
    last = session.scalars(select(Event).order_by(Event.id.desc()).limit(1)).one()
    about = {
        "format": layout.FORMAT,
        "issuer": site.settings.issuer.name,
        "selection": str(selection),
        "gears": len(gears),
        "made_at": made_at.isoformat(timespec="seconds"),
        "made_by": actor,
        "program_version": __version__,
        "simulated": site.settings.simulated,
        "signer": key.fingerprint,
        "last_event": {"id": last.id, "hash": last.hash},
    }
    # The spools lie beside the pack, since the system's temporary folder may be in memory.
    with (
        ZipFile(file, "w") as archive,
        TemporaryFile(dir=out.parent) as spool,
        TemporaryFile(dir=out.parent) as timeline_spool,
    ):
        writer = _PackWriter(archive, spool, made_at.astimezone(site.zone))
        index = PackIndex(timeline_spool, site.zone, len(gears))
        for gear in gears:
            records = gather_records(session, [gear])
            chained = in_chain_order(session, records)
            for item in chained:
                writer.add_record(item, file_name(item.record, records))
            index.add(build_timeline(session, site, gear, records, chained))
        files = len(writer.digests)
        writer.add_member(layout.RECORDS, _lines_from_start(spool), large=True)
        writer.add_member(layout.INDEX, index.page(about, made_at, writer.altered), large=True)
        writer.add_member(layout.ABOUT, [json.dumps(about, indent=2).encode()])
        writer.add_member(layout.SIGNER, [key.certificate_pem])
        manifest = "".join(f"{sha256}  {name}\n" for name, sha256 in sorted(writer.digests.items())).encode()
        writer.add_member(layout.MANIFEST, [manifest])
        writer.add_member(layout.SIGNATURE, [key.sign_bytes(manifest)])
    sha256 = writer.digests[layout.MANIFEST]
    return PackSummary(out, len(gears), files, len(writer.seen), sha256, key.fingerprint, writer.altered)


def _lines_from_start(spool: IO[bytes]) -> Iterator[bytes]:
    spool.seek(0)
    yield from spool
