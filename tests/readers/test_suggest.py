import math
import re

import pytest

from gearcert.readers import Profile
from gearcert.readers.suggestion import suggest
from support.exports import composite, good, header, values, wave
from support.plant import gearcert, gearcert_json

pytestmark = pytest.mark.slow

UNKNOWN = "Prüfprotokoll\nSeriennr;0815\nDatum;03/04/2026\nz;20\n\nZeit [s];Pos;Kanal A\n" + "".join(
    f"{i / 100:.2f};{i * 5};{value / 1000:.6f}\n".replace(".", ",") for i, value in enumerate(wave())
)


def asked(text, path="a.csv"):
    found = suggest(text if isinstance(text, bytes) else text.encode(), path, Profile())
    return found.settings, {question.key: question.example for question in found.questions}


def test_the_plain_layout_needs_nothing():
    assert asked(good()) == ({}, {})


def test_what_a_file_shows_is_set_and_what_it_cannot_prove_is_asked():
    settings, questions = asked(UNKNOWN)
    assert settings == {"columns.angle": "Pos", "columns.composite": "Kanal A"}
    assert questions.items() >= {"unit": "mm", "counts_per_revolution": 3600, "date_order": "dmy"}.items()
    assert {"fields.part", "fields.module", "fields.grade"} <= questions.keys()
    assert "fields.teeth" not in questions


def test_columns_without_titles_are_named_by_position():
    text = header() + "".join(f"{value:.3f}\t{math.tau * i / 720:.5f}\n" for i, value in enumerate(wave()))
    assert asked(text)[0] == {"columns.angle": 2, "columns.composite": 1, "angle_unit": "rad"}


def test_of_two_probes_none_is_chosen():
    text = (
        header() + "Angle (deg),A (um),B (um)\n" + "".join(f"{i / 2},{v:.3f},{-v:.3f}\n" for i, v in enumerate(wave()))
    )
    assert asked(text) == ({}, {"columns.composite": "A (um)"})


def test_code_pages_are_offered_with_the_text_they_give():
    data = (header(customer="齿轮公司") + composite().replace("µ", "u")).encode("gbk")
    assert re.search('# encoding = "gbk" .*齿轮公司', suggest(data, "a.csv", Profile()).toml("x"))


@pytest.mark.parametrize("name", ["DF-9", "Prüfplatz 2"])
def test_the_printed_profile_connects_the_tester(plant, tmp_path, name):
    (tmp_path / "0815.dat").write_text(UNKNOWN, "cp1252")
    printed = gearcert("testers", "suggest", tmp_path / "0815.dat", "--tester", name).stdout
    assert all(text in printed for text in ("cp1252", "Kanal A", "720 rows", "Still missing"))
    plant.configure(re.sub(r"(?m)^# (?!keys|path)", "", printed[printed.index("[testers.") :]))
    assert gearcert_json("testers", "suggest", tmp_path / "0815.dat", "--tester", name)["questions"] == []
    plant.take(f"{name}/0815.dat", UNKNOWN.encode("cp1252"))
    (inspection,) = plant.inspections()
    assert (inspection["serial"], inspection["tester"], values(inspection)["total_radial_composite"]) == (
        "0815",
        name,
        20,
    )


@pytest.mark.parametrize(
    ("text", "is_enough"),
    [
        (good(), True),
        (good().replace("90.000,10.000", "90.000,lost"), False),
        (header(runout_grade=7) + composite(), False),
    ],
    ids=["graded", "error", "incomplete"],
)
def test_nothing_more_is_needed_only_if_the_file_is_graded_in_full(plant, tmp_path, text, is_enough):
    plant.configure("[testers.DF-9]")
    (tmp_path / "a.csv").write_text(text, "utf-8")
    printed = gearcert("testers", "suggest", tmp_path / "a.csv", "--tester", "DF-9").stdout
    assert ("needs nothing more" in printed, "cannot be graded" in printed) == (is_enough, not is_enough)


def test_a_row_counter_is_not_made_the_angle_where_the_profile_needs_none():
    text = header() + "\nNo,Signal (um)\n" + "".join(f"{i},{value:.3f}\n" for i, value in enumerate(wave()))
    found = suggest(text.encode(), "a.csv", Profile(columns={"composite": "Signal"}, points_per_revolution=720))
    assert (found.settings, found.questions) == ({}, [])


def test_a_time_that_cannot_be_read_is_asked_about():
    assert "time_format" in asked(good(measured_at="261201130509"))[1]
