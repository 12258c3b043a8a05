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
    """Yield the fields in a free text, such as `Part: G-1; Serial: 17` or one field to a line.

    Any other words are kept as one entry under `label`.
    """
    if len(text) > limits.LINE_LENGTH:
        raise InputError(
            f"the text is longer than the limit of {limits.LINE_LENGTH:,} characters", "Shorten it.", place=place
        )
    words = []
    for piece in filter(None, (piece.strip("; \t") for piece in _NEXT_PAIR.split(text))):
        pairs = known_pairs(piece, "\t", profile)
        if not pairs and re.search("[:=]", piece):
            pair = unknown_pair(piece, "\t")
            pairs = [pair] if pair else []
        yield from (Entry(key, value, place) for key, value in pairs)
        if not pairs:
            words.append(piece)
    if words:
        yield Entry(label if label in profile.keys.values() else f"LabVIEW {label.lower()}", " ".join(words), place)


def with_defaults(stated: list[Entry], defaults: list[Entry], profile: Profile) -> list[Entry]:
    """Add LabVIEW's own login and clock to the stated entries, where the tester's program does not give those."""
    keys = {profile.key_of(entry.label) for entry in stated if entry.value.strip()}
    if keys & {"measured_at", "date"}:
        keys |= {"measured_at", "date", "time"}
    return [*stated, *(entry for entry in defaults if profile.key_of(entry.label) not in keys - {None})]
