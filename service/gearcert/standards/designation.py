"""Reading standards and grades as drawings spell them: `ISO 1328-2 grade 7`, `R41`, `ISO-6 FL`.

This module knows only the words and punctuation that all designations share. The names, prefixes and letters come
from the `spelling` of each edition in `EDITIONS`.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from gearcert.common.errors import InputError
from gearcert.common.text import listed, quoted
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.standards import DEFAULT_STANDARD, EDITIONS, edition_for, edition_named, editions_meant_by
from gearcert.standards.adoptions import ADOPTIONS, adoptions_in, with_editions_for_adoptions
from gearcert.standards.edition import Edition
from gearcert.standards.spelling import Series
from gearcert.standards.tables import Tables, check_no_hidden_grade, table_named

_QUALITY = "Q"
"""The letter that stands for the word "quality" before any grade, and says nothing about the edition."""
_GRADE_WORDS = (
    r"(?:(?:flank|accuracy|tolerance|quality) )*"
    rf"(?:grade|class|quality|qualität|qualitaet|(?:toleranz|genauigkeits)?klasse|{_QUALITY})"
)
_OWN_RULE_GRADE = re.compile(rf"[ ,-]+{_GRADE_WORDS} ?[A-Z]?(?P<grade>[0-9]{{1,2}})\b", re.IGNORECASE)
_JOINING_WORDS = re.compile(r"^(?:[ ,;/+&(]|and |und )+")
_NOT_BETWEEN_BODIES = "(?<!ANSI/)(?<!DIN/)"
"""The slash in `ANSI/ISO` joins the publishers of one standard, and does not separate two designations."""
_DASHES = str.maketrans("‐‑‒–—−", "------")


@dataclass(frozen=True)
class Designation:
    """A standard, a grade or both, as one field of a drawing states them."""

    standard: str | None = None
    """An edition's name, a drawing's own rule, or a name without a year that may still mean several editions."""
    grade: int | None = None
    letters: str | None = None
    prefix: str = ""

    def __str__(self) -> str:
        grade = None if self.grade is None else f"{self.prefix}{self.grade}"
        return " ".join(filter(None, [self.standard, grade, self.letters]))


class _Grammar:
    """The spellings of a set of editions, joined into the patterns that split a field and read a grade."""

    def __init__(self, editions: Sequence[Edition], method: MethodVersion) -> None:
        self.series = list(dict.fromkeys(edition.series for edition in editions))
        self.prefixes = {edition: edition.spelling.prefix for edition in editions if edition.spelling.prefix}
        national = {each.edition: each.prefix for each in ADOPTIONS if each.prefix and each.since <= method}
        self.prefixes |= {edition: national[edition.name] for edition in editions if edition.name in national}
        self.letters = {edition: edition.spelling.letters for edition in editions if edition.spelling.letters}

        self.any_prefix = _any_of([_QUALITY, *(re.escape(prefix.letter) for prefix in self.prefixes.values())])
        any_letters = _any_of(letters.pattern for letters in self.letters.values())
        self.grade = re.compile(
            rf"(?:{_GRADE_WORDS}[ .:=]*)?(?P<prefix>{self.any_prefix})? ?(?P<grade>[0-9]{{1,2}})(?:[.,]0+)?"
            rf"(?:[ -]?(?P<letters>(?-i:{any_letters})))?",
            re.IGNORECASE,
        )

        # A comma or a slash separates only where a standard's name follows, or a grade that needs no name.
        starts = [series.start for series in self.series]
        for edition, prefix in self.prefixes.items():
            if prefix.identifies_edition:
                finest = min(grades[0] for grades in edition.grades.values())
                starts.append(rf"{re.escape(prefix.letter)} ?[0-9]{{{len(str(finest))}}}")
        self.separator = re.compile(
            rf";|[+&]| and | und |[,/] ?(?={_any_of(starts)}){_NOT_BETWEEN_BODIES}", re.IGNORECASE
        )

    def find_name(self, text: str) -> tuple[Series, re.Match[str]] | None:
        """Return the longest name of a known series in the text, with that series."""
        names = [(series, match) for series in self.series if (match := series.search(text))]
        return max(names, key=lambda name: len(name[1].group()), default=None)

    def resembles_a_name(self, text: str) -> bool:
        """Return whether the text may be meant as the name of a known series."""
        return any(series.resembles(text) for series in self.series)

    def editions_with_prefix(self, letter: str) -> list[Edition]:
        return [edition for edition, prefix in self.prefixes.items() if prefix.letter == letter]

    def editions_with_letters(self, text: str) -> list[Edition]:
        return [edition for edition, letters in self.letters.items() if re.fullmatch(letters.pattern, text)]

    def prefix_needs_name(self, letter: str) -> bool:
        """Return whether a grade with this prefix counts only beside the name of its standard."""
        return any(prefix.letter == letter and not prefix.identifies_edition for prefix in self.prefixes.values())

    def grade_examples(self) -> list[str]:
        """Return one grade of each form that identifies its edition."""
        with_prefix = [prefix.example for prefix in self.prefixes.values() if prefix.identifies_edition]
        return with_prefix + [letters.example for letters in self.letters.values()]


def _any_of(patterns: Iterable[str]) -> str:
    """Return a pattern that matches any of the patterns, and nothing if there are none."""
    alternatives = "|".join(patterns)
    return f"(?:{alternatives})" if alternatives else "(?!)"


_grammar_of = lru_cache(maxsize=len(MethodVersion))(_Grammar)


def _grammar(method: MethodVersion = CURRENT_METHOD) -> _Grammar:
    """Return the grammar of the editions that are registered now."""
    return _grammar_of(tuple(EDITIONS.values()), method)


def narrower(one: str, other: str) -> str | None:
    """Return the more exact of two names that may mean the same edition, or None if they cannot."""
    first, second = _names_meant_by(one), _names_meant_by(other)
    if first <= second:
        return one
    return other if second <= first else None


def _names_meant_by(name: str) -> set[str]:
    """Return the full names of the editions that a name may mean. A drawing's own rule means only itself."""
    return {edition.name for edition in editions_meant_by(name)} or {name}


