"""Checking the pages that an owner's templates printed, before they are signed."""

from collections.abc import Iterator, Sequence

from gearcert.common.errors import InputError, RenderError
from gearcert.common.text import quoted
from gearcert.proof.document import open_document
from gearcert.proof.page_text import contains_words, has_heading, misprints
from gearcert.proof.record import AttachedResults, sampling_of
from gearcert.proof.verifying import record_in
from gearcert.rendering import wording
from gearcert.rendering.notation import Notation
from gearcert.rendering.template_overrides import REMEDY


def check_template_output(pdf: bytes, place: str) -> None:
    """Raise `RenderError` if the pages mislead, or if `gearcert verify` would reject them."""
    try:
        document = open_document(pdf)
        fault = next(_faults(record_in(document), document.pages), None)
    except InputError as error:
        fault = error.reason
    if fault:
        raise RenderError(fault[0].lower() + fault[1:].rstrip("."), REMEDY, place=place)


def _faults(record: AttachedResults, pages: Sequence[str]) -> Iterator[str]:
    """Yield a sentence for each way in which the pages differ from the attached results or omit a warning."""
    say = Notation(language=record.language).say
    text = "\n".join(pages)
    verdict = record.gears[0].verdict
    verdict_text = say("Lot accepted" if sampling_of(record) else wording.VERDICTS[verdict])
    if record.kind == "report":
        disclaimer = say("This is not a certificate")
        if not all(
            contains_words(page, disclaimer) and contains_words(page, f"{verdict_text.upper()} ·") for page in pages
        ):
            yield f"Every page of a report must have the bar with its verdict and {quoted(disclaimer)}."
        for title in (say("Inspection certificate"), say("Lot certificate")):
            if has_heading(text, title):
                yield f"A report must not be headed {quoted(title)}."
    if verdict != "conforming" and has_heading(text, say(wording.VERDICTS["conforming"])):
        yield f"The page calls a gear conforming that is {verdict}."
    yield from misprints(record, pages)
    if not has_heading(text, verdict_text):
        yield f"The page does not state the verdict {verdict}."
    if any(gear.simulated for gear in record.gears) and not all(
        contains_words(page, say("Simulated data")) for page in pages
    ):
        yield "Every page must say that its data is simulated."
