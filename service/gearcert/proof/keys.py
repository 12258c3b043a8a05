"""The site's signing key, which is either its own, made at first use, or the company's."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding, pkcs12
from cryptography.x509.oid import NameOID
from filelock import FileLock

from gearcert.common.errors import SiteError

if TYPE_CHECKING:
    from gearcert.site import Site

PrivateKey = ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey

OWN_KEY = "signing-key.pem"
OWN_VALIDITY = timedelta(days=50 * 365)
MIN_RSA_BITS = 2048
MIN_CURVE_BITS = 256
_SETTING = "gearcert.toml, signing"
_LONGEST_NAME = 64


@dataclass(frozen=True)
class SigningKey:
    """A private key that can sign PDFs, with its certificate and the file that it came from."""

    private_key: PrivateKey
    certificate: x509.Certificate
    path: Path
    chain: tuple[x509.Certificate, ...] = ()
    """These are the certificates of the authorities that issued `certificate`."""

    @property
    def certificate_pem(self) -> bytes:
        return self.certificate.public_bytes(Encoding.PEM)

    @property
    def fingerprint(self) -> str:
        return fingerprint_of(self.certificate)

    @property
    def signer(self) -> str:
        return self.certificate.subject.rfc4514_string()

    @property
    def algorithm(self) -> str:
        key = self.private_key
        return f"RSA {key.key_size}" if isinstance(key, rsa.RSAPrivateKey) else f"ECDSA {key.curve.name}"

    def sign_bytes(self, data: bytes) -> bytes:
        """Sign the data's SHA-256 digest with ECDSA or, for an RSA key, with PKCS#1 v1.5."""
        if isinstance(self.private_key, rsa.RSAPrivateKey):
            return self.private_key.sign(data, padding.PKCS1v15(), hashes.SHA256())
        return self.private_key.sign(data, ec.ECDSA(hashes.SHA256()))

    def check_in_date(self) -> None:
        """Raise `SiteError` unless the certificate is valid now, since no reader would accept what it signed."""
        start = self.certificate.not_valid_before_utc
        end = self.certificate.not_valid_after_utc
        if not start <= datetime.now(UTC) <= end:
            raise SiteError(
                f"the signing certificate is valid only from {start:%Y-%m-%d} to {end:%Y-%m-%d}",
                "Check this machine's clock, or name a current PKCS#12 file as signing.pkcs12 and restart gearcert.",
                place=str(self.path),
            )


def fingerprint_of(certificate: x509.Certificate) -> str:
    """Return the certificate's SHA-256 hash in hexadecimal."""
    return certificate.fingerprint(hashes.SHA256()).hex()


def is_valid_signature(certificate_pem: bytes, data: bytes, signature: bytes) -> bool:
    """Return whether `SigningKey.sign_bytes` made `signature` for `data` with the key of this certificate."""
    try:
        key = x509.load_pem_x509_certificate(certificate_pem).public_key()
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(signature, data, padding.PKCS1v15(), hashes.SHA256())
        elif isinstance(key, ec.EllipticCurvePublicKey):
            key.verify(signature, data, ec.ECDSA(hashes.SHA256()))
        else:
            return False
    except (InvalidSignature, UnsupportedAlgorithm, ValueError, x509.InvalidVersion):
        return False
    return True


def keys_folder(site: "Site") -> Path:
    return site.home / "keys"


def site_certificates(site: "Site") -> list[bytes]:
    """Return the certificate of every key that the site has had, as PEM."""
    return [path.read_bytes() for path in sorted(keys_folder(site).glob("*.crt"))]


def existing_key(site: "Site") -> SigningKey | None:
    """Return the key in force, or None if the site has yet to make its own. Nothing is written."""
    signing = site.settings.signing
    path = site.home / Path(signing.pkcs12).expanduser() if signing.pkcs12 else keys_folder(site) / OWN_KEY
    # Ask before reading, and not after a failure to read: another process may be making the key just now.
    if not signing.pkcs12 and not os.path.lexists(path):
        return None
    try:
        content = path.read_bytes()
    except OSError as error:
        raise SiteError(
            f"the signing key cannot be read ({error.strerror})",
            "Check the path, and that this user may read the file.",
            place=str(path),
        ) from None
    if signing.pkcs12:
        return _load_company_key(path, content, signing.password.get_secret_value() if signing.password else "")
    return _load_own_key(path, content)


