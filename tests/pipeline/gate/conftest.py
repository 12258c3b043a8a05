import pytest

from support.line import Line


@pytest.fixture
def line(plant):
    return Line(plant)


@pytest.fixture
def any_line(any_plant):
    return Line(any_plant)
