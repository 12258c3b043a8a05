"""The public interface as a flat list of facts, and what it takes to break it.

A key is a place, such as `command run > --port`. Its facts are:

- `takes`, `values`, `bases`: lists that may grow. `gives`: the types of an answer, which may shrink.
- `least`, `most`: bounds that may widen.
- `required`: a caller must state it. It may go, but not come.
- Any other, such as `default`, `position` and `always`, must stay as it is.
"""

import dataclasses
import enum
import importlib
import inspect
import pkgutil
import re

from fastapi import FastAPI
from typer.main import get_command

import gearcert
from gearcert import cli
from gearcert.site.settings import Settings
from gearcert.web import api, pages

DOCUMENTED = (
    *(f"gearcert.readers.{name}" for name in ("ArrayTable", "Entry", "InputError", "Profile", "Reader", "Sheet")),
    "gearcert.proof.verifying.verify",
)
"""Public besides `gearcert.__all__`."""
_BOUNDS = {
    "least": ("minimum", "exclusiveMinimum", "minLength", "minItems"),
    "most": ("maximum", "exclusiveMaximum", "maxLength", "maxItems"),
}


def describe():
    found = [*command(get_command(cli.app), "command gearcert"), *_settings(), *_web(), *_python()]
    return {place: {key: fact for key, fact in facts.items() if fact is not None} for place, facts in found}


def breaks(old, new):
    """A sentence for each thing that a program written against `old` could stumble over."""
    found = []
    for place, before in old.items():
        if place in new:
            found += [
                f"{place}: {key} was {before.get(key)}, is {new[place].get(key)}" for key in _worse(before, new[place])
            ]
        elif _parent(place) in new or not _parent(place):
            found.append(f"{place}: gone")
    added = (place for place in new if place not in old and _parent(place) in old)
    return found + [f"{place}: new and required" for place in added if new[place].get("required")]


def _parent(place):
    return place.rpartition(" > ")[0]


def _worse(before, after):
    for key in sorted(before | after):
        old, new = before.get(key), after.get(key)
        match key:
            case "takes" | "values":  # with no list, anything is taken
                holds = new is None or (old is not None and set(old) <= set(new))
            case "bases":
                holds = set(old or ()) <= set(new or ())
            case "gives":
                holds = old is None or (new is not None and set(new) <= set(old))
            case "least":
                holds = new is None or (old is not None and new <= old)
            case "most":
                holds = new is None or (old is not None and new >= old)
            case "required":
                holds = old or not new
            case _:
                holds = old is None or old == new
        if not holds:
            yield key


def _plain(value):
    """A default as JSON can hold it."""
    return value if value is None or isinstance(value, bool | int | float) else str(value)


def command(entry, place):
    is_group = hasattr(entry, "list_commands")
    yield place, {"runs_alone": not is_group or entry.invoke_without_command or None}
    position = 0
    for each in entry.params:
        kind = each.type.name.removesuffix(" range")
        facts = {
            "takes": None if kind in ("text", "str") else [kind],
            "values": list(map(str, getattr(each.type, "choices", ()))) or None,
            "least": getattr(each.type, "min", None),
            "most": getattr(each.type, "max", None),
            "required": each.required or None,
            "default": _plain(each.default),
            "many": each.multiple or each.nargs == -1 or None,
        }
        if each.param_type_name == "argument":
            yield f"{place} > argument {(position := position + 1)}", facts
        else:
            for name in (*each.opts, *each.secondary_opts):
                yield f"{place} > {name}", facts | {"flag": each.is_flag}
    for name in entry.list_commands(None) if is_group else ():
        yield from command(entry.get_command(None, name), f"{place} {name}")


def _choices(schema, document):
    """The alternatives of a JSON schema, with its references followed."""
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        return _choices(target, document)
    alternatives = schema.get("anyOf") or schema.get("oneOf")
    return [each for part in alternatives for each in _choices(part, document)] if alternatives else [schema]


