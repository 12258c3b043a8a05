"""Corrects fields of a gear's header. Measured values, limits and the gear's identity cannot be corrected."""

import json
from dataclasses import dataclass, replace

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted, required_reason
from gearcert.domain.gear_id import name_key
from gearcert.domain.header import Header
from gearcert.domain.person import Person
from gearcert.grading.characteristics import Verdict
from gearcert.grading.evaluation import Evaluation
from gearcert.pipeline.certificates import releasing
from gearcert.pipeline.certificates.candidates import candidate_of
from gearcert.pipeline.certificates.numbering import ensure_certificate
from gearcert.pipeline.certificates.terms import stored_terms, terms_for
from gearcert.pipeline.certificates.withdrawing import flag_lots, withdraw_gear
from gearcert.pipeline.gate.decision import LOT_STOPS, decide
from gearcert.pipeline.gate.master_figures import was_graded_with
from gearcert.pipeline.inspections import storing
from gearcert.pipeline.inspections.consequences import Papers
from gearcert.pipeline.inspections.verdicts import Evidence, InspectionResult
from gearcert.readers.header.fields import interpret
from gearcert.readers.header.vocabulary import field_key
from gearcert.readers.sheet import Entry
from gearcert.site import Site
from gearcert.store import codec, history, job_queue
from gearcert.store.audit import append
from gearcert.store.certificate_status import active_release, certifying_release, last_certificate
from gearcert.store.gear_tests import GearTests
from gearcert.store.identities import stage_of
from gearcert.store.models import Correction, Inspection, PartVersion
from gearcert.store.parts import versions_of
from gearcert.store.tolerance_tables import tables_used

CORRECTABLE = ("customer", "order", "lot", "part_name", "operator")


@dataclass(frozen=True)
class CorrectionResult:
    """The outcome of a correction."""

    inspection: Inspection
    """This is the gear's current inspection after the correction."""
    changed: tuple[str, ...]
    """These fields now have another value."""
    is_recorded: bool = True
    """It is False if no field changed and there was no certificate to issue anew."""
    consequences: tuple[str, ...] = ()
    """These sentences say what became of the gear's release, certificates and concession."""


def correct(
    session: Session,
    site: Site,
    inspection: Inspection,
    fields: dict[str, str],
    person: Person,
    reason: str,
    *,
    allow_weaker_terms: bool = False,
) -> CorrectionResult:
    """Replace the inspection by one with these header fields, graded against the same version of the part.

    If the gear was released, the person releases it again, and a new certificate cites the old one and the reason. A
    field that already has its value is no correction. If no field changes, a released gear's certificate is issued
    anew, such as on a new letterhead, and for any other gear nothing happens.
    """
    reason = required_reason(reason)
    corrected = _changed_fields(codec.load(Header, inspection.header), fields)
    if not history.is_current(session, inspection):
        raise InputError("this inspection was replaced", "Correct the gear's current one.", place=inspection.serial)
    if "lot" in corrected:
        _require_lot_is_no_identity(session, inspection, corrected["lot"])
    papers = Papers.of(session, inspection)
    if not corrected:
        if not (papers.was_released and last_certificate(session, inspection.gear_id)):
            return CorrectionResult(inspection, (), is_recorded=False)
        decide(session, history.current_inspection(session, inspection.gear_id) or inspection).require_may_ship()

    newest_measurement_id = next(iter(history.inputs_of(inspection)))
    record = Correction(measurement_id=newest_measurement_id, fields=json.dumps(corrected))
    append(session, record, "header corrected", actor=person.actor, reason=reason)
    current = [
        inspection,
        *(each for each in history.current_inspections(session, inspection.gear_id) if each.id != inspection.id),
    ]
    results = [_grade_again(session, each) for each in current]
    if not allow_weaker_terms:
        for each, result in zip(current, results, strict=True):
            _require_terms_as_strict(session, site, each, result)
    stored = storing.store_current(session, site, results, actor=person.actor, reason=reason)
    new = stored[0] if inspection.is_final is not False else history.leading_inspection(stored) or stored[0]

    notes = []
    if papers.was_released and all(each.verdict == Verdict.CONFORMING for each in stored if each.is_final is not False):
        notes = _release_again(session, site, new, papers, person, reason)
    if corrected.keys() & {"customer", "order", "lot"}:
        if not active_release(session, new.id):
            # The gear waits, so no new certificate replaces the incorrect one for now.
            withdraw_gear(session, new.gear_id, reason)
        flag_lots(session, new.gear_id, reason, person.actor)
    return CorrectionResult(new, tuple(corrected), consequences=(*papers.consequences(session), *notes))


def _require_lot_is_no_identity(session: Session, inspection: Inspection, lot: str) -> None:
    """Raise `InputError` if the gear's serial only counts within its lot, since its retests would not find it."""
    if name_key(lot) == name_key(inspection.lot or "") or not inspection.serial.startswith(f"{inspection.lot}/"):
        return
    profiles = (json.loads(each.profile) for each in history.measurements_of(session, inspection.gear_id))
    has_own_serial = not json.loads(inspection.header).get("is_numbered")
    if has_own_serial and any(profile.get("serials") == "per lot" for profile in profiles):
        raise InputError(
            "its serials restart with each lot, so under another lot it is another gear",
            "Withdraw it, and export it again with the right lot. If a person supplied the lot, amend the file.",
            place=inspection.serial,
        )


