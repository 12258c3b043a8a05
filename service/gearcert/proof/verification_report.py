"""Formatting a verification as lines of text and as JSON."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict

from gearcert.domain.sizes import ValueSource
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


def notes(verification: Verification) -> list[str]:
    """Return the verification's notes, and the reminder of what cannot be checked offline."""
    return [*verification.notes, OFFLINE] if verification.record else verification.notes


def as_json(verification: Verification) -> Json:
    """Return what `gearcert verify --json` prints."""
    results = verification.record
    signer = verification.signer
    gears = [
        {"part": gear.header.part, "serial": gear.header.serial, "verdict": gear.verdict.value}
        for gear in (results.gears if results else ())
    ]
    only_gear = gears[0] if len(gears) == 1 else dict.fromkeys(("part", "serial", "verdict"))
    return {
        "ok": verification.ok,
        "intact": verification.intact,
        "derived": verification.derived,
        "kind": results.kind if results else None,
        "certificate": results.number if results else None,
        **only_gear,
        "gears": gears,
        "signer": asdict(signer) | {"signed_at": instant(signer.signed_at)} if signer else None,
        "problems": [asdict(problem) for problem in verification.problems],
        "notes": notes(verification),
    }


def as_lines(verification: Verification) -> Iterator[tuple[str, str]]:
    """Yield each line of the report as a label and a text. A failed PDF's claims are not repeated as facts."""
    for problem in verification.problems:
        yield "Problem", problem.message
    if verification.record and verification.ok:
        yield "Document", _describe_document(verification.record)
    if verification.intact:
        yield "Signature", "Intact, and nothing was added after it."
    if verification.signer:
        yield from _signer_lines(verification.signer)
    if verification.record and verification.ok and verification.derived:
        yield "Results", _describe_results(verification.record)
    for note in notes(verification):
        yield "Note", note


def _describe_results(results: AttachedResults) -> str:
    sources = Counter(line.source for gear in results.gears for line in gear.characteristics)
    sources.update(line.source for gear in results.gears for line in gear.dimensions)
    start = f"All {sources.total():,} values, their limits and the verdict follow from the attached"
    if sources.keys() <= {ValueSource.DERIVED}:
        return f"{start} raw data."
    return f"{start} files: {', '.join(f'{sources[source]:,} {source}' for source in ValueSource)}."


def _describe_document(results: AttachedResults) -> str:
    simulated = " Simulated data." if any(gear.simulated for gear in results.gears) else ""
    if results.kind == "lot certificate":
        return f"Lot certificate {results.number}: {len(results.gears):,} conforming.{simulated}"
    gear = results.gears[0]
    title = f"Certificate {results.number}" if results.kind == "certificate" else "A report, and not a certificate"
    return f"{title}: {gear.header.part} {gear.header.serial} is {gear.verdict}.{simulated}"


def _signer_lines(signer: Signer) -> Iterator[tuple[str, str]]:
    yield "Signer", signer.name + ("" if signer.self_signed else f", certified by {signer.issuer}")
    yield "", f"SHA-256 fingerprint {signer.fingerprint}"
    yield "", _TRUST[signer.trust]
    if signer.signed_at:
        yield "Signed", f"{instant(signer.signed_at)}, by the signer's own clock."
