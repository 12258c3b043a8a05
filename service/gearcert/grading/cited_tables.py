"""The shop's own tolerance tables that some drawings cite."""

from collections.abc import Iterable

from gearcert.domain.gear import Gear
from gearcert.grading.drawing import Drawing
from gearcert.standards import editions_meant_by
from gearcert.standards.tables import Tables, ToleranceTable, table_key


def other_standards(drawings: Iterable[Drawing]) -> set[str]:
    """Return the names of the cited standards that are not built in. Only these can be a table's."""
    names = {each.standard for drawing in drawings for each in (*drawing.designations, *drawing.clauses)}
    return {name for name in names if name and not editions_meant_by(name)}


def cited_tables(drawings: Iterable[Drawing], tables: Tables, gear: Gear) -> tuple[ToleranceTable, ...]:
    """Return the tables that the drawings cite, each with only the cells of the gear's steps."""
    keys = set(map(table_key, other_standards(drawings))) if tables else set()
    return tuple(table.for_gear(gear) for table in sorted(tables, key=lambda table: table.key) if table.key in keys)
