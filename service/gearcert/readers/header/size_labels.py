"""The names that drawings give to sizes and to the way they are measured, in English and German."""

import re
from dataclasses import dataclass
from typing import Literal

from gearcert.domain.quantities import Quantity
from gearcert.domain.sizes import Size
from gearcert.readers.header.folding import fold, index_of
from gearcert.readers.parsing.units import split_unit

Role = Literal["figure", "lower", "upper", "limits", "nominal"]

_ACROSS = ("", "Size ", "Measurement ", "Dimension ")
_NAMES: dict[str, str] = {
    Size.CENTRE_DISTANCE: "Tight mesh centre distance|Achsabstand|Wälzachsabstand|Wälzabstand|Zweiflanken-Wälzabstand",
    Size.TEST_RADIUS: "Testing radius|Prüfradius",
    Size.TOOTH_THICKNESS: "Circular tooth thickness|Normal tooth thickness|Arc tooth thickness"
    "|Functional tooth thickness|Zahndicke",
    Size.SPAN: "Span Wk|Wk|Span measurement|Base tangent length|Zahnweite|Zahnweite Wk",
    Size.OVER_BALLS: "|".join(f"{word}{side} balls" for word in _ACROSS for side in ("over", "between"))
    + "|MOB|MdK|Kugelmaß|Kugelmaß MdK|Zweikugelmaß|Diametrales Zweikugelmaß",
    Size.OVER_PINS: "|".join(
        f"{word}{side}" for word in _ACROSS for side in ("over pins", "between pins", "over wires")
    )
    + "|MOP|MOW|MdR|Rollenmaß|Rollenmaß MdR|Zweirollenmaß",
    Quantity.NICK: "Nicks|Nick height|Nick size|Greatest nick|Beschädigung|Beschädigungen",
    Quantity.ECCENTRICITY: "Exzentrizität",
    "ball_diameter": "Ball size|Kugeldurchmesser|Messkugeldurchmesser",
    "pin_diameter": "Pin size|Wire diameter|Wire size|Rollendurchmesser|Messrollendurchmesser",
    "setting_distance": "Set centre distance|Setting centre distance|Einstellachsabstand|Einstellmaß",
    "master_test_radius": "Master gear test radius|Lehrzahnrad Prüfradius",
    "master_thickness_allowance": "Master gear thickness allowance|Lehrzahnrad Zahndickenabmaß",
}
_ALLOWANCE_NAMES: dict[str, str] = {
    Size.CENTRE_DISTANCE: "Centre distance allowance|Achsabstandsabmaß|Wälzachsabstandsabmaß",
    Size.TOOTH_THICKNESS: "Thickness allowance|Tooth thickness allowance|Zahndickenabmaß",
}
_SUBJECTS = index_of(_NAMES)
_ALLOWANCES = {fold(name): subject for subject, names in _ALLOWANCE_NAMES.items() for name in names.split("|")}
_ROLES: dict[Role, str] = {
    "upper": r"max(?:imum|imal)?|upper(?: limit)?|obere[rs]?|oben|usl|otg",
    "lower": r"min(?:imum|imal)?|lower(?: limit)?|untere[rs]?|unten|lsl|utg",
    "limits": r"limits?|tol(?:erance)?|toleranz|grenzwerte?|zul",
    "nominal": r"nominal|nenn(?:maß)?",
}


@dataclass(frozen=True)
class SizeKey:
    """The key of a field such as `Test radius min`, `Aa''e` or `Setting distance`."""

    subject: str
    role: Role = "figure"
    is_allowance: bool = False


_SIDES: dict[str, Role] = {"min": "lower", "max": "upper"}
_SYMBOLS = {
    "aae": SizeKey(Size.CENTRE_DISTANCE, "upper", is_allowance=True),
    "aai": SizeKey(Size.CENTRE_DISTANCE, "lower", is_allowance=True),
    **dict.fromkeys(("asne", "esns", "ess"), SizeKey(Size.TOOTH_THICKNESS, "upper", is_allowance=True)),
    **dict.fromkeys(("asni", "esni", "esi"), SizeKey(Size.TOOTH_THICKNESS, "lower", is_allowance=True)),
    "awe": SizeKey(Size.SPAN, "upper", is_allowance=True),
    "awi": SizeKey(Size.SPAN, "lower", is_allowance=True),
    **{
        symbol + word: SizeKey(size, role)
        for symbol, size in (("wk", Size.SPAN), ("mdk", Size.OVER_BALLS), ("mdr", Size.OVER_PINS))
        for word, role in _SIDES.items()
    },
    **dict.fromkeys(
        ("thicknesstolerance", "toleranzfeld", "zahndickentoleranz"), SizeKey(Size.TOOTH_THICKNESS, "limits")
    ),
}


def size_key(label: str) -> SizeKey | None:
    """Return the key of a label that names a size or says how one is measured, if it is one."""
    name, _ = split_unit(label)
    if key := _SYMBOLS.get("".join(filter(str.isalpha, name.casefold()))):
        return key
    role: Role = "figure"
    for each, words in _ROLES.items():
        rest, count = re.subn(rf"(?i)(?<![^\W_])(?:{words})(?![^\W_])", " ", name, count=1)
        if count:
            role, name = each, rest
            break
    if subject := _ALLOWANCES.get(fold(name)):
        return SizeKey(subject, role, is_allowance=True)
    return SizeKey(_SUBJECTS[fold(name)], role) if fold(name) in _SUBJECTS else None
