"""One gear's measurements, sorted into the gearings and operations of its part."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sqlalchemy.orm import Session

from gearcert.domain.sampling import plan_stated_by
from gearcert.grading.inspection import newest_of_each_kind
from gearcert.grading.part_plan import PartPlan, PartStage
from gearcert.store.identities import fields_stated_by, stage_stated_by
from gearcert.store.models import Measurement, PartVersion
from gearcert.store.parts import part_in_force, plan_of, version_for, versions_of

ONE_FOR_THE_GEAR = ("customer", "lot", "revision")
"""Where a gear's files differ in these, the newest counts for all its gearings."""
SHARED_FIELDS = (*ONE_FOR_THE_GEAR, "order", "cavity", "heat", "sample_size", "accept_number", "lot_quantity")


@dataclass(frozen=True)
class GearTests:
    measurements: Sequence[Measurement]
    """These are listed from the newest."""
    versions: Sequence[PartVersion]
    """These are all the versions of the gear's part."""

    @classmethod
    def of(cls, session: Session, measurements: Sequence[Measurement]) -> "GearTests":
        tests = cls(measurements, versions_of(session, measurements[0].part))
        if any(version.plan for version in tests.versions):
            tests.version_for(session, tests.revision)
        return tests

    @cached_property
    def revision(self) -> str | None:
        return next(filter(None, (fields_stated_by(each).get("revision") for each in self.measurements)), None)

    @cached_property
    def version(self) -> PartVersion | None:
        """Return the version in force of the revision that the gear's files last named."""
        return version_for(self.versions, self.revision)

    @cached_property
    def plan(self) -> PartPlan:
        return plan_of(self.version if any(version.plan for version in self.versions) else None)

    @cached_property
    def is_sample(self) -> bool:
        """Return whether the part or one of the gear's files states a sampling plan."""
        return self.plan.sampling is not None or any(
            '"sample_size":"' in each.statement and plan_stated_by(fields_stated_by(each)) for each in self.measurements
        )

    def version_for(self, session: Session, revision: str | None) -> PartVersion | None:
        """Return the version in force of a revision. Raise `InputError` if the registered part lacks it."""
        if not self.versions:
            return None
        return version_for(self.versions, revision) or part_in_force(session, self.measurements[0].part, revision)

    def stage_for(self, measurement: Measurement) -> PartStage | None:
        """Return the stage of a measurement, or None if the part lists none. Raise `OtherGearError` if none fits."""
        return self.plan.require(stage_stated_by(measurement)) if self.plan.stages else None

    def of_stage(self, stage: PartStage | None) -> list[Measurement]:
        if stage is None:
            return list(self.measurements)
        return [each for each in self.measurements if self.plan.find(stage_stated_by(each)) == stage]

    def measured_stages(self) -> list[PartStage]:
        return [stage for stage in self.plan.stages if self.of_stage(stage)]

    def taken_at(self, stage: PartStage | None) -> list[tuple[Measurement, tuple[str, ...]]]:
        """Return the measurements that count at a stage: its own from the newest, and then those that carry over.

        Each of the latter comes with the kinds of trace that do.
        """
        offered: list[tuple[Measurement, tuple[str, ...]]] = [(each, ()) for each in self.of_stage(stage)]
        if stage and stage.is_final:
            earlier_stages = self.plan.earlier_stages(stage)
            for each in self.measurements:
                earlier = self.plan.find(stage_stated_by(each))
                if earlier and earlier in earlier_stages:
                    kinds = tuple(kind for kind in json.loads(each.kinds) if self.plan.carries(earlier, stage, kind))
                    offered += [(each, kinds)] if kinds else []
        taken = newest_of_each_kind([kinds or list(json.loads(each.kinds)) for each, kinds in offered])
        return [(each, kept if kinds else ()) for (each, kinds), kept in zip(offered, taken, strict=True) if kept]

    def shared_fields(self) -> dict[str, str]:
        """Return the last value that any of the gear's files states for each of the `SHARED_FIELDS`."""
        oldest_first = map(fields_stated_by, reversed(self.measurements))
        return {name: stated[name] for stated in oldest_first for name in SHARED_FIELDS if stated.get(name)}
