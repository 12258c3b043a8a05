"""The names that testers give to header fields, in English and German."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.domain.quantities import DIAGNOSTIC_QUANTITIES, Family, Flank, Quantity
from gearcert.domain.sizes import Size
from gearcert.grading.drawing import Side
from gearcert.readers.header.folding import fold as fold
from gearcert.readers.header.folding import index_of as index_of
from gearcert.readers.header.size_labels import SizeKey, size_key
from gearcert.readers.parsing.units import is_small_measure, is_unit, split_unit

T = TypeVar("T")

# The first spelling of each field is gearcert's own. Case, spacing, punctuation and umlauts do not matter.
FIELDS = {
    "part": "Part number|Part no|Part ID|P/N|Drawing|Drawing number|Drawing no|Item number|Article number|Teil"
    "|Teilenummer|Teile-Nr|Teilnummer|Teil-Nr|Sachnummer|Sach-Nr|Zeichnung|Zeichnungsnummer|Zeichnungs-Nr"
    "|Artikel|Artikelnummer|Artikel-Nr",
    "revision": "Revision|Rev|Drawing revision|Part revision|Änderungsstand|Änderungsindex|Zeichnungsindex",
    "part_name": "Part name|Description|Benennung|Bezeichnung|Teilename",
    "serial": "Serial number|Serial no|Serial nr|S/N|Seriennummer|Serien-Nr",
    "sequence": "Sequence|Sequence number|Seq|Piece|Piece number|Laufende Nummer|Lfd. Nr",
    "lot": "Lot|Lot number|Lot no|Batch|Batch number|Batch no|Los|Losnummer|Los-Nr|Charge|Chargennummer|Chargen-Nr",
    "gearing": "Gearing|Gearing number|Gearing no|Toothing|Verzahnung|Verzahnungsnummer|Verzahnungs-Nr",
    "operation": "Operation|Operation number|Operation no|Op no|Process step|Arbeitsgang|Arbeitsgangnummer"
    "|Arbeitsgang-Nr|Arbeitsfolge|AFO|Fertigungsschritt",
    "cavity": "Cavity|Cavity number|Cavity no|Cav|Mould cavity|Mold cavity|Nest|Nestnummer|Nest-Nr|Formnest|Kavität",
    "heat": "Heat|Heat number|Heat no|Heat code|Melt|Material batch|Schmelze|Schmelzennummer|Schmelzen-Nr"
    "|Materialcharge",
    "lot_quantity": "Lot quantity|Lot size|Lot qty|Batch size|Batch quantity|Losgröße|Losmenge|Losumfang",
    "sample_size": "Sample size|Stichprobenumfang|Stichprobengröße",
    "accept_number": "Accept number|Acceptance number|Annahmezahl",
    "customer": "Customer|Customer code|Kunde|Kundennummer|Kunden-Nr",
    "order": "Order|Order number|Order no|Purchase order|PO|Auftrag|Auftragsnummer|Auftrags-Nr"
    "|Bestellung|Bestellnummer",
    "measured_at": "Measured at|Measured|Measured on|Measuring time|Date and time|Date/time|Gemessen am|Messzeitpunkt"
    "|Datum/Zeit|Datum/Uhrzeit|Timestamp|Zeitstempel",
    "date": "Date|Measuring date|Measurement date|Test date|Datum|Messdatum|Prüfdatum",
    "time": "Time|Time of day|Zeit|Uhrzeit|Messzeit",
    "tester": "Tester|Machine|Instrument|Prüfgerät|Messgerät|Maschine|Prüfmaschine",
    "master_gear": "Master gear|Master|Lehrzahnrad|Lehrrad|Meisterrad",
    "operator": "Operator|Inspector|Prüfer|Bediener",
    "simulated": "Simulated|Simuliert",
    "unit": "Unit|Units|Einheit",
    "points_per_revolution": "Points per revolution|Samples per revolution|Punkte pro Umdrehung",
    "counts_per_revolution": "Counts per revolution|Encoder counts per revolution|Inkremente pro Umdrehung",
    "master_face_width": "Master face width|Master gear face width|Lehrzahnradbreite",
    "against_product_gear": "Rolled with product gear|Two product gears",
    "flank": "Flank|Measured flank|Flanke",
    "tooth": "Tooth|Tooth number|Tooth no|Measured tooth|Zahn|Zahnnummer|Zahn-Nr",
    "teeth": "Teeth|Number of teeth|No of teeth|Tooth count|Teeth z|z|Zähnezahl|Zähnezahl z|Zähne",
    "internal": "Internal|Internal gear|Innenverzahnung",
    "module": "Normal module|Normal module mn|Module mn|mn|Modul|Normalmodul|Normalmodul mn",
    "diametral_pitch": "Diametral pitch|Normal diametral pitch|DP|NDP",
    "helix_angle": "Helix angle|Helix angle β|beta|β|Schrägungswinkel|Schrägungswinkel β",
    "pressure_angle": "Pressure angle|Normal pressure angle|alpha|α|αn|Eingriffswinkel|Normaleingriffswinkel",
    "face_width": "Face width|Face width b|b|Zahnbreite|Zahnbreite b",
    "profile_shift": "Profile shift|Profile shift coefficient|Addendum modification coefficient"
    "|Profilverschiebungsfaktor",
    "tip_diameter": "Tip diameter|Tip form diameter|Kopfkreisdurchmesser|Kopfformkreisdurchmesser",
    "active_profile_diameter": "Active profile diameter|Start of active profile diameter|SAP diameter"
    "|Fußnutzkreisdurchmesser",
    "profile_start_diameter": "Profile start diameter|Profile control diameter|Profilauswertung Anfangsdurchmesser",
    "profile_end_diameter": "Profile end diameter|Profilauswertung Enddurchmesser",
    "helix_start": "Helix start|Flankenlinienauswertung Anfang",
    "helix_end": "Helix end|Flankenlinienauswertung Ende",
    "contact_ratio": "Contact ratio|Total contact ratio|εγ|Gesamtüberdeckung",
    "tip_relief": "Tip relief|Kopfrücknahme",
    "tip_relief_diameter": "Tip relief diameter|Kopfrücknahmedurchmesser",
    "root_relief": "Root relief|Fußrücknahme",
    "root_relief_diameter": "Root relief diameter|Fußrücknahmedurchmesser",
    "profile_crowning": "Profile crowning|Profilballigkeit|Höhenballigkeit",
    "helix_crowning": "Helix crowning|Lead crowning|Flankenlinienballigkeit|Breitenballigkeit",
    "end_relief": "End relief|Endrücknahme",
    "end_relief_length": "End relief length|Endrücknahmelänge",
    "parabolic_reliefs": "Parabolic reliefs|Parabolische Rücknahmen",
    "standard": "Standard|Norm",
    "grade": "Required grade|Accuracy grade|Quality|Quality grade|Tolerance class|Class|Qualität|Sollqualität"
    "|Verzahnungsqualität|Genauigkeitsklasse|Toleranzklasse",
    "basis": "Tolerance basis|Toleranzbasis",
    "outside_scope_agreed": "Outside scope agreed",
    "composite_runout_as_runout": "Runout from composite trace",
    "fixed_tooth_windows": "Fixed tooth windows|Feste Zahnfenster",
    "teeth_spanned": "Teeth spanned|Span teeth|Number of teeth spanned|Messzähnezahl",
    "master_teeth": "Master teeth|Master gear teeth|Lehrzahnrad Zähnezahl|Zähnezahl Lehrzahnrad",
    "master_profile_shift": "Master profile shift|Master gear profile shift|Lehrzahnrad Profilverschiebungsfaktor",
    "size_from_mean": "Size from mean|Maß aus Mittelwert",
    "sizes_from_thickness": "Sizes from thickness|Maße aus Zahndicke",
    "raw_traces_required": "Raw traces required|Rohdaten erforderlich",
    "thickness_letters": "Thickness letters",
    "working_flank": "Working flank|Drive flank|Arbeitsflanke",
    "decision_rule": "Decision rule|Entscheidungsregel",
    "guard_band": "Guard band|Sicherheitsabstand",
    "inches": "Output units|Ausgabeeinheiten",
    "language": "Language|Certificate language|Sprache",
    "manual_release": "Release|Freigabe",
    "type_3_1": "Certificate type|Zeugnisart",
    "per_gear_pdfs": "Per-gear PDFs|Einzelzeugnisse",
}

SAMPLE_LABELS = frozenset(map(fold, ("Sample", "Sample no", "Sample number", "Probe", "Probennummer", "Stichprobe")))
"""These may give a sample's number. They mean other things too often to be a field."""

