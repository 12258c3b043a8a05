"""The keeping of a tester's own verdict in `Header.other`, wherever the file states it.

The verdict is not a field of the vocabulary, since `Result` is also a usual title of measured values. It is searched
for beside the reading of a file, and so never changes how the rest is understood.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice

from gearcert.common.errors import InputError
from gearcert.common.text import FIELD_LENGTH, printable
from gearcert.domain.tester_result import RESULT, casts_doubt, is_rejection, means_the_verdict
from gearcert.readers.header.vocabulary import RequirementKey
from gearcert.readers.profile import Profile
from gearcert.readers.sheet import Entry

MAX_DOUBTS = 20
"""This limits the statements that are added. One is enough to stop a gear."""

_NAMES = frozenset(("part", "revision", "serial", "lot", "customer", "order", "tester", "master_gear", "operator"))
"""These fields hold names, so a customer may be called NOK."""
_PIECES = re.compile(r"((?<![0-9])[:=]+|[:=]+(?![0-9]))|[;|\t\r\n]|\s{2,}|,(?![0-9])|(?<![0-9]),")
_COUNT_OR_DENIAL = re.compile(r"(?i)[<>≤≥ ]*[0-9]+(?: ?%)?|no|n|none|false|nein|falsch|keine|-+")


def is_result_label(label: str, profile: Profile) -> bool:
    """Return whether a label names the tester's verdict, by the usual names or by the profile's."""
    return means_the_verdict(label) or profile.names_the_result(label)


def is_in_doubt(label: str, value: str, profile: Profile) -> bool:
    """Return whether a field casts doubt on the gear, in this tester's files."""
    if profile.names_the_result(label):
        doubtful = casts_doubt(RESULT, value)
    elif profile.result_labels and means_the_verdict(label):
        doubtful = casts_doubt("Status", value)  # the usual label means something else here, unless it plainly rejects
    else:
        doubtful = casts_doubt(label, value) and known_key(label, profile) not in _NAMES
    return doubtful and not profile.ignores(label)


def known_key(label: str, profile: Profile) -> str | RequirementKey | None:
    """Return the field that a label names, or None if it is unknown or ambiguous."""
    try:
        return profile.key_of(label)
    except InputError:
        return None


def doubts_in(cells: Sequence[str], place: str, profile: Profile) -> Iterator[Entry]:
    """Yield the doubtful statements in a line of labels and values, or in a free text."""
    for label, *values in _fields_in(cells, profile):
        if profile.ignores(label):
            continue
        if values and known_key(label, profile) in _NAMES:
            if casts_doubt("", remark := ", ".join(values[1:])):
                yield Entry(f"{label} {values[0]}", remark, place)
        elif is_in_doubt(label, value := ", ".join(values), profile):
            yield Entry(label, value, place)
        elif is_in_doubt("", label, profile) and not (values and _COUNT_OR_DENIAL.fullmatch(values[0])):
            yield Entry(RESULT, ", ".join([label, *values]), place)  # the rejection stands where a label would


def with_doubts(other: dict[str, str], statements: Iterable[Entry], profile: Profile) -> dict[str, str]:
    """Return `other` with each doubtful one of the file's `statements`, and with no doubt that they do not hold.

    Each is kept under a label of its own that `stated_rejection` understands without the profile.
    """
    tidied = ((_tidied(entry.label), _tidied(entry.value)) for entry in statements)
    doubts: dict[tuple[str, str], None] = {}
    for label, value in tidied:
        is_repeated = any(label == earlier and (value in words or words in value) for earlier, words in doubts)
        if not is_repeated and is_in_doubt(label, value, profile):
            doubts[label, value] = None
            if len(doubts) == MAX_DOUBTS:
                break
    kept = {label: value for label, value in other.items() if not casts_doubt(label, value)}
    for label, value in doubts:
        label = label[:FIELD_LENGTH]
        value = value if len(value) <= FIELD_LENGTH else f"{value[: FIELD_LENGTH - 3]}, …"
        if not label or not casts_doubt(label, value):
            label = f"{RESULT} ({label[:80]})" if label else RESULT
        numbered = (f"{label} ({number})" for number in count(2))
        kept[next(name for name in (label, *islice(numbered, len(kept))) if name not in kept)] = value
    return kept


def _tidied(text: str) -> str:
    return text if text.isprintable() and "  " not in text else " ".join(printable(text, " ").split())


def _fields_in(cells: Sequence[str], profile: Profile) -> list[list[str]]:
    """Group cells into fields, each a label and its values. A label is known, ignored, or followed by a colon."""
    fields: list[list[str]] = []
    for cell in cells:
        pieces = _PIECES.split(cell)
        for piece, colon in zip(pieces[::2], [*pieces[1::2], None], strict=True):
            piece = piece.strip(' "')
            if not piece:
                continue
            awaits_value = bool(fields) and len(fields[-1]) == 1 and not colon
            is_known = profile.ignores(piece) or (len(piece) > 2 and known_key(piece, profile))
            if not awaits_value and (split := _label_and_word(piece, profile)):
                fields.append(split)
            elif not fields or colon or is_result_label(piece, profile) or (is_known and not awaits_value):
                fields.append([piece])
            else:
                fields[-1].append(piece)
    return fields


def _label_and_word(piece: str, profile: Profile) -> list[str] | None:
    """Split a piece such as `Result NG`, in which a single blank follows the label.

    A heading such as `Test result report` has the same shape, so the word must be a rejection or in capitals.
    """
    words = piece.split(maxsplit=4)
    for length in range(min(len(words) - 1, 4), 0, -1):
        label, value = " ".join(words[:length]), " ".join(words[length:])
        if profile.ignores(label) and is_rejection(value):
            return [label, value]
        if is_result_label(label, profile) and not is_result_label(piece, profile):
            stands_out = value.isupper() and not label.isupper() and " " not in value
            if stands_out or is_rejection(value) or profile.names_the_result(label):
                return [label, value]
    return None
