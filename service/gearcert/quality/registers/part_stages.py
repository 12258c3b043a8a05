"""The joining of a part's rows, which are one for each gearing, operation and step of its sampling plan."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.quantities import Family, Quantity
from gearcert.domain.sampling import SamplingPlan, SamplingStep, parse_count
from gearcert.domain.sizes import ROLLED_SIZES, Size
from gearcert.domain.stage import Stage
from gearcert.grading.part_plan import PartPlan, PartStage, families_of
from gearcert.grading.specification import specify
from gearcert.quality.registers.part import Part
from gearcert.readers.header.folding import fold
from gearcert.readers.header.value_fields import subject_of
from gearcert.readers.header.vocabulary import RequirementKey, field_key
from gearcert.readers.profile import Profile
from gearcert.standards.tables import Tables

_YES = ("yes", "y", "x", "1", "true", "ja", "j", "wahr", "final")
_NO = ("no", "n", "0", "false", "nein", "falsch")
_EVERY_GEAR = r"(?i)alle?|100 ?%"
_UP_TO = r"(?i)(?:up to|bis|max\.?|≤|<=)\s*(.+)"
_OVER = r"(?i)(?:over|above|über|>)\s*([^=]+)"
_FROM = r"(?i)(?:from|ab|≥|>=)\s*(.+)|(.+?)\s*(?:\+|and over|und mehr)"
_RANGE = r"(?i)(.+?)\s*(?:-|–|…|\.\.+|to|bis)\s*(.+)"


@dataclass(frozen=True)
class PartRow:
    """One row of a part list. `cells` holds the texts of the columns that are about its plan, by their keys."""

    part: Part
    cells: Mapping[str, str]
    place: str

    @property
    def stage(self) -> Stage:
        return Stage(self.cells.get("gearing"), self.cells.get("operation"))


def joined_part(rows: Sequence[PartRow], tables: Tables) -> Part:
    """Return the part that the rows of one number and revision describe, or raise `InputError`."""
    by_stage: dict[tuple[str, str], PartRow] = {}
    for row in rows:
        first = by_stage.setdefault(row.stage.key, row)
        _check_alike(row, first)
    name, customer = (_one_text(rows, key) for key in ("name", "customer"))
    stages = _stages_of(list(by_stage.values())) if any(any(row.stage) for row in rows) else ()
    plan = PartPlan(stages, _sampling_of(rows))
    if not stages and "carry_over" in rows[0].cells:
        raise InputError("nothing can carry over, since the part lists no operations", "Give each operation a row.")
    for final in plan.finals:
        _check_carry_over(plan, final, tables)
    drawing = plan.finals[0].drawing if stages else rows[0].part.drawing
    return replace(rows[0].part, name=name, customer=customer, drawing=drawing, plan=plan)


def _check_alike(row: PartRow, first: PartRow) -> None:
    names = [] if row is first else [difference.field for difference in row.part.differences_from(first.part)]
    names += [key for key in ("final", "carry_over") if row.cells.get(key) != first.cells.get(key)]
    if names:
        raise InputError(
            f"{quoted(row.part.number)} is also in {first.place}, "
            f"with the same revision and another {', '.join(names)}",
            "Keep one row, or give each its revision, gearing or operation.",
        )


def _one_text(rows: Sequence[PartRow], key: str) -> str | None:
    texts: list[str] = list(dict.fromkeys(filter(None, (getattr(row.part, key) for row in rows))))
    if len(texts) > 1 and key == "customer":
        raise InputError(f"its rows name the customers {listed(map(quoted, texts), 'and')}", "Name one in all of them.")
    return texts[0] if texts else None


def _stages_of(rows: Sequence[PartRow]) -> tuple[PartStage, ...]:
    by_gearing: dict[str, list[PartRow]] = {}
    for row in rows:
        by_gearing.setdefault(row.stage.key[0], []).append(row)
    if "" in by_gearing and len(by_gearing) > 1:
        raise InputError(f"{by_gearing[''][0].place} names no gearing, and other rows do", "Name it in every row.")
    finals = [_final_row(own) for own in by_gearing.values()]
    return tuple(
        PartStage(*row.stage, any(row is final for final in finals), row.part.drawing, _carried_subjects(row))
        for row in rows
    )


def _final_row(rows: Sequence[PartRow]) -> PartRow:
    """Return the row of the operation that certifies one gearing."""
    if len(rows) > 1 and (unnamed := next((row for row in rows if not row.stage.operation), None)):
        raise InputError(f"{unnamed.place} names no operation, and other rows do", "Name it in every row.")
    marks = [row.cells.get("final", "").casefold() for row in rows]
    if unknown := next((mark for mark in marks if mark not in ("", *_YES, *_NO)), None):
        raise InputError(f"{quoted(unknown)} under Final is neither yes nor no", "Write yes or no.")
    finals = [row for row, mark in zip(rows, marks, strict=True) if mark in _YES or marks == [""]]
    if len(finals) != 1:
        whose = f"gearing {quoted(rows[0].stage.gearing)}" if rows[0].stage.gearing else "the part"
        raise InputError(
            f"{whose} has {'several' if finals else 'no'} final operation{'s' if finals else ''}",
            'Write yes under "Final" in the one row whose results are certified.',
        )
    return finals[0]


def _carried_subjects(row: PartRow) -> tuple[str, ...]:
    names = filter(None, map(str.strip, re.split("[;,|]", row.cells.get("carry_over", ""))))
    return tuple(dict.fromkeys(subject for name in names if fold(name) not in _NO for subject in _subjects_named(name)))


def _subjects_named(name: str) -> Iterator[str]:
    """Yield the subject of a deviation, a size or a further characteristic, or those of a family of deviations."""
    family = field_key(f"{name} grade")
    if (
        isinstance(family, RequirementKey)
        and family.quantity in tuple(Family)
        and family.quantity not in tuple(Quantity)
    ):
        yield from (quantity.value for quantity in Family(family.quantity).quantities)
    elif fold(name) not in _YES and (subject := subject_of(name, Profile())):
        yield subject if subject.startswith(Size.OTHER) else subject.split()[0]
    else:
        raise InputError(f"{quoted(name)} cannot carry over", 'Name what does, as in "Runout; Bore".')


def _check_carry_over(plan: PartPlan, final: PartStage, tables: Tables) -> None:
    """Raise `InputError` if a value that carries over has no final limit, or would bring others with it."""
    earlier = plan.earlier_stages(final)
    if final.carry_over and not earlier:
        raise InputError("nothing can carry over, since there is no earlier operation", "Give each operation a row.")
    for stage in earlier:
        subjects = {*stage.carry_over, *final.carry_over}
        if not subjects:
            continue
        specification = specify([final.drawing], tables=tables)
        required: dict[str, str] = {
            each.quantity: each.quantity.symbol for each in specification.requirements if each.binding
        }
        required |= {each.quantity: each.label for each in specification.sizes}
        for family in families_of(subjects):
            from_trace: list[str] = [*family.quantities, *(ROLLED_SIZES if family is Family.RADIAL_COMPOSITE else ())]
            if not required.keys() & from_trace:
                raise InputError(
                    f"the {family.label} carries over, and the final row does not limit it",
                    "State its grade or limit in the final row, which is what the certificate proves.",
                )
            if unnamed := [required[each] for each in from_trace if each in required and each not in subjects]:
                raise InputError(
                    f"the trace of the {family.label} carries over whole, and also gives {listed(unnamed, 'and')}",
                    "Name all of its values under Carry over, or none.",
                )


def _sampling_of(rows: Sequence[PartRow]) -> SamplingPlan | None:
    keys = ("sample_size", "accept_number", "lot_quantity")
    stated = list(dict.fromkeys(tuple(row.cells.get(key, "") for key in keys) for row in rows))
    if any(accept.strip("0") and not size for size, accept, _ in stated):
        raise InputError("an accept number is stated without a sample size", 'State it under "Sample size".')
    sampled = [texts for texts in stated if texts[0] and not re.fullmatch(_EVERY_GEAR, texts[0])]
    if not sampled:
        return None
    if len(sampled) == 1 and (not sampled[0][2] or parse_count(sampled[0][2])):
        size, accept, quantity = sampled[0]
        return SamplingPlan((_step(size, accept),), parse_count(quantity))

    steps: list[SamplingStep] = []
    bounded = [(_quantities(quantity), _step(size, accept)) for size, accept, quantity in sampled]
    for (least, greatest), step in sorted(bounded, key=lambda each: each[0][1] or float("inf")):
        after_last = (steps[-1].greatest_quantity or 0) + 1 if steps else 1
        steps.append(replace(step, least_quantity=least or after_last, greatest_quantity=greatest))
    for before, step in pairwise(steps):
        if (
            before.covers(step.least_quantity)
            or step.least_quantity <= before.least_quantity
            or not step.covers(step.least_quantity)
        ):
            raise InputError(
                "two rows state a sampling plan for the same lot quantity",
                'Give each its own range under "Lot quantity", such as 501-3200.',
            )
    return SamplingPlan(tuple(steps))


def _step(size: str, accept: str) -> SamplingStep:
    sample_size, accept_number = parse_count(size), parse_count(accept or "0")
    if not sample_size:
        raise InputError(f"{quoted(size)} is not a sample size", "Give a number of gears, or leave it empty for all.")
    if accept_number is None or accept_number >= sample_size:
        raise InputError(f"{quoted(accept)} is not an accept number", "Give a number below the sample size.")
    return SamplingStep(sample_size, accept_number)


def _quantities(text: str) -> tuple[int | None, int | None]:
    """Return the least and the greatest quantity of a step. A bare number is the greatest, and None is open."""
    if not text:
        return None, None
    if greatest := parse_count(match[1] if (match := re.fullmatch(_UP_TO, text)) else text):
        return None, greatest
    if (match := re.fullmatch(_OVER, text)) and (least := parse_count(match[1])):
        return least + 1, None
    if (match := re.fullmatch(_FROM, text)) and (least := parse_count(match[1] or match[2])):
        return least, None
    if match := re.fullmatch(_RANGE, text):
        least, greatest = parse_count(match[1]), parse_count(match[2])
        if least is not None and greatest and least <= greatest:
            return max(least, 1), greatest
    raise InputError(f"{quoted(text)} is not a range of lot quantities", 'Write it like 501-3200, or "over 3200".')