_NEW_IN_METHOD_2 = frozenset(
    (
        "fixed_tooth_windows",
        "teeth_spanned",
        "master_teeth",
        "master_profile_shift",
        "size_from_mean",
        "sizes_from_thickness",
        "raw_traces_required",
        *("gearing", "operation", "cavity", "heat", "lot_quantity", "sample_size", "accept_number"),
    )
)

UNCERTAINTIES: dict[str, tuple[Quantity | Size, ...]] = {
    **{f"{family}_uncertainty": family.quantities for family in Family},
    **{f"{quantity}_uncertainty": (quantity,) for quantity in Quantity},
    **{f"{size}_uncertainty": (size,) for size in Size if size is not Size.OTHER},
}
"""Each field that states an uncertainty maps to the quantities that it covers. The families' fields come first."""

WHOLE_FLANK = "flank"
MAXIMUM = "maximum"
"""This is the aspect of a field such as `TCE max`, which may be a limit or a result."""

_QUANTITY_NAMES = {
    Quantity.TOTAL_RADIAL_COMPOSITE: "Zweiflanken-Wälzabweichung",
    Quantity.TOOTH_RADIAL_COMPOSITE: "Tooth-to-tooth radial composite|Zweiflanken-Wälzsprung",
    Quantity.RUNOUT: "Rundlauf|Rundlaufabweichung",
    Quantity.SINGLE_PITCH: "Teilungs-Einzelabweichung",
    Quantity.SECTOR_PITCH: "Teilungs-Summenabweichung",
    Quantity.TOTAL_PITCH: "Total cumulative pitch|Teilungs-Gesamtabweichung",
    Quantity.ADJACENT_PITCH_DIFFERENCE: "Teilungssprung",
    Quantity.PROFILE_TOTAL: "Total profile|Profil-Gesamtabweichung",
    Quantity.PROFILE_FORM: "Profil-Formabweichung",
    Quantity.PROFILE_SLOPE: "Profil-Winkelabweichung",
    Quantity.HELIX_TOTAL: "Total helix|Total lead|Flankenlinien-Gesamtabweichung",
    Quantity.HELIX_FORM: "Lead form|Flankenlinien-Formabweichung",
    Quantity.HELIX_SLOPE: "Lead slope|Flankenlinien-Winkelabweichung",
    Quantity.TOTAL_TANGENTIAL_COMPOSITE: "Einflanken-Wälzabweichung",
    Quantity.TOOTH_TANGENTIAL_COMPOSITE: "Tooth-to-tooth tangential composite|Einflanken-Wälzsprung",
}
_COMPOSITE_ENDINGS = ("", " error", " deviation", " variation")
_TRADE_NAMES = {
    Quantity.TOTAL_RADIAL_COMPOSITE: (
        *("TCE", "TCV", "TCD", "TCT", "Wälzabweichung", "Wälzfehler"),
        *("Gesamtwälzfehler", "Gesamtwälzabweichung", "Zweiflanken-Wälzfehler"),
        *(f"Total {kind}{end}" for kind in ("composite", "radial composite") for end in _COMPOSITE_ENDINGS),
    ),
    Quantity.TOOTH_RADIAL_COMPOSITE: (
        *["TTE", "TTCE", "TTCV", "TTC", "TTCT", "T2T", "Wälzsprung"],
        *(
            f"Tooth-to-tooth{kind}{end}"
            for kind in ("", " composite", " radial composite")
            for end in _COMPOSITE_ENDINGS
        ),
    ),
    Quantity.COMPOSITE_RUNOUT: ("Rollrundlauf", "Wälzrundlauf", "Wälzrundlaufabweichung", "Composite runout"),
    Quantity.RUNOUT: ("Radial runout", "Runout error", "Rundlauffehler", "Pitch line runout"),
}
"""The shop floor's names, which the first version of the method did not know."""
# These are the newer editions' symbols, and the symbols as typed without Greek letters.
_OTHER_SYMBOLS = {
    Quantity.TOTAL_RADIAL_COMPOSITE: "Fid",
    Quantity.TOOTH_RADIAL_COMPOSITE: "fid",
    Quantity.SINGLE_PITCH: "fp",
    Quantity.SECTOR_PITCH: "Fpz/8",
    Quantity.PROFILE_TOTAL: "Fa Falpha",
    Quantity.PROFILE_FORM: "ffa ffalpha",
    Quantity.PROFILE_SLOPE: "fHa fHalpha",
    Quantity.HELIX_TOTAL: "Fb Fbeta",
    Quantity.HELIX_FORM: "ffb ffbeta",
    Quantity.HELIX_SLOPE: "fHb fHbeta",
    Quantity.TOTAL_TANGENTIAL_COMPOSITE: "Fis",
    Quantity.TOOTH_TANGENTIAL_COMPOSITE: "fis",
}
_SUBJECT_NAMES: dict[str, str] = {
    Family.RADIAL_COMPOSITE: "Double flank|Zweiflankenwälzprüfung",
    Family.PITCH: "Teilung|Teilungs",
    Family.PROFILE: "Profil",
    Family.HELIX: "Lead|Flankenlinie|Flankenlinien",
    Family.TANGENTIAL_COMPOSITE: "Single flank|Einflankenwälzprüfung",
}
_GROUP = r"(?:group|gruppe)(i{1,3}|[123])"
_ASPECTS = {
    "uncertainty": r"(?:(?:expanded|measurement)[\s_]*)*uncertainty|(?:mess)?unsicherheit",
    "grade": r"(?:required[\s_]*)?(?:(?:accuracy|tolerance|quality)[\s_]*)?(?:grade|class|qualit(?:y|ät|aet|at))",
    "limit": r"limit|tolerance|toleranz|grenzwert",
    "basis": r"basis",
    "standard": r"standard|norm",
}
_SIDES: dict[Side, str] = {
    Flank.LEFT: r"left(?:[\s_]*flank)?|links(?:flanke)?|linke[\s_]*flanke",
    Flank.RIGHT: r"right(?:[\s_]*flank)?|rechts(?:flanke)?|rechte[\s_]*flanke",
    "non-working": r"(?:non[\s_-]*working|coast)[\s_]*flank|rückflanke",
    "working": r"(?:working|drive)[\s_]*flank|arbeitsflanke",
}
_SECTOR = r"(?i)(?:[\s_(,]+k[\s_]*=?|^F_?pk?)[\s_]*([0-9]{1,4})(?![0-9])"
_ALLOWED = r"tol|usl|otg|ogw|allow(?:ed|able)|permissible|permitted|zul(?:ässige?[rs]?)?"
_BOUND = rf"(?i)(?<![^\W_])(?:max(?:imum|imale?[rs]?)?|soll|{_ALLOWED})(?![^\W_])\.?"
_TRADE_ASPECTS = {
    "limit": rf"(?<![^\W_])(?:(?:(?:upper|obere[rs]?|max\.?|{_ALLOWED}\.?)[\s_]*)*"
    rf"(?:{_ASPECTS['limit']}|{_ALLOWED}|grenze|obergrenze|spec)|soll)(?![^\W_])\.?",
    MAXIMUM: r"(?:(?<![^\W_])max(?:imum|imale?[rs]?)?(?![^\W_])\.?|(?<=\w)max$|höchstwert|≤|<=?)",
    "grade": _ASPECTS["grade"],
}
_SOUNDS_LIKE_A_REQUIREMENT = rf"(?i){_ASPECTS['grade']}|{_ASPECTS['limit']}"
_MAY_BE_A_REQUIREMENT = rf"(?i)(?<![^\W_])(?:{_ALLOWED}|agma|accuracy|genauigkeit|güte)(?![^\W_])|^q$"
# These words show that a grade, a limit or a column is about something other than this gear's required accuracy.
_OTHER_SUBJECTS = (
    r"material|werkstoff|steel|stahl|alloy|\boil|\böl|lubric|schmier|coolant|grease|hard|härte|clean|sauber"
    r"|temp|humid|feucht|speed|drehzahl|rpm|force|kraft|\bload|torque|moment|\btime|zeit|protection|schutz"
    r"|master|lehr|meister|software|firmware|upgrade|signal|calibrat|kalibrier"
)
_NOT_REQUIRED = r"probe|taster|sensor|tester|machine|maschine|achieved|actual|result|erreicht|ergebnis|\bist"
_NOT_READINGS = r"amplitude|\border|ordnung|harmonic|frequen|phase"


