from dataclasses import replace
from io import BytesIO
from subprocess import run

import pytest
import zxingcpp
from PIL import Image

from gearcert.proof.verifying import verify
from gearcert.rendering.content import Presentation
from gearcert.rendering.renderer import Renderer
from gearcert.store.models import Certificate
from rendering.test_release_pages import FULL
from support import exports
from support.outside import certify_lot, register
from support.specimens import LETTERHEAD, pages, says


def scanned(pdf):
    """The first page at a fax's resolution, read by ZXing."""
    picture = run(["pdftoppm", "-gray", "-r", "200", "-l", "1", "-"], input=pdf, capture_output=True, check=True)
    return [code.text for code in zxingcpp.read_barcodes(Image.open(BytesIO(picture.stdout)), zxingcpp.QRCode)]


def test_gear_and_lot_certificates_open_their_status_page_and_still_verify(plant):
    plant.configure('[web]\npublic_url = "https://certificates.example.com"')
    register(plant, "ACME", name="Acme <Drives>")
    plant.take("a.csv", exports.good(customer="ACME"), pdfs=True)
    certify_lot(plant, lot="L-1")
    tokens = [token for _, token in plant.rows(Certificate.id, Certificate.status_token)]
    pdfs = [path.read_bytes() for path in plant.certificates()]
    assert [scanned(pdf) for pdf in pdfs] == [[f"https://certificates.example.com/status/{token}"] for token in tokens]
    assert all(verify(pdf).ok and says(pdf, "Acme <Drives> (ACME)") for pdf in pdfs)
    plant.take("b.csv", exports.bad(serial="SN-2"), pdfs=True)
    assert scanned(plant.reports()[0].read_bytes()) == []


def test_without_a_public_address_there_is_no_code(plant):
    plant.take("a.csv", exports.good(), pdfs=True)
    assert scanned(plant.certificates()[0].read_bytes()) == []


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_fullest_page_has_room_for_the_code_and_the_customers_name(paper):
    renderer = Renderer(replace(LETTERHEAD, paper=paper))
    gear = replace(FULL, presentation=Presentation("https://example.com/status/" + "x" * 22, "Example Drives GmbH"))
    assert [len(pages(renderer.render(replace(gear, language=language)))) for language in ("en", "de")] == [1, 1]
