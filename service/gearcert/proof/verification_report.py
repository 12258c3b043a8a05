"""A verification in words, and as JSON."""

from collections.abc import Iterator
from dataclasses import asdict

from gearcert.grading.summary import Json, instant
from gearcert.proof.record import AttachedResults
from gearcert.proof.trust import Signer, Trust
from gearcert.proof.verifying import Verification

OFFLINE = "Whether it has since been withdrawn or replaced cannot be seen offline: ask the issuer."
_TRUST = {
    Trust.TRUSTED: "Trusted: it is the certificate given with --trust, or was issued under it.",
    Trust.SELF_SIGNED: "Merely self-signed: anyone can make such a key in any name. "
    "Confirm the fingerprint with the issuer, or give its certificate with --trust.",
    Trust.UNCHECKED: "Not checked: give the signer's certificate, or its authority's, with --trust.",
    Trust.UNTRUSTED: "NOT the signer given with --trust.",
}


def notes(found: Verification) -> list[str]:
    return [*found.notes, OFFLINE] if found.record else found.notes


def as_json(found: Verification) -> Json:
    stated, signer = found.record, found.signer
    gears = [
        {"part": gear.header.part, "serial": gear.header.serial, "verdict": gear.verdict.value}
        for gear in (stated.gears if stated else ())
    ]
    return {
        "ok": found.ok,
        "intact": found.intact,
        "derived": found.derived,
        "kind": stated and stated.kind,
        "certificate": stated and stated.number,
        **(gears[0] if len(gears) == 1 else dict.fromkeys(("part", "serial", "verdict"))),
        "gears": gears,
        "signer": signer and asdict(signer) | {"signed_at": instant(signer.signed_at)},
        "problems": [asdict(problem) for problem in found.problems],
        "notes": notes(found),
    }


def as_lines(found: Verification) -> Iterator[tuple[str, str]]:
    """Each with its label. What a failed PDF states is not repeated as if it were so."""
    for problem in found.problems:
        yield "Problem", problem.message
    if found.record and found.ok:
        yield "Document", _document(found.record)
    if found.intact:
        yield "Signature", "Intact, and nothing was added after it."
    if found.signer:
        yield from _signer(found.signer)
    if found.record and found.ok and found.derived:
        count = sum(len(gear.characteristics) for gear in found.record.gears)
        yield "Results", f"All {count:,} values, their limits and the verdict follow from the attached raw data."
    for note in notes(found):
        yield "Note", note


def _document(stated: AttachedResults) -> str:
    gear = stated.gears[0]
    simulated = " Simulated data." if any(each.simulated for each in stated.gears) else ""
    if stated.kind == "lot certificate":
        return f"Lot certificate {stated.number}: {len(stated.gears):,} conforming.{simulated}"
    title = f"Certificate {stated.number}" if stated.kind == "certificate" else "A report, and not a certificate"
    return f"{title}: {gear.header.part} {gear.header.serial} is {gear.verdict}.{simulated}"


def _signer(signer: Signer) -> Iterator[tuple[str, str]]:
    yield "Signer", signer.name + ("" if signer.self_signed else f", certified by {signer.issuer}")
    yield "", f"SHA-256 fingerprint {signer.fingerprint}"
    yield "", _TRUST[signer.trust]
    if signer.signed_at:
        yield "Signed", f"{instant(signer.signed_at)}, by the signer's own clock."
