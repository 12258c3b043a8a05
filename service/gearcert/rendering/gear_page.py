"""The values that a gear's template is given: the content, and the facts that follow from it.

The wording is left to the template.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from gearcert.domain.header import Header
from gearcert.domain.traces import VALUE_KIND
from gearcert.grading.characteristics import END_ZONE_FACTOR, Characteristic, Verdict
from gearcert.rendering.content import Content
from gearcert.rendering.flank_rows import flank_rows
from gearcert.rendering.size_rows import size_rows
from gearcert.standards import edition_for


@dataclass(frozen=True)
class MeasurementDetails:
    """One detail of the measuring, such as the operator, the tester or the time.

    `kinds` names the traces that it applies to, and is empty if it applies to all.
    """

    kinds: tuple[str, ...]
    value: str | datetime


def is_certificate(content: Content) -> bool:
    """Return whether the PDF is a certificate: the gear conforms, has a number and needs no concession."""
    return content.evaluation.verdict is Verdict.CONFORMING and bool(content.number) and not content.concession


def measuring(content: Content, field: str) -> list[MeasurementDetails]:
    """Return a header field's value: once if all sources agree, and otherwise for each source that states it."""
    stated = [(measurements(source.kinds), _header_field(source.header, field)) for source in content.sources]
    if len({value for _, value in stated}) > 1:
        return [MeasurementDetails(kinds, value) for kinds, value in stated if value]
    common = _header_field(content.header, field)
    if not common and stated:
        _, common = stated[0]
    return [MeasurementDetails((), common)] if common else []


def _header_field(header: Header, name: str) -> str | datetime | None:
    value: str | datetime | None = getattr(header, name)
    return value


def measurements(kinds: Iterable[str]) -> tuple[str, ...]:
    """Return the distinct kinds of trace, without their flanks."""
    return tuple(
        dict.fromkeys(
            VALUE_KIND if kind.startswith(VALUE_KIND) else kind.removesuffix("_left").removesuffix("_right")
            for kind in kinds
        )
    )


def references(lines: Iterable[Characteristic]) -> list[tuple[str, str]]:
    """Return each standard and basis that a grade rests on, once. A drawing's own rule that sets a limit counts too."""
    graded = (
        line
        for line in lines
        if line.required_grade is not None
        or line.achieved_grade is not None
        or line.beyond_grades
        or (line.limit_um is not None and not edition_for(line.standard).grades)
    )
    return list(dict.fromkeys((line.standard, line.basis) for line in graded))


def facts(content: Content) -> dict[str, object]:
    """Return the values that certificate.html is given."""
    evaluation = content.evaluation
    lines = evaluation.characteristics
    return {
        "content": content,
        "header": content.header,
        "evaluation": evaluation,
        "specification": evaluation.specification,
        "lines": lines,
        "flank_rows": flank_rows(lines),
        "size_rows": partial(size_rows, evaluation.dimensions),
        "certificate": is_certificate(content),
        "references": references(lines),
        "measuring": partial(measuring, content),
        "measurements": measurements,
        "end_zone_factor": END_ZONE_FACTOR,  # A site's own templates may use it.
    }
