"""What people know a record by, even one that was edited or deleted."""

import json
from collections.abc import Iterator
from contextlib import suppress

from gearcert.quality.audit.findings import AuditFinding
from gearcert.quality.audit.stored_tables import StoredTables
from gearcert.store.raw_rows import Row

_NAMING = ("number", "file_name", "path", "gauge", "code", "name", "topic")
_OTHER_GEARS = ("replaces_id", "part_version_id")
_MOST_NAMES = 6


def names_for(stored: StoredTables, finding: AuditFinding) -> tuple[str, ...]:
    if finding.table not in stored.models or finding.id is None:
        return ()
    names = _names(stored, finding.table, finding.id)
    if not names and finding.event is not None:
        for step in (1, -1):
            for event in stored.where("events", "id", finding.event + step):
                if beside := _names(stored, event["record_table"], event["record_id"]):
                    return (f"recorded next to {beside[0]}", *beside[1:])
    return names


def _names(stored: StoredTables, table: str, id: int) -> tuple[str, ...]:
    """Its own names and those of what it points at, then those of what points at it."""
    found = [name for row in stored.where(table, "id", id) for name in _upward(stored, table, row)]
    for other, model in stored.models.items():
        for key in model.foreign_keys:
            if key.column.table.name == table and key.parent.name not in _OTHER_GEARS:
                for row in stored.where(other, key.parent.name, id):
                    found += _upward(stored, other, row)
    return tuple(dict.fromkeys(name[:120].encode(errors="replace").decode() for name in found))[:_MOST_NAMES]


def _upward(stored: StoredTables, table: str, row: Row, depth: int = 3) -> Iterator[str]:
    if gear := _gear(row):
        yield gear
    yield from (str(row[column]) for column in _NAMING if row.get(column))
    links = [
        (key.column.table.name, row.get(key.parent.name))
        for key in sorted(stored.models[table].foreign_keys, key=lambda key: key.parent.name)
        if key.parent.name not in _OTHER_GEARS
    ]
    # Where the serial itself was edited, the file's header and the measurement still have the true one.
    with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
        if table == "inspections":
            links.append(("measurements", json.loads(row["inputs"])[0]["measurement"]))
        elif table == "measurements" and (stated := _gear(json.loads(row["statement"])["header"])):
            yield stated
    for parent, id in links if depth else ():
        for above in stored.where(parent, "id", id):
            yield from _upward(stored, parent, above, depth - 1)


def _gear(row: Row) -> str:
    return " ".join(str(row[column]) for column in ("part", "serial") if row.get(column))
