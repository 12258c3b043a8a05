"""The questions that a person must answer before a conforming gear ships.

They are worked out from the history each time, so the order in which files were read makes no difference, and a
question that a later test makes needless goes away. Each is worded so that "yes" speaks against the gear.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.text import quoted
from gearcert.domain.gear_id import GearId
from gearcert.domain.release import Released
from gearcert.domain.traces import VALUE_KIND, RadialTrace
from gearcert.grading.evaluation import Evaluation
from gearcert.pipeline.gate.failures import (
    failed_kinds,
    family_of_value,
    rejection_by_tester,
    sizes_failed_in_trace,
    whole_kind,
)
from gearcert.pipeline.gate.gear_history import GearHistory, measured_kinds
from gearcert.pipeline.gate.retest_order import Timing, doubt_about, doubt_from_clock
from gearcert.store import arrivals, codec, recalls
from gearcert.store.certificate_status import active_release
from gearcert.store.identities import fields_stated_by, stage_stated_by
from gearcert.store.models import Answer, Arrival, Inspection, Measurement, Release


class QuestionKind(StrEnum):
    ORDER = "order"
    """A test that failed may be later than the one that passed."""
    NAME = "name"
    """A gear that failed has another spelling of this gear's name."""
    RESULT = "result"
    """The tester's own result rejects the gear."""
    WITHDRAWAL = "withdrawal"
    """After this gear's release, a person withdrew a gear with another spelling of its name."""
    OPERATION = "operation"
    """The gear failed at another operation than the final one, and has passed no retest there."""
    REWORK = "rework"
    """The gear was tested at an earlier operation after its final test."""


CONSEQUENCES = {
    QuestionKind.OPERATION: "Yes stops the gear until it passes at that operation. No lets it go on.",
    QuestionKind.REWORK: "Yes stops the gear until it passes a new final test. No lets it go on.",
    QuestionKind.ORDER: "Yes makes the failed test count. No lets the gear go on.",
    QuestionKind.NAME: "Yes files that test under this gear. No lets this gear go on.",
    QuestionKind.RESULT: "Yes stops the gear until it is measured again. No lets it go on.",
    QuestionKind.WITHDRAWAL: "Yes withdraws this gear too. No lets it go on.",
}


@dataclass(frozen=True)
class Question:
    kind: QuestionKind
    measurement: Measurement
    """This is the measurement that speaks against the gear."""
    facts: str
    """These sentences say what was found."""
    text: str
    """This is the question itself."""
    kinds: frozenset[str] = frozenset()
    """These kinds of trace failed, and no passing test is known to be later."""
    is_answered_by_release: bool = False
    """A person who releases this gear on its own thereby answers no."""

    @property
    def id(self) -> str:
        return f"{self.kind}-{self.measurement.id}"

    @property
    def consequences(self) -> str:
        return CONSEQUENCES[self.kind]

    def __str__(self) -> str:
        return f"{self.facts} {self.text}"


class Findings(NamedTuple):
    open_questions: list[Question]
    upheld_rejections: list[Question]
    """A person answered yes to these questions about the tester's result or another operation."""


def find_questions(session: Session, gear: GearHistory) -> Findings:
    """Return what stands against a conforming inspection. A gear with one file and no lookalike costs no query."""
    searches = (_result_questions, _order_questions, _size_questions, _name_questions, _withdrawal_questions)
    found = (question for search in searches for question in search(session, gear))
    return with_answers(session, gear, found)


def with_answers(session: Session, gear: GearHistory, found: Iterable[Question]) -> Findings:
    """Sort questions into those that are open and those that a person has upheld. The others are settled."""
    questions = list({question.id: question for question in found}.values())
    if not questions:
        return Findings([], [])
    records = session.scalars(select(Answer).where(Answer.is_of(gear.inspection.gear_id)).order_by(Answer.id))
    answers = {(record.kind, record.measurement_id): record.is_yes for record in records}
    findings = Findings([], [])
    for question in questions:
        is_yes = answers.get((question.kind, question.measurement.id))
        if is_yes and question.kind in (QuestionKind.RESULT, QuestionKind.OPERATION, QuestionKind.REWORK):
            findings.upheld_rejections.append(question)
        elif is_yes is not False and not _was_answered_by_release(session, gear, question):
            # A question that was answered yes comes again only for a new file, such as a pass that is exported anew.
            findings.open_questions.append(question)
    return findings


def _was_answered_by_release(session: Session, gear: GearHistory, question: Question) -> bool:
    if not question.is_answered_by_release:
        return False
    releases = select(Release.released).join(Inspection).where(Inspection.is_of(gear.inspection.gear_id))
    since = session.scalars(releases.where(Release.recorded_at >= question.measurement.recorded_at))
    return any(codec.load(Released, release).by for release in since)


