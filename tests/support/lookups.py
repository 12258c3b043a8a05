"""What people and programs ask of a long history, through the real app."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import delete, func, select

from gearcert.common.errors import InputError
from gearcert.pipeline.certificates import lot_issuing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.pipeline.delivery.alerts import alert_staff
from gearcert.pipeline.intake import recording
from gearcert.pipeline.measurements.holding import hold_arrival
from gearcert.pipeline.measurements.results import (
    FileHeld,
)
from gearcert.readers.named_gears import NamedGears
from gearcert.store import history, job_queue
from gearcert.store.models import Bookmark, Inspection
from gearcert.store.search import Search
from support.long_history import LOT, SECONDS_APART, lot, number, order, serial
from support.web import Web

_GEAR, _LINKED_GEAR = 1403, 403  # by age; of part P-8 for C-8, and of P-1 for C-1
GROWING = ("Search: until the middle of the history",)
"""It reads the index of all that period."""


class _UndoneError(Exception):
    pass


def lookups(plant):
    """By name, a call that fails unless its answer has what it should."""
    plant.configure('[mail]\nstaff = ["quality@example.com"]')
    web, site, database = Web(plant), plant.site, plant.database
    with database.reading() as session:
        count, last = session.execute(select(func.max(Inspection.id), func.max(Inspection.measured_at))).one()
    staff, api = web.logged_in("viewer"), web.with_token(name=f"lookups {datetime.now(UTC):%j%H%M%S%f}")
    customer = web.logged_in("customer", "C-0")
    old = count - LOT - 1  # the oldest gear but for the rare part's
    oldest_own = (count // LOT - 2) // 10 * 10 * LOT + 3  # of C-0

    def day(age):
        return f"{last - timedelta(seconds=age * SECONDS_APART):%Y-%m-%d}"

    def get(client, path, expected):
        def call():
            answer = client.get(path)
            assert answer.status_code == 200, (path, answer.status_code)
            assert expected in answer.text, (path, expected)

        return call

    def search(query, expected="SN-"):
        return get(staff, f"/search?{query}", f">{expected}" if expected else "No gear matches")

    def by_serial():
        with database.reading() as session:
            assert [each.summary()["id"] for each in history.find(session, Search(serial(old)))] == [LOT + 1]

    def lot_draft():
        with database.reading() as session:
            assert lot_issuing.draft(session, site, LotSelection(lot=lot(2000), part="P-0")).lot.counts.listed == 194

    def undone(work):
        def call():
            try:
                with database.writing() as session:
                    work(session)
                    raise _UndoneError
            except _UndoneError:
                pass

        return call

    def arrive_and_hold(session):
        file = recording.IncomingFile.of("export.csv", b"new", last)
        arrival = recording.record(session, "default", "inbox", file)
        job_id = job_queue.job_id_of(session, job_queue.Step.READ, arrival.id)
        assert isinstance(
            hold_arrival(session, job_id, arrival, InputError("junk"), NamedGears(frozenset(), None)), FileHeld
        )
        assert recording.unfinished_paths(session, "default") == {"export.csv"}

    def alerts():
        with database.writing() as session:
            told = f'{{"inspection": {count - 5}, "hold": {count}, "inboxes": {{}}}}'
            session.execute(delete(Bookmark))
            session.add(Bookmark(name="alerts", value=told))
        alert_staff(site, database)

    return {
        "Serial look-up: `/api/verdicts/SERIAL`": get(api, f"/api/verdicts/{serial(old)}", '"may_ship":true'),
        "Serial look-up: the query of `inspections --serial`": by_serial,
        "Search: first page": search(""),
        "Board": get(staff, "/", serial(0)),
        "Board: refresh": get(staff, "/board/live", "Held files"),
        "Search: whole serial": search(f"serial={serial(old)}&exact=on", serial(old)),
        "Search: serial as a beginning": search(f"serial={serial(old)}", serial(old)),
        "Search: beginning of all serials": search("serial=SN-"),
        "Search: beginning of old serials": search(f"serial={serial(old - 300)[:-2]}"),
        "Search: absent serial": search("serial=NONE", None),
        "Search: old lot": search(f"lot={lot(old)}"),
        "Search: old order": search(f"order={order(old)}"),
        "Search: common part": search("part=P-0"),
        "Search: rare part": search("part=RARE"),
        "Search: absent part": search("part=NONE", None),
        "Search: common customer": search("customer=C-0"),
        "Search: rare customer": search("customer=RARE"),
        "Search: absent customer": search("customer=NONE", None),
        "Search: failures": search("verdict=nonconforming"),
        "Search: absent verdict": search("verdict=undecided", None),
        "Search: certificate": search(f"certificate={number(old)}", serial(old)),
        "Search: old day": search(f"from={day(old - 1500)}&to={day(old - 1500)}"),
        "Search: since an old day": search(f"from={day(old)}"),
        "Search: until an old day": search(f"to={day(old - 1500)}"),
        "Search: rare part, conforming": search("part=RARE&verdict=conforming"),
        "Search: common part, absent verdict": search("part=P-0&verdict=undecided", None),
        "Search: lot and its common part": search(f"lot={lot(oldest_own)}&part=P-0&customer=C-0"),
        "Search: common part, old days": search(f"part=P-0&from={day(oldest_own)}&to={day(oldest_own - 300)}"),
        "Search: page of old gears": search(f"verdict=conforming&before={2 * LOT}"),
        GROWING[0]: search(f"to={day(count // 2)}"),
        "Search: common part with another's customer": search("part=P-0&customer=C-1", None),
        "Search: common part with its own customer": search("part=P-0&customer=C-0"),
        "A gear's page": get(staff, f"/gears/{count - _GEAR}", serial(_GEAR)),
        "A gear's page, with a download": get(staff, f"/gears/{count - _LINKED_GEAR}", number(_LINKED_GEAR)),
        "API: inspections": get(api, "/api/inspections", serial(0)),
        "API: certificates": get(api, "/api/certificates", number(0)),
        "API: a customer's certificates": get(api, "/api/certificates?customer=c-0", number(0)),
        "API: a rare customer's certificates": get(api, "/api/certificates?customer=RARE", number(old + 1)),
        "API: held files": get(api, "/api/held", "export.csv"),
        "Portal": get(customer, "/portal", number(0)),
        "Portal: old serial": get(customer, f"/portal?q={serial(oldest_own)}", number(oldest_own)),
        "Portal: old lot": get(customer, f"/portal?q={lot(oldest_own)}", number(oldest_own)),
        "Portal: absent text": get(customer, "/portal?q=none", "No certificate matches"),
        "Trends: a part": get(staff, "/trends?part=P-0&last=100", "P-0"),
        "Trends: a rare part, since an old day": get(staff, f"/trends?part=RARE&since={day(count)}", "RARE"),
        "Held files": get(staff, "/held", "export.csv"),
        "Release queue": get(staff, "/release", serial(101)),
        "Lots": get(staff, "/lots", lot(0)),
        "A lot certificate's draft": lot_draft,
        "Deliveries": get(staff, "/deliveries", number(0)),
        "Deliveries: the outbox": get(staff, "/deliveries?show=outbox", number(0)),
        "Audit": get(staff, "/audit", "simulated"),
        "`/healthz`": get(api, "/healthz", '"ok":true'),
        "`/metrics`": get(api, "/metrics", "gearcert_held_files 5.0"),
        "Alerts to the staff": alerts,
        "A file arrives under the one name, and is held": undone(arrive_and_hold),
    }
