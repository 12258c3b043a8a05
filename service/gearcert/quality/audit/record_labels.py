"""The names that people know a record by, even one that was edited or deleted."""

import json
from collections.abc import Iterator
from contextlib import suppress

from gearcert.quality.audit.findings import AuditFinding
from gearcert.quality.audit.stored_tables import StoredTables
from gearcert.store.raw_rows import Row

_NAME_COLUMNS = ("number", "file_name", "path", "gauge", "code", "name", "topic")
_LINKS_TO_OTHER_GEARS = ("replaces_id", "part_version_id")
_MAX_NAMES = 6


def names_for(stored: StoredTables, finding: AuditFinding) -> tuple[str, ...]:
    """Return the names of the record that a finding concerns, or else those of a record next to it in the chain."""
    if finding.table not in stored.models or finding.id is None:
        return ()
    names = _record_names(stored, finding.table, finding.id)
    if not names and finding.event is not None:
        for step in (1, -1):
            for event in stored.where("events", "id", finding.event + step):
                if neighbour_names := _record_names(stored, event["record_table"], event["record_id"]):
                    return (f"recorded next to {neighbour_names[0]}", *neighbour_names[1:])
    return names


def _record_names(stored: StoredTables, table: str, id: int) -> tuple[str, ...]:
    """Return the names of a record and of what it points at, then those of the records that point at it."""
    names = [name for row in stored.where(table, "id", id) for name in _names_with_parents(stored, table, row)]
    for other, model in stored.models.items():
        for key in model.foreign_keys:
            if key.column.table.name == table and key.parent.name not in _LINKS_TO_OTHER_GEARS:
                for row in stored.where(other, key.parent.name, id):
                    names += _names_with_parents(stored, other, row)
    return tuple(dict.fromkeys(name[:120].encode(errors="replace").decode() for name in names))[:_MAX_NAMES]


def _names_with_parents(stored: StoredTables, table: str, row: Row, depth: int = 3) -> Iterator[str]:
    """Yield a row's own names, then those of the rows that it points at, up to `depth` links away."""
    if gear := _gear_name(row):
        yield gear
    yield from (str(row[column]) for column in _NAME_COLUMNS if row.get(column))
    links = [
        (key.column.table.name, row.get(key.parent.name))
        for key in sorted(stored.models[table].foreign_keys, key=lambda key: key.parent.name)
        if key.parent.name not in _LINKS_TO_OTHER_GEARS
    ]
    # Where the serial itself was edited, the file's header and the measurement still have the true one.
    with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
        if table == "inspections":
            links.append(("measurements", json.loads(row["inputs"])[0]["measurement"]))
        elif table == "measurements" and (stated := _gear_name(json.loads(row["statement"])["header"])):
            yield stated
    for parent, id in links if depth else ():
        for parent_row in stored.where(parent, "id", id):
            yield from _names_with_parents(stored, parent, parent_row, depth - 1)


def _gear_name(row: Row) -> str:
    """Return the part and serial of a raw row as text. Either may be missing, and so the text may be empty."""
    return " ".join(str(row[column]) for column in ("part", "serial") if row.get(column))
