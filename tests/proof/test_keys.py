"""The site's own key, a company's, and whom a reader trusts."""

import json
import stat
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding

from gearcert.admin.health.signing import check_key
from gearcert.proof import signing as sealing
from gearcert.proof.attachments import attachments_of
from gearcert.proof.keys import is_valid_signature, signing_key, site_certificates
from gearcert.proof.trust import certificates_in
from gearcert.proof.verifying import verify
from gearcert.runtime.steps import StepRunner, StepStatus
from gearcert.store import job_queue
from gearcert.store.job_queue import Task
from gearcert.store.models import Certificate, Occurrence
from support.exports import good
from support.issuing import problems
from support.plant import gearcert, gearcert_json
from support.signing import PASSWORD, SETTINGS, certified, install, pdfsig


def test_simultaneous_first_uses_make_one_key_that_only_its_owner_can_read(plant):
    with ThreadPoolExecutor(8) as pool:
        (pem,) = {key.certificate_pem for key in pool.map(signing_key, [plant.site] * 8)}
    assert site_certificates(plant.site) == [pem]
    folder = plant.home / "keys"
    assert [stat.S_IMODE(path.stat().st_mode) for path in (folder, folder / "signing-key.pem")] == [0o700, 0o600]
    assert signing_key(plant.site).private_key.curve.name == "secp256r1"


def test_signed_bytes_verify_only_unchanged_and_with_their_certificate(plant):
    key = signing_key(plant.site)
    signature = key.sign_bytes(b"head")
    assert is_valid_signature(key.certificate_pem, b"head", signature)
    assert not is_valid_signature(key.certificate_pem, b"tail", signature)
    assert not is_valid_signature(certified("Other")[1].public_bytes(Encoding.PEM), b"head", signature)
    assert not is_valid_signature(b"no certificate", b"head", signature)


def test_a_lost_key_is_replaced_on_record_and_old_certificates_still_verify(any_plant):
    any_plant.take("1.csv", good(), pdfs=True)
    old = signing_key(any_plant.site)
    old.path.unlink()
    assert check_key(any_plant.site).level == "warning"
    for serial in (2, 3):
        any_plant.take(f"{serial}.csv", good(serial=serial), pdfs=True)
    new = signing_key(any_plant.site)
    rows = any_plant.rows(Occurrence.id, Occurrence.topic, Occurrence.details)
    noted = [json.loads(details) for _, topic, details in rows if topic.startswith("signing key")]
    assert [(each["previous"], each["fingerprint"]) for each in noted] == [
        (None, old.fingerprint),
        (old.fingerprint, new.fingerprint),
    ]
    first, every = any_plant.certificates()[0].read_bytes(), b"".join(site_certificates(any_plant.site))
    assert verify(first, certificates_in(every)).signer.trust == "trusted"
    assert "not the trusted one" in problems(first, [new.certificate])


def test_a_damaged_key_is_never_overwritten(plant):
    (path := signing_key(plant.site).path).write_bytes(b"damaged")
    assert (gearcert("keys").returncode, path.read_bytes()) == (3, b"damaged")


@pytest.mark.parametrize("kind", ["P-256", "RSA"])
def test_a_companys_key_signs_and_is_trusted_through_its_authority(plant, kind):
    root = certified("Root", authority=True)
    issuing = certified("Issuing", root, authority=True)
    own = certified("Gear Works", issuing, rsa.generate_private_key(65537, 2048) if kind == "RSA" else None)
    install(plant, own, [issuing[1]])
    plant.take("a.csv", good(), pdfs=True)
    (path,) = plant.certificates()
    assert "Signature is Valid" in pdfsig(path)
    assert not (plant.home / "keys" / "signing-key.pem").exists()
    assert is_valid_signature(site_certificates(plant.site)[0], b"x", signing_key(plant.site).sign_bytes(b"x"))
    named = [[], [root[1]], [own[1]], [certified("Root", authority=True)[1]]]
    found = [verify(path.read_bytes(), trusted) for trusted in named]
    assert [(each.ok, each.signer.trust) for each in found] == [
        (True, "unchecked"),
        (True, "trusted"),
        (True, "trusted"),
        (False, "untrusted"),
    ]


def test_a_signer_is_no_authority_for_others(issued):
    known = certified("Gear Works")
    key, certificate = certified("Another", known)
    seal = sealing.PdfSigner(replace(issued.seal.key, private_key=key, certificate=certificate))
    pdf = seal.sign_pdf(issued.renderer.render(issued.content, attachments_of(issued.content)))
    assert verify(pdf, [known[1]]).signer.trust == "untrusted"


@pytest.mark.parametrize(("days_ago", "trust"), [(100, "trusted"), (10, "untrusted")])
def test_an_expired_certificate_counts_for_what_it_signed_in_time(issued, monkeypatch, days_ago, trust):
    class Then(datetime):
        @classmethod
        def now(cls, _):
            return datetime.now(UTC) - timedelta(days=days_ago)

    monkeypatch.setattr(sealing, "datetime", Then)
    root = certified("Root", authority=True, days=(-300, -20))
    key, certificate = certified("Gear Works", root, days=(-200, -50))
    seal = sealing.PdfSigner(replace(issued.seal.key, private_key=key, certificate=certificate))
    pdf = seal.sign_pdf(issued.renderer.render(issued.content, attachments_of(issued.content)))
    assert verify(pdf, [root[1]]).signer.trust == trust
    assert verify(pdf, [certificate]).ok


@pytest.mark.parametrize(
    ("settings", "days", "named"),
    [
        (SETTINGS.replace(PASSWORD, "secret"), (-1, 9), "does not open with this password"),
        (SETTINGS.rpartition("\n")[0], (-1, 9), "does not open without a password"),
        (SETTINGS.replace("company", "absent"), (-1, 9), "cannot be read"),
        (SETTINGS, (-9, -1), "is valid only from"),
    ],
    ids=["wrong password", "no password", "no file", "expired"],
)
def test_a_key_that_cannot_sign_draws_no_number(plant, settings, days, named):
    install(plant, certified("Gear Works", days=days))
    plant.configure(settings)
    plant.take("a.csv", good())
    with plant.database.reading() as session:
        (job,) = job_queue.due_jobs(session, job_queue.Step.CERTIFY, 9)
    result = StepRunner(plant.site, plant.database).run(Task(job_queue.Step.CERTIFY, *job))
    assert (result.status, plant.count(Certificate), check_key(plant.site).level) == (StepStatus.POSTPONED, 0, "failed")
    assert named in result.problem
    assert "secret" not in result.problem + repr(plant.site)


def test_doctor_warns_before_a_certificate_expires(plant):
    install(plant, certified("Gear Works", days=(-1, 20)))
    assert check_key(plant.site).level == "warning"


def test_the_exported_certificate_is_what_a_customer_trusts(plant, tmp_path):
    plant.take("a.csv", good(), pdfs=True)
    (pem := tmp_path / "signer.pem").write_text(gearcert("keys", "export").stdout)
    assert "PRIVATE" not in pem.read_text()
    signer = gearcert_json("verify", *plant.certificates(), "--trust", pem)["signer"]
    assert (signer["trust"], signer["fingerprint"]) == ("trusted", gearcert_json("keys")["fingerprint"])
    (der := tmp_path / "other.der").write_bytes(certified("Other")[1].public_bytes(Encoding.DER))
    assert gearcert("verify", *plant.certificates(), "--trust", der).returncode == 1
