"""Verifying a PDF from its bytes alone, without a database, a site or a connection."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from cryptography import x509
from pydantic import BaseModel, ValidationError

from gearcert import __version__
from gearcert.common.errors import GearcertError, InputError, SiteError
from gearcert.common.text import quoted
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.domain.sampling import AcceptedSample
from gearcert.grading.characteristics import Verdict
from gearcert.proof import derivation, record
from gearcert.proof.document import MAX_PDF_BYTES, UntrustedPdf, open_document
from gearcert.proof.page_text import misprints
from gearcert.proof.path_pattern_check import check_patterns
from gearcert.proof.record import AttachedResults, GearRecord, sampling_of
from gearcert.proof.signature import Signature, first_signature
from gearcert.proof.trust import Signer, Trust, signer_of

MAX_PROBLEMS = 200
_MAX_DIFFERENCES = 4


@dataclass(frozen=True)
class VerificationProblem:
    """One reason why a PDF fails verification."""

    check: str
    """The check is `file`, `signature`, `signer`, `attachments`, `results` or `page`."""
    message: str


@dataclass
class Verification:
    """The result of verifying a PDF."""

    problems: list[VerificationProblem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """The notes say what was not or cannot be checked."""
    intact: bool = False
    """This is true if the signature holds, and nothing was added after it."""
    signer: Signer | None = None
    record: AttachedResults | None = None
    derived: bool = False
    """This is true if every gear's results were derived again."""

    @property
    def ok(self) -> bool:
        return not self.problems

    def add(self, check: str, messages: Iterable[str], prefix: str = "") -> bool:
        """Record a check's messages as problems, and return whether there were none.

        `messages` may be a generator that runs the check. A check that cannot finish has failed.
        """
        failures: list[str] = []
        try:
            failures.extend(islice(messages, MAX_PROBLEMS))
        except SiteError:  # A broken installation says nothing about the PDF.
            raise
        except GearcertError as error:
            failures.append(error.reason)
        except Exception as error:  # what a stranger states can be absurd in any way
            failures.append(f"What is stated cannot be checked ({type(error).__name__}: {error!s:.100}).")
        room = MAX_PROBLEMS - len(self.problems)
        self.problems += [VerificationProblem(check, prefix + message) for message in failures[:room]]
        return not failures


def verify(pdf: bytes, trusted: Sequence[x509.Certificate] = ()) -> Verification:
    """Check a PDF's signature, attachments, results and pages. It raises nothing, whatever the bytes are.

    If `trusted` certificates are given, a signer for whom they do not vouch is a problem.
    """
    verification = Verification()
    verification.add("file", _check_file(verification, pdf, trusted))
    return verification


def _check_file(verification: Verification, pdf: bytes, trusted: Sequence[x509.Certificate]) -> Iterator[str]:
    """Run all the checks, and yield the problems of the file as a whole."""
    if len(pdf) > MAX_PDF_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_PDF_BYTES // 2**20} MB")
    if b"%PDF-" not in pdf[:1024]:
        raise InputError("the file is not a PDF")
    signature = None
    document = None
    try:
        signature = first_signature(pdf)
    except InputError as error:
        verification.add("signature", [error.reason])
    try:
        document = open_document(pdf)
    except InputError as error:
        yield error.reason
    if signature:
        verification.intact = verification.add("signature", _alterations(pdf, signature, document))
        if signature.genuine:
            verification.add("signer", _check_signer(verification, signature, document, trusted))
    if document:
        verification.add("attachments", _check_content(verification, document))


