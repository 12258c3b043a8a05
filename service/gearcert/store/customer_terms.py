"""A customer's entry in the register, and how it is read from the fields of a list or a form."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import PurePath
from typing import Any, Self, TypeVar

from gearcert.common.errors import InputError
from gearcert.common.text import listed, one_line, quoted
from gearcert.readers.header.fields import interpret
from gearcert.readers.header.vocabulary import fold, index_of
from gearcert.readers.sheet import Entry
from gearcert.site.addresses import parse_addresses
from gearcert.store import codec
from gearcert.store.models import CustomerVersion

T = TypeVar("T")

FIELDS = {
    "code": "Customer code|Customer number|Customer no|Kundennummer|Kunden-Nr|Kürzel",
    "name": "Customer name|Company|Firma|Kundenname",
    "email": "E-mail address|Mail|Recipients|Empfänger|E-Mail-Adresse",
    "delivery": "Versand",
    "channels": "Channel|Versandweg",
    "folder": "Drop folder|Ordner",
    "messages": "Message|Nachrichten",
    "attach": "Attachments|Anlagen",
    "template": "Vorlage",
    "language": "Sprache",
    "release": "Freigabe",
    "certificate_type": "Zeugnisart",
    "decision_rule": "Entscheidungsregel",
    "guard_band": "Sicherheitsabstand",
    "raw_traces_required": "Raw traces|Rohdaten erforderlich",
}
"""This maps the key of each field to the other titles that a list may give it."""
FIELD_BY_TITLE = index_of(FIELDS)
"""This finds a field's key by any of its titles."""

_DRAWING_FIELDS = {
    "language": "language",
    "release": "manual_release",
    "certificate_type": "type_3_1",
    "decision_rule": "decision_rule",
    "guard_band": "guard_band",
    "raw_traces_required": "raw_traces_required",
}
"""These fields are parsed as on a drawing. Each maps to its attribute of both `Drawing` and `Customer`."""


@dataclass(frozen=True)
class DeliveryTerms:
    """How a customer gets its certificates. By default nothing is sent automatically."""

    recipients: tuple[str, ...] = ()
    automatic: bool = False
    channels: tuple[str, ...] = ("email",)
    """`email` attaches the PDF, `link` mails a download link, and `folder` writes to the drop folder."""
    folder: str | None = None
    per_lot: bool = False
    """If true, the customer gets one message for each lot and none for single gears."""
    attach: tuple[str, ...] = ()
    """The results are attached in these formats, which may be `dfq` and `csv`."""
    template: str | None = None


@dataclass(frozen=True)
class Customer:
    """A customer's name and its terms for grading, release and delivery."""

    code: str
    name: str
    manual_release: bool = False
    type_3_1: bool = False
    decision_rule: str | None = None
    guard_band: float | None = None
    language: str | None = None
    delivery: DeliveryTerms = field(default_factory=DeliveryTerms)
    raw_traces_required: bool | None = None

    @classmethod
    def of(cls, version: CustomerVersion) -> Self:
        """Build the customer from one of its stored versions."""
        values = {attribute.name: getattr(version, attribute.name) for attribute in fields(cls)}
        values["delivery"] = codec.load(DeliveryTerms, version.delivery)
        return cls(**values)

    def texts(self) -> dict[str, str]:
        """Return every field as text, in the form that `with_field` accepts."""
        terms = self.delivery
        return {
            "code": self.code,
            "name": self.name,
            "email": "; ".join(terms.recipients),
            "delivery": "automatic" if terms.automatic else "manual",
            "channels": ", ".join(terms.channels),
            "folder": terms.folder or "",
            "messages": "per lot" if terms.per_lot else "per gear",
            "attach": ", ".join(terms.attach),
            "template": terms.template or "",
            "language": self.language or "",
            "release": "manual" if self.manual_release else "automatic",
            "certificate_type": "3.1" if self.type_3_1 else "plain",
            "decision_rule": self.decision_rule or "",
            "guard_band": "" if self.guard_band is None else f"{self.guard_band:g}",
            "raw_traces_required": "yes" if self.raw_traces_required else "no",
        }

    def with_field(self, key: str, text: str) -> "Customer":
        """Return a copy with one field parsed from text. An empty text resets the field to its default."""
        text = text.strip()
        if key == "code":
            return replace(self, code=one_line(text, key))
        if key == "name":
            return replace(self, name=one_line(text or self.code, key))
        if key in _DRAWING_FIELDS:
            name = _DRAWING_FIELDS[key]
            value = getattr(interpret([Entry(name, text)]).drawing, name)
            if value is None or value is False:
                value = getattr(Customer("", ""), name)
            return replace(self, **{name: value})
        name, parse = _DELIVERY_FIELDS[key]
        value = parse(text) if text else getattr(DeliveryTerms(), name)
        return replace(self, delivery=replace(self.delivery, **{name: value}))

    def check(self) -> None:
        """Raise `InputError` if the delivery terms contradict each other."""
        terms = self.delivery
        if ("folder" in terms.channels) != bool(terms.folder):
            raise InputError(
                'the channel "folder" needs a drop folder, and a drop folder needs that channel',
                "Give both, or neither.",
            )
        if terms.automatic and not terms.recipients and terms.channels != ("folder",):
            raise InputError("automatic delivery by mail needs an address", "Give one, or make the delivery manual.")


def _choice_parser(choices: Mapping[T, str]) -> Callable[[str], T]:
    """Return a parser for one of these values. Each value maps to its accepted names, separated by `|`."""

    def parse(text: str) -> T:
        for value, names in choices.items():
            if fold(text) in map(fold, names.split("|")):
                return value
        accepted = listed(names.split("|")[0] for names in choices.values())
        raise InputError(f"{quoted(text)} is not known here", f"Write {accepted}.")

    return parse


def _multi_choice_parser(choices: Mapping[str, str]) -> Callable[[str], tuple[str, ...]]:
    """Return a parser for a list of these values. It sorts them and drops repeats."""
    parse_one = _choice_parser(choices)

    def parse(text: str) -> tuple[str, ...]:
        words = re.split(r"[\s;,+/]+", text.strip(" ;,"))
        return tuple(sorted({parse_one(word) for word in words}))

    return parse


def _parse_folder(text: str) -> str:
    if not PurePath(one_line(text, "folder", 1000)).is_absolute() and ".." in PurePath(text).parts:
        raise InputError(
            f"the folder {quoted(text)} lies outside the site", "Give an absolute path, or one inside the site."
        )
    return text


def _parse_template(text: str) -> str:
    if not re.fullmatch(r"[\w-]{1,60}", text):
        raise InputError(f"{quoted(text)} is not a valid template name", "Use letters, digits and dashes.")
    return text


_DELIVERY_FIELDS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "email": ("recipients", parse_addresses),
    "delivery": ("automatic", _choice_parser({True: "automatic|automatisch|auto", False: "manual|manuell"})),
    "channels": ("channels", _multi_choice_parser({"email": "email|mail", "link": "link", "folder": "folder|Ordner"})),
    "folder": ("folder", _parse_folder),
    "messages": ("per_lot", _choice_parser({False: "per gear|gear|je Teil", True: "per lot|lot|je Los"})),
    "attach": ("attach", _multi_choice_parser({"dfq": "dfq|Q-DAS", "csv": "csv"})),
    "template": ("template", _parse_template),
}
"""This maps the key of each delivery field to its attribute of `DeliveryTerms` and its parser."""
