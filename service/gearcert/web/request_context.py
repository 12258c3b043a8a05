"""One request: who makes it, whether they may, and the ways to answer.

Every page takes one of the annotations at the end of this file, which is its whole access control.
"""

import hashlib
import hmac
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import quote, unquote, urlencode

from fastapi import Depends, HTTPException, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from jinja2 import Environment
from starlette.concurrency import run_in_threadpool

from gearcert.access.credentials import identity_of_session
from gearcert.access.roles import Identity, Role
from gearcert.runtime import config_sync
from gearcert.site import Site
from gearcert.store.database import Database

SESSION_COOKIE, FORM_COOKIE, MESSAGE_COOKIE = "gearcert_session", "gearcert_form", "gearcert_message"


@dataclass(frozen=True)
class RequestContext:
    request: Request
    identity: Identity | None = None

    @property
    def site(self) -> Site:
        state = self.request.app.state
        state.site = site = config_sync.current(state.site, state.database)
        return site

    @property
    def database(self) -> Database:
        database: Database = self.request.app.state.database
        return database

    @property
    def who(self) -> Identity:
        if self.identity is None:
            raise HTTPException(401)
        return self.identity

    @property
    def address(self) -> str:
        return self.request.client.host if self.request.client else ""

    @property
    def base_url(self) -> str:
        """For links that are handed on."""
        return self.site.settings.web.public_url or str(self.request.base_url).rstrip("/")

    def set_cookie(self, response: Response, name: str, value: str, seconds: int | None = None) -> None:
        secure = self.request.url.scheme == "https"
        response.set_cookie(name, value, max_age=seconds, secure=secure, httponly=True, samesite="lax")

    def page(self, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
        """A template of templates/web, with `who`, `site`, `request`, `csrf` and the last redirect's `message`."""
        cookies = self.request.cookies
        seed = _csrf_seed(self.request) or secrets.token_urlsafe(32)
        environment: Environment = self.request.app.state.templates
        common = {"who": self.identity, "site": self.site, "request": self.request, "csrf": _csrf_token(seed)}
        message = unquote(cookies.get(MESSAGE_COOKIE, ""))
        response = HTMLResponse(
            environment.get_template(template).render(common | {"message": message} | values), status
        )
        if not _csrf_seed(self.request):
            self.set_cookie(response, FORM_COOKIE, seed)
        if message:
            response.delete_cookie(MESSAGE_COOKIE)
        return response

    def redirect(self, path: str, message: str = "") -> RedirectResponse:
        """After a form. `path` is ours, and never a user's text unless it went through `local_path`."""
        response = RedirectResponse(path, 303)
        if message:
            self.set_cookie(response, MESSAGE_COOKIE, quote(message[:400], safe=""), 60)
        return response


def local_path(path: str | None, default: str = "/") -> str:
    """A path that a request names, if it stays on this server."""
    ours = path and path.startswith("/") and not path.startswith("//") and "\\" not in path and path.isprintable()
    return path if path and ours else default


def content_disposition(name: str, *, inline: bool = False) -> dict[str, str]:
    """The header that names a download, whatever characters the name has."""
    ascii_name = "".join(char if char.isascii() and (char.isalnum() or char in "._-") else "_" for char in name)
    kind = "inline" if inline else "attachment"
    return {"Content-Disposition": f"{kind}; filename=\"{ascii_name}\"; filename*=UTF-8''{quote(name, safe='')}"}


def download(content: bytes, name: str, media_type: str = "application/octet-stream") -> Response:
    """Only a PDF is shown in the browser. A tester's file could be HTML."""
    return Response(
        content, media_type=media_type, headers=content_disposition(name, inline=media_type == "application/pdf")
    )


def _csrf_seed(request: Request) -> str | None:
    return request.cookies.get(SESSION_COOKIE) or request.cookies.get(FORM_COOKIE)


def _csrf_token(seed: str) -> str:
    return hashlib.sha256(f"form {seed}".encode()).hexdigest()


def identify(request: Request) -> Identity | None:
    if SESSION_COOKIE not in request.cookies:
        return None
    with request.app.state.database.reading() as session:
        return identity_of_session(session, request.cookies[SESSION_COOKIE])


async def _check_csrf_token(request: Request) -> None:
    """A form must carry what only a page of ours, shown to this browser, can know."""
    seed, token = _csrf_seed(request), (await request.form()).get("csrf")
    is_cross_site = request.headers.get("sec-fetch-site") not in (None, "same-origin", "none")
    if (
        is_cross_site
        or not seed
        or not isinstance(token, str)
        or not hmac.compare_digest(token.encode(), _csrf_token(seed).encode())
    ):
        raise HTTPException(403, "The form has expired. Load the page again, and send it once more.")


def _require_role(*roles: Role) -> Callable[[Request], Awaitable[RequestContext]]:
    async def authorize(request: Request) -> RequestContext:
        identity = await run_in_threadpool(identify, request)
        if roles and identity is None:
            target = request.url.path + (f"?{request.url.query}" if request.url.query else "")
            query = f"?{urlencode({'next': target})}" if request.method == "GET" and target != "/" else ""
            raise HTTPException(303, headers={"Location": f"/login{query}"})
        if roles and identity and not any(identity.role.includes(role) for role in roles):
            raise HTTPException(403, "Your role does not allow this.")
        if request.method not in ("GET", "HEAD"):
            await _check_csrf_token(request)
        return RequestContext(request, identity)

    return authorize


Anyone = Annotated[RequestContext, Depends(_require_role())]
LoggedIn = Annotated[RequestContext, Depends(_require_role(Role.VIEWER, Role.CUSTOMER))]
Customer = Annotated[RequestContext, Depends(_require_role(Role.CUSTOMER))]
Viewer = Annotated[RequestContext, Depends(_require_role(Role.VIEWER))]
Inspector = Annotated[RequestContext, Depends(_require_role(Role.INSPECTOR))]
Releaser = Annotated[RequestContext, Depends(_require_role(Role.RELEASER))]
Admin = Annotated[RequestContext, Depends(_require_role(Role.ADMIN))]
