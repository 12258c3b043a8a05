"""The names that testers give to header fields, in English and German."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from gearcert.errors import InputError, quoted
from gearcert.quantities import Flank, Quantity
from gearcert.readers.units import split_unit

# Ours first, then the other spellings. Case, spacing, punctuation and umlauts do not matter.
FIELDS = {
    "part": "Part number|Part no|Part ID|P/N|Drawing|Drawing number|Drawing no|Item number|Article number|Teil"
    "|Teilenummer|Teile-Nr|Teilnummer|Teil-Nr|Sachnummer|Sach-Nr|Zeichnung|Zeichnungsnummer|Zeichnungs-Nr"
    "|Artikel|Artikelnummer|Artikel-Nr",
    "revision": "Revision|Rev|Drawing revision|Part revision|Änderungsstand|Änderungsindex|Zeichnungsindex",
    "part_name": "Part name|Description|Benennung|Bezeichnung|Teilename",
    "serial": "Serial number|Serial no|Serial nr|S/N|Seriennummer|Serien-Nr",
    "sequence": "Sequence|Sequence number|Seq|Piece|Piece number|Laufende Nummer|Lfd. Nr",
    "lot": "Lot|Lot number|Lot no|Batch|Batch number|Batch no|Los|Losnummer|Los-Nr|Charge|Chargennummer|Chargen-Nr",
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
    "thickness_letters": "Thickness letters",
    "decision_rule": "Decision rule|Entscheidungsregel",
    "guard_band": "Guard band|Sicherheitsabstand",
    "inches": "Output units|Ausgabeeinheiten",
    "language": "Language|Certificate language|Sprache",
}

_QUANTITY_NAMES = {
    Quantity.TOTAL_RADIAL_COMPOSITE: "Zweiflanken-Wälzabweichung",
    Quantity.TOOTH_RADIAL_COMPOSITE: "Tooth-to-tooth radial composite|Zweiflanken-Wälzsprung",
    Quantity.RUNOUT: "Rundlauf|Rundlaufabweichung",
}
_ASPECTS = {
    "grade": r"(?:required[\s_]*)?(?:grade|class|qualit(?:y|ät|aet|at))",
    "limit": r"limit|tolerance|toleranz|grenzwert",
    "standard": r"standard|norm",
    "basis": r"basis",
}
_FLANKS = {Flank.LEFT: r"left(?:[\s_]*flank)?|links", Flank.RIGHT: r"right(?:[\s_]*flank)?|rechts"}
_SOUNDS_LIKE_A_REQUIREMENT = re.compile(rf"{_ASPECTS['grade']}|{_ASPECTS['limit']}", re.IGNORECASE)


@dataclass(frozen=True)
class DemandKey:
    """`Runout grade`, `F_i″ limit`: one aspect of one quantity's requirement."""

    quantity: Quantity
    flank: Flank | None
    aspect: str


def fold(name: str) -> str:
    """What is left of a name without case, spacing, punctuation and accents."""
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
    return letters.replace("ae", "a").replace("oe", "o").replace("ue", "u").replace("center", "centre")


def index_of(names: dict[str, str]) -> dict[str, str]:
    return {fold(name): key for key, others in names.items() for name in (key, *others.split("|"))}


def _bare_symbol(symbol: str) -> str:
    return re.sub(r"[\s_]", "", symbol).replace("″", "''").replace('"', "''").replace("′", "'").replace("’", "'")


_FIELDS = index_of(FIELDS)
_QUANTITIES = {
    fold(name): quantity
    for quantity in Quantity
    for name in (quantity.value, quantity.label, *_QUANTITY_NAMES.get(quantity, quantity.value).split("|"))
}
_SYMBOLS = {_bare_symbol(quantity.symbol): quantity for quantity in Quantity}


def title_of(key: str) -> str:
    """Our own spelling of a field."""
    return FIELDS[key].split("|")[0]


@lru_cache(maxsize=4096)
def field_key(label: str) -> str | DemandKey | None:
    """The field that a label names, if we know it."""
    if len(label) > 80:
        return None
    name, _ = split_unit(label)
    return _FIELDS.get(fold(label)) or _demand_key(label) or _FIELDS.get(fold(name)) or _demand_key(name)


def sounds_like_a_requirement(label: str) -> bool:
    return bool(_SOUNDS_LIKE_A_REQUIREMENT.search(label))


def _take(patterns: dict[str, str] | dict[Flank, str], name: str) -> tuple[str | None, str]:
    for key, pattern in patterns.items():
        rest, count = re.subn(pattern, " ", name, count=1, flags=re.IGNORECASE)
        if count:
            return key, rest
    return None, name


def _demand_key(name: str) -> DemandKey | None:
    aspect, rest = _take(_ASPECTS, name)
    if aspect is None:
        return None
    flank, rest = _take(_FLANKS, rest)
    quantity = _quantity(rest.strip(" _-,:()[]"))
    return DemandKey(quantity, Flank(flank) if flank else None, aspect) if quantity else None


def _quantity(name: str) -> Quantity | None:
    symbol = _bare_symbol(name)
    alike = [quantity for known, quantity in _SYMBOLS.items() if known.casefold() == symbol.casefold()]
    if len(alike) > 1 and symbol not in _SYMBOLS:
        raise InputError(
            f"{quoted(name)} could be {alike[0].symbol} or {alike[1].symbol}",
            f'Keep the symbol\'s letter case, or write "{alike[0].label}" or "{alike[1].label}".',
        )
    return _SYMBOLS.get(symbol) or (alike[0] if alike else _QUANTITIES.get(fold(name)))
