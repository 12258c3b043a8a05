"""Tells the fields that state a requirement which gearcert cannot grade from the ordinary ones.

A field counts if its label is a dimension that drawings tolerance, or has a word such as "min", or if its value is a
range, a tolerance or a bound. Where that errs, it errs towards naming a field, which stops no gear.
"""

import re
from functools import lru_cache

from gearcert.grading.ungraded import name_in_label
from gearcert.readers.parsing.units import is_unit, split_unit


def _words(alternatives: str) -> str:
    return rf"(?<![^\W\d_])(?:{alternatives})(?![^\W\d_])"


_DIMENSION = re.compile(
    r"(?i)(?:test(?:ing)?|roll|functional) ?radius|prüfradius|cent(?:er|re) ?dist|achsabstand|thickness|zahndicke"
    r"|(?:over|between) (?:\S+ )?(?:pin|ball|wire|roll)|(?:kugel|rollen)ma(?:ß|ss)|zahnweite|base tangent|abma(?:ß|ss)"
    r"|toleranzfeld|backlash|flankenspiel|beschädig|damage|schlagstelle|bohrung|(?:out(?:er|side)|root|inner|inside"
    r"|hub|shaft|journal|major|minor) ?dia|(?:außen|aussen|innen|fu(?:ß|ss)kreis|naben)durchmesser|keyway|nutbreite"
    r"|hardness|härte|case depth|roughness|surface finish|rauh?(?:igk)?h?eit|rautiefe|flatness|ebenheit|parallel"
    r"|perpendicul|squareness|rechtwinkl|concentric|koaxial|konzentr|cylindricity|zylinderform|roundness|rundheit"
    r"|wobble|taumel|(?:face|axial|lateral) run.?out|planlauf|planschlag|chamfer|unbalance|unwucht|schichtdicke"
    r"|(?:grinding|shaving|honing|finish(?:ing)?) stock|eigenspannung|nitrier|gau?ge over"
    r"|m\.o\.[pbw]|o\.d\.|whole depth|contact pattern|tragbild|stock allowance|aufma(?:ß|ss)|"
    + _words(
        r"span|bore|nicks?|burrs?|fase|aa ?(?:''|″|\")? ?[ei]|as[ei]|tsn|md[kr]|[md]o[pbw]|od|wk|w\d+"
        r"|tir|r[az]|chd|nhd|[enr]ht"
    )
)
_LISTED_DIMENSION = re.compile(
    r"(?i)eccentric|exzentri|heat.?treat|wärmebehandl|coating|plating|beschicht|surface treat|oberfläche|peening|crack"
    r"|rissprüf|schleifbrand|grinding burn|visual|sichtprüf|" + _words("material|werkstoff")
)
"""These are requirements in a part list. In a tester's file they describe the gear, or are results."""
_BOUND_WORD = re.compile(
    r"(?i)toleran|grenz|limit|mindest|höchst|zulässig|allowance|"
    + _words(r"min|max|(?:min|max)im(?:um|ale?[rs]?)|tol|zul|[lu]sl|[ou]tg|[ou]gw|upper|lower|spec|soll\w*|required")
    + "|"
    + _words(r"not to exceed|nte|reqd?|vorgabe|erlaubt|allow(?:ed|able)|permi(?:ssible|tted)|hi|lo|[ou]t|[ul]l")
)
_OF_ACCURACY = re.compile(
    r"(?i)composite|total (?:comp|error)|run+.?out|wälz(?:abw|fehl|spr|rund)|rundlauf|tooth.to.tooth|teilungs|agma|plro"
    r"|(?:single|cumulative|total) pitch|accumulated"
    r"|(?:lead|involute|spacing|index|pitch|profile|helix) (?:err|dev|var)|"
    + _words(r"t\.?c\.?[evdt]|t\.?t\.?(?:c\.?)?[evt]|t[-/]t|f_?[irpu]")
)
_OF_A_LIMIT = re.compile(r"(?i)high|drawing|print|zeichnung|reject|accept|target|nominal")
"""Beside a deviation's name, these words too make its value a limit."""
_COMMERCIAL = re.compile(
    r"(?i)price|preis|cost|kosten|discount|rabatt|currency|währung|margin|credit|invoice"
    r"|quantit|menge|stückzahl|surcharge"
    r"|zuschlag|bestand|inventory|on.hand|lager(?:ort|platz|\b)|warehouse|reorder|lead.?time"
    r"|deliver|liefer|supplier|vendor"
    r"|demand|bedarf|abnahmemenge|mindestabnahme|kanban|mindestlos|ausschuss|scrap"
    r"|(?:lot|batch|pack\w*|box|sample|order).?size|losgr|verpack"
    r"|[€$£¥]|" + _words(r"stock|level|fee|rate|qty|moq|eur|usd|gbp|chf|orders?|pcs|annual|buy|bin|[ev]k|msrp|eau")
)
_CIRCUMSTANCE = re.compile(
    r"(?i)temp(?!er(?:ing|ed))|ambient|klima|geschwindigkeit|vorschub|air supply|inspector|engineer|bearbeiter"
    r"|umgebung|threshold|retries|warn|eingriff|magnific|harmonics|prüfer|switch|tolerance set|"
    r"humid|feucht|(?<!profile )shift|schicht(?!dicke)|speed|drehzahl|duration|dauer|(?:air|oil) pressure"
    r"|luftdruck|volt|spannung|filter|cut.?off|sampl|abtast|resolution|auflösung|software|firmware|version|calibrat"
    r"|kalibrier|points|punkte|revolution|umdrehung|uncertaint|unsicherheit|(?:measuring|test|mesh\w*) (?:force|load)"
    r"|(?:mess|prüf|anpress)kraft|(?:scan|evaluation|measuring|display|plot|chart|axis|angle|zero) (?:range|scale|span)"
    r"|(?:mess|auswerte|anzeige)bereich|spanned|messzähne|"
    + _words(r"rh|by|port|feed|fft|rev|revision|count|found|anzahl|time|\w*zeit|date|\w*datum|rpm|cycles?|takt|hours?")
)
_OF_THE_TEST = re.compile(
    r"(?i)force|kraft|load|(?<!bruch)last\b|torque|moment|pressure|druck|scale|gain|offset|signal|angle|winkel"
)
_OF_EQUIPMENT = re.compile(
    r"(?i)^\W*(?:master|lehr|meister|probe|tast|sensor|set.?up|einstell|spind(?!le bore)|encoder"
    r"|spanndorn|stylus|mandrel|aufnahme|messkugel|dorn)"
)
_MAY_BE_EQUIPMENT = re.compile(r"(?i)^\W*(?:tester|machine\b|maschine|gau?ge\b|arbor)")
_RESULT = re.compile(
    r"(?i)achieved|erreicht|result|ergebnis|measured|gemessen|istma|istwert|" + _words("actual|ist|mean|average")
)
_IDENTIFIER = re.compile(
    r"(?i)nummer|number|program|file|datei|path|phone|telefon|address|adresse|"
    + _words(
        r"no|nr|id|code|job|ref|reference|page|seite|week|kw|month|year|station|line|cell|bin|shelf|location|pallet"
        r"|cavity|nest|operation|op|step|run|part|piece|serial|lot|batch|heat|melt|charge|tool"
        r"|fixture|wo|pn|ecn|traveler|zip|plz|fax|tel"
    )
)
_STATISTIC = re.compile(r"(?i)^(?:[\W\d_]|values?|readings?|(?:mess)?werte?|of|range|peak|trace|data|position|[xy])*$")
_COMMENT = re.compile(r"(?i)comment|remark|note|bemerk|kommentar|hinweis|anmerk|info")

