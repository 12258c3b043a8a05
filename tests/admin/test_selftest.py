"""The software verification record."""

import json
import platform
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from gearcert import __version__
from gearcert.admin.selftest.record import run_selftest
from gearcert.analysis import composite, flank
from gearcert.cli import app
from gearcert.grading import families
from gearcert.grading.decision import DecisionRule
from gearcert.standards import EDITIONS
from support.specimens import pages, says


@pytest.fixture
def selftest(tmp_path):
    def run():
        arguments = ["selftest", "--json", "--pdf", str(tmp_path / "record.pdf")]
        done = CliRunner().invoke(app, arguments, env={"GEARCERT_HOME": str(tmp_path)})
        return done.exit_code, json.loads(done.stdout), (tmp_path / "record.pdf").read_bytes()

    return run


def missed():
    return {result.title for result in run_selftest().results if not all(check.passed for check in result.checks)}


def test_a_sound_installation_passes_and_gets_a_record_to_sign(selftest):
    code, record, pdf = selftest()
    assert (code, record["passed"]) == (0, True)
    for words in ("Passed", f"gearcert {__version__}", platform.python_version(), platform.platform(), "Signature"):
        assert says(pdf, words), words
    assert says(pdf, "Fi″ 20.0000 20.0000 0.0010 Pass")
    assert {f"Limits of {name}" for name in EDITIONS} <= {case["title"] for case in record["cases"]}


def test_a_pitch_that_is_off_by_a_thousandth_fails_the_command_and_marks_every_page(selftest, monkeypatch):
    sound = families.analyse_pitch

    def faulty(*arguments):
        result, warnings = sound(*arguments)
        return replace(result, total_um=1.001 * result.total_um), warnings

    monkeypatch.setattr(families, "analyse_pitch", faulty)
    code, record, pdf = selftest()
    assert (code, record["passed"]) == (1, False)
    assert says(pdf, "Fp 20.0000 20.0200 0.0010 MISS")
    assert all("FAILED" in page for page in pages(pdf))


def test_a_window_of_half_a_pitch_is_caught(monkeypatch):
    sound = composite.window_ends
    monkeypatch.setattr(composite, "window_ends", lambda angles, width: sound(angles, width / 2))
    assert {"Sliding window", "File in µm"} <= missed()


def test_a_forgotten_guard_band_is_caught(monkeypatch):
    monkeypatch.setattr(DecisionRule, "band", lambda *_: 0.0)
    assert missed() == {"Guarded acceptance", "Guarded acceptance with an undecided band"}


def test_an_analysis_that_raises_misses_its_cases_and_the_rest_still_run(monkeypatch):
    monkeypatch.setattr(flank, "_enclose", lambda *_: 1 / 0)
    assert "End zone" in missed()
    assert "Runout" not in missed()