def _release_again(
    session: Session, site: Site, new: Inspection, papers: Papers, person: Person, reason: str
) -> list[str]:
    """Release the corrected gear in the person's name, and number its certificate if it had one. Return any warning.

    A gear about which a file is held or a question is open stays in the queue. So does one whose lot is not accepted.
    """
    candidate = candidate_of(session, site, new)
    waits_for_lot = any(stop in LOT_STOPS.values() for stop in candidate.decision.stops)
    if candidate.decision.questions or candidate.decision.held_files or waits_for_lot:
        return []
    if candidate.decision.released is None:
        releasing.release(session, site, new, person, reason)
    release = certifying_release(session, new)
    if release and any(certificate.lot is None for certificate in papers.certificates):
        ensure_certificate(session, site, release, person.actor)
        job_queue.add(session, job_queue.Step.CERTIFY, release.id)
    return [candidate.warning] if candidate.warning else []


def _require_terms_as_strict(session: Session, site: Site, old: Inspection, result: InspectionResult) -> None:
    """Raise `InputError` if the corrected customer asks for less than the one before, as a mistyped code would."""
    before = stored_terms(session, site, old)
    specification = result.graded.evaluation.specification
    customer = result.graded.header.customer
    after = terms_for(session, site, specification, customer, result.evidence.measurements[0])
    old_specification = codec.load(Evaluation, old.evaluation).specification
    old_rule = old_specification.decision
    lost = {
        "the EN 10204 3.1 certificate": before.type_3_1 and not after.type_3_1,
        "release by a person": before.manual and not after.needs_person,
        "part or all of the guard band": (specification.decision.band(1) or 0) < (old_rule.band(1) or 0),
        "the demand for raw traces": old_specification.raw_traces_required and not specification.raw_traces_required,
    }
    if any(lost.values()):
        unknown = (
            "" if result.evidence.customer or not customer else f"{quoted(customer)} is not a registered customer. "
        )
        raise InputError(
            f"the correction would drop {listed((name for name, is_lost in lost.items() if is_lost), 'and')}",
            f"{unknown}Check the customer's code. If the weaker terms are right, confirm that: "
            "tick the box on the form, or add --weaker-terms.",
            place=old.serial,
        )


def _grade_again(session: Session, inspection: Inspection) -> InspectionResult:
    """Grade the gear with its corrected header, or raise `InputError` if that alone would make it conform."""
    measurements = history.measurements_of(session, inspection.gear_id)
    same_part_version = session.get(PartVersion, inspection.part_version_id or 0)  # no version has the id 0
    is_staged = same_part_version and inspection.is_final is not None
    tests = GearTests(
        measurements, [same_part_version] if same_part_version and is_staged else versions_of(session, inspection.part)
    )
    evidence = Evidence.of_stage(session, tests, tests.plan.find(stage_of(inspection)) if is_staged else None)
    if evidence.stage is None and len(history.current_inspections(session, inspection.gear_id)) > 1:
        raise InputError(
            "one of its inspections is from before its part listed gearings or operations",
            "First amend that file, or grade the gear again with `gearcert parts reassess`.",
            place=inspection.serial,
        )
    result = replace(evidence, part=same_part_version, tables=tables_used(session, inspection)).grade()
    if result.verdict is Verdict.CONFORMING and inspection.verdict != Verdict.CONFORMING:
        if not was_graded_with(inspection, evidence.master):
            raise InputError(
                f"it is {inspection.verdict}, and its master gear's figures have changed since",
                "A correction never makes a gear conform: first grade it again with `gearcert parts reassess`.",
                place=inspection.serial,
            )
        had_demand = codec.load(Evaluation, inspection.evaluation).specification.raw_traces_required
        drops_demand = had_demand and not result.graded.evaluation.specification.raw_traces_required
        cause = "dropping the demand for raw traces" if drops_demand else "the customer's decision rule"
        raise InputError(
            f"it is {inspection.verdict}, and {cause} would now make it conforming",
            "A correction never makes a gear conform: measure it again, with the right customer.",
            place=inspection.serial,
        )
    return result


def _changed_fields(present: Header, fields: dict[str, str]) -> dict[str, str]:
    """Return the values that differ from the present ones, by attribute. A field cannot be emptied."""
    header = interpret(Entry(label, value) for label, value in fields.items()).header
    corrected = {}
    for label in fields:
        key = field_key(label)
        if not isinstance(key, str) or key not in CORRECTABLE:
            raise InputError(
                f"{quoted(label)} cannot be corrected, only {listed(CORRECTABLE, 'and')}",
                "For anything else, withdraw the certificate and export the measurement again.",
            )
        value = getattr(header, key) or None
        if value == getattr(present, key):
            continue
        if value is None:
            raise InputError(
                f"no value is given for {quoted(label)}", "A field cannot be emptied. Give its right value."
            )
        corrected[key] = value
    return corrected
