"""The format of a backup, which is a ZIP whose manifest has the hash of every other member."""

import hashlib
import os
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pydantic import AwareDatetime, BaseModel, ValidationError

from gearcert.common.errors import InputError, SiteError
from gearcert.common.text import quoted
from gearcert.site import SETTINGS_FILE
from gearcert.store import schema

FORMAT = 1
MANIFEST = "manifest.json"
DATABASE = "gearcert.db"
FOLDERS = ("keys", "templates", "checkpoints")
NAMED_FILES = "files"
"""This folder holds the files that the settings name by a path."""
PATH_SETTINGS = ("issuer.logo", "signing.pkcs12")

_CHUNK_BYTES = 2**20
_LARGEST_MANIFEST = 2**28
_DAMAGE_REMEDY = "Use another copy, or an earlier backup."


class Member(BaseModel):
    """The size and hash of one file in a backup."""

    size: int
    sha256: str


class _Versions(BaseModel):
    """The part of a manifest that is read first, to tell whether this gearcert can read the rest."""

    format: int
    program_version: str
    database_format: str


class Manifest(_Versions):
    """The description of a backup and of every file in it."""

    made_at: AwareDatetime
    last_event: int
    last_number: str | None
    paths: dict[str, str] = {}
    """This maps each of `PATH_SETTINGS` to the member that holds its file."""
    environment: list[str] = []
    """These are the names of the variables that overruled the settings file. Their values are not kept."""
    members: dict[str, Member] = {}


def add(archive: zipfile.ZipFile, name: str, path: Path) -> Member:
    """Copy a file into the archive under this name, and return its size and hash."""
    with path.open("rb") as file, archive.open(name, "w", force_zip64=True) as member:
        return _copy_and_hash(file, member)


def is_allowed(name: str) -> bool:
    """Return whether a backup may hold a member of this name. No allowed name leads out of the site on any system."""
    parts = name.split("/")
    if any(not part.strip(". ") or re.search(r"[\\:\x00-\x1f]", part) for part in parts):
        return False
    if len(parts) == 1:
        return name in (DATABASE, SETTINGS_FILE)
    return parts[0] in (*FOLDERS, NAMED_FILES)


def unpack(path: Path, folder: Path) -> Manifest:
    """Unpack a backup into an empty folder, check every member, and return the manifest."""
    with _open_archive(path) as archive:
        manifest = _read_manifest(archive)
        needed = sum(member.size for member in manifest.members.values())
        if needed > shutil.disk_usage(folder).free:
            raise SiteError(f"the backup unpacks to {needed // 2**20} MB", "Make room.", place=str(folder.parent))
        for name, stated in manifest.members.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            is_secret = name.startswith("keys/") or name in (SETTINGS_FILE, manifest.paths.get("signing.pkcs12"))
            mode = 0o600 if is_secret else 0o666
            with (
                archive.open(name) as member,
                os.fdopen(os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file,
            ):
                if _copy_and_hash(member, file) != stated:
                    raise _damage_error(f"{quoted(name, 100)} does not have its SHA-256")
                if name != DATABASE and not name.startswith("checkpoints/"):
                    file.flush()
                    os.fsync(file.fileno())
    return manifest


@contextmanager
def _open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a backup, and turn any sign of damage while it is read into an `InputError` that names the file."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError) as error:
        raise _damage_error(str(error) or "it ends early").at(str(path)) from None
    except ValidationError:
        raise _damage_error("its manifest cannot be read").at(str(path)) from None
    except InputError as error:
        raise error.at(str(path)) from None


def _read_manifest(archive: zipfile.ZipFile) -> Manifest:
    """Return the manifest, after checking that it lists exactly the archive's members and that all are allowed."""
    sizes = {info.filename: info.file_size for info in archive.infolist()}
    if sizes.pop(MANIFEST, _LARGEST_MANIFEST) >= _LARGEST_MANIFEST:
        raise _damage_error("it has no manifest")
    if any(
        info.header_offset < 0 or info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        for info in archive.infolist()
    ):
        raise _damage_error("its directory cannot be read")
    text = archive.read(MANIFEST)
    versions = _Versions.model_validate_json(text)
    if versions.format > FORMAT or versions.database_format > schema.HEAD:
        raise InputError(
            f"it was made by a newer gearcert, version {quoted(versions.program_version)}", "Restore it with that one."
        )
    manifest = Manifest.model_validate_json(text)
    for name in [*sizes, *manifest.members]:
        if not is_allowed(name):
            raise InputError(f"{quoted(name, 100)} is not a path within a site", "gearcert did not make this file.")
    if sizes != {name: member.size for name, member in manifest.members.items()} or DATABASE not in sizes:
        raise _damage_error("it does not hold what its manifest lists")
    if not all(key in PATH_SETTINGS and name in sizes for key, name in manifest.paths.items()):
        raise _damage_error("its manifest names a file that it lacks")
    return manifest


def _copy_and_hash(source: IO[bytes], target: IO[bytes]) -> Member:
    sha256 = hashlib.sha256()
    size = 0
    while chunk := source.read(_CHUNK_BYTES):
        sha256.update(chunk)
        size += target.write(chunk)
    return Member(size=size, sha256=sha256.hexdigest())


def _damage_error(why: str) -> InputError:
    return InputError(f"it is damaged, or is not a gearcert backup ({why})", _DAMAGE_REMEDY)
