"""What a release stored opens whole today, and the site goes on from it."""

import json
import re
import sqlite3
import zipfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from gearcert import __version__
from gearcert.cli.options import opened_site
from gearcert.store import schema, todo
from gearcert.store.database import Database
from releases import kept
from releases.kept import answer, client_of, command, read
from support.exports import values
from support.mail import postbox  # noqa: F401
from support.plant import gearcert

each_release = pytest.mark.parametrize("release", kept.RELEASES, ids=lambda folder: folder.name)


@pytest.fixture(params=["in place", "restored on sqlite", "restored on postgresql"])
def home(request, release, tmp_path, monkeypatch):
    """The kept site, as today's version finds it or restores it."""
    home = tmp_path / "site"
    monkeypatch.chdir(tmp_path)
    if request.param == "in place":
        with zipfile.ZipFile(release / "backup.zip") as archive:
            archive.extractall(home)
        (home / "manifest.json").unlink()
        (home / "files" / "logo.svg").rename(home / "logo.svg")
        (home / "keys" / "signing-key.pem").chmod(0o600)
    else:
        on_postgresql = request.param.endswith("postgresql")
        options = ["--database", request.getfixturevalue("postgres").new_database()] if on_postgresql else []
        command("restore", release / "backup.zip", *options)
        command("deliveries resume")
    return home


def rows(file, query):
    with closing(sqlite3.connect(file)) as database:
        return database.execute(query).fetchall()


def kept_database(release, folder):
    with zipfile.ZipFile(release / "backup.zip") as archive:
        return archive.extract("gearcert.db", folder / "kept")


def test_this_version_is_kept_unless_it_is_a_development_version():
    assert not re.fullmatch(r"[\d.]+", __version__) or kept.FOLDER / __version__ in kept.RELEASES, (
        "Run tools/keep_release.py."
    )


@each_release
def test_a_kept_site_tells_the_same_history_and_proves_it(release, home, tmp_path):
    given, original = read(release, "given.json"), kept_database(release, tmp_path)
    with client_of(given["token"]) as client:
        answers = read(release, "answers.json")
        assert [loss for asked, old in answers.items() for loss in kept.losses(old, answer(asked, client), asked)] == []

        command("audit verify")
        command("audit replay")
        Path("issuer.pem").write_text(command("keys export --all"))
        documents = "SELECT pdf, number FROM documents LEFT JOIN certificates c ON c.id = certificate_id"
        for pdf, number in rows(original, documents):
            Path("kept.pdf").write_bytes(pdf)
            report = answer("verify kept.pdf --trust issuer.pem", None)
            assert (report["ok"], report["derived"], report["certificate"]) == (True, True, number), report
            assert number is None or client.get(f"/api/certificates/{number}/pdf?any_status=true").content == pdf

    with client_of() as client:
        assert client.get("/api/held").status_code == 401
        assert "withdrawn" in client.get(given["status_page"]).text.lower()
        if f"{datetime.now(UTC):%Y-%m-%d}" < given["link"]["until"]:
            assert client.get(given["link"]["path"]).status_code == 200
        assert client.submit("/login", login=given["login"], password="another password").status_code == 400
        client.submit("/login", login=given["login"], password=given["password"])
        assert client.get("/account", follow_redirects=False).status_code == 200