_NUMBER = r"[-+−]?(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)"
_UNIT = r"(?: ?(?:[µμum]m|in|inch|mil|\"|°|%|g|kg|k?N|Nm|MPa|dB\S*|H[RVB]\S*))?"
_TOLERANCES = (
    r"(?:±|\+ ?/? ?[-−–]) ?[.,]?[0-9]",  # 20 ±0.1
    rf"[≤≥<>]=? ?{_NUMBER}",
    rf"{_words('min|max|minimum|maximum|mind|mindestens|höchstens|at least|at most')}[.:]? ?{_NUMBER}",
    rf"[0-9]{_UNIT} ?{_words('max|maximum|minimum')}",
    rf"(?:[.,][0-9]+|[0-9] ?(?:[µμum]m|in|MPa|k?N|Nm)) ?{_words('min')}",  # but 5 min is a time
    rf"[0-9]{_UNIT},? \(?[-+−][.,]?[0-9]|[0-9]\+0[.,]",  # 20 +0.021/0
    r"^[-+−][0-9.,]+ ?/ ?[-+−]?[.,]?[0-9]|^0 ?/ ?[-+−][.,]?[0-9]",  # -40/-90
    r"[0-9] ?(?-i:HRC|HRB|HV|HBW?)|(?-i:R[az]) ?[.,]?[0-9]|^[Ø⌀] ?[0-9]",
)
_TOLERANCED = re.compile("|".join(_TOLERANCES), re.IGNORECASE)
_UNMISTAKABLE = re.compile(
    r"[0-9] ?(?:HRC|HRB|HV|HBW?)(?![a-z])|(?i:agma\W+(?:\S+ )?(?:q|class|quality) ?[0-9])|DIN ?3967"
)
_FURTHER_FIELD = re.compile(r", [^\W\d][^,]*, ")
"""The value of an unknown field runs to the end of its line, which may hold further labels with their values."""
_OF_A_DRAWING = re.compile(r"(?i)[0-9] ?(?:[µμ]m|MPa|N/mm)|\b(?:datum [A-Z]|dia|removal|per flank)\b")
_OF_A_SETTING = re.compile(
    r"(?i)range|bereich|resolution|auflösung|uncertaint|unsicherheit|filter|cut.?off|scale|step size"
)
_FIT = re.compile(r"[0-9.,]+ ?(?:[c-hkmnprs]|js|[C-HKMNP]|JS)(?:[4-9]|1[0-3])")
_RANGE = re.compile(
    rf"(?i)(?:^|\s)({_NUMBER}){_UNIT} ?(-|–|—|/|~|\.{{2,3}}|…|to|bis) ?({_NUMBER})({_UNIT})(?:$|[\s;,])"
)
_MAX_NAME_LENGTH = 60


