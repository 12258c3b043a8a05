"""A conforming gear with everything that its release depends on."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.grading.evaluation import Evaluation
from gearcert.pipeline.certificates.own_decisions import reason_for_own_decision
from gearcert.pipeline.certificates.part_changes import PartChanges
from gearcert.pipeline.certificates.terms import Terms, terms_for
from gearcert.pipeline.gate.decision import decide_all
from gearcert.pipeline.gate.stops import Decision, StopKind
from gearcert.site import Site
from gearcert.store import codec
from gearcert.store.models import Inspection


@dataclass(frozen=True)
class ReleaseCandidate:
    decision: Decision
    terms: Terms
    own_decision: str | None = None
    """This says why a person must release the gear on its own, if that is so."""
    warning: str | None = None
    """A person who releases the gear is told this. Nothing releases it automatically then."""

    @property
    def inspection(self) -> Inspection:
        return self.decision.inspection

    def obstacle(self) -> InputError | None:
        """Return the reason that blocks release for everyone, if any."""
        for stop in self.decision.obstacles:
            if not (stop.kind is StopKind.OPEN_QUESTION and stop.question and stop.question.is_answered_by_release):
                return stop.error()
        if self.terms.type_3_1 and not self.inspection.order_number:
            return InputError(
                "an EN 10204 3.1 certificate needs an order reference", "Give the order with a correction."
            )
        return None

    def reason_to_wait(self) -> str | None:
        """Return why the gear is not released automatically, or None if it is."""
        if obstacle := self.obstacle():
            return str(obstacle)
        if self.own_decision:
            return self.own_decision
        if self.terms.type_3_1:
            return "An inspection representative must release it, for an EN 10204 3.1 certificate."
        if self.terms.manual:
            return "A person must release it."
        return self.warning


def candidate_of(session: Session, site: Site, inspection: Inspection) -> ReleaseCandidate:
    return candidates_of(session, site, [inspection])[0]


def candidates_of(session: Session, site: Site, inspections: Sequence[Inspection]) -> list[ReleaseCandidate]:
    """Ask the gate about stored inspections, and add today's terms."""
    part_changes = PartChanges(session)
    candidates = []
    for decision in decide_all(session, inspections):
        inspection = decision.inspection
        covered = {inspection.id: inspection} | {member.inspection.id: member.inspection for member in decision.members}
        newest = decision.history.used_measurements[0]
        terms = Terms.strictest(
            terms_for(session, site, codec.load(Evaluation, each.evaluation).specification, each.customer, newest)
            for each in covered.values()
        )
        warning = next(filter(None, map(part_changes.warning_for, covered.values())), None)
        own_decision = None if decision.released else reason_for_own_decision(session, decision, terms)
        candidates.append(ReleaseCandidate(decision, terms, own_decision, warning))
    return candidates
