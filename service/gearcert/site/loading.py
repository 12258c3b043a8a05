"""Loading the settings from gearcert.toml and the environment, and reporting each mistake with its key."""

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


def read_settings_file(path: Path) -> dict[str, Any]:
    """Return what the settings file states, which is nothing if it is missing. Raise `SiteError` if it is not TOML."""
    try:
        return tomllib.loads(decode(path.read_bytes())[0])
    except (FileNotFoundError, NotADirectoryError):
        return {}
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


def settings_from(from_file: dict[str, Any], path: Path, *, environment: bool) -> Settings:
    """Build the settings from what the file at `path` states, with the environment's over them."""
    try:
        return _GivenSettings(**_overlay(from_file, EnvSettingsSource(Settings)() if environment else {}))
    except SettingsError as error:
        raise SiteError(str(error), "Give a table or a list as JSON.", place="the environment") from None
    except ValidationError as error:
        mistakes = [_explain(details, path) for details in error.errors()]
        one_per_place = {mistake.place: mistake for mistake in mistakes}
        first, *others = one_per_place.values()
        raise SiteError(first.cause, "\n".join([first.remedy, *map(str, others)]), place=first.place) from None


def release_keys_in_environment() -> list[str]:
    """Return the keys of `[release]` that environment variables set."""
    return [key.lower() for key in EnvSettingsSource(Settings)().get("release", {})]


def settings_of(values: dict[str, Any]) -> Settings:
    """Build settings from values that were checked before, such as another machine's."""
    return _GivenSettings(**values)


class _GivenSettings(Settings):
    """Settings that take only the values given. pydantic-settings' merging would make `df1` and `DF1` two testers."""

    @classmethod
    def settings_customise_sources(cls, settings_cls: Any, init_settings: Any, *_: Any, **__: Any) -> Any:
        return (init_settings,)


def _variable_form(key: str) -> str:
    """Return a key as it is spelled in the name of an environment variable."""
    return "".join(char if char.isalnum() else "_" for char in key).upper()


def _overlay(from_file: dict[str, Any], environment: dict[str, Any]) -> dict[str, Any]:
    """Merge the environment's values over the file's, keeping the file's spelling of each key."""
    merged = dict(from_file)
    for key, value in environment.items():
        key = next((file_key for file_key in from_file if _variable_form(file_key) == _variable_form(key)), key)
        file_value = merged.get(key)
        if isinstance(value, dict) and isinstance(file_value, dict):
            merged[key] = _overlay(file_value, value)
        else:
            merged[key] = value
    return merged


def _explain(details: ErrorDetails, path: Path) -> SiteError:
    """Turn one of Pydantic's errors into a message that names the key or the variable at fault."""
    keys = [key for key in details["loc"] if isinstance(key, str) and key not in ("[key]", "int", "str")]
    own_error = details.get("ctx", {}).get("error")
    if isinstance(own_error, GearcertError):
        if own_error.place:
            keys.append(own_error.place)
        cause = own_error.cause
        remedy = own_error.remedy
    elif details["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        accepted = _accepted_keys(keys[:-1])
        close = difflib.get_close_matches(keys[-1].lower(), accepted, n=1)
        cause = "there is no such setting"
        suggestion = f"Did you mean {close[0]}? " if close else ""
        remedy = f"{suggestion}Accepted here: {listed(accepted, 'and')}."
    else:
        cause = f"{details['input']!r:.60} is not accepted"
        if details["type"] in ("model_type", "dataclass_type", "dict_type"):
            remedy = f"It should be a table, such as [{'.'.join(keys)}]."
        else:
            remedy = f"{details['msg'].replace('Input', 'It', 1)}."
    variable = "GEARCERT_" + "__".join(map(_variable_form, keys))
    return SiteError(cause, remedy, place=variable if variable in os.environ else f"{path}, {'.'.join(keys)}")


def _accepted_keys(keys: list[str]) -> list[str]:
    """Return the keys that are accepted in the table to which `keys` lead."""
    section: Any = Settings
    for key in keys:
        section = get_args(section)[1] if get_origin(section) is dict else section.model_fields[key].annotation
    if isinstance(section, type) and issubclass(section, BaseModel):
        return list(section.model_fields)
    return [field.name for field in dataclasses.fields(section)]
