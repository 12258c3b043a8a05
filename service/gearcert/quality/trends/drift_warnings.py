"""Drift warnings, which are cheap enough to ask for every few seconds.

A part's trends are cached, and computed again only after a new inspection.
"""

from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import urlencode

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.quality.trends.first_tests import TrendScope, scopes_of
from gearcert.quality.trends.part_trends import PartTrends, compute_trends
from gearcert.site import Site
from gearcert.store.keyset_paging import IdRange
from gearcert.store.models import Inspection, now

_RECENT = timedelta(days=7)
_RECENT_INSPECTIONS = 5000
_MAX_CACHED_PARTS = 200

_trends_cache: dict[tuple[str, TrendScope], tuple[object, PartTrends]] = {}
"""The trends by database and part, each with the last inspection that the part had when they were computed."""


@dataclass(frozen=True)
class DriftWarning:
    part: str
    tester: str
    """The tester's name, which is empty if the files name none."""
    text: str
    query: str
    """The query string that opens the series on the trends page, without the question mark."""


def latest_trends(session: Session, site: Site, scope: TrendScope) -> PartTrends:
    """Return the trends of the part's latest gears, from the cache unless the part has a new inspection."""
    # The time tells an inspection from one that had its id before a restore.
    newest = IdRange(Inspection.id, Inspection.part, scope.part).ids(session).add_columns(Inspection.recorded_at)
    last_inspection = session.execute(newest.limit(1)).first()
    key = str(site.database_url), scope
    cached = _trends_cache.pop(key, None)
    if cached is None or cached[0] != last_inspection:
        cached = last_inspection, compute_trends(session, scope)
    _trends_cache[key] = cached
    for unused in list(_trends_cache)[:-_MAX_CACHED_PARTS]:
        _trends_cache.pop(unused, None)
    _, trends = cached
    return trends


def current_drift_warnings(session: Session, site: Site) -> list[DriftWarning]:
    """Return at most one warning for each part, stage, cavity and tester that was at work in the last week.

    It is about the quantity that has lost the largest share of its room up to the limit.
    """
    since = now() - _RECENT
    newest = select(Inspection.part).where(Inspection.measured_at >= since).order_by(Inspection.measured_at.desc())
    recent = newest.limit(_RECENT_INSPECTIONS).subquery()
    warnings: dict[tuple[TrendScope, str], DriftWarning] = {}
    parts = sorted(session.scalars(select(recent.c.part).distinct()))
    of_stages = [latest_trends(session, site, scope) for part in parts for scope in scopes_of(session, part)]
    for trends in (each for whole in of_stages for each in (whole, *whole.cavities)):
        for series in trends.drifting:
            last = series.points[-1]
            if series.warning and last.measured_at >= since:
                warning = DriftWarning(
                    str(trends.scope), series.tester, series.warning, urlencode(trends.scope.choice | series.choice)
                )
                warnings.setdefault((trends.scope, last.tester_key), warning)
    return list(warnings.values())
