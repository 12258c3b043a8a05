"""Checking a PDF from its bytes alone: no database, no site, no connection."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from cryptography import x509
from pydantic import BaseModel, ValidationError

from gearcert import __version__
from gearcert.common.errors import GearcertError, InputError
from gearcert.common.text import quoted
from gearcert.grading.characteristics import Verdict
from gearcert.proof import derivation, record
from gearcert.proof.document import MOST_PDF_BYTES, UntrustedPdf, open_document
from gearcert.proof.page_text import misprints
from gearcert.proof.path_pattern_check import check_patterns
from gearcert.proof.record import AttachedResults, GearRecord
from gearcert.proof.signature import Signature, first_signature
from gearcert.proof.trust import Signer, Trust, signer_of

MOST_PROBLEMS = 200


@dataclass(frozen=True)
class VerificationProblem:
    check: str
    """`file`, `signature`, `signer`, `attachments`, `results` or `page`."""
    message: str


@dataclass
class Verification:
    problems: list[VerificationProblem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was not, or cannot be, checked."""
    intact: bool = False
    """The signature holds, and nothing was added after it."""
    signer: Signer | None = None
    record: AttachedResults | None = None
    derived: bool = False
    """Every gear's results were derived again."""

    @property
    def ok(self) -> bool:
        return not self.problems

    def add(self, check: str, messages: Iterable[str], about: str = "") -> bool:
        """Whether the check found nothing. A check that cannot finish has failed."""
        found: list[str] = []
        try:
            found.extend(islice(messages, MOST_PROBLEMS))
        except GearcertError as error:
            found.append(error.reason)
        except Exception as error:  # what a stranger states can be absurd in any way
            found.append(f"What is stated cannot be checked ({type(error).__name__}: {error!s:.100}).")
        self.problems += [VerificationProblem(check, about + message) for message in found][
            : MOST_PROBLEMS - len(self.problems)
        ]
        return not found


def verify(pdf: bytes, trusted: Sequence[x509.Certificate] = ()) -> Verification:
    """Raises nothing, whatever the bytes. With `trusted` certificates, any other signer is a problem."""
    found = Verification()
    found.add("file", _check(found, pdf, trusted))
    return found


def _check(found: Verification, pdf: bytes, trusted: Sequence[x509.Certificate]) -> Iterator[str]:
    if len(pdf) > MOST_PDF_BYTES:
        raise InputError(f"the file is larger than the limit of {MOST_PDF_BYTES // 2**20} MB")
    if b"%PDF-" not in pdf[:1024]:
        raise InputError("the file is not a PDF")
    signature = document = None
    try:
        signature = first_signature(pdf)
    except InputError as error:
        found.add("signature", [error.reason])
    try:
        document = open_document(pdf)
    except InputError as error:
        yield error.reason
    if signature:
        found.intact = found.add("signature", _alterations(pdf, signature, document))
        if signature.genuine:
            found.add("signer", _check_signer(found, signature, document, trusted))
    if document:
        found.add("attachments", _check_content(found, document))


def _alterations(pdf: bytes, signature: Signature, document: UntrustedPdf | None) -> Iterator[str]:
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
    found: Verification, signature: Signature, document: UntrustedPdf | None, trusted: Sequence[x509.Certificate]
) -> Iterator[str]:
    found.signer = signer_of(signature, document.signed_at if document else None, trusted)
    if found.signer.trust is Trust.UNTRUSTED:
        yield "The signer is not the trusted one, and had no valid certificate from it at the time of signing."


def _check_content(found: Verification, document: UntrustedPdf) -> Iterator[str]:
    found.record = stated = record_in(document)
    files, gears = document.attachments, stated.gears
    sources = [source for gear in gears for source in gear.sources]
    yield from (
        f"The attachment {quoted(name, 200)} is not among the stated source files."
        for name in sorted(files.keys() - {record.FILE_NAME} - {source.attachment for source in sources})
    )
    most = record.MOST_RAW_BYTES[stated.kind]
    too_large = sum({source.sha256: source.size for source in sources}.values()) > most
    left_out = too_large and not any(source.attachment for source in sources)
    if left_out:
        found.notes.append(
            f"The results were NOT derived again: the source files come to over {most // 2**20} MB, "
            "so only their hashes are attached. Ask the issuer for the files."
        )
    found.add("results", _check_kind(stated))
    check_patterns(sources)
    derived = 0
    for gear in gears:
        about = f"{quoted(gear.header.serial or '')}: " if stated.kind == "lot certificate" else ""
        if left_out:
            found.add("results", derivation.inconsistent_results(gear), about)
        elif found.add("attachments", _check_hashes(gear, files), about):
            derived += found.add("results", _check_results(found, gear, files), about)
    found.derived = derived == len(gears)
    found.add("page", misprints(stated, document.pages))
    if stated.software != f"gearcert {__version__}":
        found.notes.append(f"It was made by {quoted(stated.software)}, and checked by gearcert {__version__}.")
    found.notes = list(dict.fromkeys(found.notes))


class _Label(BaseModel):
    format: str
    version: int


def record_in(document: UntrustedPdf) -> AttachedResults:
    data = document.attachments.get(record.FILE_NAME)
    if data is None:
        raise InputError(f"{record.FILE_NAME} is not attached, so this is no certificate or report of a gearcert site")
    if len(data) > record.MOST_JSON_BYTES:
        raise InputError(f"it is larger than the limit of {record.MOST_JSON_BYTES // 2**20} MB", place=record.FILE_NAME)
    try:
        label = _Label.model_validate_json(data)
        if (label.format, label.version) != (record.FORMAT, record.VERSION):
            cause = f"its format {quoted(label.format)}, version {label.version}, needs a newer gearcert"
            raise InputError(cause, place=record.FILE_NAME)
        stated = record.CODEC.validate_json(data)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = ", ".join([record.FILE_NAME, *filter(None, [".".join(map(str, first["loc"]))[:100]])])
        raise InputError(f"it cannot be read ({first['msg']:.200})", place=place) from None
    if not stated.gears or (len(stated.gears) > 1 and stated.kind != "lot certificate"):
        raise InputError(f"a {stated.kind} cannot be of {len(stated.gears)} gears", place=record.FILE_NAME)
    return stated


def _check_kind(stated: AttachedResults) -> Iterator[str]:
    if stated.kind == "report":
        return
    if not stated.number:
        yield "The certificate has no number."
    seen = set()
    for gear in stated.gears:
        name = quoted(gear.header.serial or "")
        if gear.verdict is not Verdict.CONFORMING:
            yield f"A certificate is for conforming gears only, and {name} is {gear.verdict}."
        if (identity := (gear.header.part, gear.header.serial)) in seen:
            yield f"The gear {name} is listed twice."
        seen.add(identity)


def _check_hashes(gear: GearRecord, files: dict[str, bytes]) -> Iterator[str]:
    for source in gear.sources:
        content = files.get(source.attachment or "")
        if content is None:
            yield f"The source file {quoted(source.name, 200)} is not attached."
        elif (hashlib.sha256(content).hexdigest(), len(content)) != (source.sha256, source.size):
            yield f"The attachment {quoted(source.attachment or '', 200)} does not match its stated SHA-256 and size."


def _check_results(found: Verification, gear: GearRecord, files: dict[str, bytes]) -> Iterator[str]:
    exports = derivation.read_sources(gear, files)
    yield from derivation.contradictions(gear, exports)
    yield from derivation.wrong_results(gear, derivation.derive(gear, exports))
    found.notes += derivation.taken_on_trust(gear, exports)