@dataclass(frozen=True)
class RequirementKey:
    """The key of a field that gives one aspect of one requirement.

    Examples are `Runout grade`, `F_i″ limit` and `Pitch standard`.
    """

    quantity: str
    """This is a `Quantity`, a `Family`, a group's numeral, or `WHOLE_FLANK`."""
    flank: Side | None
    aspect: str
    sector: int | None = None


def _bare_symbol(symbol: str) -> str:
    return _with_ascii_primes("".join(symbol.split()).replace("_", ""))


def _with_ascii_primes(text: str) -> str:
    return text.replace("″", "''").replace('"', "''").replace("′", "'").replace("’", "'")


_FIELDS = index_of(FIELDS)
_QUANTITIES = {
    fold(name): quantity
    for quantity in Quantity
    if quantity not in DIAGNOSTIC_QUANTITIES
    for name in (quantity.value, quantity.label, *_QUANTITY_NAMES.get(quantity, quantity.value).split("|"))
}
_SYMBOLS = {
    _bare_symbol(symbol): quantity
    for quantity in Quantity
    if quantity not in DIAGNOSTIC_QUANTITIES
    for symbol in (quantity.symbol, *_OTHER_SYMBOLS.get(quantity, "").split())
}
_TRADE_QUANTITIES = {fold(name): quantity for quantity, names in _TRADE_NAMES.items() for name in names}
_FAMILIES = index_of(_SUBJECT_NAMES)


