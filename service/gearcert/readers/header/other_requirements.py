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
    r"|(?:over|between) (?:\w+ )?(?:pin|ball|wire|roll)|(?:kugel|rollen)ma(?:ß|ss)|zahnweite|base tangent|abma(?:ß|ss)"
    r"|toleranzfeld|backlash|flankenspiel|beschädig|damage|schlagstelle|bohrung|(?:out(?:er|side)|root|inner|inside"
    r"|hub|shaft|journal|major|minor) ?dia|(?:außen|aussen|innen|fu(?:ß|ss)kreis|naben)durchmesser|keyway|nutbreite"
    r"|hardness|härte|case depth|roughness|surface finish|rauh?(?:igk)?h?eit|rautiefe|flatness|ebenheit|parallel"
    r"|perpendicul|squareness|rechtwinkl|concentric|koaxial|konzentr|cylindricity|zylinderform|roundness|rundheit"
    r"|wobble|taumel|(?:face|axial|lateral) run.?out|planlauf|planschlag|chamfer|unbalance|unwucht|schichtdicke"
    r"|(?:grinding|finish(?:ing)?) stock|stock allowance|aufma(?:ß|ss)|"
    + _words(
        r"span|bore|nicks?|burrs?|fase|aa ?(?:''|″|\")? ?[ei]|as[ei]|md[kr]|mo[pbw]|wk|w\d+|tir|r[az]|chd|nhd|[enr]ht"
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
)
_OF_ACCURACY = re.compile(
    r"(?i)composite|run+.?out|wälz|rundlauf|tooth.to.tooth|(?:single|cumulative|total) pitch|teilungs|"
    + _words(r"tc[evd]|ttc?[ev]|f_?i|f_?r")
)
_COMMERCIAL = re.compile(
    r"(?i)price|preis|cost|kosten|discount|rabatt|currency|währung|margin|credit|invoice|quantit|menge|stückzahl"
    r"|bestand|inventory|lager(?:ort|platz)|warehouse|reorder|lead.?time|deliver|liefer|supplier|vendor|demand|bedarf"
    r"|(?:lot|batch|pack\w*|box|sample|order).?size|losgr|verpack|[€$£¥]|"
    + _words(r"(?<!grinding )(?<!finish )(?<!finishing )stock(?! allowance)|qty|moq|eur|usd|gbp|chf|orders?|pcs")
)
_CIRCUMSTANCE = re.compile(
    r"(?i)temp(?!ering)|humid|feucht|shift|schicht(?!dicke)|speed|drehzahl|duration|dauer|(?:air|oil) pressure"
    r"|luftdruck|volt|spannung|filter|cut.?off|sampl|abtast|resolution|auflösung|software|firmware|version|calibrat"
    r"|kalibrier|points|punkte|revolution|umdrehung|uncertaint|unsicherheit|(?:measuring|test|mesh\w*) (?:force|load)"
    r"|(?:mess|prüf|anpress)kraft|(?:scan|evaluation|measuring|display|plot|chart|axis|angle|zero) (?:range|scale|span)"
    r"|(?:mess|auswerte|anzeige)bereich|spanned|messzähne|"
    + _words(r"time|\w*zeit|date|\w*datum|rpm|cycles?|takt|hours?")
)
_OF_THE_TEST = re.compile(
    r"(?i)force|kraft|load|last\b|torque|moment|pressure|druck|scale|gain|offset|signal|angle|winkel"
)
_OF_EQUIPMENT = re.compile(
    r"(?i)^\W*(?:master|lehr|meister|probe|taster|sensor|tester|machine|maschine|gau?ge|spind|encoder|arbor|dorn)"
)
_RESULT = re.compile(
    r"(?i)achieved|erreicht|result|ergebnis|measured|gemessen|istma|istwert|" + _words("actual|ist|mean|average")
)
_IDENTIFIER = re.compile(
    r"(?i)nummer|number|program|file|datei|path|phone|telefon|address|adresse|"
    + _words(
        r"no|nr|id|code|job|ref|reference|page|seite|week|kw|month|year|station|line|cell|bin|shelf|location|pallet"
        r"|cavity|nest|operation|op|step|run|part|piece|serial|lot|batch|heat|melt|charge|tool|fixture|zip|plz|fax|tel"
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
    rf"[0-9]{_UNIT} \(?[-+−][.,]?[0-9]",  # 20 +0.021/0
    r"^[-+−][0-9.,]+ ?/ ?[-+−]?[.,]?[0-9]|^0 ?/ ?[-+−][.,]?[0-9]",  # -40/-90
    r"[0-9] ?(?-i:HRC|HRB|HV|HBW?)|(?-i:R[az]) ?[.,]?[0-9]|^[Ø⌀] ?[0-9]",
)
_TOLERANCED = re.compile("|".join(_TOLERANCES), re.IGNORECASE)
_FIT = re.compile(r"[0-9.,]+ ?(?:[c-hkmnprs]|js|[C-HKMNP]|JS)(?:[4-9]|1[0-3])")
_RANGE = re.compile(
    rf"(?i)(?:^|\s)({_NUMBER}){_UNIT} ?(-|–|—|/|~|\.{{2,3}}|…|to|bis) ?({_NUMBER})({_UNIT})(?:$|[\s;,])"
)
_MAX_NAME_LENGTH = 60


def requirement_name(label: str, value: str, *, in_part_list: bool = False) -> str | None:
    """Return the name to print if a field that gearcert does not know reads as a requirement, and else None."""
    words = _spaced(label)
    if is_ordinary(label) or re.search("[€$£¥]", value) or (_RESULT.search(words) and not _BOUND_WORD.search(words)):
        return None
    if _COMMENT.search(words):
        dimension = _DIMENSION.search(value) or _OF_ACCURACY.search(value)
        is_requirement = bool(dimension and re.search("[0-9]", value)) and not is_ordinary(value)
    elif in_part_list:
        is_dimension = _DIMENSION.search(words) or (
            _LISTED_DIMENSION.search(words) and not _IDENTIFIER.search(words.replace("eat treat", ""))
        )
        is_requirement = bool(is_dimension) or _is_bounded(words, value)
    elif re.search("[0-9]", value):
        is_requirement = bool(_DIMENSION.search(words)) or (
            _is_bounded(words, value) and not _OF_THE_TEST.search(words)
        )
    else:
        is_requirement = False
    return _name_of(label) if is_requirement else None


@lru_cache(maxsize=1024)
def is_ordinary(label: str) -> bool:
    """Return whether a label is about trade, the equipment or the circumstances of the test, whatever its value is."""
    words = _spaced(label)
    if _COMMERCIAL.search(words) or _OF_EQUIPMENT.search(words):
        return True
    circumstance = _CIRCUMSTANCE.search(words)
    subject = _DIMENSION.search(words) or _OF_ACCURACY.search(words)
    # In `Hardness after tempering` or `Bore at room temperature`, the subject comes first.
    return circumstance is not None and not (subject and subject.start() < circumstance.start())


def is_dimension(label: str) -> bool:
    """Return whether a label names something other than the accuracy of the teeth that drawings tolerance."""
    return bool(_DIMENSION.search(_spaced(label)) or _LISTED_DIMENSION.search(_spaced(label)))


def is_bound_word(title: str) -> bool:
    return bool(_BOUND_WORD.search(_spaced(title)))


def bounds_accuracy(label: str, value: str) -> bool:
    """Return whether an unknown field bounds a deviation of the teeth, as `TCE max after hardening` does."""
    words = _spaced(label)
    if not _OF_ACCURACY.search(words) or is_ordinary(label) or is_dimension(label):
        return False
    return _is_bounded(words, value) and not _RESULT.search(words)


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
    if _IDENTIFIER.search(name):
        return False
    return bool(_TOLERANCED.search(value) or _FIT.fullmatch(value) or _is_range(value, has_unit=name != words.strip()))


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
    return mark != "/" and int(first.replace("−", "-")) < int(second.replace("−", "-")) < 10_000


def _name_of(label: str) -> str:
    name, unit = split_unit(label)
    name = name_in_label(name if unit is None or is_unit(unit) else label)
    return name if len(name) <= _MAX_NAME_LENGTH else f"{name[: _MAX_NAME_LENGTH - 1]}…"
