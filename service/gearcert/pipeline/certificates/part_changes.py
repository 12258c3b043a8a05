"""Warns where a gear was graded against a version of its part, or of a table, that has since been tightened."""

import json
import math
from functools import cached_property

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.domain.limits import NOISE
from gearcert.domain.stage import Stage
from gearcert.grading.decision import Outcome
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.inspection import grade_exports
from gearcert.standards.tables import ToleranceTable, table_named
from gearcert.store import codec, history
from gearcert.store.identities import stage_of
from gearcert.store.models import Inspection, PartVersion
from gearcert.store.parts import drawing_of, part_in_force
from gearcert.store.tolerance_tables import CITES_A_TABLE, tables_in_force


class PartChanges:
    """Compares the versions that gears were graded against with those in force. Each pair is compared once."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._in_force: dict[tuple[str, str | None], PartVersion | None] = {}
        self._is_tighter: dict[tuple[int | None, int, Stage], bool] = {}

    @cached_property
    def _tables(self) -> tuple[ToleranceTable, ...]:
        return tables_in_force(self._session)

    def warning_for(self, inspection: Inspection) -> str | None:
        """Return a warning if the versions in force require more than the inspection was graded against."""
        return self._table_warning(inspection) or self._part_warning(inspection)

    def _table_warning(self, inspection: Inspection) -> str | None:
        if CITES_A_TABLE not in inspection.evaluation or all(table.version == 1 for table in self._tables):
            return None
        stored = codec.load(Evaluation, inspection.evaluation)
        for old in stored.specification.tables:
            new = table_named(old.name, self._tables)
            if new and new.version != old.version and _is_tighter_table(new, old, stored):
                return (
                    f"The table {new.name} has been tightened since the gear was graded: version {new.version} is in "
                    "force. Reassess the part's gears to apply it."
                )
        return None

    def _part_warning(self, inspection: Inspection) -> str | None:
        name = inspection.part, json.loads(inspection.header).get("revision")
        try:
            if name not in self._in_force:
                self._in_force[name] = part_in_force(self._session, *name)
        except InputError:  # The register has other revisions only, so none of them applies to this gear.
            self._in_force[name] = None
        version = self._in_force[name]
        if version is None or version.id == inspection.part_version_id:
            return None
        pair = inspection.part_version_id, version.id, stage_of(inspection)
        if pair not in self._is_tighter:
            self._is_tighter[pair] = self._requires_more(version, inspection)
        if not self._is_tighter[pair]:
            return None
        return (
            f"Its part has been tightened since it was graded: version {version.version} is in force. "
            "Reassess the part's gears to apply it."
        )

    def _requires_more(self, version: PartVersion, inspection: Inspection) -> bool:
        kinds = history.used_inputs_of(inspection)
        exports = [
            codec.export_of(each).with_kinds(kinds[each.id])
            for each in history.measurements_used(self._session, inspection)
        ]
        try:
            today = grade_exports(
                exports, part=drawing_of(version, stage_of(inspection)), tables=self._tables
            ).evaluation
        except InputError:  # The gear does not even have the part's geometry any more.
            return True
        stored = codec.load(Evaluation, inspection.evaluation)
        then = _acceptance_limits(stored)
        return _has_tighter_size(today, stored) or any(
            subject not in then or limit is None or limit < (then[subject] or 0) - NOISE
            for subject, limit in _acceptance_limits(today).items()
        )


def _is_tighter_table(new: ToleranceTable, old: ToleranceTable, stored: Evaluation) -> bool:
    """Return whether the new version requires a further quantity, or lowers or lacks a limit that was applied."""
    graded = [line for line in stored.characteristics if line.standard == old.name and line.required_grade is not None]
    if graded and not set(new.required) <= set(old.required):
        return True
    limits = {(cell.quantity, cell.grade): cell.limit_um for cell in new.for_gear(stored.specification.gear).cells}
    return any(limits.get((line.quantity, line.required_grade or 0), 0) < (line.limit_um or 0) for line in graded)


def _has_tighter_size(today: Evaluation, then: Evaluation) -> bool:
    before = {line.requirement.subject: line for line in then.dimensions}
    for line in today.dimensions:
        old = before.get(line.requirement.subject)
        if old is None or old.requirement.unit != line.requirement.unit or old.is_check != line.is_check:
            return True
        if old.limits and line.limits:
            was, now = old.limits.narrowed(old.guard_band), line.limits.narrowed(line.guard_band)
            ends = (-math.inf if was.lower is None else was.lower, math.inf if was.upper is None else was.upper)
            if not all(map(now.contains, ends)):
                return True
    return False


def _acceptance_limits(evaluation: Evaluation) -> dict[object, float | None]:
    """Return the limit that each required value must keep, less its guard band."""
    return {
        (line.quantity, line.flank, line.sector): None if line.limit_um is None else line.limit_um - line.guard_band_um
        for line in evaluation.characteristics
        if line.outcome is not Outcome.INFORMATIVE and not line.extra_sector
    }
