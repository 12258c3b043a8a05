import pytest

from certificates.specimens import LETTERHEAD
from gearcert.rendering.renderer import Renderer


@pytest.fixture(scope="session")
def renderer() -> Renderer:
    return Renderer(LETTERHEAD)
