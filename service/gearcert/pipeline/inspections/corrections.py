"""Corrects fields of a gear's header. Measured values, limits and the gear's identity cannot be corrected."""

import json
from dataclasses import dataclass, replace

from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted, required_reason
from gearcert.domain.header import Header
from gearcert.domain.person import Person
from gearcert.grading.characteristics import Verdict
from gearcert.pipeline.certificates import releasing
from gearcert.pipeline.certificates.numbering import ensure_certificate
from gearcert.pipeline.certificates.withdrawing import flag_lots, withdraw_gear
from gearcert.pipeline.inspections import storing
from gearcert.pipeline.inspections.verdicts import Evidence, InspectionResult
from gearcert.readers.header.fields import interpret
from gearcert.readers.header.vocabulary import field_key
from gearcert.readers.sheet import Entry
from gearcert.site import Site
from gearcert.store import codec, history, job_queue
from gearcert.store.audit import append
from gearcert.store.certificate_status import Status, active_release, last_certificate, status_of_certificate
from gearcert.store.models import Correction, Inspection, PartVersion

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


def correct(
    session: Session, site: Site, inspection: Inspection, fields: dict[str, str], person: Person, reason: str
) -> CorrectionResult:
    """Replace the inspection by one with these header fields, graded against the same version of the part.

    If the gear has a valid certificate, the person releases it again, and a new certificate cites the old one and
    the reason. A field that already has its value is no correction. If no field changes, a released gear's
    certificate is issued anew, such as on a new letterhead, and for any other gear nothing happens.
    """
    reason = required_reason(reason)
    header = codec.load(Header, inspection.header)
    corrected = {key: value for key, value in _parse_fields(fields).items() if value != getattr(header, key)}
    if not history.is_current(session, inspection):
        raise InputError("this inspection was replaced", "Correct the gear's current one.", place=inspection.serial)
    certificate = last_certificate(session, inspection.gear_id)
    has_valid_certificate = (
        certificate is not None and status_of_certificate(session, certificate).status is Status.VALID
    )
    was_released = active_release(session, inspection.id) is not None
    if not corrected and not (certificate and was_released):
        return CorrectionResult(inspection, (), is_recorded=False)

    newest_measurement_id = next(iter(history.inputs_of(inspection)))
    record = Correction(measurement_id=newest_measurement_id, fields=json.dumps(corrected))
    append(session, record, "header corrected", actor=person.actor, reason=reason)
    result = _grade_again(session, inspection)
    new = storing.store_current(session, site, result, replaces=inspection, actor=person.actor, reason=reason)

    if corrected.keys() & {"customer", "order", "lot"}:
        if has_valid_certificate and not was_released and not active_release(session, new.id):
            # The gear's retest still waits for release, so no new certificate will replace the incorrect one.
            withdraw_gear(session, new.gear_id, reason, person)
        flag_lots(session, new.gear_id, reason, person.actor)
    if was_released and new.verdict == inspection.verdict:
        release = active_release(session, new.id)
        if release is None:
            release = releasing.release(session, site, new, person, reason)
        if has_valid_certificate:
            ensure_certificate(session, site, release, person.actor)
            job_queue.add(session, job_queue.Step.CERTIFY, release.id)
    return CorrectionResult(new, tuple(corrected))


def _grade_again(session: Session, inspection: Inspection) -> InspectionResult:
    """Grade the gear with its corrected header, or raise `InputError` if that alone would make it conform."""
    evidence = Evidence.gather(session, history.measurements_of(session, inspection.gear_id))
    same_part_version = session.get(PartVersion, inspection.part_version_id or 0)  # no version has the id 0
    result = replace(evidence, part=same_part_version).grade()
    if result.verdict is Verdict.CONFORMING and inspection.verdict != Verdict.CONFORMING:
        raise InputError(
            f"it is {inspection.verdict}, and the customer's decision rule would now make it conforming",
            "A correction never makes a gear conform: measure it again, with the right customer.",
            place=inspection.serial,
        )
    return result


def _parse_fields(fields: dict[str, str]) -> dict[str, str]:
    """Return the values by header attribute, or raise `InputError` for a field that is empty or not correctable."""
    header = interpret(Entry(label, value) for label, value in fields.items()).header
    corrected = {}
    for label in fields:
        key = field_key(label)
        if not isinstance(key, str) or key not in CORRECTABLE:
            raise InputError(
                f"{quoted(label)} cannot be corrected, only {listed(CORRECTABLE, 'and')}",
                "For anything else, withdraw the certificate and export the measurement again.",
            )
        if not getattr(header, key):
            raise InputError(f"no value is given for {quoted(label)}", "Give one.")
        corrected[key] = getattr(header, key)
    return corrected
