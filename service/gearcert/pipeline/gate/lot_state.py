"""Where a sampled lot stands."""

from dataclasses import dataclass
from enum import StrEnum

from gearcert.domain.sampling import SamplingStep
from gearcert.grading.summary import Json
from gearcert.store.lots import LotId
from gearcert.store.models import Inspection, LotDecision


class LotState(StrEnum):
    OPEN = "open"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    SORTED = "sorted"
    """A person has set the plan aside, so that each gear ships on its own results and no other does."""


class LotDecisionKind(StrEnum):
    COUNT_RETESTS = "count-retests"
    SORT = "sort"


@dataclass(frozen=True)
class SampledLot:
    lot: LotId
    state: LotState
    explanation: str
    """This clause says why the lot is in that state."""
    quantity: int | None
    step: SamplingStep | None
    """This is the step of the plan for the lot's quantity, if it has one."""
    samples: int
    failed: tuple[Inspection, ...]
    """These are the failures that count, one for each sample."""
    decision: LotDecision | None

    def summary(self) -> Json:
        return {
            "state": self.state.value,
            "explanation": f"{self.explanation[:1].upper()}{self.explanation[1:]}.",
            "quantity": self.quantity,
            "sample_size": self.step.sample_size if self.step else None,
            "accept_number": self.step.accept_number if self.step else None,
            "samples": self.samples,
            "failed": [inspection.serial for inspection in self.failed],
        }