def signing_key(site: "Site") -> SigningKey:
    """Return the key in force, making the site's own if need be, and save its certificate in the keys folder."""
    folder = keys_folder(site)
    key = existing_key(site)
    if site.remote_setup:  # only the service's key may sign for the site, so none is made on this machine
        if key is None or key.fingerprint != site.remote_setup.fingerprint:
            raise SiteError(
                f"the service's signing key is not here ({site.remote_setup.fingerprint or 'the service has none'})",
                f"Copy keys/{OWN_KEY} from the service's folder, or name the same file in GEARCERT_SIGNING__PKCS12.",
                place=str(key.path if key else folder),
            )
        return key
    if key and (folder / f"{key.fingerprint}.crt").exists():
        return key
    try:
        site.home.mkdir(parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        with FileLock(folder / ".lock", mode=0o600):
            key = existing_key(site)
            if key is None:
                content = _generate_key(site.settings.issuer.name)
                _write_private(folder / OWN_KEY, content)
                key = _load_own_key(folder / OWN_KEY, content)
            _write_private(folder / f"{key.fingerprint}.crt", key.certificate_pem)
    except OSError as error:
        raise SiteError(
            f"the signing key cannot be saved ({error.strerror})", "Let this user write there.", place=str(folder)
        ) from None
    return key


def _write_private(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, so that others can at no moment read it. The caller holds the lock."""
    unfinished = path.with_name(".unfinished")
    unfinished.unlink(missing_ok=True)
    with open(unfinished, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    unfinished.replace(path)


def _generate_key(issuer: str) -> bytes:
    """Return a new key and its self-signed certificate as one PEM file, so that they cannot come apart."""
    key = ec.generate_private_key(ec.SECP256R1())
    now = datetime.now(UTC)
    common_name = issuer.strip().encode()[:_LONGEST_NAME].decode(errors="ignore") or "gearcert site"
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.ORGANIZATIONAL_UNIT_NAME, "gearcert"),
            x509.NameAttribute(NameOID.COMMON_NAME, common_name),
        ]
    )
    unused = ("key_encipherment", "data_encipherment", "key_agreement", "key_cert_sign", "crl_sign")
    usage = dict.fromkeys((*unused, "encipher_only", "decipher_only"), False)
    certificate = (
        x509.CertificateBuilder(
            name, name, key.public_key(), x509.random_serial_number(), now - timedelta(days=1), now + OWN_VALIDITY
        )
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.KeyUsage(digital_signature=True, content_commitment=True, **usage), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    private = key.private_bytes(Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return private + certificate.public_bytes(Encoding.PEM)


@lru_cache(maxsize=4)
def _load_own_key(path: Path, content: bytes) -> SigningKey:
    try:
        key = serialization.load_pem_private_key(content, None)
        certificate = x509.load_pem_x509_certificate(content)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise SiteError(
            "the signing key is damaged",
            "Restore it from a backup. If there is none, move the file away: a new key is then made and put on record.",
            place=str(path),
        ) from None
    return _validated_key(key, certificate, path)


@lru_cache(maxsize=4)
def _load_company_key(path: Path, content: bytes, password: str) -> SigningKey:
    try:
        key, certificate, chain = pkcs12.load_key_and_certificates(content, password.encode() or None)
    except (ValueError, UnsupportedAlgorithm):
        raise SiteError(
            f"{path} does not open {'with this' if password else 'without a'} password, or is not a PKCS#12 file",
            "Give its password as signing.password or GEARCERT_SIGNING__PASSWORD, and restart gearcert.",
            place=_SETTING,
        ) from None
    return _validated_key(key, certificate, path, tuple(chain))


def _validated_key(
    key: object, certificate: x509.Certificate | None, path: Path, chain: tuple[x509.Certificate, ...] = ()
) -> SigningKey:
    """Return the key and certificate as a `SigningKey`. Raise `SiteError` if they are not fit to sign PDFs."""
    least_bits = MIN_RSA_BITS if isinstance(key, rsa.RSAPrivateKey) else MIN_CURVE_BITS
    if not isinstance(key, PrivateKey) or key.key_size < least_bits:
        raise SiteError(
            "it holds no private key that can sign PDFs",
            f"Use an elliptic-curve key such as P-256, or an RSA key of at least {MIN_RSA_BITS} bits.",
            place=str(path),
        )
    if certificate is None or certificate.public_key() != key.public_key():
        raise SiteError("it holds no certificate for its key", "Export the two together.", place=str(path))
    for usage in (extension.value for extension in certificate.extensions):
        if isinstance(usage, x509.KeyUsage) and not (usage.digital_signature or usage.content_commitment):
            raise SiteError(
                "its certificate is not for signing", "Ask for one that allows digital signatures.", place=str(path)
            )
    return SigningKey(key, certificate, path, chain)
