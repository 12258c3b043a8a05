"""One soak: deal the faults in a seeded order, check what remains, and print both."""

import random
import sys
import time
from collections import Counter

from soak import faults, kills
from soak.checks import CHECKS
from soak.rig import Rig, StuckError

KILLS_TO_A_ROUND = 100
"""Each other fault is dealt once for so many kills, or part of them."""
SHOWN = 8


def soak(folder, database, seed, kill_count, *, mounts):
    """Whether all is well."""
    began, dealt, cut_short = time.monotonic(), Counter(), Counter()
    with Rig(folder, database, seed, mounts=mounts) as rig:
        print(f"Soak on {database} with seed {seed}. The log is {rig.log.path}", flush=True)
        rig.start()
        try:
            _deal(rig, random.Random(seed), kill_count, dealt, cut_short)
            rig.finish()
        except StuckError as error:
            rig.complain(str(error))
            rig.halt()
        results = {"Each fault strikes, the site recovers, and no process ends unasked or stays behind": rig.problems}
        results |= {check.__doc__: list(check(rig.remains, rig.tester.gears)) for check in CHECKS}
        passed = not any(results.values())
        if not passed:
            rig.keep_site()
        _print_summary(rig, dealt, cut_short, results)
    print(f"\n{'Passed' if passed else 'FAILED'} in {time.monotonic() - began:.0f} s.")
    return passed


def _deal(rig, rng, kill_count, dealt, cut_short):
    schedule = kills.plan(rng, kill_count, with_workers=bool(rig.workers))
    schedule += faults.all_for(rig) * max(1, -(-kill_count // KILLS_TO_A_ROUND))
    rng.shuffle(schedule)
    rig.await_recovery()
    for index, fault in enumerate(schedule, 1):
        if sys.stderr.isatty():
            print(f"Fault {index} of {len(schedule)}", end="\r", file=sys.stderr)
        if callable(fault):
            rig.await_service()
            rig.log.add("soak", fault.__doc__)
            fault(rig)
            name = fault.__doc__
        else:
            name, in_a_step = kills.at_random(rig, *fault)
            cut_short[name] += in_a_step
        dealt[name] += 1


def _print_summary(rig, dealt, cut_short, results):
    print(f"\nFaults that struck (full disk by {rig.disk.name})")
    for name, count in sorted(dealt.items()):
        print(f"{count:6}  {name}{f' ({cut_short[name]} in mid-step)' if cut_short[name] else ''}")
    verdicts = Counter(gear.verdict or "deadly" for gear in rig.tester.gears)
    mails = [str(mail["Message-ID"]) for mail in rig.postbox.mails]
    print(f"\nSimulated exports: {', '.join(f'{count} {verdict}' for verdict, count in verdicts.most_common())}")
    print(f"Mails: {len(mails)}, of which repeats: {len(mails) - len(set(mails))}")
    print(f"PDFs in the drop folder: {len(list(rig.remains.drop.glob('*.pdf')))}")
    print(f"Tracebacks in the log: {sum('Traceback' in line for line in rig.log.lines)}\n")
    for name, problems in results.items():
        print(f"{'FAILED' if problems else 'ok':>6}  {name}")
        for problem in problems[:SHOWN]:
            print(f"          {problem}")
        if len(problems) > SHOWN:
            print(f"          and {len(problems) - SHOWN} more")