def _result_questions(session: Session, gear: GearHistory) -> Iterator[Question]:
    for index, (measurement, kinds) in enumerate(gear.used):
        if words := rejection_by_tester(measurement):
            facts = f"The graded values pass, but {_file_name(session, measurement)} says {quoted(words, 80)}."
            yield Question(QuestionKind.RESULT, measurement, facts, "Did the tester rightly reject the gear?")
        elif _fails_beside_older_trace(gear, index, kinds):
            facts = f"The trace passes, but {_file_name(session, measurement)} reports a value beyond its limit."
            yield Question(QuestionKind.RESULT, measurement, facts, "Is that value right, so that the gear fails?")


def _fails_beside_older_trace(gear: GearHistory, index: int, kinds: Collection[str]) -> bool:
    """Return whether a file's values may be a failed retest. The gear's files are listed from the newest."""
    older_traces = [kind for _, older in gear.used[index + 1 :] for kind in older if not kind.startswith(VALUE_KIND)]
    if not older_traces or not any(kind.startswith(VALUE_KIND) for kind in kinds):
        return False
    contradicted = codec.load(Evaluation, gear.inspection.evaluation).contradicted_kinds
    return any(
        kind.startswith(family_of_value(each)) for each in contradicted if each in kinds for kind in older_traces
    )


def _size_questions(session: Session, gear: GearHistory) -> Iterator[Question]:
    """Yield a question for each trace that failed on a size, where an older reported value now stands in for it."""
    reported = {kind: used for used, kinds in gear.used for kind in kinds if kind.startswith(VALUE_KIND)}
    for other in gear.own if reported else ():
        if other in gear.used_measurements or RadialTrace.kind not in measured_kinds(other):
            continue
        for kind in sizes_failed_in_trace(session, other, gear.inspection):
            if kind in reported and (doubt := _doubt_about_retest(session, gear, reported[kind], other)):
                facts = f"The gear's size failed in {Timing.of(session, other)}. {doubt.sentence}"
                yield Question(QuestionKind.ORDER, other, facts, doubt.question, frozenset([RadialTrace.kind]))
                break


def _order_questions(session: Session, gear: GearHistory) -> Iterator[Question]:
    in_use = {measurement.id: kinds for measurement, kinds in gear.used}
    for other in gear.own:
        doubts = {}
        for kind in measured_kinds(other):
            if kind in in_use.get(other.id, ()):
                doubt = _doubt_about_single_teeth(session, gear, other, kind)
            else:
                doubt = _doubt_about_kind(session, gear, other, kind, gear.used_measurements)
            if doubt:
                doubts[kind] = doubt
        if kinds := _adverse_kinds(session, gear, other, doubts):
            first = doubts[min(kinds)]
            facts = f"The gear failed in {Timing.of(session, other)}. {first.sentence}"
            yield Question(QuestionKind.ORDER, other, facts, first.question, kinds, first.is_answered_by_release)


def _name_questions(session: Session, gear: GearHistory) -> Iterator[Question]:
    for name, measurements in gear.lookalikes.items():
        asked_about = []  # A test that was exported twice gets one question.
        for other in sorted(measurements, key=lambda each: each.id):
            # A later test clears a failure under either spelling: if that test failed too, it has its own question.
            retests = [*gear.used_measurements, *measurements]
            doubted = [kind for kind in measured_kinds(other) if _doubt_about_kind(session, gear, other, kind, retests)]
            kinds = _adverse_kinds(session, gear, other, doubted)
            if kinds and other.kinds not in asked_about:
                asked_about.append(other.kinds)
                facts = f"{_name(name)} failed in {Timing.of(session, other)}."
                yield Question(QuestionKind.NAME, other, facts, _is_it_the_same(gear), kinds)


def _withdrawal_questions(session: Session, gear: GearHistory) -> Iterator[Question]:
    """Yield the questions about a released gear. One that is not released needs a decision of its own instead."""
    for name, measurements in gear.lookalikes.items():
        recall = recalls.standing_recall(session, name) if measurements else None
        release = active_release(session, gear.inspection.id) if recall else None
        if recall and release and release.recorded_at < recall.recorded_at:
            first = min(measurements, key=lambda each: each.id)
            facts = f"{_name(name)} was withdrawn: {recall.reason}."
            yield Question(QuestionKind.WITHDRAWAL, first, facts, _is_it_the_same(gear))


def _name(gear: GearId) -> str:
    return f"{quoted(gear.serial)} of {quoted(gear.part)}"


def _is_it_the_same(gear: GearHistory) -> str:
    return f"Is that the same gear as {_name(gear.inspection.gear_id)}?"


class _OrderDoubt(NamedTuple):
    sentence: str
    """This says why the pass may not be later than the failed test."""
    is_answered_by_release: bool = False
    question: str = "Was the failed test the gear's last one?"


