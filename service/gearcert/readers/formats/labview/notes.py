"""Header fields in the free text that LabVIEW files carry."""

import re
from collections.abc import Iterator

from gearcert.common.errors import InputError
from gearcert.readers import limits
from gearcert.readers.formats.text.header_lines import known_pairs, unknown_pair
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry

_NEXT_PAIR = re.compile(r"[\r\n]+|[;,|](?=\s*[^\W\d][^:=;,|]{0,60}[:=])")


def entries_in(label: str, text: str, place: str, profile: Profile) -> Iterator[Entry]:
    """`Part: G-1; Serial: 17`, or one field to a line. Other words are kept under `label`."""
    if len(text) > limits.LINE_LENGTH:
        raise InputError(
            f"the text is longer than the limit of {limits.LINE_LENGTH:,} characters", "Shorten it.", place=place
        )
    words = []
    for piece in filter(None, (piece.strip("; \t") for piece in _NEXT_PAIR.split(text))):
        pairs = known_pairs(piece, "\t", profile)
        if not pairs and re.search("[:=]", piece) and (pair := unknown_pair(piece, "\t")):
            pairs = [pair]
        yield from (Entry(key, value, place) for key, value in pairs)
        if not pairs:
            words.append(piece)
    if words:
        yield Entry(label if label in profile.keys.values() else f"LabVIEW {label.lower()}", " ".join(words), place)


def with_defaults(stated: list[Entry], defaults: list[Entry], profile: Profile) -> list[Entry]:
    """LabVIEW's own login and clock count only where the tester's program says nothing else."""
    keys = {profile.key_of(entry.label) for entry in stated if entry.value.strip()}
    if keys & {"measured_at", "date"}:
        keys |= {"measured_at", "date", "time"}
    return [*stated, *(entry for entry in defaults if profile.key_of(entry.label) not in keys - {None})]
