"""The writing of checkpoints. Each costs a few look-ups, however long the history is."""

from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from sqlalchemy import select

from gearcert.common.errors import SiteError
from gearcert.common.files import write_atomically
from gearcert.quality.audit.checkpoints import (
    FOLDER,
    RESTORES,
    ChainPosition,
    Checkpoint,
    TrustedSigners,
    checkpoint_files,
    copies_folder,
)
from gearcert.site import Site
from gearcert.store import raw_rows
from gearcert.store.database import Database
from gearcert.store.models import Certificate, Event, now

SPARE_FILES = 24
"""A day may have this many files, and one more for each quarter of an hour that has passed."""


@dataclass
class CheckpointResult:
    """The checkpoint that now vouches for the history, and any trouble with its copy."""

    checkpoint: Checkpoint | None = None
    """This is None if the history is empty."""
    is_new: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def contradiction(self) -> str | None:
        """Return a warning if the history contradicts an earlier checkpoint."""
        if self.checkpoint is None or self.checkpoint.contradicts is None:
            return None
        earlier = self.checkpoint.contradicts
        return (
            f"The history contradicts the checkpoint of {earlier.at:%Y-%m-%d %H:%M} UTC at event {earlier.event}: "
            "it was cut off or rewritten. Run `gearcert audit verify`."
        )


def write_checkpoint(site: Site, database: Database, *, restored_to: int | None = None) -> CheckpointResult:
    """Write a checkpoint, unless the last one says the same, and copy it to the folder of copies.

    A restore passes `restored_to`. It leaves the folder of copies alone, since it may be only a trial.
    """
    result = CheckpointResult()
    own_folder = site.home / FOLDER
    copies = copies_folder(site)
    signers = TrustedSigners.of(site)
    try:
        latest = _latest_checkpoint(own_folder, signers)
        restores = signers.restores([own_folder])
        earlier = [latest] if latest else []
        if copies:
            try:
                if latest_copy := _latest_checkpoint(copies, signers):
                    earlier.append(latest_copy)
                restores += signers.restores([copies])
            except OSError as error:
                result.warnings.append(f"{copies} cannot be read ({error.strerror}).")
        checkpoint = _current_checkpoint(database, earlier, restores, restored_to)
        if checkpoint is None:
            return result
        if latest and (latest.hash, latest.contradicts) == (checkpoint.hash, checkpoint.contradicts):
            checkpoint = latest
        else:
            result.is_new = True
            _save_checkpoint(site, own_folder, checkpoint, latest)
    except OSError as error:
        raise SiteError(
            f"no checkpoint can be written ({error.strerror})",
            "Check the free disk space, and that this user may write there.",
            place=str(own_folder),
        ) from None
    result.checkpoint = checkpoint
    if copies and restored_to is None:
        result.warnings += _copy_checkpoint(own_folder, copies, checkpoint)
    return result


def _save_checkpoint(site: Site, folder: Path, checkpoint: Checkpoint, latest: Checkpoint | None) -> None:
    """Sign and write the checkpoint. If today's folder is crowded, it takes the place of today's latest one."""
    is_crowded = _is_crowded(folder, checkpoint)
    write_atomically(folder / checkpoint.path, checkpoint.signed(site))
    # The new one vouches for all that the last one did, or carries its contradiction on.
    if is_crowded and latest and latest.path.parent == checkpoint.path.parent and latest.path != checkpoint.path:
        (folder / latest.path).unlink(missing_ok=True)


def _latest_checkpoint(folder: Path, signers: TrustedSigners) -> Checkpoint | None:
    days = (path for path in checkpoint_files(folder) if path.parent.name != RESTORES)
    newest = [*islice(signers.valid(days), 1), *islice(signers.valid(checkpoint_files(folder / RESTORES)), 1)]
    return max(newest, key=lambda checkpoint: checkpoint.at, default=None)


def _current_checkpoint(
    database: Database, earlier: list[Checkpoint], restores: list[Checkpoint], restored_to: int | None
) -> Checkpoint | None:
    """Return an unsigned checkpoint of the chain as it is now, or None if the history is empty.

    It names the oldest position of the `earlier` checkpoints that the chain contradicts and no restore explains.
    """
    with raw_rows.snapshot(database) as connection:
        head = connection.execute(select(Event.id, Event.hash).order_by(Event.id.desc()).limit(1)).first()
        if head is None or head.id < 1:
            if earlier:
                raise SiteError("the history is empty, but it has checkpoints", "Run `gearcert audit verify`.")
            return None
        number = connection.scalar(select(Certificate.number).order_by(Certificate.id.desc()).limit(1))
        state = Checkpoint(
            at=now(),
            event=head.id,
            hash=_safe_text(head.hash),
            last_number=_safe_text(number) if number else number,
            restored_to=restored_to,
        )
        broken: list[ChainPosition] = [
            mark
            for checkpoint in earlier
            for mark in checkpoint.marks
            if connection.scalar(select(Event.hash).where(Event.id == mark.event)) != mark.hash
            and not any(restore.excuses(mark) for restore in [*restores, state])
        ]
    return state.model_copy(update={"contradicts": min(broken, key=lambda mark: mark.at, default=None)})


def _safe_text(stored: object) -> str:
    """Return a stored value as short, encodable text, since it may have been tampered with."""
    return str(stored)[:100].encode(errors="replace").decode()


def _is_crowded(folder: Path, checkpoint: Checkpoint) -> bool:
    """Return whether the folder already has as many files of the checkpoint's day as `SPARE_FILES` allows."""
    allowed = SPARE_FILES + checkpoint.at.hour * 4 + checkpoint.at.minute // 15
    return checkpoint.restored_to is None and len(list(checkpoint_files(folder / checkpoint.path.parent))) >= allowed


def _copy_checkpoint(own_folder: Path, copies: Path, checkpoint: Checkpoint) -> list[str]:
    """Copy the checkpoint, and those of restores, to the folder of copies, and return any warnings.

    Nothing there is ever changed or deleted. The folder is not created, since it may be a share that is not mounted.
    """
    try:
        if not copies.is_dir():
            return [f"The checkpoint has no copy: {copies} is not there."]
        for name in [
            *(path.relative_to(own_folder) for path in checkpoint_files(own_folder / RESTORES)),
            checkpoint.path,
        ]:
            if (copies / name).exists():
                continue
            if name == checkpoint.path and _is_crowded(copies, checkpoint):
                return [f"The checkpoint has no copy: {copies} has its share of today's files for this quarter hour."]
            write_atomically(copies / name, (own_folder / name).read_bytes())
    except OSError as error:
        return [f"The checkpoint has no copy in {copies} ({error.strerror})."]
    return []
