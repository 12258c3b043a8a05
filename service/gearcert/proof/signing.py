"""A PAdES signature (baseline B-B) over a finished PDF."""

import asyncio
import hashlib
from datetime import UTC, datetime
from io import BytesIO

from asn1crypto import cms, x509
from cryptography.hazmat.primitives.serialization import Encoding

from gearcert.common.deferring import deferring
from gearcert.proof.keys import SigningKey

# pyHanko's HTTP clients, for time stamps and revocation lists. We ask for neither.
with deferring("pyhanko.sign.timestamps.aiohttp_client", "pyhanko_certvalidator.fetchers.aiohttp_fetchers"):
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign.fields import SigSeedSubFilter
    from pyhanko.sign.signers import ExternalSigner, SignatureObject
    from pyhanko.sign.signers.cms_embedder import PdfCMSEmbedder, SigIOSetup, SigObjSetup
    from pyhanko.sign.signers.constants import ESIC_EXTENSION_1
    from pyhanko_certvalidator.registry import SimpleCertificateStore

_DIGEST = "sha256"
_SPARE_BYTES = 32
"""ECDSA signatures differ a little in length."""


def _blank(purpose: str, length: int) -> bytes:
    """Bytes that occur nowhere else."""
    return hashlib.shake_256(purpose.encode()).digest(length)


_BLANK_DIGEST = _blank("digest", 32)


class _Writer(IncrementalPdfFileWriter):
    def _update_meta(self) -> None:
        """Leave the metadata as rendered: pyHanko would name one producer in the XMP and another beside it."""


class PdfSigner:
    """Keep one for each process.

    Encoding the CMS container takes most of pyHanko's time, and in PAdES only its digest and signature differ between
    documents. So pyHanko encodes it once for each length of signature, with blanks for those two. Its one-call
    `PdfSigner` would also declare a file with an ECDSA signature to be PDF 2.0, whereas PDF/A-3 rests on 1.7.
    """

    def __init__(self, key: SigningKey) -> None:
        self.key = key
        self._containers: dict[int, bytes] = {}
        blank = self._container(len(key.sign_bytes(b"")))
        self._attributes: bytes = (
            cms.ContentInfo.load(blank)["content"]["signer_infos"][0]["signed_attrs"].untag().dump()
        )
        self._hex_digits = 2 * (len(blank) + _SPARE_BYTES)

    def sign_pdf(self, pdf: bytes) -> bytes:
        """The signature has no appearance, so the pages stay as they are."""
        signed = BytesIO(pdf)
        writer = _Writer(signed)
        writer.register_extension(ESIC_EXTENSION_1)
        place = SignatureObject(datetime.now(UTC), SigSeedSubFilter.PADES, bytes_reserved=self._hex_digits)
        embedding = PdfCMSEmbedder().write_cms("Issuer", writer)
        next(embedding)
        embedding.send(SigObjSetup(place))
        prepared, _ = embedding.send(SigIOSetup(_DIGEST, in_place=True))

        digest = prepared.document_digest
        signature = self.key.sign_bytes(self._attributes.replace(_BLANK_DIGEST, digest))
        container = self._container(len(signature)).replace(_blank("signature", len(signature)), signature)
        prepared.fill_with_cms(signed, container.replace(_BLANK_DIGEST, digest))
        return signed.getvalue()

    def _container(self, signature_length: int) -> bytes:
        if signature_length not in self._containers:
            certificates = (self.key.certificate, *self.key.chain)
            own, *chain = (x509.Certificate.load(each.public_bytes(Encoding.DER)) for each in certificates)
            issuers = SimpleCertificateStore()  # type: ignore[no-untyped-call]
            issuers.register_multiple(chain)
            signer = ExternalSigner(own, issuers, _blank("signature", signature_length))
            container = asyncio.run(signer.async_sign(_BLANK_DIGEST, _DIGEST, use_pades=True))
            self._containers[signature_length] = container.dump()
        return self._containers[signature_length]