def requirement_name(label: str, value: str, *, in_part_list: bool = False) -> str | None:
    """Return the name to print if a field that gearcert does not know reads as a requirement, and else None."""
    own_value = value if in_part_list else _FURTHER_FIELD.split(value)[0]
    return _name_of(label) if _is_requirement(_spaced(label), own_value, in_part_list) else None


def _is_requirement(words: str, value: str, in_part_list: bool) -> bool:
    """Weigh the evidence from the strongest to the weakest."""
    if re.search(r"[€$£¥]|°[CF]|\b(?:bar|psi|oz)\b", value) or _OF_EQUIPMENT.search(words):
        return False
    has_figure = bool(re.search("[0-9]", value))
    has_subject = _DIMENSION.search(words) or _OF_ACCURACY.search(words)
    if (has_subject and _is_toleranced(value, has_unit=True)) or states_a_requirement(value):
        return True
    is_bounded = _BOUND_WORD.search(words) or _is_toleranced(value, has_unit=False)
    if is_bounded and _OF_A_DRAWING.search(f"{words} {value}") and not _OF_A_SETTING.search(words):
        return True
    if is_ordinary(words) or _COMMENT.search(words) or (_RESULT.search(words) and not _BOUND_WORD.search(words)):
        return False
    if in_part_list and (has_subject or _LISTED_DIMENSION.search(words)):
        return not _IDENTIFIER.search(re.sub("(?i)heat.?treat|run.?out|part", "", words))
    if _DIMENSION.search(words):
        return has_figure or bool(re.search(r"(?i)allowed|permitted|zulässig|erlaubt", value))
    return has_figure and _is_bounded(words, value) and (in_part_list or not _OF_THE_TEST.search(words))


