"""Each fault lasts until it is seen to have struck, and ends when the site is seen to work again.

A docstring is the fault's line in the summary.
"""

import re
import shutil
import socket
from contextlib import suppress
from subprocess import CalledProcessError

from soak import kills
from soak.tester import BY_FOLDER, BY_MAIL


def crashed_renderer(rig):
    """Segmentation fault in the renderer"""
    kills.spring(rig, "renderer")
    rig.await_recovery()


def deadly_file(rig):
    """File that kills its worker every time"""
    gear = rig.tester.write(None)
    held = f"SELECT 1 FROM holds JOIN arrivals ON arrivals.id = arrival_id WHERE path = '{gear.file_name}'"
    rig.until(f"{gear.file_name} to be held", lambda: rig.ask(held))
    if len(rig.struck(gear.serial)) < 2:
        rig.complain(f"{gear.file_name} was held before it had killed two workers")


def full_disk(rig):
    """Full disk under the site and the drop folder"""
    complaints = [rig.log.from_now(rig.disk.complaint)]
    if not rig.postgres:
        complaints.append(rig.log.from_now("disk is full|disk I/O error"))
    with rig.tester.heedless(), rig.disk.full(rig.pids) as fill:
        rig.until("a write to fail", lambda: fill() or rig.tester.hurry() or all(said() for said in complaints), 0.25)
    rig.await_recovery(BY_MAIL, BY_FOLDER)


def full_database_disk(rig):
    """Full disk under PostgreSQL"""
    start = len(rig.postgres.log.read_text())

    def refused():
        return re.search(rig.database_disk.complaint, rig.postgres.log.read_text()[start:])

    def answers():
        """With no room for its write-ahead log the server ends, and its operator starts it again."""
        if not rig.postgres.is_running():
            with suppress(CalledProcessError):
                rig.postgres.start()
        return rig.ask("SELECT 1")

    with rig.tester.heedless(), rig.database_disk.full(rig.pids) as fill:
        rig.until("a write of PostgreSQL's to fail", lambda: fill() or refused(), 0.25)
    rig.until("PostgreSQL to answer", answers)
    rig.await_recovery(BY_MAIL, BY_FOLDER)


def vanished_inbox(rig):
    """Inbox that vanishes and returns"""
    missed = rig.log.from_now("cannot be reached")
    away = rig.inbox.parent.rename(rig.folder / "away")
    rig.tester.write("conforming")
    rig.until("the inbox to be missed", missed)
    away.rename(rig.inbox.parent)
    rig.await_recovery()


def _restart_postgres(rig, mode):
    rig.tester.hurry()
    rig.until("work to be in flight", lambda: any(kills.lives(pid) for pid, _ in rig.steps_under_way()), 0.002)
    missed = rig.log.from_now("connection")
    rig.postgres.stop(mode)
    rig.tester.write("conforming")
    rig.until("the database to be missed", missed)
    rig.postgres.start()
    rig.await_recovery(BY_MAIL, BY_FOLDER)


def postgres_restarted(rig):
    """PostgreSQL restarted (fast)"""
    _restart_postgres(rig, "fast")


def postgres_crashed(rig):
    """PostgreSQL restarted (immediate)"""
    _restart_postgres(rig, "immediate")
    _refuse_another_machine(rig)  # the server has forgotten its locks


def mail_server_down(rig):
    """Mail server down"""
    deferred = (
        "SELECT count(*) FROM delivery_attempts JOIN deliveries ON deliveries.id = delivery_id"
        " WHERE outcome = 'deferred' AND channel = 'email'"
    )
    before = rig.remains.sql(deferred)
    rig.postbox.stop()
    with socket.socket() as keeper:  # no other program gets the port, and with it our mail
        keeper.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        keeper.bind(("127.0.0.1", rig.postbox.port))
        rig.tester.write("conforming", BY_MAIL)
        rig.until("a mail to be deferred", lambda: (rig.ask(deferred) or before) > before)
    rig.postbox.start()
    rig.await_recovery(BY_MAIL)


def _refuse(rig, where, **environment):
    second = rig.launch("second service", rig.service.arguments, **environment)
    rig.until("the second service to end", lambda: second.has_said("Watching") or (second.silent and second.code))
    if second.code != 3 or not second.has_said("already running"):
        rig.complain(f"a second service {where} was not refused: {''.join(second.said[-1:]).strip()}")
        second.kill_group()


def _refuse_another_machine(rig):
    home = rig.other_machine("second service")
    shutil.copy(rig.home / "gearcert.toml", home)
    _refuse(rig, "with a folder of its own", GEARCERT_HOME=str(home))


def second_service(rig):
    """Second service on the site"""
    _refuse(rig, "in the same folder")


def all_for(rig):
    return [
        crashed_renderer,
        deadly_file,
        full_disk,
        vanished_inbox,
        mail_server_down,
        second_service,
        kills.before_a_copy_is_named,
        kills.before_a_dropped_pdf_is_named,
        kills.between_sending_and_recording,
        *([postgres_restarted, postgres_crashed] if rig.postgres else []),
        *([full_database_disk] if rig.database_disk else []),
    ]