def edition_meant(name: str, grades: Iterable[int] = (), subject: str | None = None, tables: Tables = ()) -> Edition:
    """Return the one edition of this name that has the grades and the subject. Raise `InputError` if several have."""
    candidates = editions_meant_by(name)
    if not candidates:
        if table_named(name, tables) is None:
            check_no_hidden_grade(name, tables)
        return edition_for(name, tables)
    wanted = list(grades)
    fitting = [
        edition
        for edition in candidates
        if all(map(edition.has_grade, wanted)) and (subject is None or edition.quantities_for(subject))
    ]
    candidates = fitting or candidates
    if len(candidates) == 1:
        return candidates[0]
    raise InputError(
        f"the standard {quoted(name)} could be {listed(edition.name for edition in candidates)}",
        "Add the year of the edition that the drawing means.",
    )


def read_designations(
    text: str, *, needs_grade: bool = False, method: MethodVersion = CURRENT_METHOD
) -> tuple[Designation, ...]:
    """Return the designations in one field. Only a name that resembles no known standard is kept as free text."""
    grammar = _grammar(method)
    plain = with_editions_for_adoptions(_normalised(text), method)
    pieces = [piece.strip() for piece in grammar.separator.split(plain) if piece.strip()]
    known = [_read_known(piece, grammar) for piece in pieces]
    if any(known) or grammar.resembles_a_name(plain):
        designations = tuple(
            each
            for designation, piece in zip(known, pieces, strict=True)
            for each in ([designation] if designation else _read_own_rules(piece, grammar, method))
        )
    else:
        designations = tuple(_read_own_rules(text, grammar, method))
    if needs_grade and all(designation.grade is None for designation in designations):
        examples = " or ".join(map(quoted, grammar.grade_examples()))
        raise InputError(f"{quoted(text)} is not a grade", f"Give a whole number such as 7, or {examples}.")
    return designations


def is_built_in(name: str) -> bool:
    """Return whether a drawing's field with this text is read, or refused, as a built-in edition or a grade of one."""
    grammar = _grammar()
    plain = with_editions_for_adoptions(_normalised(name))
    return bool(grammar.resembles_a_name(plain) or grammar.find_name(plain) or grammar.grade.fullmatch(plain))


