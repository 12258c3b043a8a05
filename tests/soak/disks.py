"""Disks that can be made full without filling the machine's."""

import ctypes
import errno
import os
import resource
import shutil
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

_NEW_MOUNTS, _NEW_USERS = 0x20000, 0x10000000
_REMOUNT, _RECURSIVE, _PRIVATE, _DETACH = 32, 1 << 14, 1 << 18, 2
_ROOM = 2**31
"""A tmpfs takes only as much memory as its files need."""
_libc = ctypes.CDLL(None, use_errno=True)


def _call(function, *arguments):
    if function(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _mount(folder, size, flags=0):
    _call(_libc.mount, b"soak", bytes(folder), b"tmpfs", ctypes.c_ulong(flags), f"size={size},mode=755".encode())


def enter_own_mounts():
    """Whether this process may now mount. Only it and its children see those mounts, which end with them."""
    user, group = os.geteuid(), os.getegid()
    try:
        _call(_libc.unshare, _NEW_MOUNTS | (_NEW_USERS if user else 0))
        if user:
            Path("/proc/self/setgroups").write_text("deny")
            Path("/proc/self/uid_map").write_text(f"{user} {user} 1")
            Path("/proc/self/gid_map").write_text(f"{group} {group} 1")
        _call(_libc.mount, None, b"/", None, ctypes.c_ulong(_RECURSIVE | _PRIVATE), None)
        with Tmpfs():
            return True
    except OSError:
        return False


class _Disk:
    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="gearcert-disk-"))
        self.folder.chmod(0o755)
        return self

    def __exit__(self, *_):
        shutil.rmtree(self.folder)


class Tmpfs(_Disk):
    """A file system that truly runs out of blocks."""

    name = "tmpfs"
    complaint = "No space left on device|disk is full"

    def __enter__(self):
        super().__enter__()
        try:
            _mount(self.folder, _ROOM)
        except OSError:
            super().__exit__()
            raise
        return self

    def __exit__(self, *_):
        _call(_libc.umount2, bytes(self.folder), _DETACH)
        super().__exit__()

    @contextmanager
    def full(self, _pids):
        """Yields what takes up any room that has come free since."""
        _mount(self.folder, shutil.disk_usage(self.folder).used + 2**25, _REMOUNT)
        ballast = self.folder / "ballast"

        def fill():
            try:
                with ballast.open("ab", buffering=0) as file:
                    while True:
                        file.write(bytes(2**20))
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise

        try:
            yield fill
        finally:
            ballast.unlink(missing_ok=True)
            _mount(self.folder, _ROOM, _REMOUNT)


class SizeLimit(_Disk):
    """Where nothing may be mounted: the processes can write no file past its first block."""

    name = "RLIMIT_FSIZE"
    complaint = "File too large|disk I/O error"

    @contextmanager
    def full(self, pids):
        def limit(size):
            for pid in pids():
                with suppress(ProcessLookupError):
                    resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

        try:
            yield lambda: limit(4096)
        finally:
            limit(resource.RLIM_INFINITY)