def _alterations(pdf: bytes, signature: Signature, document: UntrustedPdf | None) -> Iterator[str]:
    """Yield a message for each way in which the PDF differs from the one that was signed."""
    if not signature.genuine:
        yield "The signature was altered, or was not made with the key of the certificate that it names."
    elif not signature.intact:
        yield "The PDF was altered after signing: its bytes do not match the signature."
    if signature.end == len(pdf):
        return
    yield f"Something was added after the signature: {len(pdf) - signature.end:,} bytes."
    if document and signature.intact:
        signed = open_document(pdf[: signature.end])
        if len(signed.pages) != len(document.pages):
            yield f"It has {len(document.pages)} pages, and was signed with {len(signed.pages)}."
        for number, (before, after) in enumerate(zip(signed.pages, document.pages, strict=False), 1):
            if before != after:
                yield f"The text of page {number} was changed after signing."
        for name in signed.attachments | document.attachments:
            if signed.attachments.get(name) != document.attachments.get(name):
                yield f"The attachment {quoted(name, 200)} is not as it was signed."


def _check_signer(
    verification: Verification, signature: Signature, document: UntrustedPdf | None, trusted: Sequence[x509.Certificate]
) -> Iterator[str]:
    verification.signer = signer_of(signature, document.signed_at if document else None, trusted)
    if verification.signer.trust is Trust.UNTRUSTED:
        yield "The signer is not the trusted one, and had no valid certificate from it at the time of signing."


def _check_content(verification: Verification, document: UntrustedPdf) -> Iterator[str]:
    """Check each gear's results and the pages, and yield a message for each attachment that does not belong."""
    results = record_in(document)
    verification.record = results
    files = document.attachments
    gears = results.gears
    sources = [source for gear in gears for source in gear.sources]
    yield from (
        f"The attachment {quoted(name, 200)} is not among the stated source files."
        for name in sorted(files.keys() - {record.FILE_NAME} - {source.attachment for source in sources})
    )
    limit = record.MAX_RAW_BYTES[results.kind]
    too_large = sum({source.sha256: source.size for source in sources}.values()) > limit
    left_out = too_large and not any(source.attachment for source in sources)
    if left_out:
        verification.notes.append(
            f"The results were NOT derived again: the source files come to over {limit // 2**20} MB, "
            "so only their hashes are attached. Ask the issuer for the files."
        )
    verification.add("results", _check_kind(results))
    check_patterns(sources)
    derived = 0
    for gear in gears:
        prefix = f"{quoted(gear.header.serial or '')}: " if results.kind == "lot certificate" else ""
        if len(gears) > 1 and gear.header.gearing:
            prefix += f"Gearing {quoted(gear.header.gearing)}: "
        if left_out:
            verification.add("results", derivation.inconsistent_results(gear), prefix)
        elif verification.add("attachments", _check_hashes(gear, files), prefix):
            derived += verification.add("results", _check_results(verification, gear, files), prefix)
    verification.derived = derived == len(gears)
    verification.add("page", misprints(results, document.pages))
    if results.software != f"gearcert {__version__}":
        verification.notes.append(f"It was made by {quoted(results.software)}, and checked by gearcert {__version__}.")
    verification.notes = list(dict.fromkeys(verification.notes))


class _FormatLabel(BaseModel):
    """The two keys that every version of the attached JSON has."""

    format: str
    version: int


def record_in(document: UntrustedPdf) -> AttachedResults:
    """Return the results that are attached to a PDF. Raise `InputError` if they are missing or cannot be read."""
    data = document.attachments.get(record.FILE_NAME)
    if data is None:
        raise InputError(f"{record.FILE_NAME} is not attached, so this is not a gearcert certificate or report")
    if len(data) > record.MAX_JSON_BYTES:
        raise InputError(f"it is larger than the limit of {record.MAX_JSON_BYTES // 2**20} MB", place=record.FILE_NAME)
    try:
        label = _FormatLabel.model_validate_json(data)
        if (label.format, label.version) != (record.FORMAT, record.VERSION):
            cause = f"its format {quoted(label.format)}, version {label.version}, needs a newer gearcert"
            raise InputError(cause, place=record.FILE_NAME)
        results = record.CODEC.validate_json(data)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        key = ".".join(map(str, first["loc"]))[:100]
        place = f"{record.FILE_NAME}, {key}" if key else record.FILE_NAME
        raise InputError(f"it cannot be read ({first['msg']:.200})", place=place) from None
    is_one_gear = results.kind == "certificate" and len({gear.header.gear_id for gear in results.gears}) == 1
    if not results.gears or (len(results.gears) > 1 and results.kind != "lot certificate" and not is_one_gear):
        raise InputError(f"a {results.kind} cannot be of {len(results.gears)} gears", place=record.FILE_NAME)
    return results


