"""A part's gearings, operations and sampling plan."""

from dataclasses import dataclass, replace

from gearcert.common.errors import OtherGearError
from gearcert.common.text import listed, quoted
from gearcert.domain.quantities import Family, Quantity
from gearcert.domain.sampling import SamplingPlan
from gearcert.domain.sizes import ROLLED_SIZES
from gearcert.domain.stage import Stage
from gearcert.domain.traces import VALUE_KIND
from gearcert.grading.drawing import Drawing


@dataclass(frozen=True)
class PartStage:
    """One row of a part list: a gearing at an operation, with its own geometry and limits."""

    gearing: str | None
    operation: str | None
    is_final: bool
    drawing: Drawing
    carry_over: tuple[str, ...] = ()
    """These are the subjects whose results count at the final operation though they were measured before it."""

    @property
    def names(self) -> Stage:
        return Stage(self.gearing, self.operation)


@dataclass(frozen=True)
class PartPlan:
    """What a part states besides a drawing. A part with one gearing, one operation and no sampling has an empty one."""

    stages: tuple[PartStage, ...] = ()
    """These are in the order of the part list, which is that of manufacture."""
    sampling: SamplingPlan | None = None

    @property
    def finals(self) -> list[PartStage]:
        """Return the final operation of each gearing."""
        return [stage for stage in self.stages if stage.is_final]

    def find(self, stated: Stage) -> PartStage | None:
        """Return the one stage that these names fit. A name is needed only where the part has a choice."""
        fitting = self._fitting(stated)
        return fitting[0] if len(fitting) == 1 else None

    def _fitting(self, stated: Stage) -> list[PartStage]:
        return [stage for stage in self.stages if not stage.names.contradicts(stated)]

    def require(self, stated: Stage) -> PartStage:
        """Return the stage that a file is of, or raise `OtherGearError`."""
        fitting = self._fitting(stated)
        if len(fitting) == 1:
            return fitting[0]
        choices = listed(quoted(str(stage.names), 80) for stage in (fitting or self.stages)[:10])
        if not fitting:
            raise OtherGearError(
                f"the file is of {quoted(str(stated), 80)}, which the part does not list",
                f"Add that row to the part, or supply the right name. The part has {choices}.",
            )
        missing = [field for field in Stage._fields if len({getattr(stage, field) for stage in fitting}) > 1]
        raise OtherGearError(
            f"the file does not state its {listed(missing, 'and')}, and the part has several",
            f"Supply it, or put it under fields in the tester's profile: {choices}.",
        )

    def earlier_stages(self, final: PartStage) -> list[PartStage]:
        """Return the other operations of a final stage's gearing."""
        return [stage for stage in self.stages if not stage.is_final and stage.names.key[0] == final.names.key[0]]

    def carries(self, earlier: PartStage, final: PartStage, kind: str) -> bool:
        """Return whether a kind of trace from an earlier operation counts at the final one."""
        subjects = {*earlier.carry_over, *final.carry_over}
        if kind.startswith(VALUE_KIND):
            subject = kind.removeprefix(VALUE_KIND).strip()
            return subject in subjects or subject.split()[0] in subjects
        return any(kind.startswith(family) for family in families_of(subjects))

    def drawing_of(self, stage: PartStage) -> Drawing:
        """Return a stage's drawing. A further characteristic that carries over is graded where it is measured too."""
        final = next((each for each in self.finals if stage in self.earlier_stages(each)), None)
        if final is None:
            return stage.drawing
        wanted = {*stage.carry_over, *final.carry_over} - {each.subject for each in stage.drawing.others}
        carried = (
            replace(each, where_measured=each.subject not in stage.carry_over)
            for each in final.drawing.others
            if each.subject in wanted
        )
        return replace(stage.drawing, others=(*stage.drawing.others, *carried))


def families_of(subjects: set[str]) -> set[Family]:
    """Return the families of the traces from which these deviations and sizes are derived."""
    families = {quantity.family for quantity in Quantity if quantity in subjects}
    return families | ({Family.RADIAL_COMPOSITE} if subjects.intersection(ROLLED_SIZES) else set())
