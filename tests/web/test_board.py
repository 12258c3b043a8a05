"""The board shows the latest gears, and all that needs a person."""

import math
import re
from datetime import UTC, datetime

from gearcert.pipeline.certificates import lot_issuing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.quality.registers.customers import customer_with_fields, save_customers
from support.exports import TOTAL_LIMIT, bad, composite, good, header
from support.mail import postbox, register, send

__all__ = ["postbox"]


def text_of(answer):
    assert answer.status_code == 200
    return " ".join(re.sub(r"<[^>]*>", " ", answer.text).split())


def test_today_counts_each_gear_once_by_its_current_verdict(any_web):
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    any_web.plant.take("old.csv", bad(serial="OLD"))
    any_web.plant.take("first.csv", bad(measured_at=today.isoformat()))
    any_web.plant.take("again.csv", good(measured_at=today.replace(second=1).isoformat()))
    board = text_of(any_web.logged_in("viewer").get("/"))
    assert "1 Measured today 1 Conforming 0 Nonconforming" in board
    assert f"OLD G-1 Nonconforming {math.ceil(100 * 50 / TOTAL_LIMIT)} %" in board
    assert board.index("SN-1 G-1, attempt 2") < board.index("OLD")


def test_a_value_just_over_its_limit_never_reads_100_percent(web):
    web.plant.take("a.csv", header() + composite(TOTAL_LIMIT * 1.002 / 2))
    assert "Nonconforming 101 %" in text_of(web.logged_in("viewer").get("/board/live"))


def test_the_board_names_all_that_needs_a_person(any_web):
    plant, client = any_web.plant, any_web.logged_in("releaser")
    assert "Held files" not in text_of(client.get("/board/live"))
    with plant.database.writing() as session:
        terms = {"code": "A", "email": "q@example.com", "delivery": "automatic"}
        save_customers(session, plant.site, [customer_with_fields(session, terms)], actor="test")
    plant.take("a.csv", good(customer="A"), pdfs=True)
    plant.take("b.csv", good(serial="SN-2", lot="L-2", customer="NOBODY"), pdfs=True)
    plant.take("junk.csv", "junk")
    board = text_of(client.get("/board/live"))
    for need in ("1 Held files", "1 Mails waiting No mail server", "1 Certificates of unknown customers NOBODY"):
        assert need in board
    assert "It is not running" in board

    with plant.database.writing() as session:
        lot_issuing.certify(session, plant.site, LotSelection(lot="L-1"))
    client.submit("/gears/1/withdraw", reason="mixed up")
    board = text_of(client.get("/board/live"))
    assert "1 Flagged lot certificates" in board
    assert "1 Waiting for release" in board


def test_the_board_names_a_refused_delivery_with_the_servers_answer(plant, postbox, web):
    register(plant)
    plant.take("a.csv", good(customer="ACME"), pdfs=True)
    client = web.logged_in("viewer")
    assert "Refused deliveries" not in text_of(client.get("/board/live"))
    postbox.answers["q@acme.example"] = "550 no such mailbox"
    send(plant)
    assert re.search("1 Refused deliveries .*no such mailbox", text_of(client.get("/board/live")))


def test_the_board_names_a_stopped_pdf_with_its_gear(web):
    client = web.logged_in("viewer")
    assert "Stopped PDFs" not in text_of(client.get("/board/live"))
    (web.plant.home / "templates").mkdir()
    (web.plant.home / "templates" / "certificate.html").write_text("{% broken")
    web.plant.take("a.csv", good(), pdfs=True)
    assert "Stopped PDFs No PDF for G-1 SN-1" in text_of(client.get("/board/live"))
