"""Settings from gearcert.toml and the environment, with each mistake told by its key."""

import dataclasses
import difflib
import os
import tomllib
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from pydantic_settings import EnvSettingsSource, SettingsError

from gearcert.common.errors import GearcertError, InputError, SiteError
from gearcert.common.text import listed
from gearcert.readers.parsing.decoding import decode
from gearcert.site.settings import Settings


def load_settings(path: Path, *, environment: bool = True) -> Settings:
    """The environment overrules the file, key by key."""
    try:
        stated = tomllib.loads(decode(path.read_bytes())[0])
    except (FileNotFoundError, NotADirectoryError):
        stated = {}
    except OSError as error:
        raise SiteError(f"it cannot be read ({error.strerror})", "Let this user read it.", place=str(path)) from None
    except InputError as error:
        raise SiteError(error.cause, "Save it as UTF-8.", place=str(path)) from None
    except tomllib.TOMLDecodeError as error:
        raise SiteError(
            f"it is not valid TOML: {error}",
            "Put text in quotes, and paths and patterns with backslashes in 'single quotes'.",
            place=str(path),
        ) from None
    try:
        return _Merged(**_overlay(stated, EnvSettingsSource(Settings)() if environment else {}))
    except SettingsError as error:
        raise SiteError(str(error), "Give a table or a list as JSON.", place="the environment") from None
    except ValidationError as error:
        mistakes = {(mistake := _explain(details, path)).place: mistake for details in error.errors()}
        first, *others = mistakes.values()
        raise SiteError(first.cause, "\n".join([first.remedy, *map(str, others)]), place=first.place) from None


def settings_of(values: dict[str, Any]) -> Settings:
    """From values that were checked before, such as another machine's."""
    return _Merged(**values)


class _Merged(Settings):
    """Takes its values as given. pydantic-settings' own merging would make `df1` and `DF1` two testers."""

    @classmethod
    def settings_customise_sources(cls, settings_cls: Any, init_settings: Any, *_: Any, **__: Any) -> Any:
        return (init_settings,)


def _variable_form(key: str) -> str:
    return "".join(char if char.isalnum() else "_" for char in key).upper()


def _overlay(stated: dict[str, Any], environment: dict[str, Any]) -> dict[str, Any]:
    merged = dict(stated)
    for key, value in environment.items():
        key = next((own for own in stated if _variable_form(own) == _variable_form(key)), key)
        below = merged.get(key)
        merged[key] = _overlay(below, value) if isinstance(value, dict) and isinstance(below, dict) else value
    return merged


def _explain(details: ErrorDetails, path: Path) -> SiteError:
    keys = [key for key in details["loc"] if isinstance(key, str) and key not in ("[key]", "int", "str")]
    ours = details.get("ctx", {}).get("error")
    if isinstance(ours, GearcertError):
        keys += filter(None, [ours.place])
        cause, remedy = ours.cause, ours.remedy
    elif details["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        accepted = _keys_below(keys[:-1])
        close = difflib.get_close_matches(keys[-1].lower(), accepted, n=1)
        cause = "there is no such setting"
        remedy = f"{f'Did you mean {close[0]}? ' if close else ''}Accepted here: {listed(accepted, 'and')}."
    else:
        cause = f"{details['input']!r:.60} is not accepted"
        is_table = details["type"] in ("model_type", "dataclass_type", "dict_type")
        remedy = (
            f"It should be a table, such as [{'.'.join(keys)}]."
            if is_table
            else f"{details['msg'].replace('Input', 'It', 1)}."
        )
    variable = "GEARCERT_" + "__".join(map(_variable_form, keys))
    return SiteError(cause, remedy, place=variable if variable in os.environ else f"{path}, {'.'.join(keys)}")


def _keys_below(keys: list[str]) -> list[str]:
    section: Any = Settings
    for key in keys:
        section = get_args(section)[1] if get_origin(section) is dict else section.model_fields[key].annotation
    if isinstance(section, type) and issubclass(section, BaseModel):
        return list(section.model_fields)
    return [field.name for field in dataclasses.fields(section)]
