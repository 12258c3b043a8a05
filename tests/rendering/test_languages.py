"""Every word that can reach a page has its German."""

import ast
import re
from dataclasses import replace
from pathlib import Path
from string import Formatter

from jinja2 import Environment, nodes

import gearcert
from gearcert.common.remarks import remark
from gearcert.common.resources import TEMPLATES
from gearcert.domain.quantities import Family, Flank, Quantity
from gearcert.rendering import wording
from gearcert.rendering.markup import sentence
from gearcert.rendering.notation import Notation
from gearcert.rendering.translations import catalogue
from support.flank_specimens import judged, whole
from support.specimens import content, pages, says

GERMAN = catalogue("de")


def literals(node, scopes):
    """The texts that an expression may be; None for one that cannot be told."""
    match node:
        case ast.Constant(value=str(text)):
            return [text]
        case ast.IfExp():
            return literals(node.body, scopes) + literals(node.orelse, scopes)
        case ast.Name(id=name):
            for scope in scopes:
                assigned = [
                    found.value
                    for found in ast.walk(scope)
                    if isinstance(found, ast.Assign) and name in [getattr(target, "id", "") for target in found.targets]
                ]
                if assigned:
                    return [text for value in assigned for text in literals(value, scopes)]
    return [None]


def texts_in_calls(function):
    """The first argument of every call of that function or method, with its place."""

    def walk(node, scopes, path):
        if isinstance(node, ast.Call) and function in (getattr(node.func, "id", ""), getattr(node.func, "attr", "")):
            yield from ((text, f"{path.name}:{node.lineno}") for text in literals(node.args[0], scopes))
        for child in ast.iter_child_nodes(node):
            yield from walk(child, [child, *scopes] if isinstance(child, ast.FunctionDef) else scopes, path)

    for path in Path(gearcert.__file__).parent.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if f"{function}(" in source:
            tree = ast.parse(source)
            yield from walk(tree, [tree], path)


def placeholders(text):
    named = sorted((name, spec) for _, name, spec, _ in Formatter().parse(text) if name is not None)
    return named, sorted(re.findall(r"\{[^}]*\} (?:µm|mm)\b", text))


def test_every_remark_is_a_literal_with_a_german_text():
    found = list(texts_in_calls("remark"))
    assert len(found) > 30
    assert [(place, text) for text, place in found if text not in GERMAN.texts] == []


def test_every_word_of_the_page_has_a_german_text():
    words = {text for text, _ in texts_in_calls("say") if text} | {quantity.label for quantity in Quantity}
    for table in (wording.VERDICTS, wording.OUTCOMES, wording.FLANKS, wording.KINDS, wording.BASES, wording.FIELDS):
        words |= set(table.values())
    for path in TEMPLATES.rglob("*.html"):
        for call in Environment().parse(path.read_text(encoding="utf-8")).find_all(nodes.Call):
            if getattr(call.node, "name", "") == "_" and isinstance(call.args[0], nodes.Const):
                words.add(call.args[0].value)
    assert (words | {*wording.EDITION_BASES.values(), *wording.REASONS}) - set(GERMAN.texts) == set()
    assert (set(GERMAN.values["flank"]), set(GERMAN.values["family"])) == (set(Flank), set(Family))


def test_a_translation_keeps_the_placeholders_and_their_units():
    assert [text for text, german in GERMAN.texts.items() if placeholders(text) != placeholders(german)] == []


def test_a_remark_without_a_translation_stays_english_with_its_values():
    found = remark("The {flank} flank of <{name}> is odd.", flank="left", name="1.5")
    assert sentence(found, Notation(language="de")) == "The left flank of &lt;1.5&gt; is odd."


def test_a_german_page_has_german_words_commas_and_dates(renderer):
    pdf = renderer.render(judged(whole((1, 13)), language="de"))
    for words in (
        "UNVOLLSTÄNDIG · Dies ist kein Zertifikat",
        "Erstellt am 01.12.2026",
        "Gemessen 01.12.2026 08:30 +01:00",
        "74,000 mm",
        "Profil-Gesamtabweichung 1 4,0 12,0",
        "Profil, Linksflanke: an 2 von 3 erforderlichen Zähnen gemessen.",
        "Auswertebereich nach Norm von 9,20 mm",
        "Seite 1 von 3",
    ):
        assert says(pdf, words), words
    assert not re.search(r"\b(the|of|and|flank|tooth|limit)\b", " ".join(pages(pdf)), re.IGNORECASE)


def test_the_usual_gear_takes_one_page_in_german_too(renderer):
    assert len(pages(renderer.render(replace(content(), language="de", number=None)))) == 1


def test_both_ends_of_a_span_are_converted_to_inches():
    found = remark("By {upper:+g} to {lower:+g} µm.", upper=25.4, lower=-50.8)
    assert sentence(found, Notation(inches=True)).split() == ["By", "+0.00100", "in", "to", "−0.00200", "in."]
