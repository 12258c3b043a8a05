"""Who signed, and whether the reader has reason to believe it. Only certificates that the reader names count."""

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
    TRUSTED = "trusted"
    SELF_SIGNED = "self-signed"
    UNCHECKED = "unchecked"
    """An authority issued its certificate, and the reader named none."""
    UNTRUSTED = "untrusted"
    """The reader named certificates, and it is not by one of them."""


@dataclass(frozen=True)
class Signer:
    name: str
    issuer: str
    fingerprint: str
    self_signed: bool
    trust: Trust
    signed_at: datetime | None
    """By the signer's own clock."""


def certificates_in(content: bytes) -> list[x509.Certificate]:
    """Of a PEM or DER file."""
    try:
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificates(content)
        return [x509.load_der_x509_certificate(content)]
    except (ValueError, x509.InvalidVersion):
        raise InputError(
            "it holds no certificate", "Give a PEM or DER file, such as the issuer's `gearcert keys export` prints."
        ) from None


def signer_of(signature: Signature, signed_at: datetime | None, trusted: Sequence[x509.Certificate]) -> Signer:
    own = x509.load_der_x509_certificate(signature.signer.dump())
    self_signed = own.subject == own.issuer
    if not trusted:
        trust = Trust.SELF_SIGNED if self_signed else Trust.UNCHECKED
    elif own in trusted or _is_issued_under(signature, signed_at or datetime.now(UTC), trusted):
        trust = Trust.TRUSTED
    else:
        trust = Trust.UNTRUSTED
    names = own.subject.rfc4514_string(), own.issuer.rfc4514_string()
    return Signer(*names, fingerprint_of(own), self_signed, trust, signed_at)


def _is_issued_under(signature: Signature, moment: datetime, trusted: Sequence[x509.Certificate]) -> bool:
    """As of the signing, so that a certificate that has since expired still counts."""
    named = (asn1.Certificate.load(certificate.public_bytes(Encoding.DER)) for certificate in trusted)
    authorities = [certificate for certificate in named if certificate.ca]
    usage = signature.signer.key_usage_value
    if not authorities or (usage and not usage.native & {"digital_signature", "non_repudiation"}):
        return False
    context = ValidationContext(trust_roots=authorities, moment=moment, allow_fetching=False)
    try:
        asyncio.run(CertificateValidator(signature.signer, signature.chain, context).async_validate_path())
    except (PathError, ValidationError):
        return False
    return True
