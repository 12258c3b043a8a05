import shutil
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import select

from gearcert.proof.keys import signing_key
from gearcert.quality.audit import checkpoint_writer, verify_history
from gearcert.quality.audit.checkpoint_writer import write_checkpoint
from gearcert.quality.audit.checkpoints import checkpoint_files
from gearcert.store import audit
from gearcert.store.models import Event
from support.exports import bad, good
from support.plant import eventually, gearcert
from support.tampering import changes, drop_guards, sql


def grow(plant):
    with plant.database.writing() as session:
        audit.record_occurrence(session, "something happened", {})


def sign(plant):
    return write_checkpoint(plant.site, plant.database)


def rewrite_the_chain(plant):
    """Another actor on the first event, and every hash made anew."""
    drop_guards(plant)
    with plant.database.connection(writing=False) as connection:
        events = [dict(row) for row in connection.execute(select(Event).order_by(Event.id)).mappings()]
    events[0]["actor"], previous = "someone else", audit.INITIAL_HASH
    for event in events:
        previous = audit.event_hash(previous, event)
        sql(plant, f"UPDATE events SET actor = '{event['actor']}', hash = '{previous}' WHERE id = {event['id']}")


def test_only_a_checkpoint_exposes_a_cut_off_tail(any_plant):
    any_plant.take("1.csv", good())
    kept = any_plant.count(Event)
    any_plant.take("2.csv", bad(serial="SN-2"))
    last = sign(any_plant).checkpoint.event
    drop_guards(any_plant)
    tail = sql(any_plant, f"SELECT record_table, record_id FROM events WHERE id > {kept}")
    sql(any_plant, *(f"DELETE FROM {t} WHERE id = {id}" for t, id in tail), f"DELETE FROM events WHERE id > {kept}")
    assert [(f.kind, f.event) for f in changes(any_plant)] == [("tail-cut-off", last)]
    shutil.rmtree(any_plant.home / "checkpoints")
    assert changes(any_plant) == []


def test_a_rewritten_chain_is_exposed_and_every_later_checkpoint_says_so(any_plant):
    any_plant.take("1.csv", good())
    first = sign(any_plant).checkpoint
    rewrite_the_chain(any_plant)
    assert [finding.kind for finding in changes(any_plant)] == ["chain-rewritten"]
    for _ in range(2):
        grow(any_plant)
        assert f"at event {first.event}" in sign(any_plant).contradiction
    (any_plant.home / "checkpoints" / first.path).unlink()
    assert [finding.kind for finding in changes(any_plant)] == ["chain-rewritten"]


def test_the_second_place_exposes_a_rewrite_after_the_sites_checkpoints_were_deleted(plant, tmp_path):
    plant.configure(f"[audit]\ncheckpoint_copies = '{tmp_path / 'worm'}'")
    plant.take("1.csv", good())
    assert "is not there" in sign(plant).warnings[0]
    (tmp_path / "worm").mkdir()
    assert sign(plant).warnings == []
    rewrite_the_chain(plant)
    shutil.rmtree(plant.home / "checkpoints")
    assert [finding.kind for finding in changes(plant)] == ["chain-rewritten"]
    result = gearcert("audit", "checkpoint")
    assert result.returncode == 1 and "contradicts" in result.stderr


def test_an_auditors_own_certificate_and_checkpoints_expose_a_site_that_was_signed_anew(plant, tmp_path):
    plant.take("1.csv", good())
    sign(plant)
    (tmp_path / "signer.crt").write_bytes(signing_key(plant.site).certificate_pem)
    shutil.move(plant.home / "checkpoints", tmp_path / "auditor")
    options = ("--trust", tmp_path / "signer.crt", "--checkpoints", tmp_path / "auditor")
    assert gearcert("audit", "verify", *options).returncode == 0
    rewrite_the_chain(plant)
    shutil.rmtree(plant.home / "keys")
    sign(plant)
    assert changes(plant) == []
    result = gearcert("audit", "verify", *options)
    assert result.returncode == 1 and "not trusted" in result.stdout and "rewritten" in result.stdout


@pytest.mark.parametrize(("old", "new", "said"), [('event\\":1', 'event\\":2', "altered"), ("{", "", "damaged")])
def test_an_edited_checkpoint_is_named(plant, old, new, said):
    grow(plant)
    path = plant.home / "checkpoints" / sign(plant).checkpoint.path
    path.write_text(path.read_text().replace(old, new))
    (finding,) = changes(plant)
    assert path.name in finding.message and said in finding.message


def test_a_deleted_database_is_exposed(plant):
    grow(plant)
    sign(plant)
    plant.database.close()
    plant.database.file.unlink()
    assert [finding.kind for finding in changes(plant)] == ["tail-cut-off"]


def test_a_checkpoint_written_during_the_check_is_no_cut_off_tail(any_plant, monkeypatch):
    grow(any_plant)
    check = verify_history.check_checkpoints
    monkeypatch.setattr(
        verify_history, "check_checkpoints", lambda *a: (grow(any_plant), sign(any_plant), check(*a))[-1]
    )
    report = verify_history.verify_history(any_plant.site)
    assert (report.ok, report.events, report.checkpoints) == (True, 1, 1)


def test_a_day_has_a_bounded_number_of_files_and_the_newest_state_is_always_signed(plant, tmp_path, monkeypatch):
    (worm := tmp_path / "worm").mkdir()
    plant.configure(f"[audit]\ncheckpoint_copies = '{worm}'")
    for second in [*range(30), 15 * 60]:
        instant = datetime(2026, 3, 1, tzinfo=UTC) + timedelta(seconds=second)
        monkeypatch.setattr(checkpoint_writer, "now", lambda instant=instant: instant)
        grow(plant)
        assert sign(plant).is_new
    assert not sign(plant).is_new
    for place in (plant.home / "checkpoints", worm):
        files = list(checkpoint_files(place))
        assert len(files) == 25 and files[0].name.endswith("-event-31.json")


def test_the_service_signs_at_intervals_at_its_stop_and_after_a_single_run(plant):
    def all_is_signed():
        report = verify_history.verify_history(plant.site)
        return report.ok and report.vouched_to == report.events > 0

    plant.drop("1.csv", good())
    assert gearcert("run", "--once").returncode == 0
    assert all_is_signed()
    with plant.running():
        grow(plant)
        assert not all_is_signed()
    assert all_is_signed()
    plant.configure("[audit]\ncheckpoint_minutes = 0.01")
    with plant.running():
        grow(plant)
        eventually(all_is_signed)
