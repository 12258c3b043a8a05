"""The tester's own verdict on a gear, as its file states it.

A tester may check more than gearcert grades, so its rejection casts doubt on a gear whose values pass. How much a word
counts depends on its label:

| Label | In doubt |
|---|---|
| The verdict, such as `Result` | All but an acceptance, an empty value, or a number other than a bare 0 |
| A state or a check, such as `Status` | Every known rejection, including short ones such as `NG` |
| Any other | Only an unmistakable rejection, such as `NOK` |
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from itertools import islice, pairwise

RESULT = "Result"
"""This is gearcert's own label for the tester's verdict."""

_MAX_QUOTED = 5

# The words and patterns below are matched in lower case, without blanks, punctuation or umlauts.
_CHECKS = "size|runout|rundlauf|nicks?|visual|composite|profile?|lead|helix|pitch|teilung"
_SCOPES = (
    f"overall|final|total|test(?:er)?|inspection|part|gear|measur(?:ement|ing)|machine|check|qc|qa|qs|uut|{_CHECKS}"
    "|gesamt|pruf(?:ung)?s?|mess(?:ung)?|end|teile?|der"
)
_VERDICTS = (
    "results?|verdict|disposition|judge?ments?|outcome|ergebnis(?:se)?|resultat|bewertung|beurteilung|befund|urteil"
    "|prufentscheid(?:ung)?|verwendungsentscheid|pass(?:ed)?(?:or)?fail(?:ed)?|okn(?:ok|g)|ionio|gonogo"
    "|accept(?:ed)?(?:or)?reject(?:ed)?|accrej|gutschlecht|gutausschuss|goodbad"
)
_VERDICT_LABEL = re.compile(rf"(?:{_SCOPES}){{0,3}}(?:(?:{_VERDICTS})(?:{_SCOPES}){{0,2}}){{1,2}}[0-9]{{0,3}}")
_STATE_LABEL = re.compile(
    rf"{_VERDICTS}|status|zustand|decision|entscheid|evaluation|assessment|conform|konform"
    rf"|^(?:{_SCOPES}|state){{1,3}}$|^f[a-z]?[a-zαβ]?$"
)
_ACCEPTS = re.compile(
    "ok(?:ay)?|pass(?:ed|es)?|accept(?:ed|able)?|acc|good|go|approved|conform(?:s|ing|ant)?|compliant|success(?:ful)?"
    "|(?:with)?in(?:tol(?:erance)?|spec(?:ification)?|limits?)s?|io|inordnung|gut(?:teil)?|bestanden|angenommen"
    "|akzeptiert|freigegeben|frei|konform|(?:in|innerhalb)(?:der)?toleranz|合格"
)
_REWORK = re.compile("rework|nacharbeit(?:en)?")
_UNMISTAKABLE = re.compile(
    "nok(?:ay)?|nio|reject(?:ed)?|fail(?:ed|s|ure)?|scrap(?:ped)?|nogo|nogood|defective|unacceptable"
    "|non?conform(?:ing|ant|ance|ity)?|noncompliant|outof(?:tol(?:erance)?|spec(?:ification)?|limits?)s?"
    "|ausschuss|schlechtteil|fehlerhaft|durchgefallen|abgelehnt|zuruckgewiesen|gesperrt|ausser(?:halb)?(?:der)?toleranz"
    f"|不合格|{_REWORK.pattern}|(?:not|nicht)(?:{_ACCEPTS.pattern})"
)
_SHORT_REJECTIONS = re.compile(
    "ng|nc|ko|rej|oot|oos|bad|hold|onhold|blocked|quarantined?|(?:over|under)sized?|schlecht|(?:uber|unter)mass"
)
_YES = frozenset(("yes", "y", "true", "ja", "j", "wahr"))
_NO = frozenset(("no", "n", "false", "nein", "falsch"))
_NOTHING = frozenset(("", "na", "null", "none", "keine"))
_FILLERS = frozenset(
    ("the", "part", "gear", "test", "inspection", "result", "overall", "all", "is", "was", "has",
     "das", "teil", "zahnrad", "prufung", "ergebnis", "gesamt", "alle", "alles", "ist")
)  # fmt: skip
# After these words a rejection is denied, past or only possible, as in `retest after NOK` or `stop on FAIL`.
_NOT_NOW = frozenset(
    ("no", "not", "never", "after", "on", "if", "or", "of", "kein", "keine", "nicht", "nach", "bei", "wenn", "oder")
)
# `Operation,Rework` says why the gear is measured, and not how the measurement ended.
_OCCASION_LABEL = re.compile("operation|process|reason|order|type|arbeitsgang|vorgang|grund|anlass|auftrag|art$")

_UNIT = r"(?:[µμumn]m|in(?:ch)?|mils?|[µμu]in|deg|°|%|\")"
_MEASURED = re.compile(rf"(?i)[-+−±<>≤≥ ]*+[.,]?[0-9][0-9.,']*+(?:e[-+]?[0-9]+)? ?{_UNIT}?|[(\[]?{_UNIT}[)\]]?")
_MEASURED_WORDS = re.compile(rf"(?i)(?<![\w.,])[-+−±]?[0-9][0-9.,]*+(?: ?{_UNIT})?(?!\w)")
_CELLS = re.compile(r"[;|\t]|,(?![0-9])|(?<![0-9]),")
_CLAUSES = re.compile(r"[:=()\[\]!*]|\s[-–—>]+\s|(?<=\w{3})\.\s|\s(?=[1-9]|0[.,][0-9])")
_WORDS = re.compile(r"[^\W_]+")
_LONGEST_PHRASE = 4


def stated_rejection(other: Mapping[str, str]) -> str | None:
    """Return the statements in a `Header.other` that cast doubt on the gear, or None if there are none.

    >>> stated_rejection({"Checked by": "NG", "Result": "NOK"})
    'Result: NOK'
    """
    doubts = (f"{label}: {value}" for label, value in other.items() if casts_doubt(label, value))
    return "; ".join(islice(doubts, _MAX_QUOTED)) or None


@lru_cache(maxsize=4096)
def casts_doubt(label: str, value: str) -> bool:
    """Return whether one field rejects the gear, or gives a verdict that is not known to accept it.

    The value may be several cells, joined by commas.
    """
    cells = [cell for cell in map(str.strip, _CELLS.split(value)) if cell]
    if not cells:
        return False
    if means_the_verdict(label):
        return cells == ["0"] or not _accepts_all(cells)  # Some testers write 1 for a pass and 0 for a rejection.
    name = _bare_label(label)
    if _is_flag_against(name, cells[0]):
        return True
    if _OCCASION_LABEL.search(name) and _REWORK.fullmatch(_squeezed(value)):
        return False
    return _any_rejects(cells, of_a_state=bool(_STATE_LABEL.search(name)))


@lru_cache(maxsize=1024)
def means_the_verdict(label: str) -> bool:
    """Return whether a label is one of the names of the tester's verdict. A remark in brackets may follow the name."""
    return len(label) <= 400 and bool(_VERDICT_LABEL.fullmatch(_bare_label(label)))


