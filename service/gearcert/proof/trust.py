"""Deciding whether the reader of a PDF can trust its signer. Only certificates that the reader names count."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum

from asn1crypto import x509 as asn1
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from pyhanko_certvalidator import CertificateValidator, ValidationContext
from pyhanko_certvalidator.errors import PathError, ValidationError

from gearcert.common.errors import InputError
from gearcert.proof.keys import fingerprint_of
from gearcert.proof.signature import Signature


class Trust(StrEnum):
    """How a signer stands to the certificates that the reader trusts."""

    TRUSTED = "trusted"
    SELF_SIGNED = "self-signed"
    UNCHECKED = "unchecked"
    """An authority issued the signer's certificate, and the reader named no certificate to trust."""
    UNTRUSTED = "untrusted"
    """The reader named certificates, and the signer's is neither one of them nor issued under one."""


@dataclass(frozen=True)
class Signer:
    """The signer of a PDF, as a verification reports it."""

    name: str
    issuer: str
    fingerprint: str
    self_signed: bool
    trust: Trust
    signed_at: datetime | None
    """The time comes from the signer's own clock."""


def certificates_in(content: bytes) -> list[x509.Certificate]:
    """Return the certificates in a PEM or DER file. Raise `InputError` if there are none."""
    try:
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificates(content)
        return [x509.load_der_x509_certificate(content)]
    except (ValueError, x509.InvalidVersion):
        raise InputError(
            "it holds no certificate", "Give a PEM or DER file, such as the issuer's `gearcert keys export` prints."
        ) from None


def signer_of(signature: Signature, signed_at: datetime | None, trusted: Sequence[x509.Certificate]) -> Signer:
    """Describe who made a signature, and whether the `trusted` certificates vouch for them."""
    certificate = x509.load_der_x509_certificate(signature.signer.dump())
    self_signed = certificate.subject == certificate.issuer
    if not trusted:
        trust = Trust.SELF_SIGNED if self_signed else Trust.UNCHECKED
    elif certificate in trusted or _is_issued_under(signature, signed_at or datetime.now(UTC), trusted):
        trust = Trust.TRUSTED
    else:
        trust = Trust.UNTRUSTED
    name = certificate.subject.rfc4514_string()
    issuer = certificate.issuer.rfc4514_string()
    return Signer(name, issuer, fingerprint_of(certificate), self_signed, trust, signed_at)


def _is_issued_under(signature: Signature, moment: datetime, trusted: Sequence[x509.Certificate]) -> bool:
    """Return whether a trusted authority vouched for the signer at `moment`, the time of signing.

    A certificate that has expired since then still counts.
    """
    converted = (asn1.Certificate.load(certificate.public_bytes(Encoding.DER)) for certificate in trusted)
    authorities = [certificate for certificate in converted if certificate.ca]
    usage = signature.signer.key_usage_value
    if not authorities or (usage and not usage.native & {"digital_signature", "non_repudiation"}):
        return False
    context = ValidationContext(trust_roots=authorities, moment=moment, allow_fetching=False)
    try:
        asyncio.run(CertificateValidator(signature.signer, signature.chain, context).async_validate_path())
    except (PathError, ValidationError):
        return False
    return True