def _check_kind(results: AttachedResults) -> Iterator[str]:
    """Yield what a certificate must not have: a missing number, a gear that does not conform, or one listed twice."""
    if results.kind == "report":
        return
    if not results.number:
        yield "The certificate has no number."
    sampling = sampling_of(results)
    if sampling:
        yield from _check_sampling(sampling, results.gears)
    seen = set()
    for gear in results.gears:
        name = quoted(gear.header.serial or "")
        if gear.verdict is not Verdict.CONFORMING and not (sampling and gear.header.serial in sampling.failed):
            yield f"A certificate is for conforming gears only, and {name} is {gear.verdict}."
        identity = gear.header.gear_id, gear.header.stage.key[0]
        if identity in seen:
            yield f"The gear {name} is listed twice."
        seen.add(identity)


def _check_sampling(sampling: AcceptedSample, gears: Sequence[GearRecord]) -> Iterator[str]:
    serials = {gear.header.serial for gear in gears}
    if len(serials) < sampling.sample_size:
        yield f"The plan asks for {sampling.sample_size} samples, and {len(serials)} are listed."
    if len(sampling.failed) > sampling.accept_number:
        yield f"{len(sampling.failed)} samples failed, and the plan accepts {sampling.accept_number}."
    if not serials.issuperset(sampling.failed):
        yield "A failed sample is not listed."


def _check_hashes(gear: GearRecord, files: dict[str, bytes]) -> Iterator[str]:
    for source in gear.sources:
        content = files.get(source.attachment or "")
        if content is None:
            yield f"The source file {quoted(source.name, 200)} is not attached."
        elif (hashlib.sha256(content).hexdigest(), len(content)) != (source.sha256, source.size):
            yield f"The attachment {quoted(source.attachment or '', 200)} does not match its stated SHA-256 and size."


def _check_results(verification: Verification, gear: GearRecord, files: dict[str, bytes]) -> Iterator[str]:
    """Derive a gear's results again from its source files, and yield a message for each difference."""
    exports = derivation.read_sources(gear, files, gear.method_version)
    yield from derivation.contradictions(gear, exports)
    derived = derivation.derive(gear, exports, gear.method_version)
    yield from derivation.wrong_results(gear, derived)
    if gear.method_version is not MethodVersion.V1:
        for name in derivation.unnamed_requirements(gear, exports, derived):
            yield f"{quoted(name, 80)} is required and was not graded, and it is not stated as not inspected."
    if gear.method_version is not CURRENT_METHOD:
        verification.notes += _notes_on_method(gear, files)
    verification.notes += derivation.taken_on_trust(gear, exports)


def _notes_on_method(gear: GearRecord, files: dict[str, bytes]) -> Iterator[str]:
    """Yield a note if today's method would grade the gear otherwise. The PDF holds by its own method all the same."""
    differences = list(derivation.differences_today(gear, files))
    if differences:
        more = f" There are {len(differences) - _MAX_DIFFERENCES} more." if len(differences) > _MAX_DIFFERENCES else ""
        yield (
            f"{quoted(gear.header.serial or '')} was graded and is checked by version {gear.method_version} of the "
            f"method. Today's method, version {CURRENT_METHOD}, would differ. "
            f"{' '.join(differences[:_MAX_DIFFERENCES])}{more}"
        )
