"""The page of the questions that stop gears."""

from fastapi import APIRouter, Response

from gearcert.pipeline.gate.summaries import count_questioned_gears, questioned_gears
from gearcert.web.request_context import Viewer

router = APIRouter()

PAGE = 50


@router.get("/questions")
def questions(context: Viewer) -> Response:
    with context.database.reading() as session:
        more = max(0, count_questioned_gears(session) - PAGE)
        return context.page("questions.html", decisions=questioned_gears(session, PAGE), more=more)
