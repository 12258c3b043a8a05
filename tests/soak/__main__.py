"""Runs gearcert under faults, and checks that nothing was lost. Exits with 1 if anything is wrong."""

import argparse
import resource
import signal
import sys
import tempfile
from pathlib import Path

from soak import disks


def main():
    parser = argparse.ArgumentParser(prog="python -m soak", description=__doc__)
    parser.add_argument("--database", choices=["sqlite", "postgresql"], default="sqlite")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kills", type=int, default=200, help="how many SIGKILLs at random moments")
    parser.add_argument("--folder", type=Path, help="a new folder for the log and, after a failure, the site")
    parser.add_argument("--no-mounts", action="store_true", help="limit the size of files, and mount no tmpfs")
    options = parser.parse_args()

    mounts = not options.no_mounts and disks.enter_own_mounts()  # first: an import below may start a thread
    from soak.run import soak

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the processes are ended too
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if options.folder:
        options.folder.mkdir(parents=True)
    folder = (options.folder or Path(tempfile.mkdtemp(prefix="gearcert-soak-"))).absolute()
    return 0 if soak(folder, options.database, options.seed, options.kills, mounts=mounts) else 1


sys.exit(main())
