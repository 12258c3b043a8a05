import re

import pytest

from gearcert.common.errors import SiteError
from gearcert.common.resources import TEMPLATES
from gearcert.site import Site


def site_with(tmp_path, toml, encoding="utf-8"):
    (tmp_path / "gearcert.toml").write_text(toml, encoding)
    return Site.read(tmp_path)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('papr = "A4"', r"papr: there is no such setting. Did you mean paper\? Accepted here: database_url"),
        ("[testers.a]\nmethod = 1", "testers.a.method: there is no such setting"),
        ('paper = "A5"', "paper: 'A5' is not accepted. It should be 'A4' or 'Letter'"),
        ('timezone = "Berlin"', "timezone: .*Europe/Berlin"),
        ("[intake]\nsettle_seconds = -1", "intake.settle_seconds: .*greater than or equal to 0"),
        ('issuer = "ACME"', r"issuer: .*a table, such as \[issuer\]"),
        ('[testers.DF-1]\nunits = "um"', r"testers.DF-1.units: .*Did you mean unit\?"),
        ('[testers.DF-1]\nunit = "micro"', "testers.DF-1.unit: .*µm, mm, in"),
        ('[testers.DF-1]\ndate_order = "us"', "testers.DF-1.date_order: .*'dmy', 'mdy' or 'ymd'"),
        ("[testers.DF-1]\ncolumns = { winkel = 1 }", "testers.DF-1.columns: .*Use angle, composite"),
        ("[testers.DF-1]\ncolumns = { angle = 0 }", "testers.DF-1.columns.angle: columns count from 1"),
        ("[testers.DF-1]\nfields = { teth = 30 }", "testers.DF-1.fields: .*teeth"),
        ("[testers.DF-1]\nfields = { teeth = 'many' }", "testers.DF-1.fields.*not a number"),
        ("[testers.DF-1]\npath_pattern = '(?P<serial>'", "testers.DF-1.path_pattern: .*not a valid regular expression"),
        ("[testers.DF-1]\nencoding = 'rot13'", "testers.DF-1.encoding: .*gbk"),
        ('[testers."../x"]', "cannot name a tester"),
        ("[testers.a]\ninbox = 'x'\n[testers.b]\ninbox = 'x/'", "testers.b.inbox: .*already the inbox of a"),
        ("[testers.a]\ninbox = '.'", "holds the site itself"),
        ('[testers.a]\ninbox = "C:\\exports\\df"', "not valid TOML.*line 2.*single quotes"),
    ],
)
def test_a_mistake_is_reported_with_its_key_and_what_is_accepted(tmp_path, toml, message):
    with pytest.raises(SiteError, match=message):
        site_with(tmp_path, toml)


def test_all_mistakes_are_reported_at_once(tmp_path):
    with pytest.raises(SiteError, match=r"(?s)paper.*workers"):
        site_with(tmp_path, "paper = 1\nworkers = -1")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_may_be_saved_by_any_editor(tmp_path, encoding):
    assert site_with(tmp_path, '[issuer]\r\nname = "Zahnräder"', encoding).settings.issuer.name == "Zahnräder"


def test_the_environment_overrules_the_file_key_by_key(tmp_path, monkeypatch):
    monkeypatch.setenv("GEARCERT_ISSUER__NAME", "From environment")
    monkeypatch.setenv("GEARCERT_TESTERS__DF_1__SIGN", "-1")
    monkeypatch.setenv("GEARCERT_TESTERS__DF_1__COLUMNS__ANGLE", "2")
    site = site_with(tmp_path, '[issuer]\nname = "x"\naddress = "y"\n[testers.DF-1]\nunit = "mm"')
    tester = site.tester("DF-1")
    assert (site.settings.issuer.name, site.settings.issuer.address) == ("From environment", "y")
    assert (site.testers, tester.unit, tester.sign, tester.columns) == (["default", "DF-1"], "mm", -1, {"angle": 2})


def test_a_mistake_in_the_environment_names_the_variable(tmp_path, monkeypatch):
    monkeypatch.setenv("GEARCERT_INTAKE__SCAN_SECONDS", "often")
    with pytest.raises(SiteError, match=r"^GEARCERT_INTAKE__SCAN_SECONDS: 'often'"):
        Site.read(tmp_path)


def test_every_example_in_a_new_sites_settings_is_valid(tmp_path):
    uncommented = re.sub(r"(?m)^# (?=\[|\w+ = )", "", (TEMPLATES / "gearcert.toml").read_text("utf-8"))
    assert site_with(tmp_path, uncommented).tester("DF-1").points_per_revolution == 3600


def test_a_changed_profile_is_picked_up_and_a_half_edited_one_is_not(tmp_path):
    site = site_with(tmp_path, '[testers.a]\nunit = "um"')
    (tmp_path / "gearcert.toml").write_text('[testers.a]\nunit = "m')
    assert site.with_current_profiles().tester("a").unit == "um"
    (tmp_path / "gearcert.toml").write_text('[testers.a]\nunit = "mm"')
    assert site.with_current_profiles().tester("a").unit == "mm"
