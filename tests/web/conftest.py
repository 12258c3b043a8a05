import pytest

from support.web import Web


@pytest.fixture
def web(plant):
    return Web(plant)


@pytest.fixture
def any_web(any_plant):
    return Web(any_plant)