def adoptions_named(text: str) -> dict[str, str]:
    """Return the national adoptions that one field names, each under the name of its edition."""
    return {adoption.edition: adoption.name for adoption in adoptions_in(_normalised(text))}


def has_q_number(label: str, text: str) -> bool:
    """Return whether a grade is written as AGMA's are: like `Q10`, `Quality 10` or `Class 10`."""
    is_called_so = re.match(r"(?i)\W*(?:quality|class)(?![a-z])", label)
    return bool(is_called_so or re.search(rf"(?i)(?<![a-z])(?:{_QUALITY}|quality)[ .:=]*[0-9]", _normalised(text)))


def _normalised(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).translate(_DASHES).split())


def _read_known(text: str, grammar: _Grammar) -> Designation | None:
    """Return the designation if the text is a known standard's name, a grade, or both, and nothing else."""
    standard, rest = _split_off_name(text, grammar)
    if not rest:
        return Designation(standard) if standard else None
    match = grammar.grade.fullmatch(rest)
    if match is None:
        return None
    letters = match["letters"]
    prefix = (match["prefix"] or "").upper()
    if prefix == _QUALITY:
        prefix = ""
    if letters:
        standard = _edition_of_grade(text, standard, grammar.editions_with_letters(letters))
    if prefix and not grammar.prefix_needs_name(prefix):
        standard = _edition_of_grade(text, standard, grammar.editions_with_prefix(prefix))
    return Designation(standard, int(match["grade"]), letters, prefix)


def _split_off_name(text: str, grammar: _Grammar) -> tuple[str | None, str]:
    """Return the name of the known standard in the text, if any, in its usual spelling, and the rest of the text."""
    name = grammar.find_name(text)
    if name is None:
        return None, text.strip(" ,:()")
    series, match = name
    rest = f"{text[: match.start()]} {text[match.end() :]}".strip(" ,:()-")
    rest = re.sub(r",? (?:per|to|nach)$", "", rest)

    part, year = match.groupdict().get("part"), match.groupdict().get("year")
    undated = f"{series.name}-{part}" if part else series.name
    if not year:
        return undated, rest
    for edition in editions_meant_by(undated):
        if edition.name.endswith(year):
            return edition.name, rest
    return edition_named(f"{undated}:{year}").name, rest


def _edition_of_grade(text: str, standard: str | None, editions: Sequence[Edition]) -> str:
    """Return the name of the one edition that fits the standard, among those that write a grade as the text does."""
    fitting = [edition.name for edition in editions if standard is None or edition.may_be_named(standard)]
    if not fitting:
        names = listed(edition.name for edition in editions)
        raise InputError(f"{quoted(text)} has a grade of {names}", "Correct the standard or the grade.")
    if len(fitting) > 1:
        raise InputError(
            f"{quoted(text)} could be a grade of {listed(fitting)}", "Name the edition with it, with its year."
        )
    return fitting[0]


def _read_own_rules(text: str, grammar: _Grammar, method: MethodVersion) -> list[Designation]:
    """Return the designations of standards that are not built in. What follows a grade is a further one."""
    first = _read_own_rule(text, grammar)
    grade = _OWN_RULE_GRADE.search(text)
    rest = _JOINING_WORDS.sub("", text[grade.end() :]).strip(" .)") if grade else ""
    if not rest or method is MethodVersion.V1:
        return [first]
    if re.match(r"[^\W\d_]{2}.*[0-9]{2}", rest):
        return [first, *_read_own_rules(rest, grammar, method)]
    return [first, Designation(text)]  # The rest names no standard, so only the whole text says what it requires.


def _read_own_rule(text: str, grammar: _Grammar) -> Designation:
    """Return the text as the name of a drawing's own rule. Raise `InputError` if it looks like a mistake instead."""
    if grammar.resembles_a_name(text) or not any(map(str.isalpha, text)):
        raise InputError(
            f"{quoted(text, 60)} is not a standard or grade that gearcert knows",
            f'Use {listed(EDITIONS)}, as in "ISO 1328-1:2013 class 6".',
        )
    if grade := _OWN_RULE_GRADE.search(text):
        return Designation(text[: grade.start()], int(grade["grade"]))
    for letters in grammar.letters.values():
        mistaken = rf"(?:{_GRADE_WORDS} ?)?{grammar.any_prefix}? ?[0-9]{{1,2}}[ -]?(?:{letters.lookalike})"
        if re.fullmatch(mistaken, text, re.IGNORECASE):
            raise InputError(
                f"{quoted(text)} does not end in valid thickness letters",
                f"Write {letters.description}, as in {quoted(letters.example)}.",
            )
    return Designation(text)


