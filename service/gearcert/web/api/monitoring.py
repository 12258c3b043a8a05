"""The endpoints for load balancers and Prometheus."""

from ipaddress import ip_address

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from gearcert.admin.health.findings import Level
from gearcert.admin.health.metrics import Metrics
from gearcert.admin.health.status import status
from gearcert.web.api.callers import error_responses
from gearcert.web.api.schemas import Health
from gearcert.web.middleware import token_holder
from gearcert.web.request_context import RequestContext

router = APIRouter(tags=["monitoring"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", responses={503: {"model": Health, "description": "A check fails."}})
def health(request: Request, response: Response) -> Health:
    """Report whether the service is healthy.

    This needs no token. Held files and waiting deliveries do not count as failures.
    """
    context = RequestContext(request)
    findings = status(context.site, context.database)
    failing = list(dict.fromkeys(finding.check for finding in findings if finding.level is Level.FAILED))
    response.status_code = 503 if failing else 200
    return Health(ok=not failing, failing=failing)


def _is_local_client(context: RequestContext) -> bool:
    """Return whether the client is on this machine and comes through no proxy.

    A proxy on this machine connects from the loopback address too, but its headers reveal it.
    """
    if any("forwarded" in name or name in ("via", "x-real-ip") for name in context.request.headers):
        return False
    try:
        return ip_address(context.address.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return False


@router.get(
    "/metrics",
    response_class=PlainTextResponse,
    responses=error_responses(401),
    openapi_extra={"security": [{"token": []}, {}]},
)
def metrics(request: Request) -> Response:
    """Return the metrics in Prometheus's text format.

    This needs a token, unless the client is on this machine and comes through no proxy.
    """
    context = RequestContext(request)
    state = request.app.state
    if not _is_local_client(context) and token_holder(request) is None:
        detail = "Send a valid token as `Authorization: Bearer TOKEN`."
        raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
    if not hasattr(state, "metrics"):
        state.metrics = Metrics(context.site, context.database)
    return Response(generate_latest(state.metrics), media_type=CONTENT_TYPE_PLAIN_0_0_4)
