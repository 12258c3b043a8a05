"""The files that a PDF carries: its source files, and the JSON that states the results."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import count
from pathlib import PurePosixPath

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from gearcert import __version__
from gearcert.common.errors import RenderError
from gearcert.grading.drawing import Language
from gearcert.proof import record
from gearcert.proof.record import AttachedResults, GearRecord, Kind, SourceRecord
from gearcert.readers import Profile
from gearcert.rendering.attachment import Attachment
from gearcert.rendering.content import Content, ListedDocument, Source
from gearcert.rendering.gear_page import is_certificate

_PROFILES = TypeAdapter(Profile)
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_TEXT_TYPES = {".csv": "text/csv", ".tsv": "text/tab-separated-values"}
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_LONGEST_STEM = 120
_LONGEST_SUFFIX = 12


def attachments_of(content: Content) -> list[Attachment]:
    """Return the attachments of one gear's certificate or report."""
    if is_certificate(content):
        gearings = [content, *content.further_gearings]
        return _build_attachments(
            "certificate", content.number, content.issued_at, content.language, gearings, None, content.documents
        )
    return _build_attachments("report", None, content.issued_at, content.language, [content], None)


def lot_attachments(
    gears: Sequence[Content],
    *,
    number: str,
    issued_at: datetime,
    language: Language,
    facts: Mapping[str, object],
    documents: tuple[ListedDocument, ...] = (),
) -> list[Attachment]:
    """Return the attachments of a lot certificate, whose pages must show `number` and each gear's serial.

    `facts` describe the lot itself, such as its name and counts, and may hold dataclasses and times. The gears'
    `traces` are not needed.
    """
    return _build_attachments("lot certificate", number, issued_at, language, gears, facts, documents)


def _build_attachments(
    kind: Kind,
    number: str | None,
    issued_at: datetime,
    language: Language,
    gears: Sequence[Content],
    facts: Mapping[str, object] | None,
    documents: tuple[ListedDocument, ...] = (),
) -> list[Attachment]:
    """Return the JSON, followed by the source files unless together they are too large to attach."""
    sources = {source.sha256: source for gear in gears for source in gear.sources}
    fits = sum(len(source.content) for source in sources.values()) <= record.MAX_RAW_BYTES[kind]
    files = dict(_source_attachments(sources, issued_at)) if fits else {}
    results = AttachedResults(
        record.FORMAT,
        record.VERSION,
        f"gearcert {__version__}",
        kind,
        number,
        issued_at,
        language,
        None if facts is None else to_jsonable_python(dict(facts)),
        tuple(_gear_record(gear, files) for gear in gears),
        documents,
    )
    data = record.CODEC.dump_json(results)
    if len(data) > record.MAX_JSON_BYTES:
        raise RenderError(
            f"the results of {len(gears):,} gears come to more than {record.MAX_JSON_BYTES // 2**20} MB",
            "Certify the lot in smaller shipments.",
        )
    results_file = Attachment(
        record.FILE_NAME, data, "application/json", "Data", "Specification, method and results", issued_at
    )
    return [results_file, *files.values()]


def _source_attachments(sources: Mapping[str, Source], issued_at: datetime) -> Iterator[tuple[str, Attachment]]:
    """Yield each source file's hash and its attachment.

    The names differ in more than letter case, so that all the files can be saved in one folder.
    """
    taken = {record.FILE_NAME}
    numbers = count(2)
    for sha256, source in sources.items():
        stem, suffix = _safe_name(source.name)
        if source.excerpt:
            stem, suffix = f"{stem}-excerpt", suffix if suffix.lower() in (*_TEXT_TYPES, ".lvm") else ".txt"
        name = stem + suffix
        while name.casefold() in taken:
            name = f"{stem}-{next(numbers)}{suffix}"
        taken.add(name.casefold())
        media_type = _media_type(source.content, suffix)
        modified = source.written_at or issued_at
        yield sha256, Attachment(name, source.content, media_type, "Source", f"SHA-256 {sha256}", modified)


def _safe_name(path: str) -> tuple[str, str]:
    """Return a stem and a suffix that hold no folder, no device name and nothing that a file system refuses."""
    file_name = re.split(r"[/\\]", unicodedata.normalize("NFC", path))[-1]
    name = "".join(char if char.isprintable() and char not in '<>:"|?*' else "_" for char in file_name).strip(". ")
    if not name:
        name = "source"
    elif _DEVICE.match(name):
        name = f"_{name}"
    suffix = PurePosixPath(name).suffix
    if len(suffix) > _LONGEST_SUFFIX:
        suffix = ""
    return name.removesuffix(suffix).encode()[:_LONGEST_STEM].decode(errors="ignore"), suffix


def _media_type(content: bytes, suffix: str) -> str:
    if content.startswith(b"PK\x03\x04"):
        return _WORKBOOK if b"xl/" in content else "application/zip"
    if b"\0" in content[:4096] and not content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return "application/octet-stream"
    return _TEXT_TYPES.get(suffix.lower(), "text/plain")


@lru_cache(maxsize=32)
def _parse_profile(text: str) -> Profile:
    return _PROFILES.validate_json(text)


def _gear_record(content: Content, files: Mapping[str, Attachment]) -> GearRecord:
    evaluation = content.evaluation
    sources = (
        SourceRecord(
            source.name,
            files[source.sha256].name if files else None,
            source.sha256,
            len(source.content),
            source.kinds,
            _parse_profile(source.profile),
            source.supplied,
            source.written_at,
            source.header.uncertainties,
            source.excerpt,
            source.is_carried,
        )
        for source in content.sources
    )
    return GearRecord(
        header=content.header,
        corrected=content.corrected,
        part_version=content.part_version,
        attempt=content.attempt,
        specification=evaluation.specification,
        method=tuple(map(str, evaluation.notes)),
        verdict=evaluation.verdict,
        characteristics=evaluation.characteristics,
        warnings=tuple(map(str, evaluation.warnings)),
        sources=tuple(sources),
        certificate=content.number,
        replaces=content.replaces,
        replaces_because=content.replaces_because,
        released=content.released,
        gauges=content.gauges,
        concession=content.concession,
        simulated=content.simulated,
        not_inspected=tuple(map(str, evaluation.not_inspected)),
        method_version=evaluation.method_version,
        dimensions=evaluation.dimensions,
        heat_of_lot=content.heat_of_lot,
    )
