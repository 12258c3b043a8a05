"""The API for lines, MES and scripts."""

from fastapi import APIRouter

router = APIRouter(prefix="/api")
