"""The settings that bear on release are on record, and a lost file does not relax them."""

import pytest

from gearcert.cli.options import opened_site
from gearcert.common.errors import SiteError
from gearcert.common.resources import TEMPLATES
from gearcert.runtime import release_settings
from gearcert.runtime.service import Service
from gearcert.site import Site
from gearcert.store.models import Certificate, Event
from support.exports import good
from support.plant import eventually


def changes(plant):
    events = plant.rows(Event.id, Event.action, Event.reason)
    return [reason for _, action, reason in events if action == "release settings changed"]


def start(plant, toml):
    plant.configure(toml)
    Service(plant.site).run_once()


@pytest.mark.parametrize("key", ["manual", "type_3_1"])
def test_a_lost_settings_file_stops_a_site_that_was_stricter(any_plant, command, key):
    start(any_plant, f"[release]\n{key} = true")
    path = any_plant.home / "gearcert.toml"
    only_address = f'database_url = "{any_plant.site.database_url}"'
    for content in ("", (TEMPLATES / "gearcert.toml").read_text(), only_address, None):
        path.unlink() if content is None else path.write_text(content)
        for entrance in (["run", "--once"], ["web"], ["watch", "default"], ["inspections"], ["backup"]):
            with pytest.raises(SiteError, match=f"lost its settings.*{key} = false"):
                command(*entrance)
        doctor = command("doctor")
        assert (doctor.exit_code, "lost its settings" in doctor.stdout) == (1, True)
    assert not path.exists()


@pytest.mark.parametrize("edited", ["[release]\nmanual = false", ""])
def test_a_deliberate_edit_works_and_is_on_record(any_plant, edited):
    for toml in ("[release]\nmanual = true", "[release]\nmanual = true", edited):
        start(any_plant, toml)
    assert changes(any_plant) == ["release.manual = true", "release.manual = false"]


def test_a_command_puts_an_edit_on_record_before_it_acts_on_it(plant, command):
    start(plant, "[release]\nmanual = true")
    plant.configure("[release]\nper_gear_pdfs = false")
    command("inspections")
    assert changes(plant)[1:] == ["release.manual = false, release.per_gear_pdfs = false"]


def test_a_site_with_the_default_release_needs_no_settings_file(plant, command):
    plant.take("1.csv", good())
    (plant.home / "gearcert.toml").unlink()
    assert (command("inspections").exit_code, changes(plant)) == (0, [])


def test_a_command_in_a_shell_keeps_what_the_services_environment_asks_for(plant, monkeypatch):
    with monkeypatch.context() as environment:
        environment.setenv("GEARCERT_RELEASE__MANUAL", "true")
        start(plant, "")
    (plant.home / "gearcert.toml").write_text("")
    with opened_site() as (site, _):
        assert site.settings.release.manual
    start(plant, "")
    assert changes(plant) == ["release.manual = true", "release.manual = false"]


def test_another_machine_needs_no_settings_and_cannot_take_over_without_them(plant, postgres, tmp_path, monkeypatch):
    monkeypatch.setenv("GEARCERT_DATABASE_URL", postgres.new_database())
    start(plant, "[release]\nmanual = true")
    monkeypatch.setenv("GEARCERT_HOME", str(tmp_path / "other"))
    with opened_site() as (site, _):
        assert site.settings.release.manual
    with pytest.raises(SiteError, match="another folder"):
        Service(Site.open()).run_once()
    with pytest.raises(SiteError, match="lost its settings"):
        Service(Site.open(), take_over=True).run_once()
    assert changes(plant) == ["release.manual = true"]


def test_a_running_service_records_a_reloaded_profile_and_ignores_an_emptied_file(plant):
    plant.configure("[release]\nmanual = true\n[testers.DF-1]")
    with plant.running():
        plant.configure("[testers.DF-1]\nper_gear_pdfs = false")
        eventually(lambda: len(changes(plant)) == 2)
        (plant.home / "gearcert.toml").write_text("")
        plant.drop("1.csv", good())
        eventually(plant.inspections)
    assert changes(plant) == ["release.manual = true", "testers.DF-1.per_gear_pdfs = false"]
    assert plant.count(Certificate) == 0
    with pytest.raises(SiteError, match="lost its settings"), plant.database.reading() as session:
        release_settings.require_not_lost(session, plant.site)
