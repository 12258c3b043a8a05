"""Nothing that is asked all day may cost more as the history grows. The cost is counted in SQLite's own steps."""

import os
import random
import re
from datetime import timedelta

import pytest
from sqlalchemy import Engine, event

from gearcert.pipeline.delivery import overview
from gearcert.store import history
from gearcert.store.job_queue import Step
from gearcert.store.models import Inspection, Replacement, Unsent, Waiting
from gearcert.store.search import Search
from gearcert.web.pages import search
from support import long_history
from support.lookups import GROWING, lookups
from support.plant import Plant
from support.web import Web

SHORT, LONG = 8_000, 32_000  # both hold the week in which the board looks for drift
HOURS = (-20, 1), (-1, 20)


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch, Plant(tmp_path_factory.mktemp("seed")) as seed:
        for name in [name for name in os.environ if name.startswith("GEARCERT_")]:
            patch.delenv(name)
        return long_history.real_rows(seed, lambda: seed.work((Step.READ,)))


def steps_of(call):
    """Of its second run, in tens."""
    steps = []

    def count(connection, *_):
        connection.connection.driver_connection.set_progress_handler(lambda: steps.append(1), 10)

    call()
    event.listen(Engine, "before_cursor_execute", count)
    try:
        call()
    finally:
        event.remove(Engine, "before_cursor_execute", count)
    return len(steps)


def test_four_times_the_history_takes_no_more_steps(real, tmp_path, monkeypatch):
    monkeypatch.setattr(overview, "MAX_COUNTED", 99)  # the short history must reach both bounds too
    monkeypatch.setattr(search, "PAGE", 20)
    costs = []
    for size in (SHORT, LONG):
        with Plant(tmp_path / str(size)) as plant:
            long_history.lengthen(plant, real, size)
            costs.append({name: steps_of(call) for name, call in lookups(plant).items()})
    short, long = costs
    grown = {name: (short[name], long[name]) for name in short if long[name] > 1.1 * short[name] + 30}
    assert grown.keys() == set(GROWING), grown


def test_whichever_way_a_search_takes_it_finds_what_a_plain_filter_does(real, any_plant):
    long_history.lengthen(any_plant, real, 2_000)
    names = ("serial", "part", "lot", "customer", "verdict")
    rows = any_plant.rows(Inspection.id, Inspection.measured_at, *(getattr(Inspection, name) for name in names))[::-1]
    replaced, waiting = set(any_plant.rows(Replacement.inspection_id)), set(any_plant.rows(Waiting.inspection_id))
    chance, with_matches = random.Random(7), 0
    with any_plant.database.reading() as session:
        for _ in range(150):
            _, at, *values = chance.choice(rows)
            equal = {name: value for name, value in zip(names, values, strict=True) if chance.random() < 0.25}
            prefix = chance.choice([None, None, values[0][: chance.randint(7, 11)]])
            since, until = (chance.choice([None, at + timedelta(hours=chance.uniform(*hours))]) for hours in HOURS)
            replaced_too, queued = chance.random() < 0.5, chance.random() < 0.1
            before, size = chance.choice([None, chance.randint(1, 2_000)]), chance.choice([1, 3, 51])
            expected = [
                id
                for id, measured_at, *own in rows
                if equal.items() <= dict(zip(names, own, strict=True)).items()
                and own[0].startswith(prefix or "")
                and (not since or measured_at >= since)
                and (not until or measured_at < until)
                and (replaced_too or id not in replaced)
                and (not queued or id in waiting)
                and (not before or id < before)
            ]
            asked = Search(
                **equal, serial_prefix=prefix, since=since, before=until, replaced_too=replaced_too, waiting=queued
            )
            assert history.newest_ids(session, asked, before, size) == expected[:size], asked
            with_matches += bool(expected)
    assert with_matches > 75


def test_unsent_certificates_past_the_bound_are_not_shown_as_an_exact_number(real, plant, monkeypatch):
    long_history.lengthen(plant, real, 2_000)
    viewer, count = Web(plant).logged_in("viewer"), plant.rows(Unsent.why).count("waits for a person")
    for most, shown in ((count, f"{count}"), (count - 1, f"{count - 1}+")):
        monkeypatch.setattr(overview, "MAX_COUNTED", most)
        assert re.search(r"<b>(\S+)</b>\s*<span><a [^>]+>Certificates to send", viewer.get("/").text)[1] == shown
