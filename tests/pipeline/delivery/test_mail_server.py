"""What a mail server can do to a delivery."""

import socket
from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pytest

from gearcert import InputError
from gearcert.admin.health.mail import check_mail
from gearcert.admin.health.status import status
from gearcert.pipeline.delivery import outbox
from gearcert.pipeline.delivery.outbox import AttemptOutcome, Channel, DeliveryKind
from gearcert.pipeline.delivery.sending import send_due
from gearcert.pipeline.delivery.smtp import Mailer, ServerError
from gearcert.site.mail_server import MailServer
from gearcert.store.models import Delivery, Outbox, now
from support.exports import good
from support.mail import files_in, hang_up, listed, register, send, states, tls_context
from support.plant import eventually

pytestmark = pytest.mark.slow

NEWS = {"gears": ["G-1 SN-1"], "held": [], "inboxes": [], "recovered": []}


def post(plant, *recipients):
    with plant.database.writing() as session:
        for recipient in recipients or ["a@example.com"]:
            outbox.add_delivery(session, DeliveryKind.ALERT, Channel.EMAIL, recipient, text=NEWS)


def test_an_outage_delays_a_mail_which_keeps_its_message_id(any_plant, postbox):
    register(any_plant)
    any_plant.take("1.csv", good(customer="ACME"), pdfs=True)
    postbox.stop()
    send(any_plant)
    assert "cannot be used" in listed(any_plant)[0].problem
    postbox.start()
    assert send_due(any_plant.site, any_plant.database, by_mail=True) == 0  # its back-off lasts
    postbox.meanwhile = lambda _: "451 try later"
    send(any_plant)
    send(any_plant)
    first, second = postbox.mails
    assert (first["Message-ID"], files_in(first)) == (second["Message-ID"], files_in(second))
    assert [attempt.outcome for attempt in listed(any_plant)[0].attempts] == ["deferred", "deferred", "sent"]


def test_the_wait_doubles_from_five_seconds_to_an_hour(plant, monkeypatch):
    post(plant)
    moment, waits = now(), []
    monkeypatch.setattr(outbox, "now", lambda: moment)
    for _ in range(12):
        with plant.database.writing() as session:
            outbox.record_attempt(session, 1, AttemptOutcome.DEFERRED, "away")
        waits.append((plant.rows(Outbox.due_at)[0] - moment) / timedelta(seconds=1))
    assert waits == [5, 10, 20, 40, 80, 160, 320, 640, 1280, 2560, 3600, 3600]


def test_a_troubled_recipient_spoils_no_other_and_only_5xx_is_final(any_plant, postbox):
    postbox.answers = {"a@x.example": "550 unknown", "b@x.example": "450 full", "c@x.example": "421 closing"}
    post(any_plant, *postbox.answers, "d@x.example")
    send(any_plant)
    assert states(any_plant) == ["refused", "waiting", "waiting", "sent"]
    postbox.answers = {}
    send(any_plant)
    assert states(any_plant) == ["refused", "sent", "sent", "sent"]
    with any_plant.database.writing() as session:
        outbox.retry(session, 1, actor="QE")
        for gone in (2, 2**40, 2**70):
            with pytest.raises(InputError, match="not in the outbox"):
                outbox.retry(session, gone, actor="QE")
    send(any_plant)
    assert [address[0] for address in postbox.recipients] == list("dbca")


def test_a_mail_that_breaks_the_connection_holds_up_no_other(any_plant, postbox):
    post(any_plant, "a@example.com", "b@example.com")
    postbox.meanwhile = hang_up
    send(any_plant)
    assert states(any_plant) == ["waiting", "sent"]


def test_a_refused_login_is_tried_once_and_loses_no_mail(any_plant, postbox, monkeypatch):
    postbox.restart(auth_require_tls=False, auth_exclude_mechanism=["LOGIN"])
    monkeypatch.setenv("GEARCERT_SMTP_URL", f"smtp://qe:gr%C3%BCn%40@127.0.0.1:{postbox.port}")
    post(any_plant, "a@example.com", "b@example.com")
    send(any_plant)
    assert postbox.logins == ["grün@"]
    assert all("refuses the login" in each.problem and "grün" not in each.problem for each in listed(any_plant))
    postbox.password = "grün@"
    send(any_plant)
    assert states(any_plant) == ["sent", "sent"]


@pytest.mark.parametrize("trust", ["trusted", "unknown", "another name"])
@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
def test_password_and_mail_go_only_to_a_trusted_server(plant, postbox, monkeypatch, scheme, trust):
    context = tls_context(plant.home / "ca.pem", "127.0.0.9" if trust == "another name" else "127.0.0.1")
    postbox.restart(auth_require_tls=False, **{"tls_context" if scheme == "smtp" else "ssl_context": context})
    plant.configure('[mail]\nsender = "qa@plant.example"\n' + 'ca_file = "ca.pem"' * (trust != "unknown"))
    monkeypatch.setenv("GEARCERT_SMTP_URL", f"{scheme}://qe:secret@127.0.0.1:{postbox.port}")
    post(plant)
    send(plant)
    if trust == "trusted":
        assert ([mail.encrypted for mail in postbox.mails], postbox.logins) == ([True], ["secret"])
    else:
        assert (postbox.offered, postbox.logins, "not trusted" in listed(plant)[0].problem) == ([], [], True)
    assert check_mail(plant.site).level == ("ok" if trust == "trusted" else "failed")


def test_nothing_goes_in_clear_where_tls_is_required(postbox):
    postbox.restart(auth_require_tls=False)
    remote = MailServer.at("smtp://qe:secret@mail.example")
    mailer = Mailer(replace(remote, host="127.0.0.1", port=postbox.port), None)
    with closing(mailer), pytest.raises(ServerError, match="no STARTTLS"):
        mailer.connect()
    assert postbox.logins == []


def test_without_a_server_mail_waits_visibly(any_plant):
    post(any_plant)
    send(any_plant)
    (found,) = [each for each in status(any_plant.site, any_plant.database) if each.check == "deliveries"]
    assert (found.level, "No mail server is set" in found.message) == ("warning", True)
    assert "No mail server is set" in listed(any_plant)[0].problem


def test_a_server_that_hangs_holds_up_no_verdict_no_pdf_and_no_folder(any_plant, monkeypatch):
    register(any_plant, channels="email, folder", folder="out")
    post(any_plant)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("GEARCERT_SMTP_URL", f"smtp://127.0.0.1:{silent.getsockname()[1]}")
        silent.settimeout(90)
        with any_plant.running(), silent.accept()[0]:
            any_plant.drop("1.csv", good(customer="ACME"))
            eventually(lambda: list(any_plant.home.glob("out/*.pdf")))
    assert any_plant.rows(Delivery.id, Delivery.channel)[1] == (2, "email")
    assert states(any_plant)[:2] == ["waiting", "waiting"]
