"""The context of one request: who sends it, whether they are allowed to, and helpers for the response.

Every page takes a parameter with one of the annotations at the end of this file, and has no other access control.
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

SESSION_COOKIE = "gearcert_session"
FORM_COOKIE = "gearcert_form"
MESSAGE_COOKIE = "gearcert_message"


@dataclass(frozen=True)
class RequestContext:
    """A request and its sender, with access to the site and the database."""

    request: Request
    identity: Identity | None = None

    @property
    def site(self) -> Site:
        """Return the site with its current settings."""
        state = self.request.app.state
        site = config_sync.refresh_site(state.site, state.database)
        state.site = site
        return site

    @property
    def database(self) -> Database:
        database: Database = self.request.app.state.database
        return database

    @property
    def who(self) -> Identity:
        """Return the sender's identity, or answer with 401 if there is none."""
        if self.identity is None:
            raise HTTPException(401)
        return self.identity

    @property
    def address(self) -> str:
        """Return the client's IP address, or "" if it is unknown."""
        return self.request.client.host if self.request.client else ""

    @property
    def base_url(self) -> str:
        """Return the URL at which other people reach the app, for links that are passed on to them."""
        return self.site.settings.web.public_url or str(self.request.base_url).rstrip("/")

    def set_cookie(self, response: Response, name: str, value: str, seconds: int | None = None) -> None:
        secure = self.request.url.scheme == "https"
        response.set_cookie(name, value, max_age=seconds, secure=secure, httponly=True, samesite="lax")

    def page(self, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
        """Render a template of templates/web.

        Besides `values`, the template gets `who`, `site`, `request`, `csrf` and the `message` of the last redirect.
        """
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
        """Redirect the browser after a form, with a message for the next page to show.

        `path` must never be a user's text, unless it went through `local_path`.
        """
        response = RedirectResponse(path, 303)
        if message:
            self.set_cookie(response, MESSAGE_COOKIE, quote(message[:400], safe=""), 60)
        return response


def local_path(path: str | None, default: str = "/") -> str:
    """Return a path that a request names if it stays on this server, and otherwise the default."""
    if not path or not path.startswith("/") or path.startswith("//"):
        return default
    if "\\" in path or not path.isprintable():
        return default
    return path


def content_disposition(name: str, *, inline: bool = False) -> dict[str, str]:
    """Return the header that gives a download its file name, whatever characters the name has."""
    ascii_name = "".join(char if char.isascii() and (char.isalnum() or char in "._-") else "_" for char in name)
    kind = "inline" if inline else "attachment"
    return {"Content-Disposition": f"{kind}; filename=\"{ascii_name}\"; filename*=UTF-8''{quote(name, safe='')}"}


def download(content: bytes, name: str, media_type: str = "application/octet-stream") -> Response:
    """Return a response that delivers a file.

    Only a PDF is shown in the browser, because a tester's file could be HTML.
    """
    return Response(
        content, media_type=media_type, headers=content_disposition(name, inline=media_type == "application/pdf")
    )


def _csrf_seed(request: Request) -> str | None:
    """Return the cookie value from which this browser's CSRF token is derived, if it has one."""
    return request.cookies.get(SESSION_COOKIE) or request.cookies.get(FORM_COOKIE)


def _csrf_token(seed: str) -> str:
    return hashlib.sha256(f"form {seed}".encode()).hexdigest()


def identify(request: Request) -> Identity | None:
    """Return the logged-in user that the session cookie belongs to, if any."""
    if SESSION_COOKIE not in request.cookies:
        return None
    with request.app.state.database.reading() as session:
        return identity_of_session(session, request.cookies[SESSION_COOKIE])


async def _check_csrf_token(request: Request) -> None:
    """Refuse a form unless it carries the token that only one of our pages, shown to this browser, can know."""
    seed = _csrf_seed(request)
    token = (await request.form()).get("csrf")
    is_cross_site = request.headers.get("sec-fetch-site") not in (None, "same-origin", "none")
    is_valid = False
    if seed and isinstance(token, str):
        is_valid = hmac.compare_digest(token.encode(), _csrf_token(seed).encode())
    if is_cross_site or not is_valid:
        raise HTTPException(403, "The form has expired. Load the page again, and send it once more.")


def _login_url(request: Request) -> str:
    """Return the login page's URL, which leads back to the requested page if that can be loaded again."""
    target = request.url.path
    if request.url.query:
        target += f"?{request.url.query}"
    if request.method != "GET" or target == "/":
        return "/login"
    return f"/login?{urlencode({'next': target})}"


def _require_role(*roles: Role) -> Callable[[Request], Awaitable[RequestContext]]:
    """Return a dependency that admits users whose role includes one of `roles`, or anyone if none is given.

    It also checks the CSRF token of every request other than GET and HEAD.
    """

    async def authorize(request: Request) -> RequestContext:
        identity = await run_in_threadpool(identify, request)
        if roles and identity is None:
            raise HTTPException(303, headers={"Location": _login_url(request)})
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
