"""SIGKILL at random moments, and at the three where it is most likely to do harm."""

import random
import signal
import time

from soak.processes import lives
from soak.tester import BY_FOLDER, BY_MAIL

ALONE, GROUP, CHILD = "alone", "with its process group", "one of its children"


def plan(rng, count, *, with_workers):
    """Whom to kill and how, each in turn, so that a short run has every kind."""
    kinds = [("service", ALONE), ("service", GROUP), ("service", CHILD)]
    if with_workers:
        kinds += [("worker", ALONE), ("worker", GROUP), ("worker", CHILD), ("worker", GROUP), ("worker", CHILD)]
    else:
        kinds += [("service", CHILD), ("service", CHILD)]
    return [(*kinds[index % len(kinds)], rng.random()) for index in range(count)]


def at_random(rig, whom, how, seed):
    """Returns what was killed, and whether that cut a step short."""
    rng = random.Random(seed)
    steps = {"read"} if rng.random() < 0.25 else {"read", "certify", "report"}  # a read is too short to hit by chance
    anytime = rng.random() < 0.15  # such as while it starts
    takes_steps = whom == "worker" or not rig.workers

    def aim():
        if anytime and not rig.ask("SELECT id FROM jobs LIMIT 1"):
            rig.tester.hurry()
            return None
        busy = [pid for pid, step in rig.steps_under_way() if step in steps and lives(pid)]
        for process in rng.sample(rig.workers, len(rig.workers)) if whom == "worker" else [rig.service]:
            if anytime or (not takes_steps and busy and process.has_said("Watching")):
                victims = process.family()
            else:
                victims = [pid for pid in busy if process.owns(pid)]
            victims = [pid for pid in victims if how != CHILD or pid != process.pid]
            if victims and process.code is None:
                return process, rng.choice(victims)
        return None

    def kill():
        if not (target := aim()):
            return None
        process, victim = target
        if how == CHILD:
            return (process, [victim]) if process.signal(victim) else None
        rig.doomed.add(process.pid)
        busy = [pid for pid, _ in rig.steps_under_way() if process.owns(pid)]
        if how == GROUP:
            process.kill_group()
            return process, [process.pid, *busy]
        return (process, [process.pid]) if process.signal(process.pid) else None

    rig.tester.hurry()
    if not anytime:
        rig.until("work to be in flight", aim, pause=0.002)
        rig.tester.hurry()
    time.sleep(rng.uniform(0, 1.5 if anytime else 0.3))
    process, killed = rig.until("work to be in flight", kill, pause=0.002)
    rig.log.add("soak", f"killed {killed} of {process.name} {process.pid}")
    rig.until("the killed to end", lambda: not any(map(lives, killed)) and (how == CHILD or process.code is not None))
    if how != CHILD and process.code != -signal.SIGKILL:
        rig.complain(f"the {process.name} ended with code {process.code}, and not of the SIGKILL")
    cut_short = any(pid in killed for pid, _ in rig.steps_under_way())
    for pid in killed:
        for sign in (rig.notes / "steps").glob(f"{pid}.*"):
            sign.unlink()
    rig.revive()
    return f"SIGKILL of {'a worker' if whom == 'worker' else 'the service'}, {how}", cut_short


def spring(rig, trap):
    """Set a trap of soak_hooks, and wait until a process has died in it."""
    before = set(rig.struck(trap))
    (rig.notes / "traps" / trap).touch()
    rig.tester.write("conforming", BY_FOLDER)
    (pid,) = rig.until(f"a process to meet the trap '{trap}'", lambda: set(rig.struck(trap)) - before)
    rig.until(f"process {pid} to die in the trap '{trap}'", lambda: not lives(pid))
    for process in [process for process in rig.running.values() if process.pid == pid]:
        rig.until("its threads to end", lambda process=process: process.code is not None)


def before_a_copy_is_named(rig):
    """SIGKILL between writing a certificate's copy and naming it"""
    spring(rig, "certificates")


def before_a_dropped_pdf_is_named(rig):
    """SIGKILL between writing a PDF to the drop folder and naming it"""
    spring(rig, rig.remains.drop.name)


def between_sending_and_recording(rig):
    """SIGKILL between sending a mail and recording it"""
    service, unanswered = rig.service, []

    def kill(_server):
        service.kill_group()
        unanswered.append(rig.postbox.mails[-1]["Message-ID"])

    def came_again():
        return sum(mail["Message-ID"] == unanswered[0] for mail in rig.postbox.mails) > 1

    rig.doomed.add(service.pid)
    rig.postbox.meanwhile = kill
    rig.tester.write("conforming", BY_MAIL)
    rig.until("a mail to come in", lambda: unanswered)
    rig.until("that mail to come again with its Message-ID", came_again)
