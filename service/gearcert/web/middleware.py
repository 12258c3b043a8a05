"""The security checks and headers that apply to every request, before any route sees it."""

from fastapi import HTTPException, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gearcert.access.credentials import identity_of_token
from gearcert.access.roles import Identity
from gearcert.readers.limits import FILE_BYTES
from gearcert.web.request_context import identify

FORM_BYTES = 256 * 1024
UPLOAD_BYTES = FILE_BYTES + FORM_BYTES
SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "font-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def token_holder(request: Request) -> Identity | None:
    """Return the identity that the request's bearer token belongs to, or None without a valid token."""
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        return None
    with request.app.state.database.reading() as session:
        return identity_of_token(session, secret.strip())


class SecurityMiddleware:
    """ASGI middleware that sets the security headers, requires a token for /api/, and limits the size of bodies.

    A body is measured while it arrives. Only a sender who may upload files can send more than a form's size. For API
    calls and requests other than GET and HEAD, the sender is left in `request.state.identity`.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request = Request(scope)
        received = 0

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if scope["path"].startswith("/static/"):
                    headers.setdefault("Cache-Control", "no-cache")
                for name, value in SECURITY_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        is_api = f"{scope['path']}/".startswith("/api/")
        sender = None
        if is_api or request.method not in ("GET", "HEAD"):
            sender = await run_in_threadpool(token_holder if is_api else identify, request)
            request.state.identity = sender
        limit = UPLOAD_BYTES if sender and sender.may("inspector") else FORM_BYTES
        too_large = (
            f"The request is too large. A file may have {FILE_BYTES // 2**20} MB, from an inspector who is logged in."
        )
        declared_length = request.headers.get("content-length", "0")

        refusal: Response | None = None
        if is_api and sender is None:
            detail = {"detail": "Send a valid token as `Authorization: Bearer TOKEN`."}
            refusal = JSONResponse(detail, 401, {"WWW-Authenticate": "Bearer"})
        elif not declared_length.isdecimal() or len(declared_length) > 15 or int(declared_length) > limit:
            refusal = JSONResponse({"detail": too_large}, 413) if is_api else PlainTextResponse(too_large, 413)
        elif "\x00" in scope["path"] or b"%00" in scope["query_string"]:  # PostgreSQL's text cannot hold a NUL.
            refusal = PlainTextResponse("The address holds a NUL character.", 400)
        handler = self._app if refusal is None else refusal
        await handler(scope, receive_within_limit, send_with_headers)
