"""Checks of the inboxes and of the folder for the PDFs' copies. Any of them may be a share that never answers."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from itertools import islice

from gearcert.admin.health.disks import check_free_space, network_file_system
from gearcert.admin.health.findings import HealthFinding, Level
from gearcert.pipeline.intake.folder import Folder, printable_path
from gearcert.site import SETTINGS_FILE, Site

ANSWER_SECONDS = 10.0
_SAMPLE_FILES = 200


def check_folders(site: Site) -> list[HealthFinding]:
    """Check all the folders at once, and fail each that does not answer within `ANSWER_SECONDS`."""
    probes = {f"inbox {name}": (site.inbox(name), partial(_check_inbox, site, name)) for name in site.watched_testers}
    probes["certificates"] = site.certificates, partial(check_free_space, "certificates", site.certificates)
    answers = {check: _run_in_background(probe) for check, (_, probe) in probes.items()}
    deadline = time.monotonic() + ANSWER_SECONDS
    findings = []
    for check, answer in answers.items():
        try:
            findings.append(answer.result(max(0, deadline - time.monotonic())))
        except TimeoutError:
            cause = f"{probes[check][0]} gave no answer in {ANSWER_SECONDS:g} seconds."
            findings.append(HealthFinding(check, Level.FAILED, cause, "Check the share's server, or mount it again."))
    return findings


def _run_in_background(probe: Callable[[], HealthFinding]) -> Future[HealthFinding]:
    """Run a probe in a daemon thread. An executor would not do, since its threads are waited for at exit."""
    answer: Future[HealthFinding] = Future()

    def run() -> None:
        try:
            answer.set_result(probe())
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return answer


def _check_inbox(site: Site, name: str) -> HealthFinding:
    finding = partial(HealthFinding, f"inbox {name}")
    root, tester = site.inbox(name), site.tester(name)
    folder = Folder(root, tester.ignore, [site.inbox(other) for other in site.testers if other != name])
    unreadable: list[str] = []
    try:
        files = [path for path, _ in islice(folder.files(lambda path, _: unreadable.append(path)), _SAMPLE_FILES)]
    except OSError as error:
        if isinstance(error, FileNotFoundError) and root.is_relative_to(site.home) and not root.is_symlink():
            return finding(Level.WARNING, f"{root} does not exist yet.", "The service makes it when it starts.")
        remedy = f"Mount the share, let this user read it, or correct testers.{name}.inbox in {SETTINGS_FILE}."
        return finding(Level.FAILED, f"{root} cannot be reached ({error.strerror}).", remedy)
    unreadable += [path for path in files if not os.access(root / path, os.R_OK) and folder.stamp(path)]
    if unreadable:
        remedy = "Let the service's user read it, or add it to the tester's `ignore`."
        return finding(Level.FAILED, f"{printable_path(unreadable[0])} in {root} cannot be read.", remedy)
    if tester.move_after_seconds is not None and not os.access(root, os.W_OK):
        remedy = "Let the service's user write there, or remove move_after_seconds."
        return finding(Level.FAILED, f"{root} is read-only, so no file can be moved away.", remedy)
    message = f"{root} can be read{'' if files else ', and holds no file'}."
    if kind := network_file_system(root):
        message += f" It is a share ({kind}): new files are found every {site.settings.intake.scan_seconds:g} seconds."
    return finding(Level.OK, message)
