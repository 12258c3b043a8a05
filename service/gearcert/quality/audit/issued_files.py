"""The PDFs and notes in a site's `certificates` folder, as evidence of what its database once held."""

import heapq
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session, aliased

from gearcert.site import Site
from gearcert.store.models import Certificate, Document, LotFlag, Withdrawal
from gearcert.store.numbers import parse_number, skipped_ranges

NEWEST = 500
"""A loss takes the end of the history, so only this many of the last certificates and reports are looked up."""
_BATCH = 500
_CERTIFICATE = re.compile(r"([0-9]{4}-[0-9]{6,9})_[\w-]+\.pdf")
_REPORT = re.compile(r"(report-[0-9]{6,}-[\w-]+?)_[\w-]+\.pdf")
_NOTE = re.compile(r"([0-9]{4}-[0-9]{6,9})_(WITHDRAWN|REPLACED|FLAGGED)\.txt")


def changed_since(site: Site, instant: float) -> bool:
    """Return whether a file came into the site's folders of PDFs, or left them, after this time."""
    for folder in (site.certificates, site.certificates / "reports"):
        with suppress(OSError):
            if folder.stat().st_ctime > instant:
                return True
    return False


def number_of(path: Path) -> str | None:
    """Return the certificate number in the name of a PDF or a note, or None for a report."""
    match = _CERTIFICATE.fullmatch(path.name) or _NOTE.fullmatch(path.name)
    return match[1] if match else None


@dataclass(frozen=True)
class IssuedFiles:
    """The issued files that a listing found. No file is opened, and files with other names are ignored."""

    certificates: tuple[Path, ...] = ()
    reports: tuple[Path, ...] = ()
    notes: tuple[Path, ...] = ()

    @classmethod
    def of(cls, site: Site, *, newest: int | None = NEWEST) -> Self:
        """List every note, and the `newest` certificates and reports, or all of them for None."""
        notes: list[str] = []
        concessions: list[str] = []  # The report of a concession has the id of an inspection that may be old.
        folder = site.certificates
        certificates = _last(_names(folder, ".txt", notes), _CERTIFICATE, newest)
        reports = _last(_names(folder / "reports", "-concession", concessions), _REPORT, newest)
        return cls(
            tuple(folder / name for name in certificates),
            tuple(folder / "reports" / name for name in [*reports, *filter(_REPORT.fullmatch, concessions)]),
            tuple(folder / name for name in sorted(filter(_NOTE.fullmatch, notes))),
        )

    @property
    def paths(self) -> tuple[Path, ...]:
        return (*self.certificates, *self.reports, *self.notes)

    def unknown_to(self, session: Session) -> Self:
        """Return the files of which the database has no record, except those whose number was skipped on record."""
        skipped = skipped_ranges(session)

        def not_skipped(path: Path) -> bool:
            year, sequence = parse_number(str(number_of(path)))
            return not any(year == of_year and first <= sequence <= last for of_year, first, last in skipped)

        return type(self)(
            tuple(filter(not_skipped, _unknown_pdfs(session, self.certificates, _CERTIFICATE))),
            tuple(_unknown_pdfs(session, self.reports, _REPORT)),
            tuple(filter(not_skipped, _unknown_notes(session, self.notes))),
        )


def _names(folder: Path, marker: str, marked: list[str]) -> Iterator[str]:
    """Yield the names in a folder, except those that hold `marker`, which are added to `marked`."""
    with suppress(OSError), os.scandir(folder) as listing:
        for entry in listing:
            if marker in entry.name:
                marked.append(entry.name)
            else:
                yield entry.name


def _last(names: Iterable[str], pattern: re.Pattern[str], count: int | None) -> list[str]:
    """Return the `count` names of this pattern with the highest numbers, from the highest."""

    def order(name: str) -> tuple[str, int, str]:
        year_or_word, _, rest = name.partition("-")
        return year_or_word, len(rest) - len(rest.lstrip("0123456789")), name  # A number may outgrow its six digits.

    matching = filter(pattern.fullmatch, names)
    return sorted(matching, key=order, reverse=True) if count is None else heapq.nlargest(count, matching, key=order)


def _unknown_pdfs(session: Session, paths: tuple[Path, ...], pattern: re.Pattern[str]) -> Iterator[Path]:
    """Yield the PDFs that are not stored. A renamed copy that lies beside a stored PDF does not count."""
    names = [path.name for path in paths]
    known: set[str] = set()
    for start in range(0, len(names), _BATCH):
        stored = select(Document.file_name).where(Document.file_name.in_(names[start : start + _BATCH]))
        known.update(pattern.sub(r"\1", name) for name in session.scalars(stored))
    return (path for path in paths if pattern.sub(r"\1", path.name) not in known)


def _unknown_notes(session: Session, paths: tuple[Path, ...]) -> Iterator[Path]:
    """Yield the notes that say of a certificate what the database does not."""
    successor = aliased(Certificate)
    conditions: dict[str, ColumnElement[bool]] = {
        "WITHDRAWN": exists().where(Withdrawal.certificate_id == Certificate.id),
        "REPLACED": exists().where(successor.replaces_id == Certificate.id),
        "FLAGGED": exists().where(LotFlag.certificate_id == Certificate.id),
    }
    by_status: dict[str, dict[str, Path]] = defaultdict(dict)
    for path in paths:
        number, _, status = path.stem.partition("_")
        by_status[status][number] = path
    for status, notes in by_status.items():
        numbers = list(notes)
        for start in range(0, len(numbers), _BATCH):
            batch = numbers[start : start + _BATCH]
            agreeing = select(Certificate.number).where(Certificate.number.in_(batch), conditions[status])
            known = set(session.scalars(agreeing))
            yield from (notes[number] for number in batch if number not in known)
