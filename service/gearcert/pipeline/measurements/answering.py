"""Records a person's answer to a question that stops a gear, and does what follows from it."""

import json
from dataclasses import dataclass

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted, required_reason
from gearcert.domain.person import Person
from gearcert.domain.serials import SAME_GEAR
from gearcert.pipeline.certificates.rechecking import recheck
from gearcert.pipeline.certificates.sampling import follow_lot
from gearcert.pipeline.certificates.withdrawing import recall_gear, withdraw_gear
from gearcert.pipeline.gate.decision import decide
from gearcert.pipeline.gate.failures import whole_kind
from gearcert.pipeline.gate.questions import Question, QuestionKind
from gearcert.pipeline.gate.stops import Decision
from gearcert.pipeline.inspections.consequences import Papers
from gearcert.pipeline.measurements.amending import amend, regrade_without
from gearcert.site import Site
from gearcert.store import gear_names, history
from gearcert.store.audit import append
from gearcert.store.gear_tests import GearTests
from gearcert.store.identities import stage_stated_by
from gearcert.store.models import Answer, Inspection, Measurement, SetAside


@dataclass(frozen=True)
class AnswerResult:
    question: Question
    decision: Decision
    """This is where the gear stands after the answer."""
    consequences: list[str]

    @property
    def outcome(self) -> str:
        """Return a sentence that says whether the gear may ship now."""
        gear = self.decision.inspection.gear_id
        return f"{gear} may ship." if self.decision.may_ship else f"{gear} may not ship. {self.decision.stops[0]}"


def answer(
    session: Session,
    site: Site,
    inspection: Inspection,
    question_id: str | None,
    *,
    is_yes: bool,
    person: Person,
    reason: str,
) -> AnswerResult:
    """Answer one of the gear's open questions. `question_id` may be None if it has only one."""
    reason = required_reason(reason)
    decision = decide(session, inspection)
    question = _open_question(decision, question_id)
    gear = inspection.gear_id
    if is_yes and question.kind is QuestionKind.ORDER:
        _require_known_stage(session, question.measurement)
    papers = Papers.of(session, inspection)
    record = Answer(
        part=gear.part,
        serial=gear.serial,
        kind=question.kind.value,
        measurement_id=question.measurement.id,
        question=str(question),
        is_yes=is_yes,
        answered_by=person.name,
        reason=reason,
    )
    append(session, record, f"question answered {'yes' if is_yes else 'no'}", actor=person.actor, reason=reason)

    if is_yes and question.kind is QuestionKind.ORDER:
        _set_later_tests_aside(session, decision, question, person, reason)
        regrade_without(session, site, decision.history_of(question).inspection, person, reason)
    elif is_yes and question.kind is QuestionKind.NAME:
        fields = {"Part number": gear.part, SAME_GEAR: gear.serial}
        amend(session, site, question.measurement, fields, person, reason, is_same_gear=True)
    elif is_yes and question.kind is QuestionKind.WITHDRAWAL:
        recall_gear(session, gear, reason, person)
    elif is_yes:
        cause = "its tester rejected it" if question.kind is QuestionKind.RESULT else "an operation puts it in doubt"
        withdraw_gear(session, gear, f"{cause}: {reason}")

    current = history.current_inspection(session, gear) or inspection
    recheck(session, site, history.current_inspections(session, gear))
    if decision.lot:
        follow_lot(session, decision.lot.lot)
    gear_names.queue_rechecks(session, decision.history.lookalikes)
    return AnswerResult(question, decide(session, current), papers.consequences(session) if is_yes else [])


def _open_question(decision: Decision, question_id: str | None) -> Question:
    place = str(decision.inspection.gear_id)
    questions = [question for question in decision.questions if question_id in (None, question.id)]
    if not questions:
        which = "no open question" if question_id is None else f"no open question {quoted(question_id)}"
        raise InputError(f"it has {which}", "`gearcert questions` lists those that are open.", place=place)
    if len(questions) > 1:
        ids = listed((question.id for question in questions), "and")
        raise InputError(f"it has the open questions {ids}", "Name one with --question.", place=place)
    return questions[0]


def _require_known_stage(session: Session, failed: Measurement) -> None:
    """Raise `InputError` if a failed test fits none of the part's stages, so that no inspection could count it."""
    plan = GearTests.of(session, history.measurements_of(session, failed.gear_id)).plan
    if plan.stages and plan.find(stage_stated_by(failed)) is None:
        raise InputError(
            "the failed test's file does not name one of the gearings and operations that its part lists",
            "Say which it is of, on the gear's page or with `gearcert amend`. The gear stays stopped until then.",
            place=str(failed.gear_id),
        )


def _set_later_tests_aside(
    session: Session, decision: Decision, question: Question, person: Person, reason: str
) -> None:
    """Set aside the tests that state a later time than the failed one, and would replace what failed in it."""
    failed = question.measurement
    failed_kinds = {whole_kind(kind) for kind in question.kinds}
    for other in decision.history_of(question).own:
        is_stated_later = history.chronological_key(other) > history.chronological_key(failed)
        if is_stated_later and failed_kinds & {whole_kind(kind) for kind in json.loads(other.kinds)}:
            append(
                session, SetAside(measurement_id=other.id), "measurement set aside", actor=person.actor, reason=reason
            )