def combine(standards: Sequence[Designation], grades: Sequence[Designation]) -> list[Designation]:
    """Join the designations of a drawing's standard field and of its grade field into one for each standard."""
    combined = [each for each in standards if each.standard]
    stated_count = len(combined)
    additions = [*(each for each in standards if not each.standard), *grades]
    additions.sort(key=lambda each: each.standard is None)
    bare_grade_count = sum(not each.standard for each in additions)
    for addition in additions:
        indices = _indices_to_complete(combined, addition)
        if bare_grade_count > 1 or addition.standard:
            # Several grades go with the standards in their order. Only a single bare grade goes with them all.
            indices = indices[:1]
        for index in indices:
            combined[index] = _merge(combined[index], addition)
        if not indices:
            combined.append(addition)

    without_grade = [each for each in combined[:stated_count] if each.grade is None]
    if len(combined) > stated_count and without_grade:
        raise InputError(
            f"{quoted(str(combined[-1]))} is not a grade of {without_grade[0]}", "Correct the standard or the grade."
        )
    by_standard: dict[str | None, Designation] = {}
    for each in map(_resolve_edition, combined):
        by_standard[each.standard] = _merge(by_standard.get(each.standard, each), each)
    return list(by_standard.values())


def _indices_to_complete(designations: Sequence[Designation], addition: Designation) -> list[int]:
    """Return the indices of the designations that an addition may belong to.

    Those whose standard has the addition's grade are preferred, and among them those that still lack a grade.
    """
    possible = [index for index, each in enumerate(designations) if _may_share_edition(each, addition)]
    fitting = [index for index in possible if _offers_grade(designations[index], addition.grade)]
    candidates = fitting or possible
    without_grade = [index for index in candidates if designations[index].grade is None]
    return without_grade or candidates[:1]


def _may_share_edition(one: Designation, other: Designation) -> bool:
    if not one.standard or not other.standard:
        return True
    return narrower(one.standard, other.standard) is not None


def _offers_grade(designation: Designation, grade: int | None) -> bool:
    """Return whether an edition that the designation may mean has the grade."""
    standard = designation.standard or EDITIONS[DEFAULT_STANDARD].series.name
    return any(grade is None or edition.has_grade(grade) for edition in editions_meant_by(standard))


def _merge(one: Designation, other: Designation) -> Designation:
    """Return what two designations of one edition state together. Raise `InputError` if they contradict each other."""
    for ours, theirs in ((one.grade, other.grade), (one.letters, other.letters)):
        if ours is not None and theirs is not None and ours != theirs:
            raise InputError(f"{quoted(str(other))} contradicts {quoted(str(one))}", "State one grade for an edition.")
    standard = one.standard or other.standard
    if one.standard and other.standard:
        standard = narrower(one.standard, other.standard)
    grade = other.grade if one.grade is None else one.grade
    return Designation(standard, grade, one.letters or other.letters, one.prefix or other.prefix)


def _resolve_edition(designation: Designation) -> Designation:
    """Add the year to the standard if the grade leaves only one edition. Another source may still decide the rest."""
    grammar = _grammar()
    standard = designation.standard
    if grammar.prefix_needs_name(designation.prefix):
        editions = grammar.editions_with_prefix(designation.prefix)
        if not standard or not any(edition.may_be_named(standard) for edition in editions):
            raise InputError(
                f"{quoted(str(designation))} is not a grade of the standard stated",
                f"Name {listed(edition.name for edition in editions)} with it.",
            )
        return replace(designation, standard=_edition_of_grade(str(designation), standard, editions))
    if standard is None or designation.grade is None:
        return designation
    fitting = [edition for edition in editions_meant_by(standard) if edition.has_grade(designation.grade)]
    return replace(designation, standard=fitting[0].name) if len(fitting) == 1 else designation
