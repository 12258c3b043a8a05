"""The API for production lines, MES and scripts, and the two monitoring endpoints."""

from fastapi import APIRouter

from gearcert.web.api import certificates, exports, inspections, monitoring
from gearcert.web.api.callers import error_responses

router = APIRouter()
for module in (exports, inspections, certificates):
    router.include_router(module.router, prefix="/api", responses=error_responses(401, 422))
router.include_router(monitoring.router)
