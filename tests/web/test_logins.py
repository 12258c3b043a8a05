import re
from datetime import timedelta

import pytest

from gearcert.access import accounts, credentials, logins
from gearcert.store.models import Event, Pass, User, now
from support.plant import gearcert

PASSWORD = {"password": "correct horse", "again": "correct horse"}


def setup_link(web):
    with web.plant.database.writing() as session:
        secret = accounts.setup_secret(session)
    return secret and f"/password/{secret}"


def first_admin(web):
    client = web.anonymous()
    client.submit(setup_link(web), login="Admin", name="QM-1", follow_redirects=False, **PASSWORD)
    return client


def log_in(web, password="correct horse", login="admin", **more):
    return web.anonymous().submit("/login", login=login, password=password, follow_redirects=False, **more)


def test_the_set_up_link_makes_one_administrator_and_works_once(any_web):
    older, link = setup_link(any_web), setup_link(any_web)
    client = any_web.anonymous()
    assert client.get(older).status_code == 404
    assert client.submit(link, login="admin", name="QM-1", password="short", again="short").status_code == 400
    assert client.submit(link, login="admin", name="QM-1", follow_redirects=False, **PASSWORD).status_code == 303
    assert client.get("/users").status_code == 200
    assert any_web.anonymous().submit(link, login="second", name="X", **PASSWORD).status_code == 404
    assert setup_link(any_web) is None
    assert any_web.plant.rows(User.password_hash)[0].startswith("$argon2id$")


def test_the_session_cookie_is_kept_from_scripts_other_sites_and_the_database(web):
    first_admin(web)
    client = web.anonymous(base_url="https://testserver")
    cookie = client.submit("/login", login="admin", password="correct horse", follow_redirects=False).headers[
        "set-cookie"
    ]
    assert all(flag in cookie for flag in ("HttpOnly", "SameSite=lax", "Secure"))
    assert client.cookies["gearcert_session"] not in str(web.plant.rows(Pass.secret_hash))
    assert ("QM-1 (user admin)", "user logged in") in web.plant.rows(Event.actor, Event.action)


def test_an_unknown_login_and_a_wrong_password_look_alike(web):
    first_admin(web)
    answers = [log_in(web, "wrong"), log_in(web, "no such user", login="nobody")]
    assert [(answer.status_code, "login or the password is wrong" in answer.text) for answer in answers] == [
        (400, True)
    ] * 2


def test_guessing_is_throttled_even_for_the_right_password(any_web, monkeypatch):
    first_admin(any_web)
    assert [log_in(any_web, "wrong").status_code for _ in range(6)] == [400] * 5 + [429]
    assert log_in(any_web).status_code == 429
    monkeypatch.setattr(logins, "now", lambda: now() + timedelta(seconds=16))
    assert log_in(any_web).status_code == 303


@pytest.mark.parametrize(
    ("wanted", "taken"), [("/users?a=1", "/users?a=1"), ("//example.test", "/"), ("/\\example.test", "/")]
)
def test_after_a_login_only_a_page_of_ours_follows(web, wanted, taken):
    first_admin(web)
    assert log_in(web, next=wanted).headers["location"] == taken


def test_a_session_ends_by_logout_by_time_and_with_its_account(web, monkeypatch):
    admin, viewer = first_admin(web), web.logged_in("viewer")
    admin.submit("/users/2", role="viewer")
    stolen = web.anonymous(cookies=dict(admin.cookies))
    admin.submit("/logout")
    late = web.logged_in("inspector")
    assert [client.get("/account").url.path for client in (viewer, stolen, late)] == ["/login", "/login", "/account"]
    monkeypatch.setattr(credentials, "now", lambda: now() + timedelta(hours=2))
    assert late.get("/account").url.path == "/login"


def test_a_form_needs_this_sessions_own_token(web):
    admin, other = first_admin(web), web.logged_in("viewer")
    foreign = re.search(r'name="csrf" value="(\w+)"', other.get("/account").text)[1]
    fields = {"name": "MES", "role": "viewer"}
    assert [admin.post("/tokens", data=fields | token).status_code for token in ({}, {"csrf": foreign})] == [403, 403]
    assert admin.submit("/tokens", **fields).status_code == 200


def test_a_changed_password_logs_out_every_other_browser(web):
    admin, elsewhere = first_admin(web), web.logged_in("admin")
    assert admin.submit("/account", current="wrong", password="another one 1", again="another one 1").status_code == 400
    admin.submit("/account", current="correct horse", password="another one 1", again="another one 1")
    assert [client.get("/account").url.path for client in (admin, elsewhere)] == ["/account", "/login"]


def test_the_last_administrator_stays_and_no_two_of_the_staff_share_a_name(web):
    admin = first_admin(web)
    assert "last administrator" in admin.submit("/users/1", role="viewer", active="on").text
    assert "name already" in admin.submit("/users", login="other", name="qm-1", role="releaser").text


def test_a_user_added_on_the_command_line_sets_a_password_through_the_printed_link(web):
    link = gearcert("users", "add", "qe", "QE-1", "--role", "releaser").stdout.strip()
    web.anonymous().submit(link[link.index("/password/") :], follow_redirects=False, **PASSWORD)
    assert log_in(web, login="qe").status_code == 303
    gearcert("users", "change", "qe", "--disable")
    assert log_in(web, login="qe").status_code == 400


def test_every_answer_forbids_outside_content_and_framing(web):
    for path in ("/login", "/nowhere", "/api/", "/static/app.css"):
        policy = web.anonymous().get(path).headers["content-security-policy"]
        assert "default-src 'none'" in policy
        assert "frame-ancestors 'none'" in policy


def test_a_stranger_can_send_no_more_than_a_form_even_in_chunks(web):
    form = {"content-type": "application/x-www-form-urlencoded"}
    for body in (b"a=" + b"x" * 300_000, iter([b"a=" + b"x" * 300_000])):
        assert web.anonymous().post("/login", content=body, headers=form).status_code == 413
