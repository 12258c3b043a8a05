import json
import os
import pty
import subprocess

import pytest

from support.exports import bad, composite, good, header, runout, values
from support.plant import GEARCERT, gearcert, gearcert_json, pdf_text


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("text", "code", "verdict"),
    [
        (good(), 0, "conforming"),
        (good(grade=None), 0, "not-assessed"),
        (bad(), 1, "nonconforming"),
        (header() + runout(), 1, "incomplete"),
    ],
    ids=range(4),
)
def test_evaluate_exits_by_its_verdict_and_makes_no_site(write, tmp_path, text, code, verdict):
    result = gearcert("evaluate", write("a.csv", text), "--json")
    assert (result.returncode, json.loads(result.stdout)["verdict"], result.stderr) == (code, verdict, "")
    assert not (tmp_path / "site").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cut.csv"], "cut.csv: the trace ends after 212.0°, short of one revolution. Export"),
        (["none.csv"], "none.csv: it cannot be read"),
        (["a.csv", "other.csv"], "different gears"),
        (["a.csv", "--grade", "fine"], "not a grade"),
        (["a.csv", "--unit", "furlong"], "µm, mm, in"),
        (["a.csv", "--set", "colour=red"], "no known field"),
    ],
)
def test_unusable_input_exits_with_2_and_a_message(write, tmp_path, arguments, message):
    write("a.csv", good())
    write("other.csv", good(serial="SN-2"))
    write("cut.csv", good().split("212.500")[0])
    result = gearcert("evaluate", *arguments, "--json", cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


def test_options_describe_a_bare_column(shared, tmp_path):
    options = ["--teeth", 30, "--module", 3, "--unit", "um", "--points-per-revolution", 840, "--grade", 12]
    result = gearcert("evaluate", shared / "samples/double-flank/lab-z30.txt", *options, "--pdf", tmp_path / "out.pdf")
    assert result.returncode == 0
    assert all(text in result.stdout for text in ("CONFORMING", "190.369", "100.739"))
    assert "not a certificate" in pdf_text(tmp_path / "out.pdf").lower()


def test_evaluate_joins_files_and_options_overrule_their_grade(write):
    result = gearcert_json(
        "evaluate", write("c.csv", header() + composite()), write("r.csv", header() + runout()), "--grade", 5
    )
    assert (result["verdict"], values(result)["runout"]) == ("nonconforming", 16)


def test_tolerance_prints_a_gears_limits():
    found = gearcert_json("tolerance", "--teeth", 25, "--module", 6, "--grade", 6, "--basis", "table")
    assert [limit["limit_um"] for limit in found["limits"]] == [51, 22, 29]  # tables A.1, A.2 and B.1
    assert "53.7" in gearcert("tolerance", "--teeth", 25, "--module", 6).stdout
    refused = gearcert("tolerance", "--teeth", 25, "--module", 80)
    assert (refused.returncode, "0.2 to 10 mm" in refused.stderr) == (2, True)


def test_a_single_run_makes_its_site_drains_it_and_repeats_nothing(tmp_path):
    home = tmp_path / "site"
    assert gearcert("run", "--once").returncode == 0
    assert {"gearcert.toml", "gearcert.db", "inbox", "certificates"} <= {path.name for path in home.iterdir()}
    for name, text in {
        "1.csv": bad(measured_at="2026-03-01"),
        "2.csv": good(),
        "3.csv": good(serial="X"),
        "4.csv": "?",
    }.items():
        (home / "inbox" / name).write_text(text, "utf-8")
    assert [gearcert("run", "--once").returncode for _ in range(2)] == [0, 0]

    assert len(list((home / "certificates").glob("*.pdf"))) == 2
    assert [
        len(gearcert_json("inspections", *options)) for options in ([], ["--all"], ["--until", "2026-03-02", "--all"])
    ] == [2, 3, 1]
    assert [held["name"] for held in gearcert_json("held")] == ["4.csv"]
    (found,) = gearcert_json("inspections", "--serial", "X")
    gearcert("pdf", found["certificate"], "--out", tmp_path / "again.pdf")
    assert (tmp_path / "again.pdf").read_bytes() == next(home.glob("certificates/*_X.pdf")).read_bytes()


def test_a_terminal_gets_a_progress_bar(plant):
    plant.drop("a.csv", good())
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [*GEARCERT, "run", "--once"], stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    )
    os.close(theirs)
    shown = b""
    with pytest.raises(OSError, match="Input/output"):  # how a terminal says that its program has ended
        while True:
            shown += os.read(ours, 4096)
    assert process.wait() == 0
    assert all(text in shown.decode() for text in ("PDFs", "━", "1/1"))


def test_the_demo_is_a_separate_site_marked_as_simulated_on_every_pdf(tmp_path, monkeypatch):
    monkeypatch.setenv("GEARCERT_DATABASE_URL", f"sqlite:///{tmp_path}/real.db")
    assert gearcert("demo", "--once", cwd=tmp_path).returncode == 0
    pdfs = list(tmp_path.glob("gearcert-demo/certificates/**/*.pdf"))
    assert len(pdfs) > 10
    assert all("simulated data" in pdf_text(pdf).lower() for pdf in pdfs)
    assert [path.name for path in tmp_path.iterdir()] == ["gearcert-demo"]

    monkeypatch.delenv("GEARCERT_DATABASE_URL")
    monkeypatch.setenv("GEARCERT_HOME", str(tmp_path / "gearcert-demo"))
    gears = {each["serial"]: each for each in gearcert_json("inspections")}
    assert (gears["SN-0005"]["attempt"], gears["SN-0005"]["verdict"]) == (2, "conforming")
    assert [nick["tooth"] for nick in gears["SN-0014"]["diagnostics"]["radial_composite"]["nicks"]] == [9]
    assert [held["name"] for held in gearcert_json("held")] == ["SN-0017.csv"]
    assert "drift" in gearcert("trends", "G-2210").stdout.lower()
    story = gearcert("trace", "SN-0005").stdout
    assert all(text in story for text in ("SN-0005-retest.csv", "K-3988", "gear released", "outbox/PUMPS"))
    assert gearcert("audit", "verify").returncode == 0

    def may_ship(part):
        return {each["serial"] for each in gearcert_json("inspections", "--part", part) if each["may_ship"]}

    assert may_ship("S-3100") == {"SN-0701"}
    assert {each["operation"] for each in gearcert_json("inspections", "--part", "G-5200")} == {
        "OP20 hobbed",
        "OP60 ground",
    }
    assert may_ship("G-5200")
    assert gearcert_json("lots", "show", "L-2670")["sampling"]["state"] == "accepted"
