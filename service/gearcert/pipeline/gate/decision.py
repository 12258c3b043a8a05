"""Whether a gear may ship, and every reason why not."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.gauge_use import GaugeUse
from gearcert.domain.gear_id import GearId
from gearcert.domain.release import Released
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.gate.earlier_methods import objection_of_todays_method
from gearcert.pipeline.gate.gear_history import GearHistory, load_histories
from gearcert.pipeline.gate.held_files import find_held_retests
from gearcert.pipeline.gate.master_figures import master_with_other_figures
from gearcert.pipeline.gate.questions import Question, find_questions
from gearcert.store import codec, history
from gearcert.store.certificate_status import RELEASE_IS_ACTIVE
from gearcert.store.certificates import inspection_ids_on
from gearcert.store.gauges import Calibrations, calibrations_for, gauge_key, gauges_used_from
from gearcert.store.holds import HeldFile
from gearcert.store.models import Certificate, Inspection, Release, Replacement
from gearcert.store.search import IS_CURRENT

_PAGE = 500
_STATES = (
    select(Inspection.id, Replacement.id, Release.released)
    .outerjoin(Replacement, Replacement.inspection_id == Inspection.id)
    .outerjoin(Release, (Release.inspection_id == Inspection.id) & RELEASE_IS_ACTIVE)
    .where(Inspection.id.in_(bindparam("ids", expanding=True)))
)


class StopKind(StrEnum):
    """The reasons why a gear may not ship, in the order in which they are given."""

    REPLACED = "replaced"
    NOT_CONFORMING = "not-conforming"
    REJECTED_BY_TESTER = "rejected-by-tester"
    OPEN_QUESTION = "open-question"
    HELD_FILE = "held-file"
    NO_CALIBRATION = "no-calibration"
    OTHER_MASTER_FIGURES = "other-master-figures"
    EARLIER_METHOD = "earlier-method"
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


_NOT_RELEASED = Stop(StopKind.NOT_RELEASED, "it is not released", "`gearcert release` says why it waits.")


@dataclass(frozen=True)
class Decision:
    """The gate's answer for one inspection."""

    history: GearHistory
    stops: tuple[Stop, ...]
    released: Released | None
    """This is the inspection's release, unless it has none or that was withdrawn."""
    gauges: tuple[GaugeUse, ...]
    """These are the registered gauges that measured the gear, with the calibrations that cover that today."""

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
        if self.obstacles and self.obstacles[0].kind not in (StopKind.REPLACED, StopKind.NOT_CONFORMING):
            return self.obstacles[0]
        return None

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


def decide(session: Session, inspection: Inspection, *, for_new_number: bool = False) -> Decision:
    """Return whether the gear of this inspection may ship. A concession does not let it: that is for a person."""
    return decide_all(session, [inspection], for_new_number=for_new_number)[0]


def decide_all(session: Session, inspections: Sequence[Inspection], *, for_new_number: bool = False) -> list[Decision]:
    """Return the decision for each inspection. Sound gears cost a few queries for each 500.

    A release by an earlier version of the method stands, but a new certificate needs today's method to agree with it.
    `for_new_number` asks that too.
    """
    pages = (inspections[start : start + _PAGE] for start in range(0, len(inspections), _PAGE))
    return [decision for page in pages for decision in _decide_page(session, page, for_new_number)]


def _decide_page(session: Session, inspections: Sequence[Inspection], for_new_number: bool) -> Iterator[Decision]:
    histories = load_histories(session, inspections)
    rows = session.connection().execute(_STATES, {"ids": [inspection.id for inspection in inspections]})
    states = {inspection_id: (replacement, release) for inspection_id, replacement, release in rows}
    held = find_held_retests(session, histories)
    calibrations = calibrations_for(session, (each for gear in histories for each in gear.used_measurements))
    for gear in histories:
        inspection = gear.inspection
        replacement, release = states[inspection.id]
        released = codec.load(Released, release) if release else None
        gauges = gauges_used_from(calibrations, gear.used_measurements)
        if replacement:
            stops = [
                Stop(
                    StopKind.REPLACED, "this inspection was replaced by a newer one", "Look at the gear's current one."
                )
            ]
        elif inspection.verdict != Verdict.CONFORMING:
            remedy = "Only a conforming gear is released; a concession is not a release."
            stops = [Stop(StopKind.NOT_CONFORMING, f"its verdict is {inspection.verdict}", remedy)]
            stops += map(_held_file_stop, held[inspection.id])
        else:
            stops = [*_question_stops(session, gear), *map(_held_file_stop, held[inspection.id])]
            # Grading again helps only once the calibration is on record, so that is asked for first.
            stops += list(_calibration_stops(gauges, released)) or _master_stops(gear, calibrations, released)
            if released is None or for_new_number:
                stops += _method_stops(session, gear)
            if released is None:
                stops.append(_NOT_RELEASED)
        yield Decision(gear, tuple(stops), released, gauges)


def _question_stops(session: Session, gear: GearHistory) -> Iterator[Stop]:
    findings = find_questions(session, gear)
    for question in findings.upheld_rejections:
        cause = "its tester rejected it, and a person has upheld that"
        yield Stop(StopKind.REJECTED_BY_TESTER, cause, "Measure the gear again after rework.", question)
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


def first_stopped_gear(session: Session, certificates: Iterable[Certificate]) -> Decision | None:
    """Return the decision for a gear on these certificates that may not ship today, or None if they all may.

    Each gear is asked about by its current inspection, which may be newer than the one on the certificate.
    """
    ids = list(dict.fromkeys(each for certificate in certificates for each in inspection_ids_on(session, certificate)))
    for start in range(0, len(ids), _PAGE):
        query = select(Inspection, IS_CURRENT).where(Inspection.id.in_(ids[start : start + _PAGE]))
        inspections = [
            inspection if is_current else history.current_inspection(session, inspection.gear_id) or inspection
            for inspection, is_current in session.execute(query).all()
        ]
        for decision in decide_all(session, inspections):
            if not decision.may_ship:
                return decision
    return None