def is_rejection(text: str) -> bool:
    """Return whether the whole text is a known word for a rejection."""
    word = _squeezed(text)
    return bool(_UNMISTAKABLE.fullmatch(word) or _SHORT_REJECTIONS.fullmatch(word))


def is_acceptance(text: str) -> bool:
    """Return whether the whole text is a known word for an acceptance."""
    return bool(_ACCEPTS.fullmatch(_squeezed(text)))


def _words(text: str) -> list[str]:
    text = text.casefold()
    if not text.isascii():
        text = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return _WORDS.findall(text.replace("ue", "u").replace("tru", "true"))


def _squeezed(text: str) -> str:
    return "".join(_words(text))


def _bare_label(label: str) -> str:
    return _squeezed(re.split(r"(?<=.)[(\[]", label, maxsplit=1)[0])


def _accepts_all(cells: list[str]) -> bool:
    """Return whether the cells under a verdict's label leave no doubt.

    Further fields may follow an acceptance, as in `Result,OK,Operator,Ann` or `Result: OK Operator: Ann`.
    """
    for index, cell in enumerate(cells):
        first, _, rest = cell.partition(" ")
        if is_acceptance(first) and re.search("[:=]", rest):
            label, value = re.split("[:=]", rest, maxsplit=1)
            return not casts_doubt(label, ", ".join([value, *cells[index + 1 :]]))
        if not _accepts(cell):
            further = cells[index:]
            if not index or not is_acceptance(cells[index - 1]) or len(further) % 2:
                return False
            fields = zip(further[::2], further[1::2], strict=True)
            return not any(is_rejection(label) or casts_doubt(label, value) for label, value in fields)
    return True


