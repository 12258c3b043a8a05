"""The folders of the migrations and templates, which lie inside the wheel or at the root of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parents[1]

MIGRATIONS = _ROOT / "migrations"
TEMPLATES = _ROOT / "templates"
