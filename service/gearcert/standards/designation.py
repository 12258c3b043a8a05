"""Standards and grades as drawings spell them: `ISO 1328-2 grade 7`, `R41`, `ISO-6 FL`."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.standards import EDITIONS, SERIES, edition_for, edition_named, editions_meant_by
from gearcert.standards.edition import Edition

WITH_LETTERS = "ISO 1328:1975"
WITH_R = "ISO 1328-2:2020"
WITH_A = "ISO 1328-1:2013"

# National adoptions that bear another number or year than their edition.
_ADOPTIONS = {
    r"DIN ?ISO ?1328-1 ?[:-] ?2018": "ISO 1328-1:2013",
    r"DIN ?ISO ?1328-2 ?[:-] ?2021": "ISO 1328-2:2020",
    r"BS ?436-4 ?[:-] ?1996": "ISO 1328-1:1995",
}
_BODIES = r"(?:(?:BS|DIN|EN|NF|UNI|ANSI|AGMA)[ /-]?)*"
_YEAR = r"(?:19|20)[0-9]{2}(?![0-9])"
_NAME = re.compile(
    rf"{_BODIES}ISO(?:[ _-]?1328"
    rf"(?:(?: ?[-/._] ?|,? ?(?:part|teil) ?| (?=[12][ :_-]+{_YEAR}))(?P<part>[12])(?![0-9]))?"
    rf"(?:[ :/_(-]+(?P<year>{_YEAR})\)?(?:-0[1-9]\b)?(?: ?\([EF]\))?(?!-1[0-2]$))?)?(?![0-9]{{3}})",
    re.IGNORECASE,
)
_WORDS = (
    r"(?:(?:flank|accuracy|tolerance|quality) )*"
    r"(?:grade|class|quality|qualität|qualitaet|(?:toleranz|genauigkeits)?klasse|Q)"
)
_GRADE = re.compile(
    rf"(?:{_WORDS}[ .:=]*)?(?P<prefix>[RAQ])? ?(?P<grade>[0-9]{{1,2}})(?:[.,]0+)?"
    r"(?:[ -]?(?P<letters>(?-i:[C-HJ-NPRS]{2})))?",
    re.IGNORECASE,
)
_OWN_GRADE = re.compile(rf"[ ,-]+{_WORDS} ?[A-Z]?(?P<grade>[0-9]{{1,2}})\b", re.IGNORECASE)
_LIKE_ISO = re.compile(r"[1Il]3 ?28|(?<![a-z])(?:[I1l][S5][O0]|IOS)(?![a-z])", re.IGNORECASE)
_BETWEEN = re.compile(rf";|[+&]| and | und |[,/] ?(?={_BODIES}ISO|R ?[0-9]{{2}})(?<!ANSI/)(?<!DIN/)", re.IGNORECASE)
_DASHES = str.maketrans("‐‑‒–—−", "------")


@dataclass(frozen=True)
class Designation:
    """`standard` is an edition, an own rule, or a name without its year that the grade did not decide."""

    standard: str | None = None
    grade: int | None = None
    letters: str | None = None
    prefix: str = ""

    def __str__(self) -> str:
        grade = None if self.grade is None else f"{self.prefix}{self.grade}"
        return " ".join(filter(None, [self.standard, grade, self.letters]))


def narrower(one: str, other: str) -> str | None:
    """The more exact of two names that may mean one edition, or None if they cannot."""
    first, second = ({edition.name for edition in editions_meant_by(name)} or {name} for name in (one, other))
    return one if first <= second else other if second <= first else None


def edition_meant(name: str, grades: Iterable[int] = (), subject: str | None = None) -> Edition:
    """The one edition of this name that has the grades and the subject. Raises `InputError` if several have."""
    meant = editions_meant_by(name)
    if not meant:
        return edition_for(name)
    wanted = list(grades)
    fitting = [each for each in meant if _has(each, wanted) and (subject is None or each.reach(subject))] or meant
    if len(fitting) == 1:
        return fitting[0]
    raise InputError(
        f"the standard {quoted(name)} could be {listed(edition.name for edition in fitting)}",
        "Add the year of the edition that the drawing means.",
    )


def _has(edition: Edition, grades: Sequence[int]) -> bool:
    return all(any(grade in offered for offered in edition.grades.values()) for grade in grades)


def read_designations(text: str, *, needs_grade: bool = False) -> tuple[Designation, ...]:
    """What one field names. Only a name that has nothing of ISO 1328 in it is kept as free text."""
    plain = " ".join(unicodedata.normalize("NFKC", text).translate(_DASHES).split())
    for adoption, name in _ADOPTIONS.items():
        plain = re.sub(adoption, name, plain, flags=re.IGNORECASE)
    pieces = [piece.strip() for piece in _BETWEEN.split(plain) if piece.strip()]
    known = [_designation(piece) for piece in pieces]
    if any(known) or _LIKE_ISO.search(plain):
        found = tuple(each or _own_rule(piece) for each, piece in zip(known, pieces, strict=True))
    else:
        found = (_own_rule(text),)
    if needs_grade and all(each.grade is None for each in found):
        raise InputError(f"{quoted(text)} is not a grade", 'Give a whole number such as 7, or "R41" or "6 FL".')
    return found


def _designation(text: str) -> Designation | None:
    name = _NAME.search(text)
    rest = (f"{text[: name.start()]} {text[name.end() :]}" if name else text).strip(" ,:()" + "-" * bool(name))
    rest = re.sub(r",? (?:per|to|nach)$", "", rest) if name else rest
    standard = _standard(name) if name else None
    if not rest:
        return Designation(standard) if standard else None
    if (grade := _GRADE.fullmatch(rest)) is None:
        return None
    prefix = (grade["prefix"] or "").upper().replace("Q", "")
    found = Designation(standard, int(grade["grade"]), grade["letters"], prefix)
    for implied in filter(None, [WITH_LETTERS if found.letters else None, WITH_R if prefix == "R" else None]):
        if (meant := narrower(implied, found.standard or implied)) is None:
            raise InputError(f"{quoted(text)} has a grade of {implied}", "Correct the standard or the grade.")
        found = replace(found, standard=meant)
    return found


def _standard(name: re.Match[str]) -> str:
    stem = f"{SERIES}-{name['part']}" if name["part"] else SERIES
    if not name["year"]:
        return stem
    dated = (edition.name for edition in editions_meant_by(stem) if edition.name.endswith(name["year"]))
    return next(dated, None) or edition_named(f"{stem}:{name['year']}").name


def _own_rule(text: str) -> Designation:
    if _LIKE_ISO.search(text) or not any(map(str.isalpha, text)):
        raise InputError(
            f"{quoted(text, 60)} is no standard or grade that gearcert knows",
            f'Use {listed(EDITIONS)}, as in "ISO 1328-1:2013 class 6".',
        )
    if grade := _OWN_GRADE.search(text):
        return Designation(text[: grade.start()], int(grade["grade"]))
    if re.fullmatch(rf"(?:{_WORDS} ?)?[RAQ]? ?[0-9]{{1,2}}[ -]?[a-z]{{2}}", text, re.IGNORECASE):
        raise InputError(f"{quoted(text)} has no thickness letters", 'Write two capitals from C to S, as in "6 FL".')
    return Designation(text)


def combine(standards: Sequence[Designation], grades: Sequence[Designation]) -> list[Designation]:
    """The Standard field's designations and the grade field's, as one list."""
    found = [each for each in standards if each.standard]
    stated = len(found)
    others = [*(each for each in standards if not each.standard), *grades]
    others.sort(key=lambda each: each.standard is None)
    unnamed = [each for each in others if not each.standard]
    for other in others:
        places = [index for index, each in enumerate(found) if _may_be_one(each, other)]
        places = [index for index in places if _fits(found[index], other)] or places
        places = [index for index in places if found[index].grade is None] or places[:1]
        if len(unnamed) > 1 or other.standard:
            places = places[:1]  # several grades go with the standards in their order, and one grade with them all
        for index in places:
            found[index] = _merged(found[index], other)
        if not places:
            found.append(other)
    if len(found) > stated and (idle := [each for each in found[:stated] if each.grade is None]):
        raise InputError(f"{quoted(str(found[-1]))} is no grade of {idle[0]}", "Correct the standard or the grade.")
    settled: dict[str | None, Designation] = {}
    for each in map(_settled, found):
        settled[each.standard] = _merged(settled.get(each.standard, each), each)
    return list(settled.values())


def _may_be_one(one: Designation, other: Designation) -> bool:
    return not (one.standard and other.standard) or narrower(one.standard, other.standard) is not None


def _fits(named: Designation, graded: Designation) -> bool:
    grades = [] if graded.grade is None else [graded.grade]
    return any(_has(edition, grades) for edition in editions_meant_by(named.standard or SERIES))


def _merged(one: Designation, other: Designation) -> Designation:
    for ours, theirs in ((one.grade, other.grade), (one.letters, other.letters)):
        if ours is not None and theirs is not None and ours != theirs:
            raise InputError(f"{quoted(str(other))} contradicts {quoted(str(one))}", "State one grade for an edition.")
    return Designation(
        narrower(one.standard, other.standard) if one.standard and other.standard else one.standard or other.standard,
        other.grade if one.grade is None else one.grade,
        one.letters or other.letters,
        one.prefix or other.prefix,
    )


def _settled(found: Designation) -> Designation:
    """With the year, where the grade leaves one edition. Another source may still decide the rest."""
    if found.prefix == "A":  # AGMA's classes are written alike, so the letter alone names no edition
        if not found.standard or not narrower(found.standard, WITH_A):
            raise InputError(f"{quoted(str(found))} is no grade of the standard stated", f"Name {WITH_A} with it.")
        return replace(found, standard=WITH_A)
    if found.standard is None or found.grade is None:
        return found
    fitting = [edition for edition in editions_meant_by(found.standard) if _has(edition, [found.grade])]
    return replace(found, standard=fitting[0].name) if len(fitting) == 1 else found