def fields(schema, document, place, *, answer=False, needed=False):
    choices = _choices(schema, document)
    types = {each.get("type") for each in choices}
    facts = {"gives" if answer else "takes": None if None in types else sorted(types)}
    facts["always" if answer else "required"] = needed or None
    facts["values"] = [value for each in choices for value in each.get("enum", ())] or None
    if not answer:
        for bound, keys in _BOUNDS.items():
            facts[bound] = next((each[key] for each in choices for key in keys if key in each), None)
        facts["default"] = None if "object" in types else schema.get("default")
    yield place, facts
    for each in choices:
        for name, part in each.get("properties", {}).items():
            yield from fields(
                part, document, f"{place} > {name}", answer=answer, needed=name in each.get("required", ())
            )
        for part in (each.get("items"), each.get("additionalProperties")):
            if part and isinstance(part, dict):
                yield from fields(part, document, f"{place} > *", answer=answer)


def _settings():
    schema = Settings.model_json_schema()
    return fields(schema, schema, "settings")


def routes(kind, routers, *, bodies=True):
    app = FastAPI()
    for router in routers:
        app.include_router(router)
    document = app.openapi()
    for path, methods in document["paths"].items():
        for method, call in methods.items():
            place = f"{kind} {method.upper()} {re.sub('{.*?}', '{}', path)}"
            yield place, {}
            for each in call.get("parameters", ()):
                if each["in"] != "path":
                    where = f"{place} > {each['in']} {each['name']}"
                    yield from fields(each["schema"], document, where, needed=each.get("required"))
            if not bodies:
                continue
            for media, body in call.get("requestBody", {}).get("content", {}).items():
                yield from fields(body.get("schema", {}), document, f"{place} > body {media}")
            for status, response in call["responses"].items():
                yield f"{place} > {status}", {}
                for media, body in response.get("content", {}).items():
                    yield from fields(body.get("schema", {}), document, f"{place} > {status} > {media}", answer=True)


def _web():
    """A page's address is public, since people keep links. Its forms and its markup are not."""
    yield from routes("api", [api.router])
    modules = (
        importlib.import_module(f"{pages.__name__}.{each.name}") for each in pkgutil.iter_modules(pages.__path__)
    )
    yield from routes("page", [module.router for module in modules], bodies=False)


def _python():
    for name in (*(f"gearcert.{name}" for name in gearcert.__all__), *DOCUMENTED):
        module, _, attribute = name.rpartition(".")
        if hasattr(module := importlib.import_module(module), attribute):
            yield from python_object(getattr(module, attribute), f"python {name}")


def python_object(thing, place):
    if not inspect.isclass(thing):
        yield place, {}
        if inspect.isfunction(thing):
            yield from _parameters(thing, place)
        return
    yield place, {"bases": [base.__name__ for base in thing.__mro__[1:-1]] or None}
    if issubclass(thing, enum.Enum):
        yield from ((f"{place} > .{member.name}", {"value": member.value}) for member in thing)
    elif inspect.isfunction(thing.__init__):
        yield from _parameters(thing.__init__, place)
    members = {field.name: None for field in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else {}
    for base in reversed(thing.__mro__):
        if base.__module__.partition(".")[0] == thing.__module__.partition(".")[0]:
            members |= vars(base)
    for name, member in members.items():
        if not name.startswith("_") and not isinstance(member, thing):
            # A new abstract method breaks every subclass.
            yield f"{place} > .{name}", {"required": getattr(member, "__isabstractmethod__", False) or None}
            if inspect.isfunction(function := getattr(member, "__func__", member)):
                yield from _parameters(function, f"{place} > .{name}")


def _parameters(function, place):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name not in ("self", "cls")]
    for position, each in enumerate(parameters, 1):
        optional, many = each.default is not each.empty, each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        facts = {
            "position": position if each.kind <= each.VAR_POSITIONAL else None,
            "by_name": each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY) or None,
            "required": not (optional or many) or None,
            "default": repr(_plain(each.default)) if optional else None,
        }
        yield f"{place} > {each.name}", facts
