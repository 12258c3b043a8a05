"""Lists, reads and moves an inbox's files. It follows no symbolic link, and opens nothing but regular files."""

import os
import stat
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

from gearcert.pipeline.intake.settling import FileStamp

PROCESSED = "_processed"
"""Recorded files are moved to this subfolder, if the tester's profile asks for that."""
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
    """Return the stamp of a regular file, or None for anything else."""
    if not stat.S_ISREG(status.st_mode):
        return None
    return FileStamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def printable_path(path: str) -> str:
    """Return a file's path as text that a database accepts, even if its bytes are not UTF-8."""
    return path if path.isascii() else os.fsencode(path).decode("utf-8", "backslashreplace")


def mount_point(path: Path) -> Path:
    """Return the folder on which the path's file system is mounted."""
    path = Path(os.path.realpath(path))
    return next((folder for folder in (path, *path.parents) if os.path.ismount(folder)), Path(path.anchor))


class Folder:
    """An inbox's folder on disk. All paths are relative to its root, with `/` between their parts."""

    def __init__(self, root: Path, ignore: Sequence[str] = (), left_alone: Sequence[Path] = ()) -> None:
        self.root = root
        self._mount: Path | None = None
        self._ignore = [pattern.lower() for pattern in ignore]
        self._left_alone = {each.relative_to(root).as_posix() for each in left_alone if each.is_relative_to(root)}

    def _is_ignored(self, path: str, name: str) -> bool:
        name = name.lower()
        return (
            name.startswith((".", "~$"))
            or name.endswith(_TEMPORARY_SUFFIXES)
            or name in _IGNORED_NAMES
            or path in self._left_alone
            or any(fnmatch(name, pattern) or fnmatch(path.lower(), pattern) for pattern in self._ignore)
        )

    def lost_mount(self) -> Path | None:
        """Return the mount point from which the inbox's share has vanished since an earlier call, if any.

        An unmounted share leaves a folder behind that looks like an empty inbox.
        """
        mount = mount_point(self.root)
        if self._mount and mount in self._mount.parents:
            return self._mount
        self._mount = mount
        return None

    def files(self, on_error: Callable[[str, OSError], None]) -> Iterator[tuple[str, FileStamp]]:
        """Yield the path and stamp of every file that is not ignored, without opening any.

        Raises `OSError` if the root itself cannot be listed. Errors below the root are passed to `on_error`.
        """
        folders = [""]
        while folders:
            prefix = folders.pop()
            try:
                with os.scandir(self.root / prefix) as entries:
                    for entry in entries:
                        path = prefix + entry.name
                        try:
                            if self._is_ignored(path, entry.name):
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
        """Return the file's stamp, or None if a scan would not list the file."""
        parts = path.split("/")
        if any(self._is_ignored("/".join(parts[: depth + 1]), name) for depth, name in enumerate(parts)):
            return None
        try:
            return None if self._is_behind_symlink(path) else _stamp_of((self.root / path).lstat())
        except OSError:
            return None

    def _is_behind_symlink(self, path: str) -> bool:
        return "/" in path and any((self.root / parent).is_symlink() for parent in Path(path).parents[:-1])

    def read(self, path: str, expected: FileStamp) -> bytes | None:
        """Return the file's bytes, or None unless it has the expected stamp both before and after the reading."""
        with os.fdopen(os.open(self.root / path, _OPEN_FLAGS), "rb", buffering=0) as file:
            if _stamp_of(os.fstat(file.fileno())) != expected or self._is_behind_symlink(path):
                return None
            content = bytearray()
            while len(content) <= expected.size:  # asking for one byte more reveals a file that has grown
                chunk = file.read(expected.size + 1 - len(content))
                if not chunk:
                    break
                content += chunk
            if len(content) != expected.size or _stamp_of(os.fstat(file.fileno())) != expected:
                return None
            return bytes(content)

    def move_away(self, path: str, recorded: FileStamp) -> None:
        """Move a recorded file into `_processed/` without overwriting anything there.

        A file that was rewritten at the last moment is put back, so that it is read again.
        """
        if self.stamp(path) != recorded:
            return
        source = self.root / path
        target = self.root / PROCESSED / path
        if self._is_behind_symlink(f"{PROCESSED}/{path}"):
            raise PermissionError(0, f"{PROCESSED} holds a symbolic link")
        target.parent.mkdir(parents=True, exist_ok=True)
        target = source.rename(_free_name(target, recorded))
        moved = target.lstat()
        if (moved.st_size, moved.st_mtime_ns) != (recorded.size, recorded.modified_ns):
            target.rename(_free_name(source, recorded))


def _free_name(path: Path, stamp: FileStamp) -> Path:
    """Return the path if nothing has that name yet, and else the path with the change time added to its name."""
    if not os.path.lexists(path):
        return path
    return path.with_name(f"{path.stem[:150]}.{stamp.changed_ns}{path.suffix}")