def title_of(key: str) -> str:
    """Return gearcert's own spelling of a field."""
    return FIELDS[key].split("|")[0]


@lru_cache(maxsize=4096)
def field_key(label: str, method: MethodVersion = CURRENT_METHOD) -> str | RequirementKey | None:
    """Return the field that a label names, if it is a known one."""
    if len(label) > 80:
        return None
    name, _ = split_unit(label)
    key = _FIELDS.get(fold(label)) or _requirement_key(label) or _FIELDS.get(fold(name)) or _requirement_key(name)
    if method is MethodVersion.V1:
        return None if key in _NEW_IN_METHOD_2 else key
    return key or _trade_key(label) or _trade_key(name) or _size_uncertainty_key(name)


def any_field_key(label: str) -> str | RequirementKey | SizeKey | None:
    """Return the field that a label names, sizes included.

    The readers of text leave sizes out, since a size's name is also the title of a column of readings.
    """
    return field_key(label) or (size_key(label) if len(label) <= 80 else None)


def _size_uncertainty_key(name: str) -> str | None:
    rest, count = re.subn(_ASPECTS["uncertainty"], " ", name, count=1, flags=re.IGNORECASE)
    key = size_key(rest) if count else None
    return f"{key.subject}_uncertainty" if key and f"{key.subject}_uncertainty" in UNCERTAINTIES else None


