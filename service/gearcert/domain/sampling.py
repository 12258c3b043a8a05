"""The plan by which a few samples decide about a whole lot."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

_COUNT = re.compile(r"([0-9]{1,9}|[0-9]{1,3}(?:[., '\u00a0\u202f][0-9]{3}){1,2})(?:[.,]0{1,2})? ?[^\W\d]{0,6}\.?")


def parse_count(text: str | None) -> int | None:
    """Return the number of pieces in a text such as `20000`, `20.000` or `500 pcs`, or None if it holds none."""
    match = _COUNT.fullmatch((text or "").strip())
    is_scaled = match and re.search(r"(?i)[0-9] ?(?:k|m|kg|t|g|lbs?|tsd|mio)\.?$", match[0])
    return int(re.sub(r"\D", "", match[1])) if match and not is_scaled else None


@dataclass(frozen=True)
class SamplingStep:
    """The number of samples for lots of a certain quantity, and how many of them may fail."""

    sample_size: int
    accept_number: int = 0
    least_quantity: int = 1
    greatest_quantity: int | None = None

    def covers(self, quantity: int | None) -> bool:
        if quantity is None:
            return self.least_quantity == 1 and self.greatest_quantity is None
        return self.least_quantity <= quantity <= (self.greatest_quantity or quantity)


@dataclass(frozen=True)
class SamplingPlan:
    """One step for lots of any quantity, or a table of steps."""

    steps: tuple[SamplingStep, ...]
    usual_quantity: int | None = None
    """This is the quantity of a lot for which neither a file nor a person states one."""

    def step_for(self, quantity: int | None) -> SamplingStep | None:
        return next((step for step in self.steps if step.covers(quantity)), None)


@dataclass(frozen=True)
class AcceptedSample:
    """What a lot certificate states about the sampling that accepted its lot."""

    quantity: int | None
    sample_size: int
    accept_number: int
    failed: tuple[str, ...] = ()
    """These are the serials of the samples that count as failed, even if a retest has passed since."""
    retests_counted_by: str | None = None
    """This person decided that retests replace the failures before them."""


def plan_stated_by(header: Mapping[str, str | None]) -> SamplingPlan | None:
    """Return the plan that a file's header fields state. A sample size alone is none, since it may count readings."""
    size, accept = parse_count(header.get("sample_size")), parse_count(header.get("accept_number"))
    if not size or (accept is None and parse_count(header.get("lot_quantity")) is None):
        return None
    return SamplingPlan((SamplingStep(size, min(accept or 0, size - 1)),))
