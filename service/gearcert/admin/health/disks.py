"""Checks of the file system that a folder is on."""

import os
import re
import shutil
from pathlib import Path

from gearcert.admin.health.findings import HealthFinding, Level

MOUNTS = Path("/proc/self/mounts")
MIN_FREE_BYTES = 200 * 2**20
"""This leaves room for the largest file and its traces, in the database and its journal."""
AMPLE_FREE_BYTES = 2**30
_NETWORK = re.compile(r"nfs4?|cifs|smb3|smbfs|9p|afs|ceph|lustre|davfs|fuse\.(sshfs|glusterfs|rclone|s3fs)")


def network_file_system(path: Path) -> str | None:
    """Return the type of the network file system that a path is on, such as `cifs`.

    Return None for a local disk, and on systems that do not list their mounts as Linux does.
    """
    try:
        lines = os.fsdecode(MOUNTS.read_bytes()).splitlines()
    except OSError:
        return None
    kinds = {
        Path(re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), folder)): kind
        for _, folder, kind, *_ in (line.split(" ") for line in lines)
    }
    path = Path(os.path.realpath(path))
    kind = next((kinds[folder] for folder in (path, *path.parents) if folder in kinds), "")
    return kind if _NETWORK.fullmatch(kind) else None


def check_free_space(check: str, folder: Path) -> HealthFinding:
    """Check that this user may write to the folder, and that it has enough free space."""
    try:
        free = shutil.disk_usage(folder).free
    except OSError as error:
        return HealthFinding(
            check, Level.FAILED, f"{folder} cannot be reached ({error.strerror}).", "Make or mount it."
        )
    if not os.access(folder, os.W_OK | os.X_OK):
        return HealthFinding(
            check, Level.FAILED, f"{folder} cannot be written to.", "Let the service's user write there."
        )
    message = f"{folder} has {free / 2**20:,.0f} MB free."
    if free >= AMPLE_FREE_BYTES:
        return HealthFinding(check, Level.OK, message)
    level = Level.FAILED if free < MIN_FREE_BYTES else Level.WARNING
    return HealthFinding(check, level, message, "Free some space. On a full disk, work waits.")
