"""A company's certificates, made without any code of the product, and a second opinion on signatures."""

import subprocess
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs12

PASSWORD = "Zähne 37"
SETTINGS = f'[signing]\npkcs12 = "company.p12"\npassword = "{PASSWORD}"'


def certified(name, by=None, key=None, authority=False, days=(-10, 365)):
    """A key and its certificate. `by` is another such pair."""
    key = key or ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    issuer_key, issuer = (by[0], by[1].subject) if by else (key, subject)
    start, end = (datetime.now(UTC) + timedelta(days=count) for count in days)
    builder = x509.CertificateBuilder(issuer, subject, key.public_key(), x509.random_serial_number(), start, end)
    builder = builder.add_extension(x509.BasicConstraints(authority, None), critical=True)
    return key, builder.sign(issuer_key, hashes.SHA256())


def install(plant, pair, chain=()):
    encryption = serialization.BestAvailableEncryption(PASSWORD.encode())
    path = plant.home / "company.p12"
    path.write_bytes(pkcs12.serialize_key_and_certificates(b"company", *pair, list(chain), encryption))
    path.chmod(0o600)
    plant.configure(SETTINGS)


def pdfsig(path):
    """Poppler's view of the signature alone."""
    return subprocess.run(["pdfsig", "-nocert", str(path)], capture_output=True, text=True, check=False).stdout
