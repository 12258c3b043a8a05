"""The pages of lots, and of the certificates for a lot, an order or a shipment."""

from dataclasses import astuple, dataclass
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException
from fastapi.responses import Response

from gearcert.common.errors import InputError
from gearcert.pipeline.certificates import lot_issuing, lots, withdrawing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.pipeline.gate.summaries import with_doubts
from gearcert.store import certificates, history
from gearcert.store.certificate_status import status_of_certificate
from gearcert.store.database import Session
from gearcert.store.models import Certificate
from gearcert.web.parameters import Before, Field
from gearcert.web.previews import check_previewed, fingerprint, problems_of
from gearcert.web.request_context import Releaser, RequestContext, Viewer

router = APIRouter()

PAGE = 25
GEARS_PER_PAGE = 200
NO_CUSTOMER = "(none)"


@dataclass(frozen=True)
class LotForm:
    """The form for a lot certificate, as it was filled in."""

    lot: Field = ""
    order: Field = ""
    serials: Field = ""
    part: Field = ""
    customer: Field = ""
    replaces: Field = ""
    reason: Field = ""

    def selection(self) -> LotSelection:
        serials = tuple(filter(None, map(str.strip, self.serials.splitlines())))
        customer = self.customer.strip() or None
        if customer == NO_CUSTOMER:
            customer = ""  # The empty code selects the gears that name no customer; None selects any customer's.
        return LotSelection(
            self.lot.strip() or None, self.order.strip() or None, serials or None, self.part.strip() or None, customer
        )

    def replacement(self) -> tuple[str | None, str | None]:
        """Return the number of the certificate to replace and the reason, each None if it is not given."""
        return self.replaces.strip() or None, self.reason.strip() or None


SubmittedLotForm = Annotated[LotForm, Depends()]


def _fingerprint(form: LotForm, draft: lot_issuing.LotDraft) -> str:
    listed = [inspection.id for inspection, _ in draft.choice.listed]
    return fingerprint(
        listed, astuple(draft.lot.counts), repr(draft.lot.sampling), draft.lot.released.type_3_1, form.replacement()
    )


def _lot_certificate_or_404(session: Session, number: str) -> Certificate:
    certificate = certificates.find_lot_certificate(session, number)
    if certificate is None:
        raise HTTPException(404, "There is no such lot certificate.")
    return certificate


def _certificate_url(certificate: Certificate) -> str:
    return f"/lots/{quote(certificate.number, safe='')}"


def _render_draft(
    context: RequestContext, form: LotForm, draft: lot_issuing.LotDraft | None = None, error: InputError | None = None
) -> Response:
    return context.page(
        "lot_draft.html",
        400 if error else 200,
        asked=form,
        draft=draft,
        previewed=_fingerprint(form, draft) if draft else None,
        problems=problems_of(error) if error else [],
    )


@router.get("/lots")
def overview(context: Viewer, lot: str = "", before: Before = None, issued_before: Before = None) -> Response:
    with context.database.reading() as session:
        if lot.strip():
            names, older = [lot.strip()], None
        else:
            names, older = lots.recent_lots(session, before, PAGE)
        issued = certificates.newest_certificates(session, issued_before, PAGE + 1, lots_only=True)
        return context.page(
            "lots.html",
            lot=lot,
            lots=list(lots.list_lots(session, names=names)),
            older=older,
            issued=[(certificate, lots.summary_of(session, certificate)) for certificate in issued[:PAGE]],
            issued_older=issued[PAGE - 1].id if len(issued) > PAGE else None,
            asked=LotForm(),
            no_customer=NO_CUSTOMER,
        )


@router.post("/lots/preview")
def preview(context: Releaser, form: SubmittedLotForm) -> Response:
    with context.database.reading() as session:
        try:
            draft = lot_issuing.draft(session, context.site, form.selection(), context.who.person, *form.replacement())
        except InputError as error:
            return _render_draft(context, form, error=error)
        return _render_draft(context, form, draft)


@router.post("/lots")
def issue(context: Releaser, form: SubmittedLotForm, previewed: Field = "") -> Response:
    """Issue the lot certificate that was previewed.

    If a gear was released or retested since the preview, the whole transaction is rolled back.
    """
    try:
        with context.database.writing() as session:
            issued, draft = lot_issuing.certify(
                session, context.site, form.selection(), context.who.person, *form.replacement()
            )
            check_previewed(previewed, _fingerprint(form, draft))
    except InputError as error:
        return _render_draft(context, form, error=error)
    return context.redirect(_certificate_url(issued), f"Certificate {issued.number} is issued.")


@router.get("/lots/{number}")
def certificate_page(context: Viewer, number: str, after: Before = None) -> Response:
    with context.database.reading() as session:
        issued = _lot_certificate_or_404(session, number)
        summary = lots.summary_of(session, issued)
        standing = status_of_certificate(session, issued)
        rows = certificates.lot_entries(session, issued, after, GEARS_PER_PAGE + 1)
        by_serials = not (summary["lot"] or summary["order"])
        serials = certificates.serials_on(session, issued) if by_serials else []
        criteria = {key: summary[key] or "" for key in ("lot", "order", "part")}
        return context.page(
            "lot.html",
            certificate=issued,
            summary=summary,
            standing=standing,
            flags={flag.gear_id: flag for flag in standing.flags},
            gears=list(
                with_doubts(session, history.views_of(session, [inspection for _, inspection in rows[:GEARS_PER_PAGE]]))
            ),
            later=rows[GEARS_PER_PAGE - 1][0] if len(rows) > GEARS_PER_PAGE else None,
            sha256=certificates.sha256_of(session, issued),
            asked=LotForm(
                **criteria, serials="\n".join(serials), customer=issued.customer or NO_CUSTOMER, replaces=number
            ),
        )


@router.post("/lots/{number}/withdraw")
def withdraw(context: Releaser, number: str, reason: Field = "") -> Response:
    with context.database.writing() as session:
        issued = _lot_certificate_or_404(session, number)
        withdrawing.withdraw_certificate(session, context.site, issued, context.who.person, reason)
        return_to = _certificate_url(issued)
    return context.redirect(return_to, f"Certificate {number} is withdrawn. Its gears stay released.")
