"""Checkpoints, which are signed statements of where the audit chain stood, kept in files outside the database."""

import base64
import json
import os
import ssl
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from gearcert.common.errors import InputError
from gearcert.proof.keys import is_valid_signature, signing_key, site_certificates
from gearcert.site import Site

FOLDER = "checkpoints"
RESTORES = "restores"
_LARGEST_FILE = 2**16


class ChainPosition(BaseModel, frozen=True):
    """The hash that one event had at one time."""

    at: AwareDatetime
    event: int = Field(ge=1, lt=2**63)
    hash: str


class Checkpoint(ChainPosition, frozen=True):
    """A statement of the chain's last event and the last certificate number at one time."""

    format: Literal["gearcert checkpoint 1"] = "gearcert checkpoint 1"
    last_number: str | None = None
    restored_to: int | None = None
    """This is the last event of a backup that was just restored. What earlier checkpoints say beyond it is lost."""
    contradicts: ChainPosition | None = None
    """This is an earlier checkpoint that the chain no longer agreed with."""

    @property
    def marks(self) -> list[ChainPosition]:
        """Return the positions that it vouches for: first its own, then the contradicted one, if any."""
        own = ChainPosition(at=self.at, event=self.event, hash=self.hash)
        return [own, self.contradicts] if self.contradicts else [own]

    @property
    def path(self) -> Path:
        """Return the file's path below a checkpoint folder. The names sort by time."""
        folder = f"{self.at:%Y-%m-%d}" if self.restored_to is None else RESTORES
        return Path(folder, f"{self.at:%Y%m%dT%H%M%S.%f}Z-event-{self.event}.json")

    def excuses(self, mark: ChainPosition) -> bool:
        """Return whether this checkpoint records a restore that explains why the position is gone."""
        return self.restored_to is not None and mark.event > self.restored_to and mark.at < self.at

    def signed(self, site: Site) -> bytes:
        """Return the content of the checkpoint's file, signed with the site's key."""
        key = signing_key(site)
        statement = self.model_dump_json(exclude_none=True)
        signature = base64.b64encode(key.sign_bytes(statement.encode())).decode()
        file = {"statement": statement, "signature": signature, "certificate": key.certificate_pem.decode()}
        return json.dumps(file, indent=1).encode()


class _CheckpointFile(BaseModel):
    statement: str
    signature: str
    certificate: str


class TrustedSigners:
    """A reader of checkpoint files that accepts only those signed with certain certificates."""

    def __init__(self, certificates: Callable[[], Iterable[bytes]]) -> None:
        """Take a function that returns the trusted certificates as PEM.

        It is called again whenever a signer is unknown, since the service may have made its key meanwhile.
        """
        self._certificates = certificates
        self._trusted: set[bytes] = set()

    @classmethod
    def of(cls, site: Site) -> "TrustedSigners":
        """Trust the site's own certificates."""
        return cls(lambda: site_certificates(site))

    def read(self, path: Path) -> Checkpoint:
        """Return the checkpoint in a file. Raise `InputError` if it is damaged, altered or not trusted."""
        with path.open("rb") as opened:
            content = opened.read(_LARGEST_FILE)
        try:
            file = _CheckpointFile.model_validate_json(content)
            checkpoint = Checkpoint.model_validate_json(file.statement)
            signer = _pem_to_der(file.certificate)
            valid = is_valid_signature(
                file.certificate.encode(), file.statement.encode(), base64.b64decode(file.signature)
            )
        except (ValidationError, ValueError):
            raise InputError("is damaged") from None
        if not valid:
            raise InputError("was altered after it was signed")
        if signer not in self._trusted:
            for pem in self._certificates():
                with suppress(ValueError):
                    self._trusted.add(_pem_to_der(pem.decode()))
        if signer not in self._trusted:
            raise InputError("is signed with a key that is not trusted")
        return checkpoint

    def valid(self, paths: Iterable[Path]) -> Iterator[Checkpoint]:
        """Yield the checkpoints in these files, skipping each that is unreadable or proves nothing."""
        for path in paths:
            try:
                yield self.read(path)
            except (InputError, OSError):
                continue

    def restores(self, places: Sequence[Path]) -> list[Checkpoint]:
        """Return the valid checkpoints that restores wrote into these folders."""
        return list(self.valid(path for place in places for path in checkpoint_files(place / RESTORES)))


def _pem_to_der(pem: str) -> bytes:
    return ssl.PEM_cert_to_DER_cert(pem[: pem.find(ssl.PEM_FOOTER) + len(ssl.PEM_FOOTER)].strip())


def copies_folder(site: Site) -> Path | None:
    """Return the folder that the settings name for copies of the checkpoints, if any."""
    copies = site.settings.audit.checkpoint_copies
    return site.home / Path(copies).expanduser() if copies else None


def checkpoint_folders(site: Site) -> list[Path]:
    """Return the site's own checkpoint folder, and its folder of copies if it has one."""
    copies = copies_folder(site)
    return [site.home / FOLDER, copies] if copies else [site.home / FOLDER]


def checkpoint_files(place: Path) -> Iterator[Path]:
    """Yield the checkpoint files below a folder from the newest, listing one day at a time.

    Raise `OSError` for a folder that exists but cannot be listed.
    """
    try:
        with os.scandir(place) as listing:
            entries = sorted(listing, key=lambda entry: entry.name, reverse=True)
    except (FileNotFoundError, NotADirectoryError):
        return
    for entry in entries:
        if entry.name.startswith("."):
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from checkpoint_files(Path(entry.path))
        elif entry.name.endswith(".json") and "-event-" in entry.name and entry.is_file():
            yield Path(entry.path)
