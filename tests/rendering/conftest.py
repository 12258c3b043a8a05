import pytest

from gearcert.rendering.renderer import Renderer
from support.specimens import LETTERHEAD


@pytest.fixture(scope="session")
def renderer() -> Renderer:
    return Renderer(LETTERHEAD)
