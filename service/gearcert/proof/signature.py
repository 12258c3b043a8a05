"""Checking a PDF's signature. It is found in the bytes themselves, so a file too damaged to open is still judged."""

import hashlib
import re
from dataclasses import dataclass

from asn1crypto import cms, x509
from pyhanko.sign.general import extract_certificate_info, extract_signer_info
from pyhanko.sign.validation.generic_cms import validate_sig_integrity

from gearcert.common.errors import InputError

_RANGE = re.compile(rb"/ByteRange ?\[ ?0 (\d{1,10}) (\d{1,10}) (\d{1,10}) ?\]")
_HEX = re.compile(rb"<([0-9A-F]+|[0-9a-f]+)>")
_MOST_HEX_DIGITS = 2**20
_DIGESTS = ("sha256", "sha384", "sha512")


@dataclass(frozen=True)
class Signature:
    signer: x509.Certificate
    chain: tuple[x509.Certificate, ...]
    genuine: bool
    """The signer's key made it."""
    intact: bool
    """The bytes that it covers are as they were."""
    end: int
    """Where the signed file ended."""


def first_signature(pdf: bytes) -> Signature:
    """The issuer's: to it, any later one is an addition. Raises `InputError` if there is none that can be read."""
    found = _RANGE.search(pdf)
    if found is None:
        raise InputError("the PDF is not signed, or its signature was removed")
    start, stop, rest = map(int, found.groups())
    if stop + rest > len(pdf):
        raise InputError("the PDF is shorter than when it was signed")
    gap = _HEX.fullmatch(pdf, start, stop) if stop - start < _MOST_HEX_DIGITS else None
    if gap is None or found.end() > stop + rest:
        raise InputError("the PDF was rewritten after signing, or its signature is damaged")
    try:
        return _checked(bytes.fromhex(gap[1].decode()), pdf[:start] + pdf[stop : stop + rest], stop + rest)
    except Exception as error:  # the parsers raise all kinds on damaged input
        raise InputError("the signature is damaged") from error


def _checked(encoded: bytes, covered: bytes, end: int) -> Signature:
    container = cms.ContentInfo.load(encoded)
    padding = encoded[len(container.dump()) :]
    content = container["content"]
    info, certificates = extract_signer_info(content), extract_certificate_info(content)
    signer, algorithm = certificates.signer_cert, info["digest_algorithm"]["algorithm"].native
    if any(padding) or algorithm not in _DIGESTS or not _is_consistent(content, info, signer):
        raise ValueError("the parts that no signature covers are not as a signer writes them")
    intact, genuine = validate_sig_integrity(info, signer, "data", hashlib.new(algorithm, covered).digest())
    return Signature(signer, tuple(certificates.other_certs), genuine, intact, end)


def _is_consistent(content: cms.SignedData, info: cms.SignerInfo, signer: x509.Certificate) -> bool:
    digest, mechanism = info["digest_algorithm"].native, info["signature_algorithm"]
    is_plain_rsa = mechanism["algorithm"].native == "rsassa_pkcs1v15"
    return bool(
        content["version"].native == info["version"].native == "v1"
        and content["digest_algorithms"].native == [digest]
        and content["encap_content_info"].native == {"content_type": "data", "content": None}
        and info["sid"].chosen["issuer"].dump() == signer.issuer.dump()
        and (is_plain_rsa or mechanism.hash_algo == digest["algorithm"])
    )