def states_a_requirement(text: str) -> bool:
    """Return whether a free text states one, such as `58-62 HRC` or `100 % roll test, TCE .0005`."""
    if _UNMISTAKABLE.search(text):
        return True
    subject = _DIMENSION.search(text) or _OF_ACCURACY.search(text)
    rest = text[subject.end() :][:40] if subject and not _COMMERCIAL.search(text) else ""
    return bool(re.search("[.,][0-9]", rest) or _is_toleranced(rest, has_unit=False))


@lru_cache(maxsize=1024)
def is_ordinary(label: str) -> bool:
    """Return whether a label is about trade, the equipment or the circumstances of the test."""
    words = _spaced(label)
    if _OF_EQUIPMENT.search(words):
        return True
    other = _COMMERCIAL.search(words) or _CIRCUMSTANCE.search(words) or _MAY_BE_EQUIPMENT.search(words)
    subject = _DIMENSION.search(words) or _OF_ACCURACY.search(words)
    if other is None or subject is None:
        return other is not None
    # `Sample TCE max` and `Hardness on delivery` are about the gear. `Bore cost` and `Nick count` are not.
    return bool(
        re.search(r"(?i)price|preis|cost|kosten|count|found|anzahl|spanned|uncertaint|unsicherheit|range|angle", words)
    )


def is_dimension(label: str) -> bool:
    """Return whether a label names something other than the accuracy of the teeth that drawings tolerance."""
    return bool(_DIMENSION.search(_spaced(label)) or _LISTED_DIMENSION.search(_spaced(label)))


def is_bound_word(title: str) -> bool:
    return bool(_BOUND_WORD.search(_spaced(title)))


def bounds_accuracy(label: str, value: str) -> bool:
    """Return whether an unknown field bounds a deviation of the teeth, as `TCE max after hardening` does."""
    words = _spaced(label)
    if not _OF_ACCURACY.search(words) or is_ordinary(label) or is_dimension(label) or _RESULT.search(words):
        return False
    return bool(_OF_A_LIMIT.search(words)) or _is_bounded(words, value)


def _spaced(label: str) -> str:
    """Return a label with blanks between its words, also where it is written like `BoreMin` or `bore_min`."""
    return re.sub(r"(?<=[a-zäöü])(?=[A-ZÄÖÜ][a-z])|_", " ", label)


def _is_bounded(words: str, value: str) -> bool:
    """Return whether the label or the value states a bound of something that has a name."""
    name = split_unit(words)[0]
    if _STATISTIC.match(_BOUND_WORD.sub(" ", name)) or not re.search("[0-9]", value):
        return False
    if _BOUND_WORD.search(name) or re.search(r"(?i)[(\[] ?(?:min|max)\.? ?[)\]]|[±≤≥]", words):
        return True
    if _IDENTIFIER.search(name):  # An identifier may look like a range, but has no decimals and no ±.
        return bool(re.search("±|[.,][0-9]", value)) and _is_toleranced(value, has_unit=False)
    return _is_toleranced(value, has_unit=name != words.strip())


def _is_toleranced(value: str, *, has_unit: bool) -> bool:
    return bool(_TOLERANCED.search(value) or _FIT.fullmatch(value) or _is_range(value, has_unit=has_unit))


def _is_range(value: str, *, has_unit: bool) -> bool:
    """Return whether the value is two limits, and not a date, a fraction or a number with a dash in it."""
    match = _RANGE.search(value)
    if match is None:
        return False
    first, mark, second, unit = match.groups()
    if any(re.match("0[0-9]", number) for number in (first, second)):
        return False
    if has_unit or unit or any(re.search("[.,]", number) for number in (first, second)):
        return True
    # Two bare whole numbers are limits only if they lie close together, as in 58-62.
    low, high = (int(number.replace("−", "-")) for number in (first, second))
    return mark != "/" and low < high <= 1.25 * low


def _name_of(label: str) -> str:
    name, unit = split_unit(label)
    name = name_in_label(name if unit is None or is_unit(unit) else label)
    return name if len(name) <= _MAX_NAME_LENGTH else f"{name[: _MAX_NAME_LENGTH - 1]}…"
