from contextlib import closing

import pytest
from typer.testing import CliRunner

from gearcert import cli
from gearcert.store import schema
from gearcert.store.database import Database
from gearcert.store.database_copy import copy_database
from gearcert.store.sqlite_files import clone


@pytest.fixture
def command():
    """Runs a real command in this process. An error that would end it with exit code 3 is raised as `SiteError`."""
    return lambda *arguments: CliRunner().invoke(cli.app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def marked():
    """Makes a plant keep the high-water mark, as the service does."""

    def keep_mark(plant):
        plant._database = Database.of(plant.site)
        schema.upgrade(plant.database)
        return plant

    return keep_mark


@pytest.fixture
def copy_of(request, tmp_path, monkeypatch):
    """Copies a plant's database, and returns a function that puts that copy in its place."""

    def copy(plant):
        if plant.database.is_sqlite:
            clone(plant.database.file, tmp_path / "older.db")
        else:
            with closing(Database(url := request.getfixturevalue("postgres").new_database())) as older:
                copy_database(plant.database, older)

        def put_back():
            plant.database.close()
            if plant.database.is_sqlite:
                (tmp_path / "older.db").replace(plant.database.file)
            else:
                monkeypatch.setenv("GEARCERT_DATABASE_URL", url)
            plant._database = None

        return put_back

    return copy