def _doubt_about_kind(
    session: Session, gear: GearHistory, other: Measurement, kind: str, retests: Sequence[Measurement]
) -> _OrderDoubt | None:
    """Return why none of the retests is known to have replaced the other measurement's trace of this kind."""
    doubt = _OrderDoubt("No later test has replaced it.")
    for retest in retests:
        replacing = [each for each in measured_kinds(retest) if each in (kind, whole_kind(kind))]
        if retest is other or not replacing:
            continue
        if measured_kinds(retest)[replacing[0]] == measured_kinds(other)[kind] and not rejection_by_tester(other):
            if retest not in gear.used_measurements:
                continue  # A failure does not replace itself by being exported twice.
            found = _doubt_about_requirements(session, retest, other)
        else:
            found = _doubt_about_retest(session, gear, retest, other)
            found = found or _doubt_about_export(session, gear, retest, replacing[0], other)
            found = found or _doubt_about_header(session, retest, kind, other)
            found = found or _doubt_about_teeth(session, retest, other)
        if found is None:
            return None
        doubt = found
    return doubt


def _doubt_about_single_teeth(session: Session, gear: GearHistory, other: Measurement, kind: str) -> _OrderDoubt | None:
    """Return a doubt about a file that replaces single teeth of the other measurement's flank."""
    for retest, kinds in gear.used:
        replaces_teeth = any(each != kind and whole_kind(each) == kind for each in kinds)
        if replaces_teeth and (doubt := _doubt_about_retest(session, gear, retest, other)):
            return doubt
    return None


def _doubt_about_retest(
    session: Session, gear: GearHistory, retest: Measurement, other: Measurement
) -> _OrderDoubt | None:
    timing = Timing.of(session, retest)
    if retest.id < other.id and retest.gear_id == other.gear_id:
        if retest.measured_at > other.recorded_at >= other.measured_at:
            return _OrderDoubt(f"It came after the pass in {timing}, which is dated in the future.", True)
        if timing.stated_at is None and arrivals.is_upload(timing.arrival):
            return _OrderDoubt(f"It came after the pass in {timing}, which was uploaded with no measuring time.", True)
    failure = Timing.of(session, other)
    witnesses = (Timing.of(session, each) for each in gear.others_than(retest, other))
    doubt = doubt_about(session, timing, failure) or doubt_from_clock(session, timing, failure, witnesses)
    return _OrderDoubt(f"It passed in {timing}. The failed test {doubt}.") if doubt else None


def _doubt_about_export(
    session: Session, gear: GearHistory, retest: Measurement, kind: str, other: Measurement
) -> _OrderDoubt | None:
    """Return a doubt if the retest only repeats the readings of a test that is not later than the other one."""
    for original in gear.other_exports_of(retest, kind):
        if original is other or doubt_about(session, Timing.of(session, original), Timing.of(session, other)):
            names = _file_name(session, retest), _file_name(session, original)
            return _OrderDoubt("The later pass in {} has the very readings of {}.".format(*names))
    return None


def _doubt_about_header(session: Session, retest: Measurement, kind: str, other: Measurement) -> _OrderDoubt | None:
    """Return a doubt if a figure in a trace's header replaces a value that was measured on its own."""
    has_trace, had_trace = (
        any(not name.startswith(VALUE_KIND) for name in measured_kinds(each)) for each in (retest, other)
    )
    if not kind.startswith(VALUE_KIND) or not has_trace or had_trace:
        return None
    return _OrderDoubt(
        f"The later figure stands in the header of {_file_name(session, retest)}, and may be the nominal size."
    )


def _doubt_about_teeth(session: Session, retest: Measurement, other: Measurement) -> _OrderDoubt | None:
    """Return a doubt if the pass is of other teeth than the failure, or of another gearing or operation."""
    teeth = {fields_stated_by(each)["teeth"] for each in (retest, other)} - {None}
    if len(teeth) < 2 and not stage_stated_by(retest).contradicts(stage_stated_by(other)):
        return None
    sentence = f"The pass in {_file_name(session, retest)} states other teeth, or another gearing or operation."
    return _OrderDoubt(sentence, question="Does the failed test still hold?")


def _doubt_about_requirements(session: Session, retest: Measurement, other: Measurement) -> _OrderDoubt | None:
    """Return a doubt about one test that was exported twice, if only the requirements in its files differ."""
    first, second = (codec.load(codec.StoredStatement, each.statement).drawing for each in (retest, other))
    if first == second:
        return None
    sentence = f"The pass in {_file_name(session, retest)} has the very same readings, and states other gear data."
    return _OrderDoubt(sentence, question="Are the failed file's gear data and limits the right ones?")


def _adverse_kinds(session: Session, gear: GearHistory, other: Measurement, kinds: Collection[str]) -> frozenset[str]:
    """Return those of these kinds of trace in which the other measurement speaks against the gear."""
    if not kinds:
        return frozenset()
    if rejection_by_tester(other) and not rejection_was_overruled(session, other):
        return frozenset(kinds)
    return frozenset(kinds) & failed_kinds(session, other, gear.inspection)


def rejection_was_overruled(session: Session, measurement: Measurement) -> bool:
    about = (Answer.is_of(measurement.gear_id), Answer.measurement_id == measurement.id)
    return (
        session.scalar(select(Answer.id).where(*about, Answer.kind == QuestionKind.RESULT, ~Answer.is_yes)) is not None
    )


def _file_name(session: Session, measurement: Measurement) -> str:
    return quoted(session.get_one(Arrival, measurement.arrival_id).path, 200)
