"""The register of a shop's own tolerance tables: importing them, and looking them up as JSON data."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, optional_reason, quoted
from gearcert.domain.quantities import Quantity
from gearcert.grading.cited_tables import other_standards
from gearcert.grading.summary import Json, instant
from gearcert.quality.registers.part import Part, binding_requirements
from gearcert.quality.registers.part_import import Effect
from gearcert.quality.registers.table_lists import TableList
from gearcert.standards.tables import Cell, Step, Tables, ToleranceTable, steps_in_words, table_key, table_named
from gearcert.store.audit import append
from gearcert.store.database import Database
from gearcert.store.models import Event, TableVersion
from gearcert.store.parts import all_versions, by_revision
from gearcert.store.tolerance_tables import record_of, table_of, tables_in_force


@dataclass(frozen=True)
class TableChange:
    """What an import does to one table."""

    table: ToleranceTable
    effect: Effect
    differences: list[str]

    def summary(self) -> Json:
        return _summary(self.table) | {"effect": self.effect.value, "differences": self.differences}


@dataclass(frozen=True)
class TableImportResult:
    changes: list[TableChange]
    notes: list[str]


def import_tables(
    database: Database, tables: TableList, *, actor: str, reason: str = "", dry_run: bool = False
) -> TableImportResult:
    """Import the list in one transaction. Each of its tables replaces the whole table of that name."""
    with database.reading() if dry_run else database.writing() as session:
        in_force = tables_in_force(session)
        changes = [_change(table, table_named(table.name, in_force)) for table in tables.tables]
        added = [change.table for change in changes if change.effect is not Effect.UNCHANGED]
        for table in () if dry_run else added:
            action = "tolerance table registered" if table.version == 1 else "tolerance table changed"
            append(session, record_of(table), action, actor=actor, reason=optional_reason(reason))
    with database.reading() as session:
        notes = list(_notes_on_parts(session, added, in_force))
    return TableImportResult(changes, tables.notes + notes)


def _change(table: ToleranceTable, old: ToleranceTable | None) -> TableChange:
    if old is None:
        return TableChange(table, Effect.NEW, [])
    if replace(table, name=old.name, version=old.version) == old:
        return TableChange(old, Effect.UNCHANGED, [])
    # The first spelling of the name stays, so that one table has one name on all certificates.
    table = replace(table, name=old.name, version=old.version + 1)
    return TableChange(table, Effect.CHANGED, list(_differences(old, table)))


def _differences(old: ToleranceTable, new: ToleranceTable) -> Iterator[str]:
    if old.required != new.required:
        before, after = (", ".join(each.symbol for each in table.required) or "nothing" for table in (old, new))
        yield f"a bare grade requires: {before} -> {after}"
    was, now = _limits(old), _limits(new)
    for place in was | now:
        if was.get(place) != now.get(place):
            quantity, grade, steps = place
            before, after = (f"{limits[place]:g} µm" if place in limits else "none" for limits in (was, now))
            yield f"{quantity.symbol}, grade {new.grade_prefix}{grade}, {steps_in_words(steps)}: {before} -> {after}"


def _limits(table: ToleranceTable) -> dict[tuple[Quantity, int, tuple[Step, ...]], float]:
    return {(cell.quantity, cell.grade, cell.steps): cell.limit_um for cell in table.cells}


def _notes_on_parts(session: Session, added: Tables, before: Tables) -> Iterator[str]:
    """Yield a note for each registered part that cites a new table and cannot be graded by it."""
    keys = {table.key for table in added}
    tables = [*added, *(table for table in before if table.key not in keys)]
    for versions in all_versions(session).values() if added else ():
        for part in map(Part.of, by_revision(versions).values()):
            cited = map(table_key, other_standards(part.drawings.values()))
            if any(f"{name} ".startswith(f"{key} ") for name in cited for key in keys):
                try:
                    for drawing in part.drawings.values():
                        binding_requirements(drawing, tables)
                except InputError as error:
                    yield f"No gear of the part {quoted(part.number)} can conform any more. {error}"


def list_tables(session: Session) -> list[Json]:
    """Return the version in force of every table, without its cells."""
    return [_summary(table) for table in tables_in_force(session)]


def table_history(session: Session, name: str) -> list[Json]:
    """Return every version of a table from the first, with who made it and why, what it changed, and its cells."""
    recorded = (Event.record_table == TableVersion.__tablename__) & (Event.record_id == TableVersion.id)
    query = select(TableVersion, Event).join(Event, recorded).where(TableVersion.key == table_key(name))
    rows = session.execute(query.order_by(TableVersion.version)).all()
    if not rows:
        names = [quoted(table.name) for table in tables_in_force(session)]
        remedy = f"Use {listed(names)}." if names else "`gearcert standards import` adds one."
        raise InputError(f"there is no table {quoted(name)}", remedy)
    tables = [table_of(version) for version, _ in rows]
    return [
        _summary(table)
        | {
            "in_force": table is tables[-1],
            "recorded_at": instant(version.recorded_at),
            "by": event.actor,
            "reason": event.reason,
            "differences": list(_differences(tables[index - 1], table)) if index else [],
            "cells": _cells(table.cells),
        }
        for index, (table, (version, event)) in enumerate(zip(tables, rows, strict=True))
    ]


def _cells(cells: Sequence[Cell]) -> list[Json]:
    return [asdict(cell) | {"range": steps_in_words(cell.steps)} for cell in cells]


def _summary(table: ToleranceTable) -> Json:
    grades = {grade for own in table.grades.values() for grade in own}
    return {
        "standard": table.name,
        "version": table.version,
        "required": [quantity.value for quantity in table.required],
        "optional": [quantity.value for quantity in table.optional],
        "grades": sorted(grades, reverse=table.higher_is_finer),
        "grade_prefix": table.grade_prefix,
        "higher_is_finer": table.higher_is_finer,
        "cell_count": len(table.cells),
    }
