"""Finds the lots of which a row may be a sample, where the row itself does not clearly say."""

from contextlib import suppress
from dataclasses import replace

from sqlalchemy.orm import Session

from gearcert.readers.named_gears import NamedGears, gears_named_in
from gearcert.readers.profile import Profile
from gearcert.readers.splitting.piece import CUT_OFF
from gearcert.store.models import Arrival, SourceFile

_Lots = frozenset[tuple[str | None, str]]
_MAX_CACHED = 16
_cache: dict[tuple[str, str, str], _Lots] = {}
"""Every row of a file may be held, and the file is then searched only once."""


def lots_in_file_of(session: Session, excerpt: Arrival, profile: Profile) -> _Lots:
    """Return the lots that an excerpt's whole file names, each with its part if that is known."""
    source = session.get_one(SourceFile, session.get_one(Arrival, excerpt.whole_id).source_id)
    key = source.sha256, excerpt.path, repr(profile)
    with suppress(KeyError):
        return _cache[key]
    if len(_cache) >= _MAX_CACHED:
        _cache.clear()
    _cache[key] = lots = gears_named_in(source.content, excerpt.path, profile, {}).lots
    return lots


def with_lots_of_file(session: Session, arrival: Arrival, profile: Profile, named: NamedGears) -> NamedGears:
    """Add the lots of the whole file to those of a held excerpt whose own lot is missing, cut off or in doubt."""
    if arrival.whole_id is None or (named.lots and not arrival.excerpt_fault):
        return named
    lots = lots_in_file_of(session, arrival, profile)
    if named.lots and arrival.excerpt_fault == CUT_OFF:
        beginnings = tuple(lot for _, lot in named.lots)
        lots = frozenset(each for each in lots if each[1].startswith(beginnings))
    return replace(named, lots=named.lots | lots)
