"""Exports the results of all inspections that match a search as one file."""

from datetime import tzinfo

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.pipeline.delivery.result_files import FORMATS
from gearcert.store import history
from gearcert.store.search import Search

MAX_EXPORTED = 10_000
_BATCH = 250


def export_results(session: Session, search: Search, file_format: str, zone: tzinfo) -> bytes:
    """Return a file with all matching inspections, from the oldest.

    Raises `InputError` if none or too many match, since a file that silently lacked gears would mislead.
    """
    ids = history.newest_ids(session, search, None, MAX_EXPORTED + 1)[::-1]
    if len(ids) > MAX_EXPORTED:
        raise InputError(
            f"more than {MAX_EXPORTED:,} inspections match, which is the limit of one export",
            "Narrow the search, such as to one part or one month.",
        )
    if not ids:
        raise InputError("no inspection matches, so there is nothing to export", "Widen the search.")
    batches = (history.views_with_ids(session, ids[start : start + _BATCH]) for start in range(0, len(ids), _BATCH))
    return FORMATS[file_format].write((view for batch in batches for view in reversed(batch)), zone)
