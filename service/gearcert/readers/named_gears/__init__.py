"""The search for the gears that an unreadable file may concern.

The readers refuse a file at its first fault. This search goes on past any fault, and errs towards naming too many
gears: one that it misses may ship though its retest failed, while a needless one only waits until a person has looked
at the file. It may run in the service's own process, so it uses no library or plug-in, and all its work is bounded.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import filterfalse, islice

from gearcert.domain.serials import within_lot
from gearcert.readers import limits
from gearcert.readers.formats import klingelnberg, qdas
from gearcert.readers.formats.excel.xlsx import ZIP
from gearcert.readers.named_gears.candidates import candidates_in, is_small_number, path_candidates
from gearcert.readers.named_gears.clues import MAX_GEARS, Clues
from gearcert.readers.named_gears.labels import Labels
from gearcert.readers.named_gears.qdas_search import lots_in_qdas
from gearcert.readers.named_gears.tdms_search import search_tdms
from gearcert.readers.named_gears.text_search import search_klingelnberg, search_text
from gearcert.readers.named_gears.workbook_search import search_archive
from gearcert.readers.profile import Profile

__all__ = ["MAX_GEARS", "NamedGears", "gears_named_in"]


@dataclass(frozen=True)
class NamedGears:
    """The gears that a file may concern."""

    gears: frozenset[tuple[str | None, str]]
    """Each is a part and a serial, as written. The part is None unless the file clearly says which it is."""
    measured_at: datetime | None
    """This is the latest measuring time in the file, if it is certain that nothing in it was measured later."""
    kinds: frozenset[str] = frozenset()
    """These kinds of trace are in the file, each for a whole gear or flank. It is empty if they are not known."""
    lots: frozenset[tuple[str | None, str]] = frozenset()
    """Each is a part and a lot, of which the file may hold a sample."""


def gears_named_in(content: bytes | None, path: str, profile: Profile, supplied: Mapping[str, str]) -> NamedGears:
    """Return the gears that a file may concern, up to `MAX_GEARS`. This never raises.

    `content` is None for a file that was too large to keep. `path` is the file's name below its inbox, and `supplied`
    holds the fields that a person gave for it.
    """
    clues = Clues()
    try:
        _search(content, profile, clues)
    except Exception:  # whatever stopped the search, the clues so far still count
        clues.is_complete = False
    with suppress(Exception):
        _add_from_profile(path, profile, clues)
    is_labelled = clues.is_labelled
    _add_fields(supplied, clues)

    part = clues.only_part()
    serials = list(islice(_distinct(_serials(clues, path, is_labelled=is_labelled)), MAX_GEARS))
    lots = clues.lots()
    if profile.has_serials_per_lot and len(lots) == 1 and not clues.has_unsearched_text:
        serials = [within_lot(lots[0], serial) or serial for serial in serials]
    with suppress(Exception):
        if content and (qdas.is_description(content) or path.casefold().endswith(".dfx")):
            lots += lots_in_qdas(content[: limits.FILE_BYTES], profile)
    return NamedGears(
        frozenset((part, serial) for serial in serials),
        clues.latest_time(profile),
        clues.kinds(),
        frozenset((part, lot) for lot in lots),
    )


def _search(content: bytes | None, profile: Profile, clues: Clues) -> None:
    if content is None or len(content) > limits.FILE_BYTES:
        clues.is_complete = False
    content = (content or b"")[: limits.FILE_BYTES]
    if content.startswith(ZIP):
        search_archive(content, profile, clues)
    elif content.startswith((b"TDSm", b"TDSh")) or b"TDSm" in content[:4096]:
        search_tdms(content, profile, clues)
    elif klingelnberg.READER.recognises(content) or klingelnberg.MEW_READER.recognises(content):
        search_klingelnberg(content, profile, clues)
    else:
        search_text(content, profile, clues)


def _add_from_profile(path: str, profile: Profile, clues: Clues) -> None:
    """Add the fields in the file's name, and the fixed fields that stand in where the file is silent."""
    if profile.path_pattern and (match := re.search(profile.path_pattern, path)):
        _add_fields({label: value for label, value in match.groupdict().items() if value}, clues)
    labels = Labels(Profile())
    fixed = {label: str(value) for label, value in profile.fields.items() if not clues.states(labels.key_of(label))}
    _add_fields(fixed, clues)


def _add_fields(fields: Mapping[str, str], clues: Clues) -> None:
    labels = Labels(Profile())
    for label, value in fields.items():
        if key := labels.key_of(label):
            clues.add_for_whole_file(key, value)


def _serials(clues: Clues, path: str, *, is_labelled: bool) -> Iterator[str]:
    """Yield the possible serials, the most likely first. `is_labelled` leaves out what a person supplied."""
    yield from clues.serials_of_whole_file
    yield from clues.serials
    yield from clues.lot_serials()
    # A small number is easily another gear's serial. It counts only without a label, and never as the 1 of part G-1.
    names = "|".join(map(re.escape, clues.names()))
    known = re.compile(rf"(?<![^\W_])(?:{names})(?![^\W_])" if names else "(?!)", re.IGNORECASE)
    yield from path_candidates(path, with_small_numbers=False)
    if not clues.is_labelled:
        yield from filter(is_small_number, path_candidates(known.sub(",", path), with_small_numbers=True))
    for text in clues.texts if not is_labelled or clues.has_unsearched_text else ():
        yield from filterfalse(is_small_number, candidates_in(text))
        if not clues.is_labelled:
            yield from filter(is_small_number, candidates_in(known.sub(",", text)))


def _distinct(serials: Iterator[str]) -> Iterator[str]:
    seen = set()
    for serial in islice(serials, 20 * MAX_GEARS):
        if serial not in seen:
            seen.add(serial)
            yield serial
