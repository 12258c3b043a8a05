"""A PAdES signature (baseline B-B) over a finished PDF."""

from io import BytesIO

from asn1crypto import x509 as asn1
from cryptography.hazmat.primitives.serialization import Encoding
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign.fields import SigSeedSubFilter
from pyhanko.sign.signers import PdfSignatureMetadata, PdfSigner, Signer
from pyhanko_certvalidator.registry import SimpleCertificateStore

from gearcert.proof.keys import SigningKey

_ROOM_BESIDE_CERTIFICATES = 2048
"""Bytes for the signed attributes and the signature itself."""
_METADATA = PdfSignatureMetadata(field_name="Issuer", md_algorithm="sha256", subfilter=SigSeedSubFilter.PADES)


class Seal(Signer):
    """Keep one for each process. pyHanko's own signer loads and checks the private key again for every signature."""

    def __init__(self, key: SigningKey) -> None:
        self.key = key
        encoded = [certificate.public_bytes(Encoding.DER) for certificate in (key.certificate, *key.chain)]
        own, *chain = map(asn1.Certificate.load, encoded)
        super().__init__(signing_cert=own, cert_registry=SimpleCertificateStore.from_certs(chain))
        # Stating the room, in hexadecimal digits, saves pyHanko a trial signature.
        self._room = 2 * (sum(map(len, encoded)) + 2 * len(own.issuer.dump()) + _ROOM_BESIDE_CERTIFICATES)

    async def async_sign_raw(self, data: bytes, digest_algorithm: str, dry_run: bool = False) -> bytes:
        return self.key.sign_bytes(data)

    def sign_pdf(self, pdf: bytes) -> bytes:
        """The signature has no appearance, so the pages stay as they are."""
        signed = BytesIO(pdf)
        PdfSigner(_METADATA, self).sign_pdf(IncrementalPdfFileWriter(signed), bytes_reserved=self._room, in_place=True)
        return signed.getvalue()
