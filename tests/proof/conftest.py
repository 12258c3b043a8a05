import pytest

from support.exports import good
from support.issuing import Issued
from support.plant import Plant


@pytest.fixture(scope="session")
def issued(tmp_path_factory):
    """One certificate, F_i″ 20 µm against 38.4, with the means to sign others like it."""
    with Plant(tmp_path_factory.mktemp("proof") / "site") as plant:
        plant.take("Prüfung 齿轮.csv", good(), pdfs=True)
        yield Issued(plant)
