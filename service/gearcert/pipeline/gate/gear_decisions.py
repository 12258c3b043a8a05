"""The reasons against a gear that lie in its own tests, of all its gearings and operations."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from gearcert.common.text import quoted
from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.gear_id import GearId
from gearcert.domain.release import Released
from gearcert.grading.characteristics import Verdict
from gearcert.grading.part_plan import PartPlan, PartStage
from gearcert.pipeline.gate.earlier_methods import objection_of_todays_method
from gearcert.pipeline.gate.gear_history import GearHistory, load_histories
from gearcert.pipeline.gate.held_files import find_held_retests
from gearcert.pipeline.gate.master_figures import master_with_other_figures
from gearcert.pipeline.gate.operations import lookalike_questions, operation_questions
from gearcert.pipeline.gate.questions import Findings, QuestionKind, find_questions, with_answers
from gearcert.pipeline.gate.stops import NOT_RELEASED, Decision, Member, Stop, StopKind
from gearcert.store import codec, history
from gearcert.store.certificate_status import RELEASE_IS_ACTIVE
from gearcert.store.gauges import Calibrations, calibrations_for, gauge_key, gauges_used_from
from gearcert.store.holds import HeldFile
from gearcert.store.identities import stage_of, stage_stated_by
from gearcert.store.models import Inspection, Release, Replacement
from gearcert.store.parts import by_revision, plan_of, version_for, versions_of_planned_parts

_STATES = (
    select(Inspection.id, Replacement.id, Release.released)
    .outerjoin(Replacement, Replacement.inspection_id == Inspection.id)
    .outerjoin(Release, (Release.inspection_id == Inspection.id) & RELEASE_IS_ACTIVE)
    .where(Inspection.id.in_(bindparam("ids", expanding=True)))
)

_REPLACED = Stop(StopKind.REPLACED, "this inspection was replaced by a newer one", "Look at the gear's current one.")
_REASSESS = "Grade it again with `gearcert parts reassess`."


class GearDecisions:
    """Decides about some inspections, and fetches what that takes for all of them at once."""

    def __init__(self, session: Session, inspections: Sequence[Inspection], *, for_new_number: bool = False) -> None:
        self._session = session
        self._for_new_number = for_new_number
        self._versions = versions_of_planned_parts(session, {inspection.part for inspection in inspections})
        staged = {each.gear_id for each in inspections if each.is_final is not None or self.plan_for(each).stages}
        self._current: dict[GearId, list[Inspection]] = history.current_inspections_of(session, staged)
        wanted = {each.id: each for each in (*inspections, *(each for own in self._current.values() for each in own))}

        self._histories = {each.inspection.id: each for each in load_histories(session, list(wanted.values()))}
        histories = list(self._histories.values())
        rows = session.connection().execute(_STATES, {"ids": list(wanted)})
        self._states = {inspection_id: (replacement, release) for inspection_id, replacement, release in rows}
        self._held = find_held_retests(session, histories)
        self._calibrations = calibrations_for(session, (each for gear in histories for each in gear.used_measurements))

    def plan_for(self, inspection: Inspection) -> PartPlan:
        """Return the plan that is in force today for the inspection's part and revision."""
        versions = self._versions.get(inspection.part)
        return plan_of(version_for(versions, json.loads(inspection.header).get("revision")) if versions else None)

    def has_sampling_plan(self, part: str) -> bool:
        """Return whether any revision of the part has a plan. One lot may hold gears of several revisions."""
        return any(plan_of(version).sampling for version in by_revision(self._versions.get(part, [])).values())

    def decide(self, inspection: Inspection) -> Decision:
        gear = self._histories[inspection.id]
        member = self._member(inspection)
        if self._states[inspection.id][0]:
            return Decision(gear, (_REPLACED,), (member,))
        if inspection.verdict != Verdict.CONFORMING:
            remedy = "Only a conforming gear is released; a concession is not a release."
            verdict = Stop(StopKind.NOT_CONFORMING, f"its verdict is {inspection.verdict}", remedy)
            return Decision(gear, (verdict, *map(_held_file_stop, self._held[inspection.id])), ())
        if inspection.gear_id in self._current and (decision := self._decide_by_stages(inspection)):
            return decision
        stops = [*self._stops_of_tests(gear), *self._stops_of_grading(gear, member)]
        return Decision(gear, (*stops, *([] if member.released else [NOT_RELEASED])), (member,))

    def stops_of_own_tests(self, inspection: Inspection) -> list[Stop]:
        """Return what puts a conforming inspection in doubt, apart from the gear's other gearings and operations."""
        gear = self._history_at(inspection, self.plan_for(inspection))
        return [*self._stops_of_tests(gear), *self._stops_of_grading(gear, self._member(inspection))]

    def _member(self, inspection: Inspection) -> Member:
        _, release = self._states[inspection.id]
        gauges = gauges_used_from(self._calibrations, self._histories[inspection.id].used_measurements)
        return Member(inspection, codec.load(Released, release) if release else None, gauges)

    def _stops_of_tests(self, gear: GearHistory) -> list[Stop]:
        questions = _question_stops(find_questions(self._session, gear))
        return [*questions, *map(_held_file_stop, self._held[gear.inspection.id])]

    def _stops_of_grading(self, gear: GearHistory, member: Member) -> list[Stop]:
        # Grading again helps only once the calibration is on record, so that is asked for first.
        stops = list(_calibration_stops(member.gauges, member.released))
        stops += [] if stops else _master_stops(gear, self._calibrations, member.released)
        if member.released is None or self._for_new_number:
            stops += _method_stops(self._session, gear)
        return stops

    def _decide_by_stages(self, inspection: Inspection) -> Decision | None:
        """Decide about a gear whose part lists gearings or operations. Return None to judge the inspection alone."""
        gear = self._histories[inspection.id]
        plan = self.plan_for(inspection)
        own = () if inspection.is_final is False else (self._member(inspection),)
        current = self._current[inspection.gear_id]
        stage = plan.find(stage_of(inspection))
        if stage and not stage.is_final:
            final = next(each for each in plan.finals if stage in plan.earlier_stages(each))
            cause = f"this inspection is of {quoted(stage.operation or '')}, which is not its final operation"
            remedy = f"It is certified once it has passed at {quoted(final.operation or '')}."
            return Decision(gear, (Stop(StopKind.EARLIER_OPERATION, cause, remedy),), own)
        # A release from before the part listed any stages stands, if the gear's files do not say which they are of.
        is_from_before = inspection.is_final is None and self._member(inspection).released and not self._for_new_number
        if (
            len(current) == 1
            and own
            and (not plan.stages or (is_from_before and not any(stage_of(inspection)) and not stage))
        ):
            return None
        if stage is None or not self._is_graded_as(gear, plan, stage):
            return Decision(gear, (_stage_unknown(),), own)

        by_stage = {found.names: each for each in current if (found := plan.find(stage_of(each)))}
        histories = {names: self._history_at(each, plan) for names, each in by_stage.items()}
        stops: list[Stop] = []
        members = []
        for final in plan.finals:
            other = histories.get(final.names)
            if (
                other is None
                or other.inspection.verdict != Verdict.CONFORMING
                or not self._is_graded_as(other, plan, final)
            ):
                stops.append(_other_gearing_stop(final, other))
                continue
            member = self._member(other.inspection)
            members.append(member)
            stops += [*self._stops_of_tests(other), *self._stops_of_grading(other, member)]
            for earlier in plan.earlier_stages(final):
                stops += self._stops_of_operation(plan, earlier, histories.get(earlier.names), other)
        if not all(member.released for member in members):
            stops.append(NOT_RELEASED)
        if len({(member.inspection.customer or "").casefold() for member in members}) > 1:
            stops.append(Stop(StopKind.OTHER_GEARING, "its gearings were graded for different customers", _REASSESS))

        order = list(StopKind)
        distinct = {(stop.kind, str(stop), stop.file.hold.id if stop.file else 0): stop for stop in stops}.values()
        others = tuple(each for names, each in histories.items() if names != stage.names)
        ordered = tuple(sorted(distinct, key=lambda stop: order.index(stop.kind)))
        return Decision(histories[stage.names], ordered, tuple(members), others)

    def _is_graded_as(self, gear: GearHistory, plan: PartPlan, final: PartStage) -> bool:
        """Return whether an inspection was graded as a final one, on no trace that today's part leaves out of it."""
        for measurement, kinds in gear.used:
            stage = plan.find(stage_stated_by(measurement))
            is_carried = stage in plan.earlier_stages(final) and all(
                stage and plan.carries(stage, final, kind) for kind in kinds
            )
            if stage != final and not is_carried:
                return False
        return gear.inspection.is_final is not False

    def _history_at(self, inspection: Inspection, plan: PartPlan) -> GearHistory:
        """Return an inspection's history without the tests that are known to be of other gearings and operations."""
        stage = plan.find(stage_of(inspection))
        return self._histories[inspection.id].keeping(lambda each: plan.find(stage_stated_by(each)) in (stage, None))

    def _stops_of_operation(
        self, plan: PartPlan, stage: PartStage, earlier: GearHistory | None, final: GearHistory
    ) -> list[Stop]:
        if earlier is None:  # Any held file of the gear may be this operation's only test.
            held = find_held_retests(self._session, [replace(final, used=[])])[final.inspection.id]
            findings = with_answers(self._session, final, lookalike_questions(self._session, final, plan, stage))
            return [*_question_stops(findings), *map(_held_file_stop, held)]
        is_before_final = plan.stages.index(stage) < plan.stages.index(plan.require(stage_of(final.inspection)))
        questions = operation_questions(self._session, earlier, final, is_before_final=is_before_final)
        stops = list(_question_stops(with_answers(self._session, final, questions)))
        if earlier.inspection.verdict in (Verdict.NONCONFORMING, Verdict.UNDECIDED):
            return [*stops, *map(_held_file_stop, self._held[earlier.inspection.id])]
        return [*stops, *self._stops_of_tests(earlier)]