def sounds_like_a_requirement(label: str) -> bool:
    """Return whether a label has a word for a grade or a limit.

    This includes `Runout max`, which could also be a result.
    """
    return bool(re.search(_SOUNDS_LIKE_A_REQUIREMENT, label) or bounded_quantity(label))


def bounded_quantity(label: str) -> Quantity | None:
    """Return the quantity in a label such as `Runout max` or `Fr zul.`, if it is one."""
    rest, bounds = re.subn(_BOUND, "", split_unit(label)[0])
    return quantity_named(rest) if bounds else None


def quantity_named(label: str) -> Quantity | None:
    """Return the quantity whose name or symbol the label is, if any."""
    name, _ = split_unit(label)
    return _SYMBOLS.get(_bare_symbol(name)) or _QUANTITIES.get(fold(name)) or _TRADE_QUANTITIES.get(fold(name))


@lru_cache(maxsize=1024)
def may_be_a_requirement(label: str) -> bool:
    """Return whether an unknown label could be a requirement on the gear's accuracy.

    `Steel grade` and `Speed limit`, for example, cannot.
    """
    name, unit = split_unit(label)
    rest, bounds = re.subn(_BOUND, "", name)
    of_a_deviation = re.search(r"(?i)^\W*f_?\w{0,3}\W*$|deviation|error|run+.?out|abweichung|fehler|rundlauf", rest)
    sounds = sounds_like_a_requirement(label) or re.search(_MAY_BE_A_REQUIREMENT, name) or (bounds and of_a_deviation)
    other_unit = unit is not None and is_unit(unit) and unit not in ("-", "–") and not is_small_measure(unit)
    return bool(sounds) and not other_unit and not is_about_something_else(label)


def is_about_something_else(label: str, *, in_a_table: bool = False) -> bool:
    """Return whether a label is about something other than the gear's accuracy, such as its material."""
    words = label.replace("_", " ").lower()
    return bool(re.search(_OTHER_SUBJECTS, words) or re.search(_NOT_READINGS if in_a_table else _NOT_REQUIRED, words))


