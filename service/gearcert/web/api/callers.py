"""What the API's routes share: role checks, paging parameters and the descriptions of errors."""

from collections.abc import Awaitable, Callable
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Query, Request
from fastapi.security import HTTPBearer

from gearcert.access.roles import Role
from gearcert.web.api.schemas import Problem
from gearcert.web.request_context import RequestContext

# The middleware has already checked the token. This only puts the scheme in the OpenAPI document.
_BEARER = HTTPBearer(scheme_name="token", description="Create a token with `gearcert tokens create`.", auto_error=False)
_STATUS_DESCRIPTIONS = {
    400: "A value cannot be used.",
    401: "The token is missing, unknown or revoked.",
    403: "The token's role does not allow this.",
    404: "There is no such record.",
    409: "The record's state does not allow an answer.",
    410: "The certificate is no longer valid.",
    413: "The file is too large.",
    422: "A parameter is missing or of the wrong type.",
}


def error_responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Return the OpenAPI descriptions of these error statuses, for a route's `responses`."""
    return {status: {"model": Problem, "description": _STATUS_DESCRIPTIONS[status]} for status in statuses}


def _require_role(role: Role) -> Callable[..., Awaitable[RequestContext]]:
    """Return a dependency that admits only tokens whose role includes `role`."""

    async def authorize(request: Request, _: Annotated[object, Depends(_BEARER)]) -> RequestContext:
        context = RequestContext(request, request.state.identity)
        if not context.who.may(role):
            raise HTTPException(403, f"This needs a token with the role {role}.")
        return context

    return authorize


Reader = Annotated[RequestContext, Depends(_require_role(Role.VIEWER))]
Submitter = Annotated[RequestContext, Depends(_require_role(Role.INSPECTOR))]
Before = Annotated[int | None, Query(ge=1, lt=2**63, description="The `next` value of the previous page.")]
Size = Annotated[int, Query(ge=1, le=500)]
