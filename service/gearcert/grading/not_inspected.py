"""The names of the requirements that a file or a part states, and that the verdict does not cover."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import product

from gearcert.common.errors import InputError
from gearcert.common.remarks import Remark, remark
from gearcert.domain.limits import Limits
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.domain.sizes import Size, other_subject
from gearcert.grading.bare_grades import with_standard_settled
from gearcert.grading.decision import Outcome
from gearcert.grading.drawing import Drawing
from gearcert.grading.evaluation import Evaluation
from gearcert.grading.export import Export
from gearcert.grading.size_requirements import ResolvedSizes, resolve_sizes
from gearcert.grading.specification import Origin, Specification, requirements_of
from gearcert.grading.ungraded import is_possible_requirement
from gearcert.standards import EDITIONS
from gearcert.standards.tables import Tables

_BOUND_WORDS = re.compile(r"(?i)\b(?:min|max|tol|tolerance|limits?)\b")
_DESIGNS = {Family.PROFILE: remark("profile reliefs and crowning"), Family.HELIX: remark("helix reliefs and crowning")}


def stated_name(name: str) -> Remark:
    """Return a requirement's name in the words of its drawing. A reader may report one among its warnings."""
    return remark("{name}", name=name)


def own_limit(quantity: Quantity, flank: Flank | None, limit_um: float) -> Remark:
    """Return the name of a file's limit that is not applied. A reader may report one among its warnings."""
    return remark(
        "the source file's own limit for {symbol}",
        symbol=quantity.symbol,
        quantity=quantity.value,
        flank=flank or "",
        limit_um=limit_um,
    )


_STATED_NAME = stated_name("").text
_OWN_LIMIT = own_limit(Quantity.RUNOUT, None, 0).text


def is_stated_name(warning: Remark) -> bool:
    return warning.text == _STATED_NAME


def is_name(warning: Remark) -> bool:
    """Return whether a reader's remark is a name for the list of what was not inspected, and no warning."""
    return warning.text in (_STATED_NAME, _OWN_LIMIT)


def exceeded_own_limits(exports: Sequence[Export], evaluation: Evaluation) -> Iterator[Remark]:
    """Yield the files' own limits that a value exceeds without failing, since other requirements took their place."""
    lines = evaluation.characteristics
    stated = [warning for export in exports for warning in export.warnings if warning.text == _OWN_LIMIT]
    for export in exports:
        demands = (*export.drawing.demands, *export.drawing.maxima)
        stated += [
            own_limit(each.quantity, None, each.limit_um) for each in demands if each.limit_um and not each.flank
        ]
    specification = evaluation.specification
    for export in exports if specification.sizes or specification.origin is Origin.REGISTER else ():
        own_sizes = _sizes_of_file(export.drawing, specification)
        stated += [own_limit(quantity, None, limit) for quantity, limit in own_sizes.limits_um.items()]
        for requirement, line in product(own_sizes.requirements, evaluation.dimensions):
            bounds = requirement.limits
            is_passing = line.quantity is requirement.quantity and line.outcome is Outcome.PASS
            if is_passing and bounds and not all(map(bounds.contains, line.deciding_values)):
                yield remark("the source file's own limits for {size}", size=requirement.label)
    for limit in stated:
        quantity, flank = limit.values["quantity"], limit.values["flank"]
        own = [line for line in lines if line.quantity == quantity and flank in ("", line.flank)]
        limits = Limits(upper=float(limit.values["limit_um"]))
        if any(line.outcome is not Outcome.FAIL and not limits.contains(line.size_um) for line in own):
            yield limit


def names_not_inspected(
    specification: Specification, exports: Sequence[Export], part: Drawing | None = None
) -> list[Remark]:
    """Return what the part and the files require, and the specification does not.

    A registered part overrules the files' grades and limits, but only for the quantities that it requires itself.
    """
    drawings = [*([part] if part else []), *(export.drawing for export in exports)]
    warnings = [warning for export in exports for warning in export.warnings]
    names = [stated_name(name) for drawing in drawings for name in drawing.not_inspected]
    names += filter(is_stated_name, warnings)
    designations = [designation for drawing in drawings for designation in drawing.designations]
    has_thickness = any(each.quantity is Size.TOOTH_THICKNESS for each in specification.sizes)
    if not has_thickness and any(each.thickness_letters or "3967" in (each.standard or "") for each in designations):
        names.append(remark("Tooth thickness"))
    applied = {each.standard for each in specification.requirements}
    cited = (specification.standard, *specification.further_standards) if specification.further_standards else ()
    further = [name for name in cited if name not in EDITIONS and name not in applied]
    names += [stated_name(name) for name in further if "3967" not in name]
    graded = {each.quantity.family for each in specification.requirements if each.binding}
    for family, name in _DESIGNS.items():
        is_applied = specification.design.modifies(family) and family in graded
        if not is_applied and any(each.modifies(family) for each in (specification.design, *drawings)):
            names.append(name)
    if specification.origin is Origin.REGISTER:
        names += _overruled_names(specification, [export.drawing for export in exports], warnings)
    names += map(stated_name, specification.unresolved_sizes)
    listed_by_part = {each.subject for each in specification.sizes}
    return [name for name in names if other_subject(_BOUND_WORDS.sub("", str(name))) not in listed_by_part]


def _sizes_of_file(drawing: Drawing, specification: Specification) -> ResolvedSizes:
    """Return the sizes that a file would require on its own."""
    with suppress(InputError):
        return resolve_sizes(replace(drawing, inches=specification.inches), specification.gear)
    return ResolvedSizes()


def _overruled_names(
    specification: Specification, drawings: Sequence[Drawing], warnings: Iterable[Remark]
) -> Iterator[Remark]:
    graded = {(each.quantity, each.flank) for each in specification.requirements if each.binding}
    for drawing in drawings:
        for quantity, flank in _required_by(drawing, reduce(Drawing.over, drawings), specification.tables):
            if not any(quantity is own and flank in (None, own_flank) for own, own_flank in graded):
                yield _name_of(quantity, flank if any(quantity is own for own, _ in graded) else None)
    applied = {*(quantity for quantity, _ in graded), *(each.quantity for each in specification.sizes)}
    for drawing in drawings:
        yield from (
            stated_name(each.label) for each in drawing.sizes if each.may_be_required and each.subject not in applied
        )
        if drawing.thickness_field and Size.TOOTH_THICKNESS not in applied:
            yield remark("Tooth thickness")
    for warning in filter(is_possible_requirement, warnings):
        if "quantity" not in warning.values:
            yield stated_name(str(warning.values["name"]))
        elif all(own != warning.values["quantity"] for own, _ in graded):
            yield _name_of(Quantity(str(warning.values["quantity"])), None)


def _required_by(drawing: Drawing, context: Drawing, tables: Tables) -> list[tuple[Quantity, Flank | None]]:
    """Return the quantities that a file requires. If its grades cannot be resolved, only the named ones count."""
    with suppress(InputError):
        requirements = requirements_of(with_standard_settled(drawing, context), context, tables)
        return [(each.quantity, each.flank) for each in requirements if each.binding and not each.where_measured]
    named = (*drawing.demands, *drawing.maxima)
    return [(each.quantity, None) for each in named if each.grade is not None or each.limit_um is not None]


def _name_of(quantity: Quantity, flank: Flank | None) -> Remark:
    if flank:
        return remark("{symbol} of the {flank} flank", symbol=quantity.symbol, flank=flank.value)
    return remark("{symbol}", symbol=quantity.symbol)
