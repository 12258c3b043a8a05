"""Signing a finished PDF with a PAdES signature of the baseline level B-B."""

import asyncio
import os
import warnings
from datetime import UTC, datetime
from io import BytesIO

import tzlocal
from asn1crypto import cms, tsp, x509
from cryptography.hazmat.primitives.serialization import Encoding
from pyhanko.pdf_utils.generic import IndirectObject, Reference
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign.fields import SigSeedSubFilter
from pyhanko.sign.signers import SignatureObject, Signer
from pyhanko.sign.signers.cms_embedder import PdfCMSEmbedder, SigIOSetup, SigObjSetup
from pyhanko.sign.signers.constants import ESIC_EXTENSION_1
from pyhanko_certvalidator.registry import SimpleCertificateStore

from gearcert.proof.keys import SigningKey

_DIGEST = "sha256"
"""This is the digest that `SigningKey.sign_bytes` uses."""
_SPARE_BYTES = 32
"""The space for a signature has this much to spare, because ECDSA signatures differ a little in length."""


class PdfSigner:
    """Signs PDFs with one key. Keep one for each process.

    It takes pyHanko's steps one by one, because pyHanko's own `PdfSigner` would declare a file with an ECDSA signature
    to be PDF 2.0, whereas PDF/A-3 rests on PDF 1.7.
    """

    def __init__(self, key: SigningKey) -> None:
        self.key = key
        self._signer = _LoadedKeySigner(key)
        self._certificate_attribute = _certificate_attribute(self._signer.signing_cert)
        sample = self._sign_digest(bytes(32))
        self._reserved_hex_digits = 2 * (len(sample.dump()) + _SPARE_BYTES)
        _ensure_local_zone()

    def sign_pdf(self, pdf: bytes) -> bytes:
        """Return the PDF with a signature appended. The signature is invisible, so the pages stay as they are."""
        output = BytesIO(pdf)
        writer = _MetadataKeepingWriter(output)
        writer.register_extension(ESIC_EXTENSION_1)
        placeholder = SignatureObject(
            datetime.now(UTC), SigSeedSubFilter.PADES, bytes_reserved=self._reserved_hex_digits
        )
        steps = PdfCMSEmbedder().write_cms("Issuer", writer)
        next(steps)  # adds the signature's field
        steps.send(SigObjSetup(placeholder))
        prepared, _ = steps.send(SigIOSetup(_DIGEST, in_place=True))
        steps.send(self._sign_digest(prepared.document_digest))
        return output.getvalue()

    def _sign_digest(self, digest: bytes) -> cms.ContentInfo:
        """Return the CMS signature for a document's digest, with the three attributes that PAdES B-B asks for."""
        content_type = cms.CMSAttribute({"type": "content_type", "values": ["data"]})
        message_digest = cms.CMSAttribute({"type": "message_digest", "values": [digest]})
        attributes = cms.CMSAttributes([content_type, message_digest, self._certificate_attribute])
        return asyncio.run(self._signer.async_sign_prescribed_attributes(_DIGEST, attributes))


def _certificate_attribute(certificate: x509.Certificate) -> cms.CMSAttribute:
    """Return the signed attribute that binds the signature to the signer's certificate by its SHA-256 hash.

    asn1crypto encodes a structure that was built in Python anew at every use, which for this deep one would take most
    of a signature's time. So it is returned as parsed from its encoding. It leaves out the optional issuer and serial
    number, which the signature states elsewhere: asn1crypto also encodes a parsed structure anew if its length ends in
    the byte 0x80, and some issuers' names would give it such a length.
    """
    value = tsp.SigningCertificateV2({"certs": [{"cert_hash": certificate.sha256}]})
    attribute = cms.CMSAttribute({"type": "signing_certificate_v2", "values": [value]})
    return cms.CMSAttribute.load(attribute.dump())


class _LoadedKeySigner(Signer):
    """Signs with a key that is loaded already. pyHanko's `SimpleSigner` parses its key for every signature."""

    def __init__(self, key: SigningKey) -> None:
        issuers = SimpleCertificateStore()  # type: ignore[no-untyped-call]
        issuers.register_multiple(x509.Certificate.load(issuer.public_bytes(Encoding.DER)) for issuer in key.chain)
        certificate = x509.Certificate.load(key.certificate.public_bytes(Encoding.DER))
        super().__init__(signing_cert=certificate, cert_registry=issuers)
        self._key = key

    async def async_sign_raw(self, data: bytes, digest_algorithm: str, dry_run: bool = False) -> bytes:
        return self._key.sign_bytes(data)


class _MetadataKeepingWriter(IncrementalPdfFileWriter):
    """Leaves the metadata out of the update that it appends, so that it stays as it was rendered.

    pyHanko would name one producer in the XMP metadata and another in the information dictionary.
    """

    def mark_update(self, obj_ref: Reference | IndirectObject) -> None:
        metadata = (self.trailer.raw_get("/Info"), self.root.raw_get("/Metadata"))
        if obj_ref.idnum not in {reference.idnum for reference in metadata}:
            super().mark_update(obj_ref)


def _ensure_local_zone() -> None:
    """Make tzlocal answer UTC if it cannot tell the machine's time zone, as with `TZ=CET-1CEST`.

    pyHanko asks tzlocal whenever it writes a file, and would fail with it. The zone does not reach the signed PDF.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            tzlocal.get_localzone()
    except (LookupError, ValueError, OSError):
        original = os.environ.get("TZ")
        os.environ["TZ"] = "UTC"
        try:
            with warnings.catch_warnings(action="ignore"):
                tzlocal.get_localzone()  # tzlocal caches its first answer
        finally:
            if original is None:
                del os.environ["TZ"]
            else:
                os.environ["TZ"] = original
