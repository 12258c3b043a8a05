import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support.plant import Plant
from support.postgres import Postgres

SHARED = Path(__file__).resolve().parents[2] / "shared"

QUICK_TIER = (
    "analysis/",
    "cases/",
    "common/",
    "docs/",
    "domain/",
    "grading/",
    "pipeline/certificates/test_release.py",
    "pipeline/gate/test_questions.py",
    "pipeline/measurements/",
    "readers/",
    "releases/test_interface.py",
    "rendering/test_certificate.py",
    "site/",
    "standards/",
    "store/test_history.py",
)
"""The tests that `--quick` runs, less those that are marked as slow or need PostgreSQL."""

os.environ.setdefault("OMP_NUM_THREADS", "1")  # as the command line does before it imports NumPy
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="Fail where a test would be skipped.")
    parser.addoption("--quick", action="store_true", help="Run only the quick tier, on SQLite.")


def pytest_collection_modifyitems(config, items):
    """Leave the slow tests out of the quick tier. In a full run, start the longest first, so that none is left over."""
    if config.getoption("--quick"):
        config.hook.pytest_deselected(items=[item for item in items if not _is_quick(item)])
        items[:] = filter(_is_quick, items)
    else:
        items.sort(key=lambda item: not item.nodeid.startswith("tests/soak/"))


def _is_quick(item):
    is_slow = item.get_closest_marker("slow") or "postgres" in item.fixturenames or "postgresql" in item.name
    return not is_slow and item.nodeid.removeprefix("tests/").startswith(QUICK_TIER)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"Would have been skipped: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _no_real_site(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("GEARCERT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GEARCERT_HOME", str(tmp_path / "site"))


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "tables").is_dir():
        pytest.skip("the reference tables and instrument samples are not at ../shared")
    return SHARED


@pytest.fixture(scope="session")
def postgres():
    if not Postgres.programs():
        pytest.skip("PostgreSQL's initdb is not installed")
    with Postgres() as server:
        yield server


@pytest.fixture
def plant(tmp_path):
    """A site on SQLite."""
    with Plant(tmp_path / "site") as plant:
        yield plant


@pytest.fixture(params=["sqlite", "postgresql"])
def any_plant(request, plant, monkeypatch):
    """The same site on each database."""
    if request.param == "postgresql":
        monkeypatch.setenv("GEARCERT_DATABASE_URL", request.getfixturevalue("postgres").new_database())
    return plant
