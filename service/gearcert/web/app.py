"""The factory that assembles the web app."""

import importlib
import logging
import pkgutil
from http import HTTPStatus

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse, Response
from fastapi.staticfiles import StaticFiles
from sqlalchemy.exc import DataError, NoResultFound, OperationalError
from starlette.exceptions import HTTPException

from gearcert import __version__
from gearcert.common.errors import GearcertError, InputError
from gearcert.common.resources import TEMPLATES
from gearcert.site import Site
from gearcert.store.database import Database
from gearcert.web import api, pages
from gearcert.web.middleware import SecurityMiddleware
from gearcert.web.request_context import RequestContext, identify
from gearcert.web.templating import environment_for

log = logging.getLogger(__name__)


def create_app(site: Site, database: Database) -> FastAPI:
    """Create the app with the API, every module of `pages`, the static files and the error handlers."""
    # FastAPI's own documentation pages are off, because they load their scripts from other servers.
    app = FastAPI(title="gearcert", version=__version__, docs_url=None, redoc_url=None)
    app.state.site = site
    app.state.database = database
    app.state.templates = environment_for(site)
    app.add_middleware(SecurityMiddleware)
    app.include_router(api.router)
    for module in pkgutil.iter_modules(pages.__path__):
        app.include_router(importlib.import_module(f"{pages.__name__}.{module.name}").router, include_in_schema=False)
    app.mount("/static/fonts", StaticFiles(directory=TEMPLATES / "fonts"))
    app.mount("/static", StaticFiles(directory=TEMPLATES / "web" / "static"))
    for error_class in (
        HTTPException,
        RequestValidationError,
        GearcertError,
        NoResultFound,
        DataError,
        OperationalError,
    ):
        app.add_exception_handler(error_class, _error_response)
    return app


def _error_response(request: Request, error: Exception) -> Response:
    """Turn an error into a response: a page for people, or JSON for programs."""
    headers = None
    match error:
        case HTTPException():
            status, detail = error.status_code, str(error.detail)
            headers = error.headers
        case RequestValidationError():
            status, detail = 422, " ".join(f"{problem['loc'][-1]}: {problem['msg']}." for problem in error.errors())
        case InputError():
            status, detail = 400, str(error)
        case NoResultFound():
            status, detail = 404, "There is no such record."
        case DataError():
            status, detail = 400, "The request holds a value that cannot be stored."
        case _:  # A fault of the machine goes to its log, and is not shown to the client.
            log.error("%s", request.app.state.database.explain(error) if isinstance(error, OperationalError) else error)
            return PlainTextResponse("The service cannot do this now. `gearcert doctor` and its log say why.", 503)
    if status < 400:
        return Response(status_code=status, headers=headers)
    if request.url.path.startswith(("/api/", "/metrics")):
        return JSONResponse({"detail": detail}, status, headers)
    title = "That did not work" if status in (400, 422) else HTTPStatus(status).phrase
    return RequestContext(request, identify(request)).page("error.html", status, title=title, detail=detail)
