"""The reading of one further characteristic from the cells of a list or the fields of a form."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from gearcert.common.errors import InputError
from gearcert.common.text import one_line, quoted
from gearcert.domain.lengths import micrometres
from gearcert.domain.sizes import Size
from gearcert.domain.tester_result import is_acceptance
from gearcert.grading.size_drawing import SizeRequirement
from gearcert.pipeline.intake.entry_file import can_be_reported
from gearcert.readers.header.value_fields import check_no_thousands
from gearcert.readers.header.vocabulary import fold
from gearcert.readers.parsing.tolerances import Tolerance, parse_tolerance
from gearcert.readers.parsing.units import degrees, is_unit, split_unit

PASS_FAIL = "pass/fail"
FIGURES = ("limits", "nominal", "lower", "upper", "uncertainty")
_LONGEST_NAME = 60
_EMPTY = ("", "-", "–", "—", "n/a")
_CHECK_WORDS = {
    fold(word)
    for words in (
        "pass/fail|pass or fail|attribute|attributive|check|visual|go/no-go|OK/NOK|OK/NG|yes/no",
        "attributiv|i.O./n.i.O.|gut/schlecht|Sichtprüfung|ja/nein",
    )
    for word in words.split("|")
}
_YES = ("yes", "y", "x", "1", "true", "ja", "wahr")
_SCALE = re.compile(
    r"(?i)(?<![a-z])(?:HR[0-9]{2}[NT]|HR[A-K]|HV(?:[0-9]+(?:\.[0-9]+)?)?|HB[WS]?|deg|°(?!C)|%)(?![a-z])"
)
_UNITS = {1.0: "µm", 1000.0: "mm", 25_400.0: "in"}
_HOW_TO_LIMIT = "Write the limits like 19.98/20.01, 20 +0.021/0, 20 ±0.1, min 58 or max 0.8."


class CellError(InputError):
    """An error that one cell of a row is to blame for."""

    def __init__(self, key: str, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.key = key


@dataclass(frozen=True)
class CharacteristicTexts:
    """One characteristic as it is written."""

    name: str = ""
    number: str = ""
    nominal: str = ""
    lower: str = ""
    upper: str = ""
    limits: str = ""
    """This holds both limits, as a drawing writes them."""
    unit: str = ""
    gauge: str = ""
    uncertainty: str = ""
    type: str = ""
    pass_fail: str = ""
    """A word such as `pass/fail` in `type`, or a yes here, marks a check without a figure."""

    @classmethod
    def of(cls, stated: SizeRequirement) -> "CharacteristicTexts":
        return cls(
            stated.label,
            stated.number or "",
            _text_of(stated.nominal),
            _text_of(stated.lower),
            _text_of(stated.upper),
            unit=stated.unit,
            gauge=stated.gauge or "",
            uncertainty=_text_of(stated.uncertainty),
            type="" if stated.limits else PASS_FAIL,
        )


def _text_of(figure: float | None) -> str:
    return "" if figure is None else f"{Decimal(f'{figure:.12g}'):f}"


def parse_characteristic(texts: CharacteristicTexts, title_units: Mapping[str, str] | None = None) -> SizeRequirement:
    """Return the characteristic, or raise `InputError`. `title_units` has the units in the titles of `FIGURES`."""
    tidied = {key: " ".join(unicodedata.normalize("NFC", text).split()) for key, text in vars(texts).items()}
    texts = CharacteristicTexts(**{key: "" if text.casefold() in _EMPTY else text for key, text in tidied.items()})
    marks = [key for key in ("limits", "nominal", "unit") if _marks_a_check(getattr(texts, key))]
    is_check = bool(marks) or fold(texts.type) in _CHECK_WORDS or texts.pass_fail.casefold() in _YES
    texts = replace(texts, **dict.fromkeys(marks, ""))
    name, unit = _name_and_unit(texts)
    stated = SizeRequirement(
        Size.OTHER,
        unit="",
        name=name,
        number=one_line(texts.number, "number", 20) if texts.number else None,
        gauge=one_line(texts.gauge, "gauge", _LONGEST_NAME) if texts.gauge else None,
    )
    if not is_check:
        stated = _with_figures(stated, texts, unit, title_units or {})
    elif filled := [key for key in FIGURES if getattr(texts, key)]:
        raise CellError(filled[0], "a pass/fail check has no figures", "Empty the cell, or do not mark it pass/fail.")
    if not can_be_reported(name, stated.unit, is_check=is_check):
        if stated.unit and can_be_reported(name, "mm", is_check=is_check):
            raise CellError("unit", f"{quoted(stated.unit)} cannot be used as a unit", "Write it without brackets.")
        raise CellError(
            "name",
            f"in a file, {quoted(name)} would be taken for a header field, a deviation, a size or a limit, "
            "so its value could never arrive",
            "State a deviation or a tooth size in the part list. Give anything else a name of its own without brackets "
            'or a word for a limit, such as "Hub width" or "Face wobble".',
        )
    return stated


def _marks_a_check(text: str) -> bool:
    return not any(map(str.isdigit, text)) and (fold(text) in _CHECK_WORDS or is_acceptance(text))


def _name_and_unit(texts: CharacteristicTexts) -> tuple[str, str]:
    """Return the name without a unit in brackets, and the unit that the row states outside its figures."""
    if not any(map(str.isalpha, texts.name)):
        raise CellError("name", "the characteristic has no name", 'Give it one, such as "Bore".')
    name, unit = split_unit(texts.name)
    is_bracketed = texts.name.endswith((")", "]"))
    if not (unit and is_bracketed and (is_unit(unit) or _SCALE.fullmatch(unit) or unit == texts.unit)):
        name, unit = texts.name, ""
    if unit and texts.unit and _factor(unit, texts.unit) != 1:
        raise CellError("unit", f"{quoted(texts.unit)} contradicts the unit in the name", "State one unit.")
    unit = texts.unit or unit
    return one_line(name, "name", _LONGEST_NAME), one_line(unit, "unit", 12) if unit else ""


def _with_figures(
    stated: SizeRequirement, texts: CharacteristicTexts, unit: str, title_units: Mapping[str, str]
) -> SizeRequirement:
    cells = {key: _parse_cell(key, text, unit) for key in FIGURES if (text := getattr(texts, key))}
    units = {key: cell.unit or title_units.get(key) for key, cell in cells.items()}
    unit = _usual_spelling(unit or next((own for key, own in units.items() if own and key != "uncertainty"), ""))
    for key, cell in cells.items():
        factor = _factor(units[key] or unit, unit)
        if factor is None:
            raise CellError(key, f"the unit {quoted(units[key] or '')} does not fit the row's", "State one unit.")
        check_no_thousands(getattr(texts, key), unit)
        lower, upper, nominal = (None if each is None else each * factor for each in cell[:3])
        cells[key] = Tolerance(lower, upper, nominal)

    uncertainty = _one_figure(cells, "uncertainty", texts)
    if uncertainty is not None and uncertainty <= 0:
        raise CellError("uncertainty", "an uncertainty is more than zero", "Correct it, or empty the cell.")
    lower, upper, nominal = _limits(cells, texts)
    if lower is not None and upper is not None and lower > upper:
        raise CellError("lower", "the lower limit is above the upper one", "Correct them.")
    lower, upper, nominal, uncertainty = (
        None if each is None else round(each, 9) for each in (lower, upper, nominal, uncertainty)
    )
    return replace(stated, lower=lower, upper=upper, nominal=nominal, unit=unit, uncertainty=uncertainty)


def _parse_cell(key: str, text: str, row_unit: str) -> Tolerance:
    """Return a cell's figures with its own unit, which may be a length, a scale of hardness or the row's."""
    bare, unit = text, None
    if row_unit and not micrometres(row_unit) and re.search(rf"(?i){re.escape(row_unit)}(?!\w)", text):
        bare, unit = re.sub(rf"(?i){re.escape(row_unit)}(?!\w)", " ", text), row_unit
    elif len(scales := set(_SCALE.findall(text))) == 1:
        bare, unit = _SCALE.sub(" ", text), scales.pop()
    if unit == "%" != row_unit and re.search(r"[±+]", text) and text.count("%") == 1:
        raise CellError(
            key, f"{quoted(text)} may be a share of the nominal value", "Give the limits themselves, or % under Unit."
        )
    tolerance = parse_tolerance(bare.lstrip("± ") if key == "uncertainty" else bare)
    if tolerance is None or (unit and tolerance.unit):
        remedy = _HOW_TO_LIMIT if key == "limits" else "Give a number, and its unit under Unit."
        raise CellError(key, f"{quoted(text)} cannot be read", remedy)
    return tolerance._replace(unit=unit or tolerance.unit)


def _usual_spelling(unit: str) -> str:
    if degrees(unit) == 1:
        return "°"
    return unit.upper() if _SCALE.fullmatch(unit) else _UNITS.get(micrometres(unit) or 0.0, unit)


def _factor(own: str, wanted: str) -> float | None:
    """Return what turns a figure into the wanted unit, or None if nothing does."""
    own_um, wanted_um = micrometres(own), micrometres(wanted)
    if own_um and wanted_um:
        return own_um / wanted_um
    return 1.0 if _usual_spelling(own).casefold() == _usual_spelling(wanted).casefold() else None


def _one_figure(cells: Mapping[str, Tolerance], key: str, texts: CharacteristicTexts) -> float | None:
    """Return the figure in a cell that holds one. `min 58` counts as one under Lower, and `max 62` under Upper."""
    cell = cells.get(key)
    if cell is None:
        return None
    figures = {name: getattr(cell, name) for name in ("lower", "upper", "nominal") if getattr(cell, name) is not None}
    if len(figures) > 1 or not figures.keys() <= {"nominal", key}:
        raise CellError(key, f"{quoted(getattr(texts, key))} is not one figure", "Give one, or use the column Limits.")
    return float(*figures.values())


def _limits(cells: dict[str, Tolerance], texts: CharacteristicTexts) -> tuple[float | None, float | None, float | None]:
    """Return the absolute lower and upper limit, and the nominal value."""
    if "limits" not in cells and "nominal" in cells and cells["nominal"][:2] != (None, None):
        cells["limits"] = cells.pop("nominal")  # as in `20 ±0.1`
        texts = replace(texts, limits=texts.nominal)
    nominal = _one_figure(cells, "nominal", texts)
    if "limits" in cells:
        lower, upper, own_nominal, _ = cells["limits"]
        if texts.lower or texts.upper:
            raise CellError("limits", "the limits are stated twice", "Give either Limits, or Lower and Upper.")
        if lower is None and upper is None:
            raise CellError("limits", f"{quoted(texts.limits)} is one figure, and no limits", _HOW_TO_LIMIT)
        if own_nominal is not None:
            if nominal is not None and abs(nominal - own_nominal) > 1e-9:
                raise CellError("nominal", "the limits have another nominal value", "Correct one of the two.")
            return lower, upper, own_nominal
        if nominal and lower is not None and upper is not None and re.match(r"±|\+ ?/? ?-", texts.limits):
            return nominal + lower, nominal + upper, nominal
        lower_has_plus = texts.limits.count("+") == 2
    else:
        lower, upper = (_one_figure(cells, key, texts) for key in ("lower", "upper"))
        lower_has_plus = texts.lower.startswith("+")
    if lower is None and upper is None:
        raise InputError(
            "the characteristic has no limit",
            f"Give Lower, Upper or both. For a check without a figure, write {PASS_FAIL} under Type.",
        )
    if not nominal:
        return lower, upper, nominal
    has_plus = "+" in texts.limits + texts.lower + texts.upper
    return (*_about_nominal(lower, upper, nominal, has_plus, lower_has_plus), nominal)


def _about_nominal(
    lower: float | None, upper: float | None, nominal: float, has_plus: bool, lower_has_plus: bool
) -> tuple[float | None, float | None]:
    """Return the absolute limits for figures that are either limits or allowances, where only one reading fits."""
    figures = [each for each in (lower, upper) if each is not None]
    if not has_plus and all(abs(each - nominal) <= abs(nominal) / 4 for each in figures):
        return lower, upper
    if lower is not None and upper is not None:
        holds_nominal = lower <= nominal <= upper
        if holds_nominal and lower > 0 and not has_plus:
            return lower, upper
        # Some lists leave the minus of a lower allowance out, so one above zero needs its plus.
        # From 0 to much of the nominal, as for a roughness, unsigned figures may be the limits themselves.
        may_be_limits = lower == 0 and not has_plus and upper > abs(nominal) / 4
        if not holds_nominal and (lower <= 0 or lower_has_plus) and not may_be_limits:
            return nominal + lower, nominal + upper
    raise CellError(
        "nominal",
        f"the figures could be limits, or allowances about the nominal {_text_of(nominal)}",
        "For limits, leave Nominal empty. For allowances, write them under Limits, as in 20 +0.041/+0.020.",
    )
