"""What an issued PDF is made of, and every way of altering it. No PDF/A validator is run here."""

import json
import os
import random
import re
import subprocess
import sys
import zlib
from dataclasses import replace
from io import BytesIO

import pytest
from asn1crypto import cms
from pyhanko.pdf_utils.generic import StreamObject
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign.signers import PdfSignatureMetadata, SimpleSigner, sign_pdf
from pypdf import PdfReader, PdfWriter

from gearcert.proof import document
from gearcert.proof.attachments import attachments_of
from gearcert.proof.signature import first_signature
from gearcert.proof.verifying import verify
from support import signing
from support.exports import TOTAL_LIMIT, bad, good
from support.issuing import problems
from support.plant import gearcert

SOURCE = "Prüfung 齿轮.csv"


def written(writer):
    writer.write(output := BytesIO())
    return output.getvalue()


def flipped(pdf, position, bit=0):
    return pdf[:position] + bytes([pdf[position] ^ 1 << bit]) + pdf[position + 1 :]


def test_the_signed_file_keeps_the_structure_of_pdf_a_3b(issued):
    reader = PdfReader(BytesIO(issued.pdf), strict=True)
    root = reader.root_object
    assert (reader.pdf_header, root.get("/Version", "/1.7")) == ("%PDF-1.7", "/1.7")
    assert (reader.xmp_metadata.pdfaid_part, reader.xmp_metadata.pdfaid_conformance) == ("3", "B")
    assert list(reader.xmp_metadata.dc_title.values()) == [reader.metadata.title]
    assert reader.xmp_metadata.pdf_producer == reader.metadata.producer
    assert len(reader.trailer["/ID"]) == 2
    assert root["/OutputIntents"][0]["/DestOutputProfile"].get_data()[36:40] == b"acsp"
    (widget,) = (annotation.get_object() for annotation in reader.pages[0]["/Annots"])
    assert (widget["/F"] & 0b100100111, widget["/Rect"]) == (0b100, [0, 0, 0, 0])  # printed, not hidden, of no size
    assert widget["/V"]["/SubFilter"] == "/ETSI.CAdES.detached"
    assert "/NeedAppearances" not in root["/AcroForm"]
    files = [entry.get_object() for entry in root["/AF"]]
    assert {file["/UF"]: (file["/AFRelationship"], file["/EF"]["/F"]["/Subtype"]) for file in files} == {
        "gearcert.json": ("/Data", "/application/json"),
        SOURCE: ("/Source", "/text/csv"),
    }
    assert all(file["/F"] and file["/EF"]["/F"]["/Params"]["/ModDate"] for file in files)


def test_signing_leaves_the_metadata_as_it_was_rendered(issued):
    unsigned = issued.renderer.render(issued.content, attachments_of(issued.content))
    before, after = (PdfReader(BytesIO(pdf)) for pdf in (unsigned, issued.seal.sign_pdf(unsigned)))
    assert after.metadata == before.metadata
    assert after.root_object["/Metadata"].get_data() == before.root_object["/Metadata"].get_data()


def test_the_signature_has_exactly_the_signed_attributes_of_pades_b_b(issued):
    signature = PdfReader(BytesIO(issued.pdf)).root_object["/AcroForm"]["/Fields"][0].get_object()["/V"]
    (signer,) = cms.ContentInfo.load(signature["/Contents"].original_bytes)["content"]["signer_infos"]
    attributes = {attribute["type"]: attribute["values"][0] for attribute in signer["signed_attrs"].native}
    assert attributes.keys() == {"content_type", "message_digest", "signing_certificate_v2"}
    (named,) = attributes["signing_certificate_v2"]["certs"]
    assert (named["hash_algorithm"]["algorithm"], named["cert_hash"].hex()) == ("sha256", issued.seal.key.fingerprint)
    assert "/M" in signature  # PAdES states the time here, and not among the attributes


