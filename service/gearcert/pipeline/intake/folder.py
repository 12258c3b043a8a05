"""An inbox on disk. It follows no symbolic link, and opens nothing but regular files."""

import os
import stat
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

from gearcert.pipeline.intake.settling import FileStamp

PROCESSED = "_processed"
_TEMPORARY_SUFFIXES = (
    ".tmp",
    ".temp",
    ".part",
    ".partial",
    ".filepart",
    ".crdownload",
    ".swp",
    ".lock",
    "~",
    ".tdms_index",
)
_IGNORED_NAMES = frozenset(
    (
        "thumbs.db",
        "desktop.ini",
        "$recycle.bin",
        "system volume information",
        "@eadir",
        "#recycle",
        "lost+found",
        PROCESSED,
    )
)
_OPEN_FLAGS = os.O_RDONLY | sum(getattr(os, flag, 0) for flag in ("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY"))


def _stamp_of(status: os.stat_result) -> FileStamp | None:
    return FileStamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns) if stat.S_ISREG(status.st_mode) else None


def printable(path: str) -> str:
    """A file's name as text that a database takes, even if its bytes are not UTF-8."""
    return path if path.isascii() else os.fsencode(path).decode("utf-8", "backslashreplace")


def mount_point(path: Path) -> Path:
    path = Path(os.path.realpath(path))
    return next((folder for folder in (path, *path.parents) if os.path.ismount(folder)), Path(path.anchor))


class Folder:
    """Paths are relative to the root, with `/` between their parts."""

    def __init__(self, root: Path, ignore: Sequence[str] = (), other_inboxes: Sequence[Path] = ()) -> None:
        self.root = root
        self._mount: Path | None = None
        self._ignore = [pattern.lower() for pattern in ignore]
        self._others = {inbox.relative_to(root).as_posix() for inbox in other_inboxes if inbox.is_relative_to(root)}

    def _skips(self, path: str, name: str) -> bool:
        name = name.lower()
        return (
            name.startswith((".", "~$"))
            or name.endswith(_TEMPORARY_SUFFIXES)
            or name in _IGNORED_NAMES
            or path in self._others
            or any(fnmatch(name, pattern) or fnmatch(path.lower(), pattern) for pattern in self._ignore)
        )

    def lost_mount(self) -> Path | None:
        """Where a share was mounted and no longer is. It leaves a folder behind that looks like an empty inbox."""
        mount = mount_point(self.root)
        if self._mount and mount in self._mount.parents:
            return self._mount
        self._mount = mount
        return None

    def files(self, on_error: Callable[[str, OSError], None]) -> Iterator[tuple[str, FileStamp]]:
        """Every file, without opening one. Raises `OSError` if the root itself cannot be listed."""
        folders = [""]
        while folders:
            prefix = folders.pop()
            try:
                with os.scandir(self.root / prefix) as entries:
                    for entry in entries:
                        path = prefix + entry.name
                        try:
                            if self._skips(path, entry.name):
                                continue
                            if entry.is_dir(follow_symlinks=False):
                                folders.append(path + "/")
                            elif stamp := _stamp_of(entry.stat(follow_symlinks=False)):
                                yield path, stamp
                        except FileNotFoundError:
                            pass
                        except OSError as error:
                            on_error(path, error)
            except OSError as error:
                if not prefix:
                    raise
                if not isinstance(error, FileNotFoundError):
                    on_error(prefix, error)

    def stamp(self, path: str) -> FileStamp | None:
        """None for what a scan would not list."""
        parts = path.split("/")
        if any(self._skips("/".join(parts[: depth + 1]), name) for depth, name in enumerate(parts)):
            return None
        try:
            return None if self._behind_a_link(path) else _stamp_of((self.root / path).lstat())
        except OSError:
            return None

    def _behind_a_link(self, path: str) -> bool:
        return "/" in path and any((self.root / parent).is_symlink() for parent in Path(path).parents[:-1])

    def read(self, path: str, expected: FileStamp) -> bytes | None:
        """The file's bytes, or None if it did not look as expected before and after the reading."""
        with os.fdopen(os.open(self.root / path, _OPEN_FLAGS), "rb", buffering=0) as file:
            if _stamp_of(os.fstat(file.fileno())) != expected or self._behind_a_link(path):
                return None
            content = bytearray()
            while len(content) <= expected.size and (chunk := file.read(expected.size + 1 - len(content))):
                content += chunk
            whole = len(content) == expected.size and _stamp_of(os.fstat(file.fileno())) == expected
            return bytes(content) if whole else None

    def move_away(self, path: str, recorded: FileStamp) -> None:
        """Into `_processed/`, overwriting nothing. A file rewritten in the last moment is put back to be read."""
        if self.stamp(path) != recorded:
            return
        source, target = self.root / path, self.root / PROCESSED / path
        if self._behind_a_link(f"{PROCESSED}/{path}"):
            raise PermissionError(0, f"{PROCESSED} holds a symbolic link")
        target.parent.mkdir(parents=True, exist_ok=True)
        target = source.rename(_free_name(target, recorded))
        moved = target.lstat()
        if (moved.st_size, moved.st_mtime_ns) != recorded[:2]:
            target.rename(_free_name(source, recorded))


def _free_name(path: Path, stamp: FileStamp) -> Path:
    return path.with_name(f"{path.stem[:150]}.{stamp.changed_ns}{path.suffix}") if os.path.lexists(path) else path