def _accepts(cell: str) -> bool:
    """Return whether a cell under a verdict's label is an acceptance, a measured number or nothing."""
    if _MEASURED.fullmatch(cell) or cell in ("✓", "✔"):
        return True
    if re.search(r"[?✗✘×❌≠¬]|^!+\w+$", cell):
        return False
    if is_acceptance(cell):
        return True
    words = _words(_MEASURED_WORDS.sub(" ", cell))
    if not words:
        return not cell.strip("-–—_.\"' ")
    if "".join(words) in _NOTHING:
        return True
    word = "".join(word for word in words if word not in _FILLERS)
    return bool(_ACCEPTS.fullmatch(word)) or word in _YES or word == "p"


def _is_flag_against(name: str, cell: str) -> bool:
    """Return whether the label holds the verdict and the value confirms or denies it, as in `Passed,no`."""
    name = re.sub("^(?:is|part|gear|test|teil)", "", name)
    answer = _squeezed(cell)
    if _UNMISTAKABLE.fullmatch(name):
        return answer in _YES or cell in ("1", "x", "X")
    return bool(_ACCEPTS.fullmatch(name)) and (answer in _NO or (cell == "0" and name != "pass"))


def _any_rejects(cells: list[str], *, of_a_state: bool) -> bool:
    for index, (before, cell) in enumerate(pairwise(["", *cells])):
        following = _squeezed(cells[index + 1]) if index + 1 < len(cells) else ""
        if index and (following == "0" or following in _NO) and is_rejection(cell):
            continue  # this is the label of a counter or a flag, as in `Good,98,Reject,0`
        judges = (of_a_state and not index) or bool(_MEASURED.fullmatch(before))
        if judges and (is_rejection(cell) or (of_a_state and is_rejection(cell.split()[0]))):
            return True
        if any(map(_ends_in_a_rejection, _CLAUSES.split(cell))):
            return True
    return False


def _ends_in_a_rejection(clause: str) -> bool:
    """Return whether a clause is an unmistakable rejection, such as `gear rejected`, `23.4 nok` or `Size REJECT`."""
    words = _words(clause)
    for length in range(min(len(words), _LONGEST_PHRASE), 0, -1):
        phrase = "".join(words[-length:])
        before = words[:-length]
        after_a_number = any(map(_MEASURED.fullmatch, clause.split()[-length - 1 : -length]))
        if not _UNMISTAKABLE.fullmatch(phrase) and not (phrase == "ng" and after_a_number):
            continue
        offers_both = "/" in clause and any(_ACCEPTS.fullmatch("".join(before[-count:])) for count in (1, 2))
        if offers_both or (before and before[-1] in _NOT_NOW):
            return False
        stands_out = clause.split()[-1].isupper() or phrase in ("nok", "nio") or length > 1
        return stands_out or after_a_number or _FILLERS.issuperset(before) or phrase in ("failed", "rejected")
    return False
