"""Drift warnings, cheap enough to ask for every few seconds: a part is studied again only after a new inspection."""

from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.quality.trends.part_trends import PartTrends, study
from gearcert.site import Site
from gearcert.store.keyset_paging import IdRange
from gearcert.store.models import Inspection, now

_RECENT = timedelta(days=7)
_RECENT_INSPECTIONS = 5000
_MAX_KEPT = 200

_studies: dict[tuple[str, str], tuple[object, PartTrends]] = {}
"""By database and part, with the part's last inspection at the time."""


@dataclass(frozen=True)
class DriftWarning:
    part: str
    tester: str
    """Empty where the files name none."""
    text: str
    query: str
    """For the trends page, without the question mark."""


def latest_study(session: Session, site: Site, part: str) -> PartTrends:
    # The time tells an inspection from one that had its id before a restore.
    newest = IdRange(Inspection.id, Inspection.part, part).ids(session).add_columns(Inspection.recorded_at)
    state, key = session.execute(newest.limit(1)).first(), (str(site.database_url), part)
    kept = _studies.pop(key, None)
    if kept is None or kept[0] != state:
        kept = state, study(session, part)
    _studies[key] = kept
    for unused in list(_studies)[:-_MAX_KEPT]:
        _studies.pop(unused, None)
    return kept[1]


def current_drift_warnings(session: Session, site: Site) -> list[DriftWarning]:
    """One for each part and tester at work in the last week, about the quantity that has lost most of its room."""
    since = now() - _RECENT
    newest = select(Inspection.part).where(Inspection.measured_at >= since).order_by(Inspection.measured_at.desc())
    recent = newest.limit(_RECENT_INSPECTIONS).subquery()
    warnings: dict[tuple[str, str], DriftWarning] = {}
    for part in sorted(session.scalars(select(recent.c.part).distinct())):
        for series in latest_study(session, site, part).drifting:
            if series.warning and (last := series.points[-1]).measured_at >= since:
                warning = DriftWarning(part, series.tester, series.warning, series.query)
                warnings.setdefault((part, last.tester_key), warning)
    return list(warnings.values())