def test_a_machine_whose_time_zone_has_no_iana_name_can_sign(issued):
    script = """
import os, sys
from gearcert.proof.keys import signing_key
from gearcert.proof.signing import PdfSigner
from gearcert.site import Site

sys.stdout.buffer.write(PdfSigner(signing_key(Site.read())).sign_pdf(sys.stdin.buffer.read()))
assert os.environ["TZ"] == "CET-1CEST"
"""
    unsigned = issued.renderer.render(issued.content, attachments_of(issued.content))
    environment = os.environ | {"TZ": "CET-1CEST"}
    done = subprocess.run([sys.executable, "-c", script], input=unsigned, env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert verify(done.stdout).ok


def test_poppler_finds_the_signature_valid_and_saves_the_very_source_file(issued, tmp_path):
    assert re.search("Total document signed.*Signature is Valid", signing.pdfsig(issued.path), re.DOTALL)
    (altered := tmp_path / "altered.pdf").write_bytes(flipped(issued.pdf, 500))
    assert "Digest Mismatch" in signing.pdfsig(altered)
    subprocess.run(["pdfdetach", "-saveall", "-o", tmp_path, issued.path], check=True)
    assert (tmp_path / SOURCE).read_bytes() == good().encode()
    line = json.loads((tmp_path / "gearcert.json").read_bytes())["gears"][0]["characteristics"][0]
    assert (line["value_um"], line["limit_um"]) == pytest.approx((20, TOTAL_LIMIT))


def test_attachments_have_safe_and_unique_names(issued):
    names = ["a/r.csv", "b/R.csv", "..\\..\\gearcert.json", "NUL.txt", "a:b\n.mka", "..", "ä" * 300 + ".csv"]
    sources = tuple(replace(issued.content.sources[0], name=name, sha256=name) for name in names)
    attached = [each.name for each in attachments_of(replace(issued.content, sources=sources))[1:]]
    assert attached == ["r.csv", "R-2.csv", "gearcert-3.json", "_NUL.txt", "a_b_.mka", "source", "ä" * 60 + ".csv"]


def test_a_flipped_bit_anywhere_fails(issued):
    chance = random.Random(1)
    for position in [*chance.sample(range(len(issued.pdf)), 25), len(issued.pdf) - 1]:
        assert not verify(flipped(issued.pdf, position, chance.randrange(8))).intact, position
    assert "altered after signing" in problems(flipped(issued.pdf, 500))


def test_a_flipped_bit_in_the_signature_itself_fails(issued):
    start, stop = map(int, re.search(rb"/ByteRange \[0 (\d+) (\d+)", issued.pdf).groups())
    for position in range(start, stop, 3):
        try:
            signature = first_signature(flipped(issued.pdf, position))
        except ValueError:
            continue
        assert not (signature.genuine and signature.intact), position - start


@pytest.mark.parametrize(
    ("incremental", "named"), [(True, "It has 2 pages, and was signed with 1"), (False, "rewritten after signing")]
)
def test_an_appended_page_is_named(issued, incremental, named):
    writer = PdfWriter(BytesIO(issued.pdf), incremental=True) if incremental else PdfWriter(BytesIO(issued.pdf))
    writer.add_blank_page()
    assert named in problems(written(writer))


def test_bytes_after_the_end_are_named(issued):
    assert problems(issued.pdf + b"\n%x") == "Something was added after the signature: 3 bytes."


def test_a_swapped_attachment_is_named_even_under_a_second_signature(issued, plant):
    writer = IncrementalPdfFileWriter(BytesIO(issued.pdf))
    source = writer.root["/AF"][1]["/EF"].raw_get("/F")
    writer.objects[source.generation, source.idnum] = StreamObject(stream_data=bad().encode())
    signing.install(plant, signing.certified("Another"))
    other = SimpleSigner.load_pkcs12(plant.home / "company.p12", passphrase=signing.PASSWORD.encode())
    for pdf in (written(writer), sign_pdf(writer, PdfSignatureMetadata("Second"), other).getvalue()):
        found = problems(pdf)
        assert "added after the signature" in found
        assert f'"{SOURCE}" is not as it was signed' in found
        assert f'"{SOURCE}" does not match its stated SHA-256' in found


def test_an_unsigned_pdf_fails(issued):
    assert "not signed" in problems(issued.renderer.render(issued.content, attachments_of(issued.content)))


def test_what_is_no_whole_pdf_fails_with_a_reason(issued):
    for content in (b"", b"hello", b"%PDF-1.7\n" + random.Random(2).randbytes(5000), issued.pdf[:20_000]):
        assert re.search("not a PDF|cannot be read as a PDF", problems(content))
    assert "shorter than when it was signed" in problems(issued.pdf[:-3])


def test_streams_that_together_unpack_past_the_limit_are_refused():
    stream = b"stream\n" + zlib.compress(bytes(2**24)) + b"\nendstream\n"
    assert "unpacks to more than" in problems(b"%PDF-1.7\n" + stream * (document.MAX_UNPACKED_BYTES // 2**24 + 1))


def test_the_command_needs_no_site_and_tells_by_its_exit_code(issued, tmp_path):
    done = gearcert("verify", issued.path)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search("VERIFIED.*SN-1 is conforming.*Merely self-signed.*cannot be seen offline", done.stdout, re.DOTALL)
    (altered := tmp_path / "altered.pdf").write_bytes(issued.pdf[:9000])
    done = gearcert("verify", altered, "--json")
    assert (done.returncode, done.stderr, json.loads(done.stdout)["ok"]) == (1, "", False)
    assert gearcert("verify", issued.path, "--trust", altered).returncode == 2
    assert list(tmp_path.iterdir()) == [altered]
