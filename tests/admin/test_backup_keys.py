"""A backup without a usable key does not report success, though it saves the history."""

import shutil

import pytest
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12

from gearcert.admin.backup.restoring import restore_site
from gearcert.admin.backup.saving import back_up
from gearcert.common.errors import SiteError
from gearcert.proof.key_history import recorded_key
from gearcert.proof.keys import existing_key, signing_key
from gearcert.site import Site
from gearcert.store.models import Occurrence


@pytest.mark.parametrize(
    "spoil",
    [lambda key: key.write_text(""), lambda key: key.unlink(), lambda key: shutil.rmtree(key.parent)],
    ids=["emptied", "deleted", "folder deleted"],
)
def test_a_lost_key_fails_the_backup_and_is_not_replaced(any_plant, tmp_path, spoil):
    key = recorded_key(any_plant.site, any_plant.database).path
    spoil(key)
    with pytest.raises(SiteError, match=r"no usable signing key.*backup\.zip"):
        back_up(any_plant.site, tmp_path / "backup.zip", actor="tester")
    assert not key.exists() or key.read_text() == ""
    assert "backup made" not in any_plant.rows(Occurrence.topic)
    with pytest.MonkeyPatch.context() as environment:
        environment.delenv("GEARCERT_DATABASE_URL", raising=False)
        assert restore_site(tmp_path / "backup.zip", tmp_path / "new", actor="tester").last_event == 1


@pytest.mark.parametrize("lacking", ["GEARCERT_SIGNING__PKCS12", "GEARCERT_SIGNING__PASSWORD", "the file"])
def test_a_company_key_that_the_backup_cannot_open_fails_it(plant, tmp_path, monkeypatch, lacking):
    signing_key(plant.site)
    key = signing_key(Site.open(tmp_path / "company"))
    encryption = BestAvailableEncryption(b"secret")
    (file := tmp_path / "company.p12").write_bytes(
        pkcs12.serialize_key_and_certificates(b"company", key.private_key, key.certificate, None, encryption)
    )
    monkeypatch.setenv("GEARCERT_SIGNING__PKCS12", str(file))
    monkeypatch.setenv("GEARCERT_SIGNING__PASSWORD", "secret")
    recorded_key(plant.site, plant.database)
    back_up(plant.site, actor="tester")
    file.unlink() if lacking == "the file" else monkeypatch.delenv(lacking)
    with pytest.raises(SiteError, match="no usable signing key"):
        back_up(plant.site, actor="tester")


def test_a_site_that_never_had_a_key_gets_one_for_its_backup(plant):
    assert plant.count(Occurrence) == 0 and existing_key(plant.site) is None
    assert "keys/signing-key.pem" in back_up(plant.site, actor="tester").manifest.members