def _stage_unknown() -> Stop:
    return Stop(
        StopKind.STAGE_UNKNOWN,
        "it was not graded by the gearings and operations that its part lists today",
        f"{_REASSESS} If a file of it names none of them, amend that file first.",
    )


def _other_gearing_stop(final: PartStage, other: GearHistory | None) -> Stop:
    name = f"gearing {quoted(final.gearing or '')}"
    if other is None:
        return Stop(StopKind.OTHER_GEARING, f"its {name} has no final test yet", "One certificate covers all gearings.")
    if other.inspection.verdict == Verdict.CONFORMING:
        return _stage_unknown()
    return Stop(StopKind.OTHER_GEARING, f"its {name} is {other.inspection.verdict}", "Every gearing must conform.")


def _question_stops(findings: Findings) -> Iterator[Stop]:
    for question in findings.upheld_rejections:
        if question.kind is QuestionKind.RESULT:
            cause = "its tester rejected it, and a person has upheld that"
            yield Stop(StopKind.REJECTED_BY_TESTER, cause, "Measure the gear again after rework.", question)
        else:
            remedy = f"{question.facts} {question.consequences.partition('. ')[0]}."
            yield Stop(
                StopKind.FAILED_OPERATION, "a person has stopped it for another operation's test", remedy, question
            )
    for question in findings.open_questions:
        remedy = f"{question} Answer on the gear's page, or with `gearcert questions answer`."
        yield Stop(StopKind.OPEN_QUESTION, "a person must answer a question", remedy, question)


