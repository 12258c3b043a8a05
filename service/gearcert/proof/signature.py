"""Checking a PDF's signature.

The signature is looked for in the raw bytes, so that it is checked even in a file that is too damaged to open.
"""

import hashlib
import re
from dataclasses import dataclass

from asn1crypto import cms, x509
from pyhanko.sign.general import extract_certificate_info, extract_signer_info
from pyhanko.sign.validation.generic_cms import validate_sig_integrity

from gearcert.common.errors import InputError

_RANGE = re.compile(rb"/ByteRange ?\[ ?0 (\d{1,10}) (\d{1,10}) (\d{1,10}) ?\]")
_HEX = re.compile(rb"<([0-9A-F]+|[0-9a-f]+)>")
_MAX_HEX_DIGITS = 2**20
_DIGESTS = ("sha256", "sha384", "sha512")


@dataclass(frozen=True)
class Signature:
    """A PDF's signature, and what checking it showed."""

    signer: x509.Certificate
    chain: tuple[x509.Certificate, ...]
    genuine: bool
    """This is true if the signer's key made the signature."""
    intact: bool
    """This is true if the bytes that the signature covers are unchanged."""
    end: int
    """This is the length that the file had when it was signed."""


def first_signature(pdf: bytes) -> Signature:
    """Check and return the PDF's first signature, which is the issuer's. Any later one counts as an addition.

    Raise `InputError` if there is no signature that can be read.
    """
    byte_range = _RANGE.search(pdf)
    if byte_range is None:
        raise InputError("the PDF is not signed, or its signature was removed")
    start, stop, rest = map(int, byte_range.groups())
    if stop + rest > len(pdf):
        raise InputError("the PDF is shorter than when it was signed")
    hex_container = _HEX.fullmatch(pdf, start, stop) if stop - start < _MAX_HEX_DIGITS else None
    if hex_container is None or byte_range.end() > stop + rest:
        raise InputError("the PDF was rewritten after signing, or its signature is damaged")
    try:
        return _check_container(
            bytes.fromhex(hex_container[1].decode()), pdf[:start] + pdf[stop : stop + rest], stop + rest
        )
    except Exception as error:  # the parsers raise all kinds of exceptions on damaged input
        raise InputError("the signature is damaged") from error


def _check_container(encoded: bytes, covered: bytes, end: int) -> Signature:
    """Parse a CMS container, and check it against the bytes that it covers."""
    container = cms.ContentInfo.load(encoded)
    padding = encoded[len(container.dump()) :]
    content = container["content"]
    info = extract_signer_info(content)
    certificates = extract_certificate_info(content)
    signer = certificates.signer_cert
    algorithm = info["digest_algorithm"]["algorithm"].native
    if any(padding) or algorithm not in _DIGESTS or not _is_consistent(content, info, signer):
        raise ValueError("the parts that no signature covers are not as a signer writes them")
    intact, genuine = validate_sig_integrity(info, signer, "data", hashlib.new(algorithm, covered).digest())
    return Signature(signer, tuple(certificates.other_certs), genuine, intact, end)


def _is_consistent(content: cms.SignedData, info: cms.SignerInfo, signer: x509.Certificate) -> bool:
    """Return whether the container's unsigned fields have the values that a signer writes."""
    digest = info["digest_algorithm"].native
    mechanism = info["signature_algorithm"]
    is_plain_rsa = mechanism["algorithm"].native == "rsassa_pkcs1v15"
    return bool(
        content["version"].native == info["version"].native == "v1"
        and content["digest_algorithms"].native == [digest]
        and content["encap_content_info"].native == {"content_type": "data", "content": None}
        and info["sid"].chosen["issuer"].dump() == signer.issuer.dump()
        and (is_plain_rsa or mechanism.hash_algo == digest["algorithm"])
    )
