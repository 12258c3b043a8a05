from base64 import b64encode
from io import BytesIO

import pytest
from pypdf import PdfReader
from typer.testing import CliRunner

from gearcert.admin.demo.previews import preview_pdf
from gearcert.cli import app
from gearcert.common.errors import InputError, RenderError
from gearcert.common.resources import TEMPLATES
from gearcert.proof.verifying import verify
from gearcert.store import job_queue
from gearcert.store.models import Job
from support import exports
from support.outside import register
from support.specimens import grey_pages, picture, says


def override(plant, name, text):
    path = plant.home / "templates" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")


def adding(text):
    return '{% extends "gearcert/certificate.html" %}\n{% block body %}{{ super() }}<p>' + text + "</p>{% endblock %}"


def command(*arguments):
    return CliRunner().invoke(app, ["templates", *map(str, arguments)], catch_exceptions=False).output


def test_a_customers_set_overrules_the_sites_templates_and_text_stays_text(plant):
    register(plant, "ACME", template="acme")
    override(plant, "certificate.html", adding("Site form"))
    override(plant, "sets/acme/certificate.html", adding("Acme form {{ header.order }}"))
    plant.take("a.csv", exports.good(customer="ACME", order="<b>7"), pdfs=True)
    plant.take("b.csv", exports.good(serial="SN-2"), pdfs=True)
    own, other = (path.read_bytes() for path in plant.certificates())
    assert (says(own, "Acme form <b>7"), says(other, "Site form"), says(other, "Acme")) == (True, True, False)
    assert verify(own).ok


def test_a_broken_template_stops_only_its_pdf_until_it_is_mended(plant):
    register(plant, "ACME", template="acme")
    override(plant, "sets/acme/certificate.html", adding("{{ header.colour }}"))
    plant.take("a.csv", exports.good(customer="ACME"), pdfs=True)
    plant.take("b.csv", exports.good(serial="SN-2"), pdfs=True)
    (stopped,) = plant.rows(Job.stopped)
    assert all(words in stopped for words in ("acme/certificate.html, line 2", "colour", "templates preview"))
    assert len(plant.certificates()) == 1
    override(plant, "sets/acme/certificate.html", adding("Mended"))
    with plant.database.writing() as session:
        job_queue.resume_stopped(session)
    plant.work()
    assert says(plant.certificates()[0].read_bytes(), "Mended")


@pytest.mark.parametrize(
    ("kind", "name", "text", "cause"),
    [
        ("certificate", "certificate.html", "\n{% if %}", "certificate.html, line 2"),
        ("certificate", "certificate.html", adding("{{ content.__class__.__name__ }}"), "unsafe"),
        ("certificate", "certificate.html", adding("{{ content.traces[0].values.fill(0) }}"), "unsafe"),
        ("certificate", "certificate.css", "{{ letterhead.__class__.__name__ }}", "certificate.css, line 1.*unsafe"),
        ("certificate", "certificate.html", '{% include "../gearcert.toml" %}', "no template"),
        ("certificate", "certificate.html", '{% extends "certificate.html" %}', "RecursionError"),
        ("certificate", "certificate/verdict.html", "", "does not state the verdict"),
        (
            "certificate",
            "certificate.css",
            '{% include "gearcert/certificate.css" %} .head { display: none }',
            "number",
        ),
        ("lot", "certificate.css", '{% include "gearcert/certificate.css" %} .verdict { display: none }', "verdict"),
        ("report", "certificate.css", '{% include "gearcert/certificate.css" %} .report { page: auto }', "the bar"),
        ("report", "certificate.html", adding("Inspection certificate"), "must not be headed"),
        ("report", "certificate.html", adding("Conforming"), "calls a gear conforming"),
    ],
)
def test_an_override_that_oversteps_or_misleads_makes_no_pdf(plant, kind, name, text, cause):
    override(plant, name, text)
    with pytest.raises(RenderError, match=cause):
        preview_pdf(plant.site, kind, None, "en")


def test_a_stylesheet_can_neither_whiten_a_reports_bar_nor_read_a_file(plant):
    (plant.home / "outside.css").write_text("h1::after { content: 'FETCHED' }")
    ours = '{% include "gearcert/certificate.css" %}'
    whitening = "@page report { @top-left { background: white !important } }"
    override(plant, "certificate.css", f'@import "{(plant.home / "outside.css").as_uri()}"; {ours} {whitening}')
    pdf = preview_pdf(plant.site, "report", None, "en")
    assert not says(pdf, "FETCHED")
    assert grey_pages(pdf)[0][22:32, 60:440].mean() < 100


def test_copies_of_all_our_templates_pass_every_preview_and_are_never_overwritten(plant, monkeypatch, tmp_path):
    monkeypatch.setenv("GEARCERT_HOME", str(plant.home))
    assert "No template is overridden" in command()
    mail = (TEMPLATES / "mail" / "notice.en.txt").read_text("utf-8").replace("To the quality", "Dear quality")
    override(plant, "sets/acme/mail/notice.en.txt", mail)
    command("copy", "--set", "acme")
    assert "sets/acme/mail/notice.en.txt  (changed)" in command()
    assert "Dear quality" in command("preview", "mail", "--set", "acme")
    for kind, words in (("certificate", "Nr. PREVIEW"), ("report", "kein Zertifikat"), ("lot", "SN-000012")):
        command("preview", kind, "--set", "acme", "--language", "de", "--out", tmp_path / "out.pdf")
        assert says((tmp_path / "out.pdf").read_bytes(), words)
    for wrong in (("copy", "../x"), ("copy", "--set", "../x"), ("preview", "--set", "none")):
        with pytest.raises(InputError):
            command(*wrong)


def test_a_picture_comes_in_as_a_data_url(plant):
    override(plant, "certificate.html", adding(f'<img src="data:image/png;base64,{b64encode(picture()).decode()}">'))
    pdf = PdfReader(BytesIO(preview_pdf(plant.site, "certificate", None, "en")))
    assert {image.image.size for page in pdf.pages for image in page.images} == {(240, 240)}