def _method_stops(session: Session, gear: GearHistory) -> Iterator[Stop]:
    if objection := objection_of_todays_method(session, gear):
        yield Stop(
            StopKind.EARLIER_METHOD,
            f"an earlier version of the method graded it, and today's {objection}",
            "Grade it again with `gearcert parts reassess`, or measure it again.",
        )


def _master_stops(gear: GearHistory, calibrations: Calibrations, released: Released | None) -> Iterator[Stop]:
    if master := master_with_other_figures(gear, calibrations, is_released=released is not None):
        yield Stop(
            StopKind.OTHER_MASTER_FIGURES,
            f"its size was graded with other figures for {quoted(master)} than the gauge register has for that time",
            "Grade it again with `gearcert parts reassess`, or measure it again.",
        )


def _held_file_stop(file: HeldFile) -> Stop:
    return Stop(
        StopKind.HELD_FILE,
        f"the file {quoted(file.arrival.path, 200)} is held, and may be a retest that failed",
        "Have it read, or dismiss it; `gearcert held` says why it is held.",
        file=file,
    )


def _calibration_stops(gauges: Sequence[GaugeUse], released: Released | None) -> Iterator[Stop]:
    """Yield a stop for each gauge without a calibration.

    A gauge that was registered only after the release does not count, or registering one would stop every gear that
    it ever measured.
    """
    relied_on = {gauge_key(gauge.name) for gauge in (released.gauges if released else gauges)}
    for gauge in gauges:
        if gauge.certificate is None and gauge_key(gauge.name) in relied_on:
            yield Stop(
                StopKind.NO_CALIBRATION,
                f"{quoted(gauge.name)} had no calibration in force when it measured this gear",
                "Record the calibration that covers that time, or measure the gear again on a calibrated gauge.",
            )
