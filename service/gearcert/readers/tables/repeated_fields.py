"""The header fields that a table repeats in its rows, or states in one of them."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.method import MethodVersion
from gearcert.readers.header.fields import EMPTY_VALUES, interpret
from gearcert.readers.header.vocabulary import RequirementKey, fold, may_be_a_requirement, quantity_named
from gearcert.readers.parsing import units
from gearcert.readers.parsing.numbers import Mark, is_number, parse_number
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry, Table
from gearcert.readers.tables.column_names import is_reading
from gearcert.readers.tables.columns import roles_of

_MAX_SPELLINGS = 20
"""A column with more different texts than this does not hold one value."""
_FLAG = re.compile(r"(?i)switch|schalter|flag|status|alarm|exceed|within|(?<![^\W_])(?:in|out[\W_]*of)[\W_]*tol|\bok\b")
_RATING = re.compile(r"(?i)qualit|güte|accuracy|genauigkeit")


@dataclass(frozen=True)
class RepeatedFields:
    """The fields in one table's columns. `mark` is the file's decimal mark."""

    table: Table
    profile: Profile
    mark: Mark | None

    def known(self, overruled: Collection[object]) -> Iterator[Entry]:
        """Yield the known fields. Raise `InputError` if one has several values, and a person has not `overruled` it."""
        table = self.table
        for index, title in enumerate(table.titles):
            key = self.profile.key_of(title) if title and not self.profile.role_of(title) else None
            if key is None or (len(title) < 3 and len(table) > 1) or self.profile.ignores_field(title):
                continue
            label = self._label_of(index)
            cells = list(filter(None, table.texts(index)))
            texts = list(dict.fromkeys(cells))
            if self.profile.method is not MethodVersion.V1 and len(texts) > 1:
                texts = [text for text in texts if text.casefold() not in EMPTY_VALUES]
            if key in ("part", "serial"):
                yield from (Entry(title, text, table.place) for text in texts[:2])
            elif len(texts) == 1 or (key in ("date", "measured_at") and texts and self._is_a_time(texts[0])):
                yield Entry(label, texts[0], table.place)  # where each row has a time, the first counts
            elif self.profile.method is MethodVersion.V1:
                continue  # it dropped a field whose texts differ
            elif texts and key not in overruled and not self._is_per_row(index, key, cells):
                self._check_one_value(label, texts)
                yield Entry(label, texts[0], table.place)

    def unknown(self) -> Iterator[Entry]:
        """Yield the columns with unknown titles that have one value, since a requirement may be among them.

        A limit whose values differ is yielded too, with a value that cannot be applied.
        """
        if self.profile.method is MethodVersion.V1:
            return
        table = self.table
        columns = [index for index, title in enumerate(table.titles) if self._is_unknown(title)]
        if not columns or self._lists_quantities():
            return
        roles = self._roles()
        free = [index for index in columns if index not in roles.values()]
        for index, found in table.distinct_texts(free, _MAX_SPELLINGS + 1).items():
            title = self._label_of(index)
            texts = [text for text in found if text.casefold() not in EMPTY_VALUES]
            if not texts or (_FLAG.search(title) and set(map(self._number_or_text, texts)) <= {0, 1}):
                continue
            if len(found) <= _MAX_SPELLINGS and len(set(map(self._number_or_text, texts))) == 1:
                yield Entry(title, texts[0], table.place)
            elif any(map(is_reading, roles)) and may_be_a_requirement(title) and not _RATING.search(title):
                yield Entry(title, f"{' / '.join(texts[:2])} / …", table.place)

    def _label_of(self, index: int) -> str:
        """Return a column's title with its unit from the row of units, which the first method overlooked."""
        title, unit = self.table.titles[index], self.table.units[index]
        if self.profile.method is MethodVersion.V1 or unit in (None, "", "-", "–") or units.split_unit(title)[1]:
            return title
        label = f"{title} ({unit})"
        return label if self.profile.key_of(label) == self.profile.key_of(title) else title

    def _is_unknown(self, title: str) -> bool:
        profile = self.profile
        with suppress(InputError):  # an ambiguous symbol is reported where it is taken for a field
            return bool(title) and not (profile.role_of(title) or profile.key_of(title) or profile.ignores(title))
        return False

    def _roles(self) -> dict[str, int]:
        """Return the columns' roles. The profile's positions say nothing about a row of fields under their labels."""
        with suppress(InputError):
            return roles_of(self.table, self.profile, alone=True) if len(self.table) > 2 else {}
        return {}

    def _is_a_time(self, text: str) -> bool:
        """Return whether a cell is a time. A column titled `Measured` may also hold readings."""
        if not is_number(text):
            return True
        if self.profile.method is not MethodVersion.V1:
            with suppress(InputError):
                return bool(self.profile.parse_time(text))
        return False

    def _is_per_row(self, index: int, key: str | RequirementKey, cells: list[str]) -> bool:
        """Return whether a column's values differ by nature, as its title's other meaning has it."""
        roles = self._roles()
        if key in ("time", "date", "measured_at") or index in roles.values() or self._lists_quantities():
            return True
        title = fold(units.split_unit(self.table.titles[index])[0])
        if title in ("description", "bezeichnung"):  # a remark on the row
            return True
        has_readings = any(map(is_reading, roles))
        if not all(map(is_number, cells[:100])):
            return key == "unit" and not has_readings
        if title == "rev":  # the revolution
            return list(dict.fromkeys(cells))[:2] in (["0", "1"], ["1", "2"])
        # These are a row's number, the master gear's angle, and a spectrum's order.
        may_count = key == "sequence" or title == "master" or (title == "order" and not has_readings)
        return may_count and 2 * sum(one != other for one, other in pairwise(cells)) >= len(cells)

    def _lists_quantities(self) -> bool:
        """Return whether this is a list of results, in which each row has its own limit, grade and unit."""
        if len(self.table) > 200:
            return False
        first_columns = self.table.distinct_texts(range(min(3, len(self.table.titles))), 200)
        is_named = any(quantity_named(text) for texts in first_columns.values() for text in texts)
        return is_named and not (len(self.table) > 2 and all(len(texts) < 2 for texts in first_columns.values()))

    def _check_one_value(self, title: str, texts: list[str]) -> None:
        first = self._meaning(title, texts[0])
        for count, text in enumerate(texts[1:], 1):
            if count > _MAX_SPELLINGS or self._meaning(title, text) != first:
                raise InputError(
                    f"the column {quoted(title)} has both {quoted(texts[0])} and {quoted(text)}",
                    "Export one gear to a file, with one value in this column, or supply the right value. "
                    "If the column means something else, list it under ignore_labels in the tester's profile.",
                    place=self.table.place,
                )

    def _meaning(self, title: str, text: str) -> object:
        """Return what a cell states, so that `15` equals `15.0` in a limit, and `7` differs from `007` in a lot."""
        if self.profile.key_of(title) == "unit":
            return units.micrometres(text) or text
        with suppress(InputError):
            return interpret([Entry(title, text)], self.profile, self.mark)
        return self._number_or_text(text)

    def _number_or_text(self, text: str) -> float | str:
        with suppress(InputError):
            return parse_number(text, self.mark)
        return text
