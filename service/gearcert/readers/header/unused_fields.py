"""Warnings about grades and limits that a file may state in a way that gearcert does not apply."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.common.text import quoted
from gearcert.domain.method import MethodVersion
from gearcert.grading.not_inspected import stated_name
from gearcert.grading.ungraded import possible_requirement
from gearcert.readers import limits
from gearcert.readers.header.other_requirements import (
    bounds_accuracy,
    is_bound_word,
    is_dimension,
    is_ordinary,
    requirement_name,
)
from gearcert.readers.header.size_labels import size_key
from gearcert.readers.header.values import Value
from gearcert.readers.header.vocabulary import (
    bounded_quantity,
    field_key,
    may_be_a_requirement,
    quantity_named,
    sounds_like_a_requirement,
)
from gearcert.readers.parsing import units
from gearcert.readers.parsing.numbers import Mark
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Table

Row = tuple[str, Sequence[str]]
"""A row is given as its place and its cells."""

_MAX_SUMMARY_ROWS = 10
_OF_LOWER_LIMITS = re.compile(r"(?i)min\w*\.?|lower.*|lo|[ul]t|ll|lsl|u[tg][gw]")


def unknown_field_warnings(label: str, value: Value, place: str, profile: Profile) -> Iterator[Remark]:
    """Yield a warning if an unknown field sounds like a grade or a limit, or its name if it is another requirement."""
    if profile.ignores(label):
        return
    if not any(map(str.isdigit, value.raw)):
        yield from map(stated_name, filter(None, [requirement_name(label, value.raw)]))
        return
    # A label that has a key is unknown only because the profile has chosen another label for that field.
    if field_key(label, profile.method):
        if sounds_like_a_requirement(label):
            yield remark("The header field {label} is not known, and was not applied.", label=quoted(label))
        return
    name = requirement_name(label, value.raw)
    if bounds_accuracy(label, value.raw) or (_may_be_about_accuracy(label) and not (name and is_dimension(label))):
        yield possible_requirement(label, place, bounded_quantity(label), _as_a_limit(value))
    elif name:
        yield stated_name(name)
    elif sounds_like_a_requirement(label) and not is_ordinary(label):
        yield remark("The header field {label} is not known, and was not applied.", label=quoted(label))


def may_state_a_requirement(label: str, value: str) -> bool:
    """Return whether an unknown field would get a warning that may hold its file, or be named as not inspected."""
    return (
        size_key(label) is not None
        or _may_be_about_accuracy(label)
        or bounds_accuracy(label, value)
        or requirement_name(label, value) is not None
    )


def _may_be_about_accuracy(label: str) -> bool:
    return may_be_a_requirement(label) and not is_ordinary(label)


def limits_in_table(table: Table, profile: Profile, mark: Mark | None) -> Iterator[Remark]:
    """Yield a warning for each possible grade or limit in a table without readings.

    A known field gets none, since it was applied, or held the file if its rows differ.
    """
    if len(table) <= _MAX_SUMMARY_ROWS:
        for row in zip(*map(table.texts, range(len(table.titles))), strict=False):
            yield from _limits_in_row(table.titles, row, table.place, profile, mark)
    for index, title in enumerate(table.titles):
        if not _may_title_limits(title) or profile.ignores(title):
            continue
        names = table.texts(0)[: limits.TEXT_LINES]
        cells = table.texts(index)
        if index and any(quantity_named(name) or is_dimension(name) for name in names):
            rows = ((table.place, row) for row in zip(names, cells, strict=False))
            yield from _limits_in_column(title, 1, rows, profile, mark)
            continue
        if profile.size_key_of(title) and len(set(filter(None, cells))) == 1:
            continue  # It was read as a field.
        if is_dimension(title) or not _may_be_about_accuracy(title):
            if name := requirement_name(title, next(filter(None, cells), "")):
                yield stated_name(name)
            continue
        stated = list(dict.fromkeys(filter(None, cells)))
        was_applied = profile.key_of(title) and (len(stated) == 1 or profile.method is not MethodVersion.V1)
        if stated and not was_applied:
            value = Value(stated[0] if len(stated) == 1 else "", units.split_unit(title)[1], mark)
            yield possible_requirement(title, table.place, bounded_quantity(title), _as_a_limit(value))


def limits_in_lines(rows: Sequence[Row], profile: Profile, mark: Mark | None) -> Iterator[Remark]:
    """Yield a warning for each possible limit in lines that only the lines above them show to be one.

    These are `Fi'',27.2,40` under `Quantity,Result,Limit`, `Max,40,12` under `,TCE,TTE`, and `TCE,40` under `[Limits]`.
    """
    titles: Sequence[str] = ()
    section = ""
    for place, row in rows:
        cells = row[: limits.COLUMNS]
        filled = list(filter(None, cells))
        if not any(map(str.isdigit, "".join(units.split_unit(cell)[0] for cell in cells))):
            if len(filled) == 1:
                section = filled[0].strip("[]<>*=-: ")
            elif filled:
                titles = cells
            continue
        if len(filled) == 2 and _may_title_limits(section) and not profile.ignores(section):
            yield from _limits_in_column(section, 1, [(place, filled)], profile, mark)
        for index, title in enumerate(titles):
            if index and _may_title_limits(title) and not profile.ignores(title):
                yield from _limits_in_column(title, index, [(place, cells)], profile, mark)
        yield from _limits_in_row(titles, cells, place, profile, mark)


def _limits_in_row(
    titles: Sequence[str], cells: Sequence[str], place: str, profile: Profile, mark: Mark | None
) -> Iterator[Remark]:
    """Yield a warning for each number in a row that starts with a word such as `Max`."""
    if cells and _may_title_limits(cells[0]) and not profile.ignores(cells[0]) and not profile.key_of(cells[0]):
        named = [(place, pair) for pair in zip(titles[1:], cells[1:], strict=False)]
        if any(quantity_named(title) or is_dimension(title) for _, (title, _) in named):
            yield from _limits_in_column(cells[0], 1, named, profile, mark)


def _may_title_limits(title: str) -> bool:
    return (may_be_a_requirement(title) or is_bound_word(title)) and not is_ordinary(title)


def _limits_in_column(
    title: str, column: int, rows: Iterable[Row], profile: Profile, mark: Mark | None
) -> Iterator[Remark]:
    """Yield a warning for each number in a column that stands beside the name of a quantity or another dimension.

    A column that is titled just `Grade` holds the achieved grades, and gets no warning.
    """
    of_grades = re.search(r"(?i)grade|class|qualit|klasse|güte|^q$", title)
    if of_grades and not re.search(r"(?i)req|soll|nominal|spec", title):
        return
    for place, cells in rows:
        has_number = len(cells) > column and any(map(str.isdigit, cells[column]))
        quantity = quantity_named(cells[0]) if has_number else None
        if has_number and not quantity and not profile.ignores(cells[0]) and not profile.key_of(cells[0]):
            if name := requirement_name(cells[0], f"max {cells[column]}"):
                yield stated_name(name)
        elif quantity and (may_be_a_requirement(title) or not _OF_LOWER_LIMITS.fullmatch(units.split_unit(title)[0])):
            unit = units.split_unit(title)[1] or units.split_unit(cells[0])[1]
            value = Value(cells[column], unit, mark)
            yield possible_requirement(title, place, quantity, None if of_grades else _as_a_limit(value))


def _as_a_limit(value: Value) -> float | None:
    with suppress(InputError):
        return value.limit()
    return None