@each_release
def test_the_service_goes_on_from_a_kept_site(release, home, tmp_path, postbox):  # noqa: F811
    given, original = read(release, "given.json"), kept_database(release, tmp_path)
    retest, before = given["retest"], read(release, "answers.json")["inspections --all"]
    (home / "inbox").mkdir(exist_ok=True)
    (home / "inbox" / "again.csv").write_text(retest["file"], "utf-8")

    result = gearcert("run", "--once")

    assert result.returncode == 0, result.stderr
    current = {gear["serial"]: gear for gear in answer("inspections", None)}
    due, retested = current[given["due"]["serial"]], current[retest["serial"]]
    with opened_site() as (_, database), database.reading() as session:
        assert not any(todo.counts(session).values()) and not todo.stopped(session)

    # In a later year the numbers begin anew.
    last = dict(rows(original, "SELECT year, max(sequence) FROM certificates GROUP BY year"))
    for number in sorted([due["certificate"], retested["certificate"]]):
        year, sequence = map(int, number.split("-"))
        assert sequence == last.get(year, 0) + 1
        last[year] = sequence
        (pdf,) = (home / "certificates").glob(f"{number}_*.pdf")
        command("verify", pdf)

    earlier = max((gear for gear in before if gear["serial"] == retest["serial"]), key=lambda gear: gear["id"])
    assert retested["attempt"] == earlier["attempt"] + 1
    assert {name: values(retested)[name] for name in retest["values"]} == pytest.approx(retest["values"], abs=0.01)
    with client_of(given["token"]) as client:
        assert (
            answer(f"GET /api/certificates/{earlier['certificate']}", client)["replaced_by"] == retested["certificate"]
        )

    # What waited goes out, with the due gear's certificate, and nothing goes a second time.
    sent = [mail for mail in postbox.mails if mail.recipients == [given["due"]["recipient"]]]
    waited = [token for (token,) in rows(original, "SELECT token FROM outbox JOIN deliveries ON id = delivery_id")]
    others = [mail for mail in sent if not any(token in mail["Message-ID"] for token in waited)]
    assert len(sent) - len(others) == len(waited) > 0
    assert [due["certificate"] in mail["Subject"] for mail in others] == [True]
    command("audit verify")


@each_release
@pytest.mark.parametrize("home", ["in place"], indirect=True)
def test_the_other_commands_json_keeps_its_keys_and_types(release, home):
    kept.lay_out_files(read(release, "given.json"))
    shapes = read(release, "shapes.json")
    today = {asked: kept.shape(answer(asked, None)) for asked in shapes}
    assert [f"{asked}: {loss}" for asked in shapes for loss in kept.shape_losses(shapes[asked], today[asked])] == []


@each_release
def test_the_migrations_of_a_release_are_never_edited(release, tmp_path):
    with zipfile.ZipFile(release / "backup.zip") as archive:
        revision = json.loads(archive.read("manifest.json"))["database_format"]
    with closing(Database.at(tmp_path / "made.db")) as database:
        schema.upgrade(database, to=revision)

    def statements(file):
        found = rows(file, "SELECT name, sql FROM sqlite_master WHERE sql IS NOT NULL")
        return {name: " ".join(sql.split()) for name, sql in found}

    assert statements(tmp_path / "made.db") == statements(kept_database(release, tmp_path)), "Add a new migration."
    assert kept.postgresql_schema(revision) == (release / "postgresql.sql").read_text("utf-8"), "Add a new migration."


@pytest.mark.parametrize(
    ("new", "lost"),
    [
        ({"gears": [{"value": 1.5, "more": 2}], "more": 3}, []),
        ({"gears": [{"value": 1.6}]}, [".gears[0].value"]),
        ({"gears": [{"value_um": 1.5}]}, [".gears[0].value"]),
        ({"gears": []}, [".gears"]),
    ],
)
def test_an_answer_may_gain_keys_and_nothing_else(new, lost):
    assert [loss.partition(":")[0] for loss in kept.losses({"gears": [{"value": 1.5}]}, new)] == lost


@pytest.mark.parametrize(
    ("new", "holds"),
    [([{"n": 2.5, "more": 1}], True), ([{"n": None}], True), ([{"n": "1"}], False), ([{"m": 1}], False), ({}, False)],
)
def test_a_shape_allows_other_values_but_no_other_names_or_types(new, holds):
    assert (not list(kept.shape_losses(kept.shape([{"n": 1}]), kept.shape(new)))) is holds
