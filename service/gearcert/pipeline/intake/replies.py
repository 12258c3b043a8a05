"""Writes a small file for each of a tester's gears, which a PLC or the tester's software can poll."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gearcert.common.files import file_stem, write_atomically
from gearcert.domain.gear_id import GearId, name_key
from gearcert.domain.serials import within_cavity
from gearcert.pipeline.gate.held_files import profile_of
from gearcert.pipeline.gate.line_answer import LineAnswer, Signal, line_answer
from gearcert.pipeline.intake import recording
from gearcert.pipeline.intake.folder import printable_path
from gearcert.pipeline.intake.spool import Spool
from gearcert.readers.named_gears import gears_named_in
from gearcert.site import Site
from gearcert.store import gear_names, holds
from gearcert.store.database import Database
from gearcert.store.models import (
    Answer,
    Arrival,
    Event,
    Hold,
    HoldClosure,
    Inspection,
    Measurement,
    OpenHold,
    SetAside,
    SourceFile,
    now,
)

log = logging.getLogger(__name__)

_EVENTS_PER_ROUND = 2_000
_CAVITY = re.compile(r"/C([^/]+)$")
_FOLLOWED = {table.__tablename__: table for table in (Measurement, SetAside, Inspection, Answer, Hold, HoldClosure)}


class _Due(NamedTuple):
    """A reply that is owed to the tester."""

    part: str | None = None
    hold_id: int | None = None
    """This is the hold on the file that it answers."""


class Replies:
    """One tester's reply folder. One thread calls `update`, and any may call `withdraw`.

    A gear's reply is removed as soon as a file that names it is captured, and is not written again until that file has
    been read. Replies follow the audit chain, so it does not matter which machine grades a gear.
    """

    def __init__(self, site: Site, database: Database, tester: str, spool: Spool) -> None:
        self.problem: str | None = None
        self._site = site
        self._database = database
        self._tester = tester
        self._spool = spool
        self._folder = site.reply_folder(tester) or site.home
        self._position_file = spool.folder / "last-event-answered"
        self._position: int | None = None
        self._saved_position: int | None = None
        self._lock = threading.Lock()
        self._awaited: dict[str, set[str]] = {}
        """These are the keys of the serials that each unread file names, by its path."""
        self._due: dict[str, _Due] = {}
        self._changed: set[str] = set()
        """These are the keys of the serials whose replies, if they have any, may be out of date."""
        self._cavities: set[str] = set()
        """The replies name these cavities. A file that is not read yet may be of any cavity of the shot it names."""
        for file in spool.files():
            self.withdraw(file.path, spool.content_of(file), 0)

    @property
    def is_awaiting(self) -> bool:
        return bool(self._awaited)

    def withdraw(self, path: str, content: bytes | None, known_bytes: int) -> None:
        """Remove the replies of the gears that a new file names. Its first `known_bytes` were there before."""
        path = printable_path(path)
        serials = self._serials_in(content, path, self._tester)
        if known_bytes and content:
            added = content[known_bytes:].replace(b"\0", b"").decode(errors="ignore")
            words = set(map(name_key, re.findall(r"[^\s,;|\"\x0f\x14]+", added)))
            # If what was added names none of them, it may go on with the last gear.
            serials = {
                each for each in serials if each in added or name_key(each.rpartition("/")[2]) in words
            } or serials
        with self._lock:
            self._awaited.setdefault(path, set()).update(map(name_key, serials))
            for serial in serials | {within_cavity(shot, cavity) for shot in serials for cavity in self._cavities}:
                try:
                    self._remove_for_now(serial)
                except FileNotFoundError:
                    pass
                except OSError as error:
                    self._report(error)

    def _remove_for_now(self, serial: str) -> None:
        """Remove a gear's reply, and note that a new one is owed. The caller holds the lock."""
        self._due[serial] = _Due(self._part_in_reply(serial))
        self._path_of(serial).unlink()

    def _serials_in(self, content: bytes | None, path: str, tester: str) -> set[str]:
        return {serial for _, serial in gears_named_in(content, path, profile_of(self._site, tester), {}).gears}

    def _path_of(self, serial: str) -> Path:
        return self._folder / f"{file_stem(serial)}.txt"

    def _part_in_reply(self, serial: str) -> str | None:
        found = re.search(r"^part=(.*)$", self._path_of(serial).read_text("utf-8", "replace"), re.MULTILINE)
        return found[1] if found else None

    def update(self) -> None:
        """Write the replies that are owed, and bring those up to date whose gears have changed."""
        if self._position is None:
            self._start()
        with self._lock:
            awaited = {path: set(keys) for path, keys in self._awaited.items()}
            spooled = {printable_path(file.path) for file in self._spool.files()}
        with self._database.reading() as session:
            # What is read by now has its events in the chain, so this is asked first.
            read = awaited.keys() - spooled - recording.unread_paths(session, self._tester) if awaited else set()
            while self._follow_events(session):
                pass
            with self._lock:
                spooled = {printable_path(file.path) for file in self._spool.files()}
                for path in read - spooled:
                    if self._awaited[path] == awaited[path]:
                        del self._awaited[path]
            try:
                self._write_due(session)
                if self._saved_position != self._position and not (self._due or self._changed):
                    self._position_file.parent.mkdir(parents=True, exist_ok=True)
                    self._position_file.write_text(str(self._position))
                    self._saved_position = self._position
            except OSError as error:
                self._report(error)

    def _start(self) -> None:
        """Go on from the last event that was answered, and wait for the files that were not read by then."""
        with suppress(OSError):
            cavities = [each for path in self._folder.glob("*.txt") for each in _CAVITY.findall(unquote(path.stem))]
            with self._lock:
                self._cavities.update(cavities)
        with self._database.reading() as session:
            position = session.scalar(select(func.max(Event.id))) or 0
            with suppress(OSError, ValueError):
                position = min(position, int(self._position_file.read_text()))
            for arrival in recording.unread_arrivals(session, self._tester):
                self.withdraw(arrival.path, session.get_one(SourceFile, arrival.source_id).content, 0)
        self._position = position

    def _follow_events(self, session: Session) -> bool:
        """Note the gears that the next events are about, and return whether there may be more of those."""
        query = select(Event.id, Event.record_table, Event.record_id).where(Event.id > self._position)
        events = session.execute(query.order_by(Event.id).limit(_EVENTS_PER_ROUND)).all()
        for event_id, table, record_id in events:
            if table in _FOLLOWED:
                found = list(self._gears_of(session, session.get_one(_FOLLOWED[table], record_id)))
                with self._lock:
                    self._changed.update(name_key(serial) for serial, _ in found)
                    self._due.update((serial, due) for serial, due in found if due)
            self._position = event_id
        return len(events) == _EVENTS_PER_ROUND

    def _gears_of(self, session: Session, record: object) -> Iterator[tuple[str, _Due | None]]:
        """Yield the serials that a record is about, each with the reply that it makes due, if it does."""
        if isinstance(record, Inspection | Answer):
            yield record.serial, None
        elif isinstance(record, SetAside):
            yield session.get_one(Measurement, record.measurement_id).serial, None
        elif isinstance(record, Measurement):
            is_own = session.get_one(Arrival, record.arrival_id).tester == self._tester
            yield record.serial, _Due(record.part) if is_own else None
        elif isinstance(record, Hold | HoldClosure):
            hold = record if isinstance(record, Hold) else session.get_one(Hold, record.hold_id)
            arrival = session.get_one(Arrival, hold.arrival_id)
            content = session.get_one(SourceFile, arrival.source_id).content if arrival.source_id else None
            is_own = arrival.tester == self._tester and record is hold
            for serial in [hold.serial] if hold.serial else self._serials_in(content, arrival.path, arrival.tester):
                yield serial, _Due(hold.part, hold.id) if is_own else None

    def _write_due(self, session: Session) -> None:
        with self._lock:
            blocked = set().union(*self._awaited.values())
            due = {serial: each for serial, each in self._due.items() if name_key(serial) not in blocked}
            changed = self._changed - blocked
        gears = gear_names.with_serial_keys(session, changed) if changed else []
        for gear in gears:
            with suppress(FileNotFoundError):
                if gear.serial not in due and self._part_in_reply(gear.serial) == gear.part:
                    self._rewrite(gear, line_answer(session, gear))
        for serial, (part, hold_id) in due.items():
            if hold_id and (held := holds.held_files(session, OpenHold.hold_id == hold_id)):
                answer = LineAnswer(
                    Signal.HOLD, f"The file is held. {held[0].hold.reason}", held[0].arrival, held[0].source
                )
                self._write(serial, part, answer)
            elif part:
                self._write(serial, part, line_answer(session, GearId(part, serial)))
            with self._lock:
                if not self._is_blocked(serial):
                    self._due.pop(serial, None)
        with self._lock:
            self._changed -= changed

    def _is_blocked(self, serial: str) -> bool:
        own = {name_key(serial), name_key(_CAVITY.sub("", serial))}
        return any(own & keys for keys in self._awaited.values())

    def _rewrite(self, gear: GearId, answer: LineAnswer | None) -> None:
        """Replace a reply that may be out of date. If that fails, as on a full disk, the old one must not stand."""
        try:
            self._write(gear.serial, gear.part, answer)
        except OSError as error:
            self._report(error)
            with self._lock:
                self._remove_for_now(gear.serial)

    def _write(self, serial: str, part: str | None, answer: LineAnswer | None) -> None:
        """Write a gear's reply, or remove it if there is no answer."""
        if answer is None:
            self._path_of(serial).unlink(missing_ok=True)
            return
        facts = {
            "serial": serial,
            "part": part,
            "reason": answer.reason,
            "file": answer.arrival.name,
            "sha256": answer.source.sha256 if answer.source else None,
            "written": answer.arrival.written_at.isoformat(timespec="milliseconds"),
            "answered": now().isoformat(timespec="milliseconds"),
        }
        lines = [answer.signal, *(f"{key}={' '.join((text or '').splitlines())}" for key, text in facts.items())]
        with self._lock:
            if not self._is_blocked(serial):  # A retest may have come while the answer was worked out.
                self._cavities.update(_CAVITY.findall(serial))
                write_atomically(self._path_of(serial), "".join(f"{line}\r\n" for line in lines).encode())
                self.problem = None

    def _report(self, error: OSError) -> None:
        problem = f"Replies cannot be written in {self._folder} ({error.strerror}). Check the folder or its share."
        if problem != self.problem:
            log.error("%s: %s", self._tester, problem)
        self.problem = problem