def same_label(one: str, other: str) -> bool:
    """Return whether two labels are the same.

    Case and primes count only in the symbols that differ by nothing else, such as F_p and f_p.
    """
    first, second = (
        re.findall(r"(?<![^\W_])[Ff](?=_?(?:p|i[ds]?)(?![^\W_]))|'", _with_ascii_primes(n)) for n in (one, other)
    )
    return fold(one) == fold(other) and first == second


def uncertainties_of(stated: Mapping[str, float]) -> dict[Quantity | Size, float]:
    """Return each quantity's uncertainty from the `UNCERTAINTIES` fields. A quantity's own overrules its family's."""
    return {quantity: stated[key] for key, served in UNCERTAINTIES.items() if key in stated for quantity in served}


def _remove_first_match(patterns: Mapping[T, str], name: str) -> tuple[T | None, str]:
    """Return the key of the first pattern that occurs in the name, and the name without that occurrence."""
    for key, pattern in patterns.items():
        rest, count = re.subn(pattern, " ", name, count=1, flags=re.IGNORECASE)
        if count:
            return key, rest
    return None, name


def _requirement_key(name: str) -> str | RequirementKey | None:
    """Return the key of a label such as `Runout grade` or `Pitch uncertainty`, if it is one."""
    aspect, rest = _remove_first_match(_ASPECTS, re.sub(r"(?i)toleran(?:ce|z)[\s_]*basis", "basis", name))
    if aspect is None:
        return None
    flank, rest = _remove_first_match(_SIDES, rest)
    rest = rest.strip(" _-,:()[]")
    if aspect == "uncertainty":
        rest = re.sub(r"[\s,(]+k\s*=\s*2$", "", rest)  # the usual coverage factor
        key = f"{_quantity_in_any_case(rest) or _FAMILIES.get(fold(rest))}_uncertainty"
        return key if key in UNCERTAINTIES and flank is None else None
    if sector := re.search(_SECTOR, rest):
        rest = re.sub(_SECTOR, "", rest, count=1).strip(" _-,:()[]")
        is_sector = not rest or rest in ("Fp", "F_p") or _quantity_in_any_case(rest) is Quantity.SECTOR_PITCH
        return RequirementKey(Quantity.SECTOR_PITCH, flank, aspect, int(sector[1])) if is_sector else None
    if quantity := _quantity_in_any_case(rest):
        return RequirementKey(quantity, flank, aspect)
    subject = WHOLE_FLANK if flank and not rest else _FAMILIES.get(fold(rest))
    if group := re.fullmatch(_GROUP, fold(rest)):
        subject = "I" * (int(group[1]) if group[1].isdigit() else len(group[1]))
    return RequirementKey(subject, flank, aspect) if subject and aspect != "limit" else None


def _trade_key(name: str) -> RequirementKey | None:
    """Return the key of a label in the shop floor's words, such as `TCE max` or `Wälzsprung zul.`, if it is one."""
    aspect, rest = _remove_first_match(_TRADE_ASPECTS, name)
    if aspect == "limit":
        rest = re.sub(_TRADE_ASPECTS[MAXIMUM], " ", rest.strip(), flags=re.IGNORECASE)
    flank, rest = _remove_first_match(_SIDES, rest)
    rest = rest.strip(" _-,.:()[]")
    quantity = (_TRADE_QUANTITIES.get(fold(rest)) or _quantity_in_any_case(rest)) if aspect and rest else None
    if aspect is None or quantity is None or (flank and not quantity.family.per_flank):
        return None
    return RequirementKey(quantity, flank, aspect)


def _quantity_in_any_case(name: str) -> Quantity | None:
    """Return the quantity with this name or symbol. Raise `InputError` if the wrong case makes a symbol ambiguous."""
    symbol = _bare_symbol(name)
    alike = [quantity for known, quantity in _SYMBOLS.items() if known.casefold() == symbol.casefold()]
    if len(alike) > 1 and symbol not in _SYMBOLS:
        raise InputError(
            f"{quoted(name)} could be {alike[0].symbol} or {alike[1].symbol}",
            f'Keep the symbol\'s letter case, or write "{alike[0].label}" or "{alike[1].label}".',
        )
    if symbol in _SYMBOLS:
        return _SYMBOLS[symbol]
    return alike[0] if alike else _QUANTITIES.get(fold(name))
