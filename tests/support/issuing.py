"""PDFs that a careless or dishonest issuer might sign."""

import json
from dataclasses import replace

from sqlalchemy import select

from gearcert.pipeline.certificates.pdf_content import content_of
from gearcert.proof.attachments import attachments_of
from gearcert.proof.keys import signing_key
from gearcert.proof.signing import PdfSigner
from gearcert.proof.verifying import verify
from gearcert.rendering.renderer import Renderer
from gearcert.store.models import Certificate, Inspection


def problems(pdf, trusted=()):
    return "\n".join(problem.message for problem in verify(pdf, trusted).problems)


class Issued:
    def __init__(self, plant):
        self.path = plant.certificates()[-1]
        self.pdf = self.path.read_bytes()
        self.seal, self.renderer = PdfSigner(signing_key(plant.site)), Renderer(plant.site.letterhead())
        with plant.database.reading() as session:
            certificate = session.scalar(select(Certificate).order_by(Certificate.id.desc()))
            inspection = session.get(Inspection, certificate.inspection_id)
            self.content = content_of(session, plant.site, inspection, certificate)

    def signed(self, page=None, attachments=None):
        page = page or self.content
        return self.seal.sign_pdf(self.renderer.render(page, attachments or attachments_of(page)))

    def with_json(self, change):
        results, *files = attachments_of(self.content)
        change(stated := json.loads(results.content))
        return self.signed(attachments=[replace(results, content=json.dumps(stated).encode()), *files])

    def with_evaluation(self, **changes):
        return replace(self.content, evaluation=replace(self.content.evaluation, **changes))

    def with_line(self, index=0, **changes):
        lines = list(self.content.evaluation.characteristics)
        lines[index] = replace(lines[index], **changes)
        return self.with_evaluation(characteristics=tuple(lines))
