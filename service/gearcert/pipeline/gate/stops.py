"""The gate's answer: whether a gear may ship, and every reason why not."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from gearcert.common.errors import InputError
from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.gear_id import GearId
from gearcert.domain.release import Released
from gearcert.pipeline.gate.gear_history import GearHistory
from gearcert.pipeline.gate.lot_state import SampledLot
from gearcert.pipeline.gate.questions import Question
from gearcert.store.holds import HeldFile
from gearcert.store.models import Inspection


class StopKind(StrEnum):
    """The reasons why a gear may not ship, in the order in which they are given."""

    REPLACED = "replaced"
    NOT_CONFORMING = "not-conforming"
    EARLIER_OPERATION = "earlier-operation"
    STAGE_UNKNOWN = "stage-unknown"
    OTHER_GEARING = "other-gearing"
    FAILED_OPERATION = "failed-operation"
    REJECTED_BY_TESTER = "rejected-by-tester"
    OPEN_QUESTION = "open-question"
    HELD_FILE = "held-file"
    NO_CALIBRATION = "no-calibration"
    OTHER_MASTER_FIGURES = "other-master-figures"
    EARLIER_METHOD = "earlier-method"
    LOT_REJECTED = "lot-rejected"
    LOT_OPEN = "lot-open"
    NOT_RELEASED = "not-released"


@dataclass(frozen=True)
class Stop:
    """One reason why a gear may not ship."""

    kind: StopKind
    cause: str
    """This is a clause about the gear, as in an error message."""
    remedy: str = ""
    question: Question | None = None
    file: HeldFile | None = None

    def error(self, gear: GearId | None = None) -> InputError:
        return InputError(self.cause, self.remedy, place=str(gear or ""))

    @property
    def reason(self) -> str:
        """Return the cause as a sentence."""
        return self.error().reason

    def __str__(self) -> str:
        return str(self.error())


NOT_RELEASED = Stop(StopKind.NOT_RELEASED, "it is not released", "`gearcert release` says why it waits.")


class Member(NamedTuple):
    """One of the inspections that a gear's release covers. There is one for each gearing."""

    inspection: Inspection
    released: Released | None
    gauges: tuple[GaugeUse, ...]
    """These are the registered gauges that measured it, with the calibrations that cover that today."""


@dataclass(frozen=True)
class Decision:
    """The gate's answer for one inspection."""

    history: GearHistory
    stops: tuple[Stop, ...]
    members: tuple[Member, ...]
    """These are the conforming inspections that are released together, in the order of the part's gearings."""
    other_histories: tuple[GearHistory, ...] = ()
    """These are of the gear's other gearings and operations."""
    lot: SampledLot | None = None
    """This is the gear's lot, if a sampling plan decides about that."""

    @property
    def released(self) -> Released | None:
        """Return the inspection's release, unless it or another of the gear's gearings has none that stands."""
        releases = {member.inspection.id: member.released for member in self.members}
        return releases.get(self.inspection.id) if all(releases.values()) else None

    def history_of(self, question: Question) -> GearHistory:
        """Return the history of the gearing and operation that a question is about."""
        histories = (self.history, *self.other_histories)
        return next((each for each in histories if question.measurement in each.own), self.history)

    @property
    def inspection(self) -> Inspection:
        return self.history.inspection

    @property
    def may_ship(self) -> bool:
        return not self.stops

    @property
    def obstacles(self) -> list[Stop]:
        """Return the stops that a release would not remove."""
        return [stop for stop in self.stops if stop.kind is not StopKind.NOT_RELEASED]

    @property
    def doubt(self) -> Stop | None:
        """Return the first stop of a current, conforming gear other than the lack of a release, if it has one."""
        first = self.obstacles[0] if self.obstacles else None
        if first is None or first.kind in (StopKind.REPLACED, StopKind.NOT_CONFORMING):
            return None
        return None if first.kind is StopKind.EARLIER_OPERATION and not self.members else first

    @property
    def questions(self) -> list[Question]:
        return [stop.question for stop in self.stops if stop.question and stop.kind is StopKind.OPEN_QUESTION]

    @property
    def held_files(self) -> list[HeldFile]:
        return [stop.file for stop in self.stops if stop.file]

    def require_may_ship(self) -> None:
        """Raise `InputError` with the first reason why the gear may not ship, if there is one."""
        if self.stops:
            raise self.stops[0].error(self.inspection.gear_id)
